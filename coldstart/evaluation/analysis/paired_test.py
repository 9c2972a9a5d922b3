"""Paired tests between two arms, and their results in words."""

from typing import TypedDict

import numpy as np

from coldstart.base.arrays import Mask
from coldstart.evaluation.analysis.rows import Difference, Row
from coldstart.evaluation.protocols.splits import eligible_users
from coldstart.evaluation.settings import Cell
from coldstart.evaluation.sweep import Sweep
from coldstart.onboarding.flow import Flow
from coldstart.statistics import BETTER, Decision, Estimate, sentence

_PURPOSES = {"mse": "To predict ratings", "ndcg": "To rank the picks"}


class Spread(TypedDict):
    """How a difference is spread: the users helped and hurt, and light against heavy users."""

    helped: float
    hurt: float
    users: int
    light_up_to: float
    light: Difference
    heavy: Difference


class PairedTest:
    """A paired test of the cell `second` against `first`, Bonferroni-corrected for `tests`."""

    def __init__(self, sweep: Sweep, first: int, second: int, metric: str, tests: int) -> None:
        self._sweep, self._tests, self.alpha, self.metric = sweep, tests, 0.05 / tests, metric
        self._first, self._second = sweep.cells[first], sweep.cells[second]
        self.before = sweep.values(first, metric)
        self.change = sweep.values(second, metric) - self.before
        self.estimate: Estimate = sweep.panel.estimate(self.change, self.alpha)
        if metric == "ndcg":
            self.estimate = self.estimate.within(-1, 1)
        self.is_clear = self.estimate.p_value < self.alpha
        self.is_better = BETTER[metric] * self.estimate.mean > 0

    def as_row(self) -> Decision:
        arm, against = self._second.label, self._first.label
        return self.estimate.as_decision(arm, against, self.metric, self._tests)

    def spread(self) -> Spread:
        panel, activity = self._sweep.panel, np.diff(self._sweep.ratings.matrix.indptr)
        gains = panel.by_user(BETTER[self.metric] * self.change)
        median = float(np.median(activity[np.unique(panel.users)]))

        def among(members: Mask) -> Difference:
            mean, low, high, _ = panel.estimate(np.where(members, self.change, np.nan), self.alpha)
            return {"difference": mean, "low": low, "high": high}

        return {
            "helped": float(np.sum(gains > 1e-12) / max(len(gains), 1)),
            "hurt": float(np.sum(gains < -1e-12) / max(len(gains), 1)),
            "users": len(gains),
            "light_up_to": median,
            "light": among(activity[panel.users] <= median),
            "heavy": among(activity[panel.users] > median),
        }

    def in_figures(self) -> str:
        return (
            sentence(self.as_row(), "better" if self.is_better else "worse", "on this log")
            + self.advice
        )

    def in_plain_words(self) -> str:
        """Word the result with no technical term, and say what each arm's user sees."""
        purpose, arm, baseline = (
            _PURPOSES[self.metric],
            *(_described(at, self._sweep.ratings.implicit) for at in (self._second, self._first)),
        )
        if not self.is_clear:
            return f"{purpose}, this log cannot tell {arm} from {baseline}.{self.advice}"
        way, winner = ("better", self._second) if self.is_better else ("worse", self._first)
        return (
            f"{purpose}, prefer {winner.label}. Against {baseline}, {arm} does {self.relative} "
            f"{way}, which is too much to be chance."
        )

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
        if sweep.settings.protocol != "paper" and sweep.settings.split != "temporal":
            population = len(eligible_users(sweep.ratings, sweep.settings.split))
        least = sweep.panel.smallest_margin(self.change, population, self.alpha)
        margin = (self.estimate.high - self.estimate.low) / 2
        # Ten times the seeds is as much as is worth advising.
        within_reach = np.sqrt(least**2 + max(margin**2 - least**2, 0) / 10)
        if abs(self.estimate.mean) > within_reach or np.isnan(margin):
            return " More seeds may settle it."
        return " More seeds are unlikely to help: the gap is too small for this many users."


def screens_in_words(cell: Cell, implicit: bool) -> str:
    return "no questions" if cell.asks_nothing else Flow.parse(cell.flow).in_words(implicit)


def _described(cell: Cell, implicit: bool) -> str:
    """An arm's name, and what its user sees."""
    screens = screens_in_words(cell, implicit)
    return f"{cell.arm.name} ({screens}{f', λ = {cell.lam:g}' if cell.lam else ''})"


def effort_note(row: Row, rival: Row) -> str:
    """Compare two arms' seconds in a sentence, if their screens differ."""
    if row["flow"] == rival["flow"] or np.isnan(row["seconds"]):
        return ""
    return f" A user needs about {row['seconds']:.0f} s for it, against {rival['seconds']:.0f} s."
