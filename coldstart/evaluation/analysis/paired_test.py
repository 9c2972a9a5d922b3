"""Paired tests between two arms, and their results in words."""

import math
from typing import TypedDict

import numpy as np

from coldstart.base.arrays import Mask
from coldstart.evaluation.protocols.splits import eligible_users
from coldstart.evaluation.settings import Cell
from coldstart.evaluation.sweep import Sweep
from coldstart.onboarding.flow import Flow
from coldstart.statistics import BETTER, Decision, Estimate, sentence

_PURPOSES = {"mse": "To predict ratings", "ndcg": "To rank the picks"}
_LARGEST_LOG_RATIO = 700  # whose exponential is still a float
_LARGEST_SHOWN = 99.99  # of the end of an interval, which two seeds can put far higher


class Difference(TypedDict):
    """One arm's score minus another's, on the same users, with its interval."""

    difference: float
    low: float
    high: float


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
        self.is_clear_gain = self.is_clear and self.is_better

    @property
    def relative(self) -> Estimate:
        """The difference as a share of the first cell's mean.

        Its interval is test-based: the difference's own, carried to the scale of the log ratio. So
        it leaves out 0 just when the test is clear, and allows for noise in the first cell's mean.
        """
        mean, low, high, p_value = self.estimate
        before = self._sweep.panel.mean(self.before) or math.nan
        # The logarithm is steeper than this only if the second cell scores nothing at all.
        ratio = max(1 + mean / before, 1e-3)
        slope = math.log(ratio) / mean if abs(ratio - 1) > 1e-9 else 1 / before
        low, high = np.expm1(np.minimum([slope * low, slope * high], _LARGEST_LOG_RATIO)).tolist()
        return Estimate(mean / before, min(low, mean / before), high, p_value)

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
        size = (
            percent(change, self.metric)[1:] if np.isfinite(change := self.relative.mean) else "far"
        )
        way = "better" if self.is_better else "worse"
        return (
            f"{purpose}, {arm} does {size} {way} than {baseline}, which is too much to be chance."
        )

    @property
    def advice(self) -> str:
        """A sentence on whether more seeds would help; empty if the test is already clear."""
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


def percent(change: float, metric: str) -> str:
    """Write a change with its sign. One that is close to 0 still shows which side it is on."""
    return f"{change:+,.{int(metric == 'mse' or 0 < abs(change) < 0.01)}%}"


def interval(low: float, high: float, metric: str) -> str:
    """Write the interval of a change; or nothing, if it has none."""
    if high > _LARGEST_SHOWN:
        return f"{percent(low, metric)} or more" if low > 0 else "too wide to tell"
    return f"{percent(low, metric)} to {percent(high, metric)}" if low < high else ""


def screens_in_words(cell: Cell, implicit: bool) -> str:
    return "no questions" if cell.asks_nothing else Flow.parse(cell.flow).in_words(implicit)


def _described(cell: Cell, implicit: bool) -> str:
    """An arm's name, and what its user sees."""
    screens = screens_in_words(cell, implicit)
    return f"{cell.arm.name} ({screens}{f', λ = {cell.lam:g}' if cell.lam else ''})"
