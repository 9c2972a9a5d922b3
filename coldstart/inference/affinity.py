"""A user's leaning to each category: g, by which the log-odds of its items rise.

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
        self._leaders = np.full((len(shares) + 1, _LEADERS), -1)
        self._has_leaders = np.arange(len(shares) + 1) == len(shares)  # found when first needed

    def estimate(
        self, evidence: Sequence[Evidence], likes: Positions, refusals: Positions
    ) -> Floats:
        """g for each user and category. `likes` begin with the favourites, which nobody showed."""
        leanings = np.zeros((len(evidence), len(self.shares)))
        for user, said in enumerate(evidence):
            if chosen := list(said.categories):
                leanings[user, chosen] = self._centres[chosen] / math.sqrt(len(chosen))
        if not likes.size or not leanings.size:
            return leanings
        named = np.array([[len(said.favourites)] for said in evidence])
        counts = (likes >= 0).sum(axis=1, keepdims=True)
        items = np.hstack([likes, refusals])
        places = np.arange(items.shape[1])
        offers = self._like_shares[items] * ((items >= 0) & (places >= named))
        hits, offered = self._categories.tallies(items, places < counts, offers)
        # The catalogue counts as one like's worth of what was shown.
        on_screen = (offered + self.shares) / (offers.sum(axis=1, keepdims=True) + 1)
        expected = named * self.shares + (counts - named) * on_screen
        # Having no like says nothing where hardly one was to be expected.
        telling = np.nonzero((hits + (expected > 0.05) + leanings) * counts)
        users, own_hits, centres = telling[0], hits[telling], leanings[telling]
        # Favourites elsewhere do not undo a choice.
        trials = counts[users, 0] - named[users, 0] * ((centres > 0) & (own_hits == 0))
        shares = expected[telling] / counts[users, 0]
        leanings[telling] = _posterior_means(own_hits, trials, shares, centres)
        return leanings

    def leaders(self, categories: Positions) -> Positions:
        """The best-liked items of each category, along one more axis. −1 is none of either."""
        for category in set(categories[~self._has_leaders[categories]].tolist()):
            best = self._by_likes[self._categories.holding([category])[self._by_likes]][:_LEADERS]
            self._leaders[category, : len(best)], self._has_leaders[category] = best, True
        return self._leaders[categories]

    @cached_property
    def _by_likes(self) -> Positions:
        return np.argsort(-self._logged, kind="stable")


def _posterior_means(hits: Floats, trials: Positions, shares: Floats, centres: Floats) -> Floats:
    """Of g, when `hits` of `trials` likes fall in a category with this usual share."""
    logs = hits[:, None] * _GRID - trials[:, None] * np.log1p(shares[:, None] * _EXTRA_ODDS)
    logs += np.where(centres[:, None], (_GRID - centres[:, None]) ** 2 / -2, _LOG_PRIOR)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    means: Floats = weights @ _GRID / weights.sum(axis=1)
    return means
