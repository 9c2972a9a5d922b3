"""The one rule that chooses an arm, and the paired tests that all of a run's figures share."""

from collections.abc import Iterable
from functools import cache

from coldstart.base.errors import InputError
from coldstart.evaluation.analysis.paired_test import PairedTest
from coldstart.evaluation.analysis.plan import GOAL_OF, AnalysisPlan, largest_k
from coldstart.evaluation.sweep import Sweep
from coldstart.statistics import BETTER

# An arm looks far better than another if it gains this many times as much.
_FAR_BETTER = 1.5


class Rule:
    """Choose the planned arm, or else the best of those that clearly beat the reference.

    Cells are given by their index. Every test but a planned one has Bonferroni's correction for the
    number of arms, so trying more arms does not make a false winner more likely.

    Attributes:
        metrics: Those that were measured.
        metric: The one that decides.
        against: The baseline of the decision.
        arms: The other arms of the table, in its order.
        arm: The one that the answer is about: the chosen one, or else the best-looking one.
    """

    def __init__(self, sweep: Sweep, plan: AnalysisPlan) -> None:
        self.sweep, self.plan, self._tests = sweep, plan, cache(self._new_test)
        self.metrics = [metric for metric in GOAL_OF if sweep.has(metric)] or ["ndcg"]
        if plan.metric not in (None, *self.metrics):
            raise InputError(f"this run has no {plan.metric}; leave out `metric=`")
        self.metric = self.metric_for(plan.decided)
        self.against = plan.against if plan.is_planned else plan.reference
        self.arms = [at for at in largest_k(sweep.cells, plan.tabled) if at != self.against]
        self.arm = plan.arm
        if not plan.is_planned:
            if plan.no_sign_up is not None:
                self.arms = [at for at in self.arms if not sweep.cells[at].asks_nothing]
            winners = [at for at in self.arms if self.beats(at, self.against)]
            self.arm = next(iter(self.best_first(winners or self.arms)), None)

    def metric_for(self, cells: Iterable[int]) -> str:
        """The metric that was named, or the goal's, or else MSE if all these only ask ratings."""
        only_rates = all(self.sweep.cells[at].only_rates for at in cells)
        goal = self.sweep.settings.goal or ("ratings" if only_rates else "ranking")
        suited = (name for name in self.metrics if GOAL_OF[name] == goal)
        return self.plan.metric or next(suited, self.metrics[0])

    def test(self, arm: int, against: int, metric: str | None = None) -> PairedTest:
        """Return the paired test of two cells, by default in the metric that decides."""
        return self._tests(arm, against, metric or self.metric)

    def _new_test(self, arm: int, against: int, metric: str) -> PairedTest:
        plan = self.plan
        is_planned = (arm, metric) == (plan.arm, self.metric)
        is_planned &= against in (plan.against, plan.reference)
        tests = 1 if is_planned else max(len(self.arms), 1)
        return PairedTest(self.sweep, against, arm, metric, tests)

    def beats(self, arm: int, against: int) -> bool:
        return self.test(arm, against).is_clear_gain

    def gain(self, arm: int) -> float:
        """How much better than the reference an arm scores. It is below 0 for a loss."""
        return BETTER[self.metric] * self.test(arm, self.plan.reference).estimate.mean

    def best_first(self, arms: Iterable[int]) -> list[int]:
        """Sort arms by their gain, and equals by name, so that the order given has no say."""
        return sorted(arms, key=lambda at: (-self.gain(at), self.sweep.cells[at].label))

    @property
    def rivals(self) -> list[int]:
        """The arms that `arm` was chosen from, best first. A planned arm has none."""
        return [] if self.plan.is_planned else self.best_first(set(self.arms) - {self.arm})

    @property
    def promising(self) -> list[int]:
        """The rivals that look far better than `arm`, though their own gain is not yet clear."""
        if (arm := self.arm) is None or not self.beats(arm, self.plan.reference):
            return []
        far_better = _FAR_BETTER * self.gain(arm)
        return [at for at in self.rivals if self.gain(at) > far_better or self.beats(at, arm)]

    @property
    def advised(self) -> int | None:
        """The arm to ship, unless the latest users speak against it."""
        if (arm := self.arm) is None or self.sweep.settings.protocol == "paper" or self.promising:
            return None
        test = self.test(arm, self.against)
        is_beaten = test.is_clear and not test.is_better
        return arm if self.beats(arm, self.plan.reference) and not is_beaten else None
