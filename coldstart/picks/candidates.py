"""Narrowing a catalogue to the few hundred items that are worth scoring for one user."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, distinct_in_rows, each_row, padded
from coldstart.inference.scorer import DISLIKED, PASSED, Scorer, Tastes
from coldstart.picks.request import PickRequest

_PROBITS_PER_LOGIT = 0.45  # among the items that contend for a list


class Shortlister:
    """For the items that are `allowed`. Making one takes a pass over them, so it is kept."""

    def __init__(self, scorer: Scorer, allowed: Mask) -> None:
        self._scorer, self._allowed = scorer, allowed
        parameters = scorer.parameters
        self._positions = at = parameters.by_popularity[allowed[parameters.by_popularity]]
        self._columns = np.zeros(len(allowed), np.intp)
        self._columns[at] = np.arange(len(at))
        self._loadings = np.ascontiguousarray(parameters.loadings[at].T)
        self._intercepts = parameters.intercepts[at]
        self._squared_loadings = parameters.squared_loadings[at]
        self._combinations = parameters.categories.combination_of[at]
        liking = scorer.likelihoods.taps.like_shares[at] / parameters.seen_share[at]
        self._liking = (_PROBITS_PER_LOGIT * np.log(liking)).astype(np.float32)
        self._fame = (_PROBITS_PER_LOGIT * parameters.fame[at]).astype(np.float32)
        self._scatter = parameters.loading_scatter

    def find(self, tastes: Tastes, request: PickRequest, size: int) -> Positions:
        """For each user, `size` items by a rough score, their niche and their passed tiles.

        Each row ascends, is filled up with −1, and has no item that the user has seen.
        """
        allowed = self._allowed if request.allowed is None else self._allowed & request.allowed
        users, for_any = each_row(tastes.means), np.atleast_2d(allowed).any(axis=0)
        allowed = np.broadcast_to(allowed, tastes.verdicts.shape)
        if np.count_nonzero(for_any) <= 2 * size:
            found = np.tile(np.flatnonzero(for_any), (len(users), 1))
        else:
            keys = self._rough_scores(tastes, request)
            # Only some of the passed tiles may come back, so they must not crowd out the others.
            closed = np.flatnonzero(((tastes.verdicts >= PASSED) | ~allowed) & self._allowed)
            who, what = np.divmod(closed, len(self._allowed))
            keys[who, self._columns[what]] = -np.inf
            best = self._positions[_highest(keys, size)]
            is_passed = tastes.verdicts[who, what] == PASSED
            ends = np.searchsorted(who[is_passed], users[1:, 0])
            passed = padded([row.tolist() for row in np.split(what[is_passed], ends)])
            found = np.hstack([best, passed, self._scorer.niches(tastes, size)])
        found[~allowed[users, found] | (tastes.verdicts[users, found] >= DISLIKED)] = -1
        return distinct_in_rows(found)

    def _rough_scores(self, tastes: Tastes, request: PickRequest) -> Floats:
        """As probits of having seen each item, with one figure for the doubt about z."""
        if request.scores is not None:
            return np.tile(request.scores[self._positions], (len(tastes.means), 1))
        if size := len(self._loadings):
            doubts = np.einsum("de,ude->u", self._scatter, tastes.covariances[:, :size, :size])
            keys: Floats = tastes.means[:, :size] @ self._loadings
            keys += self._intercepts
            keys /= np.sqrt(1 + doubts[:, None] * self._squared_loadings)
            keys += self._liking
        else:  # nothing is known of who has seen what
            keys = self._scorer.liking_probits(tastes, self._positions[None])
        if tastes.boosts.any():
            weight = _PROBITS_PER_LOGIT * self._scorer.parameters.tuning.categories
            keys += (weight * tastes.boosts).take(self._combinations, axis=1, mode="clip")
        if request.discovery:
            keys -= np.float32(request.discovery) * self._fame
        return keys


def _highest(keys: Floats, count: int) -> Positions:
    """The columns of each row's highest keys. The first set a bar that few of the others clear."""
    bars = np.partition(keys[:, : 10 * count], -count, axis=1)[:, -count, None]
    columns = np.flatnonzero((keys >= bars).any(axis=0))
    highest: Positions = columns[np.argpartition(keys[:, columns], -count, axis=1)[:, -count:]]
    return highest
