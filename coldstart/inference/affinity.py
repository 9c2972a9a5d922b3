"""A user's affinity g for each category, which raises the log-odds of its items.

g is estimated from how many of the user's likes fall in the category, against how many would be
expected to among the items that they were shown.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import logit

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.evidence import Evidence
from coldstart.inference.parameters import Parameters

CLEAR_AFFINITY = 0.7  # the least g that is worth following, or giving as a reason
# The prior of g is Student's t: most people have no feeling for most categories, and a few are
# fans. A category that was chosen has a normal prior instead, about `_centres`.
_GRID = np.linspace(-4, 5, 37)
_LOG_PRIOR = -2.5 * np.log1p((_GRID / 0.3) ** 2 / 4) - _GRID**2 / 50
_EXTRA_ODDS = np.expm1(_GRID)
_TOP_ITEMS = 25


class CategoryAffinity:
    """The estimator of category affinities. `shares` has each category's share of all likes."""

    def __init__(self, parameters: Parameters, like_shares: Floats) -> None:
        self._categories, self._like_shares = parameters.categories, like_shares
        self._logged = like_shares * ~parameters.is_cold
        self.shares = self._categories.totals(self._logged) / self._logged.sum()
        # A choice alone gives a category half the likes that it would not have had, or nearly.
        shares = self.shares.clip(1e-6, 1 - 1e-6)
        self._centres = np.minimum(logit((1 + shares) / 2) - logit(shares), _GRID[-1])
        self._top_items = np.full((len(shares) + 1, _TOP_ITEMS), -1)
        self._has_top_items = np.arange(len(shares) + 1) == len(shares)  # found when first needed

    def estimate(
        self, evidence: Sequence[Evidence], likes: Positions, negatives: Positions
    ) -> Floats:
        """Estimate g for each user and category. Each row of `likes` begins with the favourites."""
        affinities = np.zeros((len(evidence), len(self.shares)))
        for user, feedback in enumerate(evidence):
            if chosen := list(feedback.categories):
                affinities[user, chosen] = self._centres[chosen] / math.sqrt(len(chosen))
        if not likes.size or not affinities.size:
            return affinities
        named = np.array([[len(feedback.favourites)] for feedback in evidence])
        counts = (likes >= 0).sum(axis=1, keepdims=True)
        items = np.hstack([likes, negatives])
        places = np.arange(items.shape[1])
        offers = self._like_shares[items] * ((items >= 0) & (places >= named))
        hits, offered = self._categories.tallies(items, places < counts, offers)
        # The catalogue counts as one like's worth of what was shown.
        on_screen = (offered + self.shares) / (offers.sum(axis=1, keepdims=True) + 1)
        expected = named * self.shares + (counts - named) * on_screen
        # Having no like says nothing where hardly one was to be expected.
        informative = np.nonzero((hits + (expected > 0.05) + affinities) * counts)
        users, own_hits, centres = informative[0], hits[informative], affinities[informative]
        # Favourites elsewhere do not undo a choice.
        trials = counts[users, 0] - named[users, 0] * ((centres > 0) & (own_hits == 0))
        shares = expected[informative] / counts[users, 0]
        affinities[informative] = _posterior_means(own_hits, trials, shares, centres)
        return affinities

    def top_items(self, categories: Positions) -> Positions:
        """Return each category's best-liked items along a new last axis, padded with −1."""
        for category in set(categories[~self._has_top_items[categories]].tolist()):
            best = self._by_likes[self._categories.holding([category])[self._by_likes]][:_TOP_ITEMS]
            self._top_items[category, : len(best)], self._has_top_items[category] = best, True
        return self._top_items[categories]

    @cached_property
    def _by_likes(self) -> Positions:
        return np.argsort(-self._logged, kind="stable")


def _posterior_means(hits: Floats, trials: Positions, shares: Floats, centres: Floats) -> Floats:
    """Return the posterior mean of g, when `hits` of `trials` likes fall in a category."""
    logs = hits[:, None] * _GRID - trials[:, None] * np.log1p(shares[:, None] * _EXTRA_ODDS)
    logs += np.where(centres[:, None], (_GRID - centres[:, None]) ** 2 / -2, _LOG_PRIOR)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    means: Floats = weights @ _GRID / weights.sum(axis=1)
    return means
