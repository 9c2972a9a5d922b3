"""A user's leaning to each category: g, by which the log-odds of its items rise.

g is estimated from how many of the user's likes fall in the category, against how many would be
expected to among the items that they were shown.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import logit

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.evidence import Evidence
from coldstart.inference.parameters import Parameters

PLAIN = 0.7  # the least g that is worth following, or giving as a reason
# The prior of g is Student's t: most people have no feeling for most categories, and a few are
# fans. A category that was chosen has a normal prior instead, about `_centres`.
_GRID = np.linspace(-4, 5, 37)
_LOG_PRIOR = -2.5 * np.log1p((_GRID / 0.3) ** 2 / 4) - _GRID**2 / 50
_EXTRA_ODDS = np.expm1(_GRID)
_LEADERS = 25


class Leanings:
    """For one model. `shares` has each category's share of all the likes."""

    def __init__(self, parameters: Parameters, like_shares: Floats) -> None:
        self._categories, self._like_shares = parameters.categories, like_shares
        self._logged = like_shares * ~parameters.placed
        self.shares = self._categories.totals(self._logged) / self._logged.sum()
        # A choice alone gives a category half the likes that it would not have had, or nearly.
        shares = self.shares.clip(1e-6, 1 - 1e-6)
        self._centres = np.minimum(logit((1 + shares) / 2) - logit(shares), _GRID[-1])
        self._leaders: dict[int, Positions] = {}

    def estimate(self, evidence: Evidence, likes: Positions, refusals: Positions) -> Floats:
        """g for each category. `likes` begin with the favourites, which nobody showed the user."""
        leanings, chosen = np.zeros(len(self.shares)), list(evidence.categories)
        leanings[chosen] = self._centres[chosen] / math.sqrt(len(chosen) or 1)
        if not len(likes) or not len(leanings):
            return leanings
        named, shown = len(evidence.favourites), np.concatenate([likes, refusals])
        offers = self._like_shares[shown]
        offers[:named] = 0
        rows, categories = self._categories.pairs(shown)
        hits = np.bincount(categories[rows < len(likes)], minlength=len(leanings))
        # The catalogue counts as one like's worth of what was shown.
        on_screen = (np.bincount(categories, offers[rows], len(leanings)) + self.shares) / (
            offers.sum() + 1
        )
        expected = named * self.shares + (len(likes) - named) * on_screen
        trials = np.full(len(leanings), len(likes))
        trials[chosen] -= named * (hits[chosen] == 0)  # favourites elsewhere do not undo a choice
        # Having no like says nothing where hardly one was to be expected.
        telling = np.flatnonzero(hits + (expected > 0.05) + leanings)
        leanings[telling] = _posterior_means(
            hits[telling], trials[telling], expected[telling] / len(likes), leanings[telling]
        )
        return leanings

    def leaders(self, category: int) -> Positions:
        """The best-liked items of a category."""
        if category not in self._leaders:
            inside = self._categories.holding([category])[self._by_likes]
            self._leaders[category] = self._by_likes[inside][:_LEADERS].copy()
        return self._leaders[category]

    @cached_property
    def _by_likes(self) -> Positions:
        return np.argsort(-self._logged, kind="stable")


def _posterior_means(hits: Positions, trials: Positions, shares: Floats, centres: Floats) -> Floats:
    """Of g, when `hits` of `trials` likes fall in a category with this usual share."""
    logs = hits[:, None] * _GRID - trials[:, None] * np.log1p(shares[:, None] * _EXTRA_ODDS)
    logs += np.where(centres[:, None], (_GRID - centres[:, None]) ** 2 / -2, _LOG_PRIOR)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    means: Floats = weights @ _GRID / weights.sum(axis=1)
    return means
