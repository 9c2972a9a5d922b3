"""`compare`: a paired offline A/B test."""

from functools import cached_property
from typing import Unpack, cast

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.evaluation.judging.agenda import Agenda, agenda_for
from coldstart.evaluation.judging.summary import ArmComparison, Summary
from coldstart.evaluation.results import Evaluation, shorter_cells
from coldstart.evaluation.running.options import SweepOptions, read_log
from coldstart.evaluation.running.sweep import Sweep, run_sweep
from coldstart.evaluation.running.trial import Cell, Settings
from coldstart.evaluation.statistics import users_needed
from coldstart.onboarding.arms import ArmSpec, parse_arms


def compare(
    ratings: Source,
    *arms: ArmSpec,
    k: int = 10,
    seeds: int | None = None,
    lam: float | None = None,
    curves: bool = False,
    **options: Unpack[SweepOptions],
) -> "Comparison":
    """Decide on the last arm against the first, on the same users, splits and models.

    Args:
        ratings: `Ratings`, or whatever `read_ratings` takes.
        *arms: Two or more of: a strategy's name, the same with its own k ("adaptive@5") or flow
            ("adaptive@grid12x3"), your own function, or a fixed list of items (as a list or a
            file), which is asked whole.
        k: The number of ratings asked for by arms that have no k or flow of their own.
        seeds: How many splits: 10 by default, and fewer past 8 million ratings.
        lam: The ridge penalty λ, in place of the one learned.
        curves: Also score each arm at smaller k, for `plot` and `report`.
        **options: As for `evaluate`.

    Returns:
        The decision, and the other differences with their intervals.

    Raises:
        InputError: For a bad log, arm or option, or if one of your own functions fails.

    Examples:
        >>> import coldstart
        >>> coldstart.compare("demo", "none", "adaptive", seeds=2).high < 0
        True
    """
    if len(arms) < 2:
        raise InputError("a comparison needs two arms or more")
    log = read_log("compare", ratings, options)
    cells = [
        Cell(arm, len(arm.fixed_items) or k if arm.k is None else arm.k, lam)
        for arm in parse_arms(arms, log.items)
    ]
    agenda = agenda_for(cells, range(len(cells)), 0, options, log.implicit)
    cells += shorter_cells(cells, options) if curves else []
    sweep = run_sweep(log, cells, seeds, Settings(), options, agenda.decided)
    return Comparison(sweep, len(arms), agenda)


class Comparison(Evaluation):
    """The properties describe the second arm against the first; `comparisons` has every arm.

    A difference is the later arm's score minus the first's. It is in MSE, where below 0 is better;
    or, for the ranking goal and for plays and clicks, in NDCG@10, where above 0 is better. With
    more than two arms, all but the `decision` has Bonferroni's correction.
    """

    def __init__(self, sweep: Sweep, arms: int, agenda: Agenda | None = None) -> None:
        super().__init__(sweep, True, agenda or agenda_for(sweep.cells, range(arms), 0, {}, False))

    @cached_property
    def comparisons(self) -> list[ArmComparison]:
        """For each later arm, a dictionary with its difference, whom it helps, and more."""
        return [self._against_first(at) for at in self._agenda.tabled[1:]]

    @property
    def difference(self) -> float:
        """The second arm's score minus the first's."""
        return self.comparisons[0]["difference"]

    @property
    def low(self) -> float:
        """The low end of the difference's 95 % interval."""
        return self.comparisons[0]["low"]

    @property
    def high(self) -> float:
        """The high end of the difference's 95 % interval."""
        return self.comparisons[0]["high"]

    @property
    def p_value(self) -> float:
        """The probability of so large a difference, were the two arms equally good."""
        return self.comparisons[0]["p_value"]

    @property
    def verdict(self) -> str:
        """The decision as a sentence, and then a line for each arm that is only explored."""
        others = zip(self._agenda.tabled[1:], self.comparisons, strict=True)
        lines = [
            f"Exploring: {row['verdict']}" for at, row in others if at not in self._agenda.decided
        ]
        return "\n".join([self._in_figures(), *lines])

    def _against_first(self, at: int) -> ArmComparison:
        first = self._agenda.tabled[0]
        test = self._test(first, at, self.metric)
        row = test.as_row()
        return {
            "a": self.sweep.cells[first].arm.name,
            "b": self.sweep.cells[at].arm.name,
            "difference": row["difference"],
            "low": row["low"],
            "high": row["high"],
            "p_value": row["p_value"],
            **test.spread(),
            "online_users_per_arm": users_needed(
                test.before, test.before + test.change, test.estimate.mean, test.alpha
            ),
            "verdict": test.in_figures() + self._effort_note(first, at),
        }

    def to_dict(self) -> Summary:
        """What `--json` prints: the second arm's comparison, and then all that `evaluate` gives."""
        return cast(
            Summary, {**self.comparisons[0], **super().to_dict(), "comparisons": self.comparisons}
        )
