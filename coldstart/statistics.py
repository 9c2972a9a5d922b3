"""Estimates, intervals and tests, in particular for scores that share users and seeds.

The same users recur across seeds, so seeds are not independent samples; and all the users of one
seed share its withheld items and its model, so neither are they. The variance is therefore
clustered both ways (Cameron, Gelbach and Miller, 2011).
"""

import math
from typing import NamedTuple, TypedDict

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from coldstart.base.arrays import Floats, Positions

LABELS = {"mse": "MSE", "ndcg": "NDCG@10"}
BETTER = {"mse": -1, "ndcg": 1}  # the sign of an improvement


class Estimate(NamedTuple):
    """A mean with its interval, and the p-value of a true mean of 0."""

    mean: float
    low: float
    high: float
    p_value: float  # of a true mean of 0

    def within(self, least: float, most: float) -> "Estimate":
        """Clip the interval to the values that the quantity can take."""
        low, high = np.clip([self.low, self.high], least, most).tolist()
        return self._replace(low=low, high=high)

    def as_decision(self, arm: str, against: str, metric: str, tests: int) -> "Decision":
        """Name this difference, and apply Bonferroni's correction for `tests` to its p-value."""
        return {
            "arm": arm,
            "against": against,
            "metric": metric,
            "difference": self.mean,
            "low": self.low,
            "high": self.high,
            "p_value": float(np.minimum(self.p_value * tests, 1.0)),
        }


class Panel(NamedTuple):
    """Panel data's index: the user and the seed of each entry in an array of scores."""

    users: Positions
    seeds: Positions

    def mean(self, scores: Floats) -> float:
        """The mean over users, then over seeds. NaN is left out."""
        kept = ~np.isnan(scores)
        seeds = self.seeds[kept] - self.seeds.min()
        counts, totals = np.bincount(seeds), np.bincount(seeds, scores[kept])
        return float(np.mean(totals[counts > 0] / counts[counts > 0])) if kept.any() else math.nan

    def estimate(self, scores: Floats, alpha: float = 0.05) -> Estimate:
        """The mean over users, then over seeds, with a 1 − alpha interval. NaN is left out."""
        kept = ~np.isnan(scores)
        if not kept.any():
            return Estimate(*[math.nan] * 4)
        scores = scores[kept]
        users, seeds = (np.unique(labels[kept], return_inverse=True)[1] for labels in self)
        per_seed = np.bincount(seeds)
        weights = 1 / (len(per_seed) * per_seed[seeds])
        mean = float(weights @ scores)
        user_count = int(users.max()) + 1
        if user_count < 2:
            return Estimate(mean, math.nan, math.nan, math.nan)
        terms = weights * (scores - mean)
        by_user = _variance(np.bincount(users, terms))
        by_seed = _variance(np.bincount(seeds, terms))
        variance = by_user + max(by_seed - _variance(terms), 0.0)
        if variance <= 1e-24 * mean**2:
            return Estimate(mean, mean, mean, float(mean == 0))
        # Satterthwaite: the part of the variance that comes from seeds rests on few of them.
        variance_of_variance = by_user**2 / (user_count - 1) + (variance - by_user) ** 2 / max(
            len(per_seed) - 1, 1
        )
        return t_test(mean, math.sqrt(variance), variance**2 / variance_of_variance, alpha)

    def ratio(self, numerators: Floats, denominators: Floats) -> Estimate:
        """A ratio of two means, with an interval by the delta method."""
        below = self.estimate(denominators).mean
        if not below > 0:
            return Estimate(*[math.nan] * 4)
        ratio = self.estimate(numerators).mean / below
        spread = self.estimate((numerators - ratio * denominators) / below)
        margin = (spread.high - spread.low) / 2
        return Estimate(ratio, ratio - margin, ratio + margin, math.nan)

    def smallest_margin(self, scores: Floats, population: int, alpha: float) -> float:
        """Return the half-width of the interval that unlimited seeds would leave.

        What remains is how users truly differ, which shows in the agreement between their repeats.
        It is 0 if nobody was scored twice.
        """
        kept = ~np.isnan(scores)
        users = np.unique(self.users[kept], return_inverse=True)[1]
        errors = scores[kept] - scores[kept].mean()
        counts = np.bincount(users)
        products = np.sum(np.bincount(users, errors) ** 2) - errors @ errors
        between = max(float(products / max(counts @ (counts - 1), 1)), 0.0)
        return float(ndtri(1 - alpha / 2)) * math.sqrt(between / population)

    def by_user(self, scores: Floats) -> Floats:
        """Each user's mean over the seeds in which they were scored."""
        kept = ~np.isnan(scores)
        users = np.unique(self.users[kept], return_inverse=True)[1]
        return np.asarray(np.bincount(users, scores[kept]) / np.bincount(users))


def _variance(totals: Floats | Positions) -> float:
    return float(totals @ totals) * len(totals) / (len(totals) - 1) if len(totals) > 1 else 0.0


def users_needed(first: Floats, second: Floats, difference: float, alpha: float) -> int | None:
    """Users in each arm of an online test, which cannot pair them, for 80 % power."""
    if not abs(difference) > 1e-12:
        return None
    variance = float(np.nanvar(first) + np.nanvar(second))
    return math.ceil(float(ndtri(1 - alpha / 2) + ndtri(0.8)) ** 2 * variance / difference**2)


def t_test(mean: float, error: float, freedom: float, alpha: float) -> Estimate:
    margin = float(stdtrit(freedom, 1 - alpha / 2)) * error
    p_value = float(2 * stdtr(freedom, -abs(mean) / error))
    return Estimate(mean, mean - margin, mean + margin, p_value)


class Decision(TypedDict):
    """One test's result: the score of `arm` minus that of `against`, its interval and p-value."""

    arm: str
    against: str
    metric: str
    difference: float
    low: float
    high: float
    p_value: float


def sentence(decision: Decision, way: str, evidence: str) -> str:
    """Word a test's result. `way` is how the arm differs, such as "better", if it clearly does."""
    arm, against, metric = decision["arm"], decision["against"], decision["metric"]
    figures = (
        "{label} {difference:+.4f}, interval {low:+.4f} to {high:+.4f}, p = {p_value:.2g}"
    ).format(**decision, label=LABELS.get(metric, metric))
    if not decision["p_value"] < 0.05:
        return f"Cannot tell {arm} from {against} {evidence} ({figures})."
    return f"{arm} is {way} than {against} ({figures})."
