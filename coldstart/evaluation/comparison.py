"""`compare`: a paired offline A/B test."""

from functools import cached_property
from typing import Unpack, cast

import numpy as np

from coldstart.base.arrays import Mask, Source
from coldstart.base.errors import InputError
from coldstart.evaluation.judging.rows import BETTER, LABELS, Difference
from coldstart.evaluation.judging.summary import ArmComparison, Summary
from coldstart.evaluation.judging.verdicts import (
    GOAL_OF,
    PURPOSES,
    PairedTest,
    Verdict,
    effort_note,
)
from coldstart.evaluation.results import Evaluation
from coldstart.evaluation.running.arms import ArmSpec, parse_arms
from coldstart.evaluation.running.options import SweepOptions, read_log
from coldstart.evaluation.running.sweep import Sweep, run_sweep
from coldstart.evaluation.running.trial import Cell, Settings
from coldstart.evaluation.statistics import users_needed


def compare(
    ratings: Source,
    *arms: ArmSpec,
    k: int = 10,
    seeds: int | None = None,
    lam: float | None = None,
    curves: bool = False,
    **options: Unpack[SweepOptions],
) -> "Comparison":
    """Test each later arm against the first, on the same users, splits and models.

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
        The differences with their intervals, and the verdict.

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
    curved = [cell for cell in cells if curves and not cell.arm.flow]
    shorter = [cell._replace(k=count) for cell in curved for count in steps_to(cell.k)[:-1]]
    return Comparison(run_sweep(log, shorter + cells, seeds, Settings(), options), len(cells))


def steps_to(k: int) -> list[int]:
    """A few numbers of questions that end in k and make a readable curve."""
    return sorted({max(round(k * share), 1) for share in (0.1, 0.3, 0.5, 0.7)} | {k})


class Comparison(Evaluation):
    """The properties describe the second arm against the first; `comparisons` has every arm.

    A difference is the later arm's score minus the first's. It is in MSE, where below 0 is better;
    or, for the ranking goal and for plays and clicks, in NDCG@10, where above 0 is better. With
    more than two arms, intervals and p-values have Bonferroni's correction.
    """

    def __init__(self, sweep: Sweep, arms: int) -> None:
        super().__init__(sweep)
        self._arms = range(len(sweep.cells) - arms, len(sweep.cells))

    def _tabled(self) -> range:
        return self._arms

    def _baseline(self) -> int:
        return self._arms[0]

    @cached_property
    def _tests(self) -> dict[int, PairedTest]:
        first, *later = self._arms
        return {at: PairedTest(self.sweep, first, at, self.metric, len(later)) for at in later}

    @cached_property
    def comparisons(self) -> list[ArmComparison]:
        """For each later arm, a dictionary with its difference, whom it helps, and more."""
        return [self._against_first(at) for at in self._tests]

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

    @cached_property
    def _verdicts(self) -> dict[str, Verdict]:
        figures, decisions = zip(*map(self._verdict_on, self._tests), strict=True)
        return {GOAL_OF[self.metric]: Verdict("\n".join(figures), "\n".join(decisions))}

    def _verdict_on(self, at: int) -> Verdict:
        test, first, row = self._tests[at], self._rows[self._arms[0]], self._rows[at]
        (mean, low, high, _), a, b = test.estimate, first["strategy"], row["strategy"]
        interval = f"{LABELS[self.metric]} {mean:+.4f}, interval {low:+.4f} to {high:+.4f}"
        purpose, notes = PURPOSES[self.metric], test.advice + effort_note(row, first)
        if not test.is_clear:
            return Verdict(
                f"Cannot tell {b} from {a} on this log ({interval}).{notes}",
                f"{purpose}, this log cannot tell {b} from {a}.{notes}",
            )
        way, winner = ("better", b) if BETTER[self.metric] * mean > 0 else ("worse", a)
        return Verdict(
            f"{b} is {way} than {a} ({interval}).{notes}",
            f"{purpose}, prefer {winner}: {b} does {test.relative} {way} than {a}, which is too "
            f"much to be chance.{notes}",
        )

    def _against_first(self, at: int) -> ArmComparison:
        sweep, test, panel = self.sweep, self._tests[at], self.sweep.panel
        gains = panel.by_user(BETTER[self.metric] * test.change)
        activity = np.diff(sweep.ratings.matrix.indptr)
        median = float(np.median(activity[np.unique(panel.users)]))

        def among(members: Mask) -> Difference:
            mean, low, high, _ = panel.estimate(np.where(members, test.change, np.nan), test.alpha)
            return {"difference": mean, "low": low, "high": high}

        return {
            "a": sweep.cells[self._arms[0]].arm.name,
            "b": sweep.cells[at].arm.name,
            "difference": test.estimate.mean,
            "low": test.estimate.low,
            "high": test.estimate.high,
            "p_value": float(np.minimum(test.estimate.p_value * len(self._tests), 1.0)),
            "helped": float(np.mean(gains > 1e-12)),
            "hurt": float(np.mean(gains < -1e-12)),
            "users": len(gains),
            "light_up_to": median,
            "light": among(activity[panel.users] <= median),
            "heavy": among(activity[panel.users] > median),
            "online_users_per_arm": users_needed(
                test.before, test.before + test.change, test.estimate.mean, test.alpha
            ),
            "verdict": self._verdict_on(at).figures,
        }

    def to_dict(self) -> Summary:
        """What `--json` prints: the second arm's comparison, and then all that `evaluate` gives."""
        correction = "Bonferroni" if len(self._arms) > 2 else None
        return cast(
            Summary,
            {
                **self.comparisons[0],
                **super().to_dict(),
                "comparisons": self.comparisons,
                "correction": correction,
            },
        )
