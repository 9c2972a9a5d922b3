"""From paired differences to a decision, in words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coldstart.evaluation.judging.rows import BETTER, LABELS, Row, rival_of
from coldstart.evaluation.running.splits import eligible_users
from coldstart.evaluation.running.sweep import Sweep
from coldstart.evaluation.running.trial import Cell
from coldstart.evaluation.statistics import Estimate
from coldstart.onboarding.flow import Flow

GOAL_OF = {"mse": "ratings", "ndcg": "ranking"}
PURPOSES = {"mse": "To predict ratings", "ndcg": "To rank the picks"}


class Verdict(NamedTuple):
    """`figures` is for the terminal, and `decision` says the same without any term of art."""

    figures: str
    decision: str


class PairedTest:
    """The cell `second` against `first`. All the `tests` share a 5 % risk of a false alarm."""

    def __init__(self, sweep: Sweep, first: int, second: int, metric: str, tests: int) -> None:
        self._sweep, self.alpha = sweep, 0.05 / tests
        self.before = sweep.values(first, metric)
        self.change = sweep.values(second, metric) - self.before
        self.estimate: Estimate = sweep.panel.estimate(self.change, self.alpha)
        self.is_clear = self.estimate.p_value < self.alpha

    @property
    def relative(self) -> str:
        share = abs(self.estimate.mean) / max(self._sweep.panel.mean(self.before), 1e-12)
        return f"{share:.0%}" if share >= 0.1 else f"{share:.1%}"

    @property
    def advice(self) -> str:
        """Whether more seeds would help, where the test cannot tell."""
        sweep = self._sweep
        if self.is_clear or np.isnan(self.change).all():
            return ""
        if not np.nanmax(np.abs(self.change)):
            return " They score alike for every user, so more seeds would not help."
        population = len(np.unique(sweep.panel.users))
        if sweep.settings.protocol == "holdout" and sweep.settings.split != "temporal":
            population = len(eligible_users(sweep.ratings, sweep.settings.split))
        least = sweep.panel.margin_with_endless_seeds(self.change, population, self.alpha)
        margin = (self.estimate.high - self.estimate.low) / 2
        # Ten times the seeds is as much as is worth advising.
        within_reach = np.sqrt(least**2 + max(margin**2 - least**2, 0) / 10)
        if abs(self.estimate.mean) > within_reach or np.isnan(margin):
            return " More seeds may settle it."
        return " More seeds are unlikely to help: the gap is too small for this many users."


def described(cell: Cell) -> str:
    """An arm's name, and what its user sees."""
    screens = (
        "no questions"
        if cell.arm.builtin == "none" and cell.only_rates
        else Flow.parse(cell.flow).in_words()
    )
    return f"{cell.arm.name} ({screens}{f', λ = {cell.lam:g}' if cell.lam else ''})"


def effort_note(row: Row, rival: Row) -> str:
    """Different screens are never the same length, so their costs go beside any comparison."""
    if row["flow"] == rival["flow"] or np.isnan(row["seconds"]):
        return ""
    return f" A user needs about {row['seconds']:.0f} s for it, against {rival['seconds']:.0f} s."


def verdict_on(sweep: Sweep, rows: Sequence[Row], finalists: Sequence[int], metric: str) -> Verdict:
    """The best of the finalists against the popular questions, or else against the next best."""
    asking = [at for at in finalists if sweep.cells[at].only_rates]
    if metric == "mse" and sweep.settings.goal is None and len(asking) > 1:
        finalists = asking  # the other flows were designed for ranking
    scores = {at: sweep.panel.mean(sweep.values(at, metric)) for at in finalists}
    best, *others = sorted(finalists, key=lambda at: -BETTER[metric] * scores[at])
    cell, purpose = sweep.cells[best], PURPOSES[metric]
    name = cell.arm.name + (f" (λ = {cell.lam:g})" if cell.lam else "")
    opening = f"{purpose}{f' at k = {cell.k}' * (not cell.arm.flow)}, {name} has"
    rivals = [at for at in others if sweep.cells[at].lam == cell.lam]
    if not rivals:
        return Verdict(
            f"{opening} {LABELS[metric]} {scores[best]:.4f}.",
            f"{purpose}, {name} had no rival in this run.",
        )
    popular = [at for at in rivals if sweep.cells[at].arm.identity == "popular"]
    rival = next(iter([at for at in popular if sweep.cells[at].only_rates] + popular + rivals))

    def against(other: int) -> tuple[PairedTest, str]:
        # The winner was picked after the fact, and the test must pay for that.
        test = PairedTest(sweep, other, best, metric, len(rivals))
        lead = "a clear lead" if test.is_clear else "which could be chance"
        return (
            test,
            f"{abs(test.estimate.mean):.4f} better than {sweep.cells[other].arm.name}, "
            f"{lead}.{test.advice}",
        )

    (test, words), effort = against(rival), effort_note(rows[best], rows[rival])
    figures = f"{opening} the best {LABELS[metric]}, {scores[best]:.4f}: {words}{effort}"
    name, other = (described(sweep.cells[at]) for at in (best, rival))
    if test.is_clear:
        decision = (
            f"{purpose}, use {name}. It does {test.relative} better than {other}, which is too "
            f"much to be chance.{effort}"
        )
    else:
        decision = (
            f"{purpose}, this log cannot tell {name} from {other}. It does {test.relative} "
            f"better, but that could be chance.{test.advice}{effort}"
        )
    if (fair := rival_of(sweep, best, "popular", same_screens=True)) in set(rivals) - {
        rival
    } and fair is not None:
        test, words = against(fair)
        figures += f" On the same screens it is {words}"
        decision += (
            f" Against the most popular items on the same screens, its lead is {test.relative}"
        )
        decision += ", also clear." if test.is_clear else f", which could be chance.{test.advice}"
    return Verdict(figures, decision)
