"""Candidate generation: narrow the catalogue to the few hundred items that are worth scoring."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, distinct_in_rows, each_row, padded, top_k
from coldstart.inference.content import ContentIndex
from coldstart.inference.scorer import DISLIKED, PASSED, Scorer, UserBatch
from coldstart.picks.request import PickRequest

_PROBITS_PER_LOGIT = 0.45  # among the items that contend for a list


class CandidateGenerator:
    """The generator of candidates among the `allowed` items. It is costly to make, so is kept."""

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
        liking = scorer.taps.like_shares[at] / parameters.seen_share[at]
        log_odds = np.log(liking) + parameters.prior_log_odds[at]
        self._liking = (_PROBITS_PER_LOGIT * log_odds).astype(np.float32)
        self._popularity_bias = (_PROBITS_PER_LOGIT * parameters.popularity_bias[at]).astype(
            np.float32
        )
        self._scatter = parameters.loading_scatter
        new, content = np.flatnonzero(parameters.is_new & allowed), parameters.content
        self._new_items = ContentIndex(content, new) if content and new.size else None

    def find(self, batch: UserBatch, request: PickRequest, size: int) -> Positions:
        """Return each user's `size` best items by a rough score, related items, and passed tiles.

        Each row ascends, is filled up with −1, and has no item that the user has seen.
        """
        allowed = self._allowed if request.allowed is None else self._allowed & request.allowed
        users, for_any = each_row(batch.means), np.atleast_2d(allowed).any(axis=0)
        allowed = np.broadcast_to(allowed, batch.feedback_codes.shape)
        if np.count_nonzero(for_any) <= 2 * size:
            found = np.tile(np.flatnonzero(for_any), (len(users), 1))
        else:
            keys = self._rough_scores(batch, request)
            # Only some of the passed tiles may come back, so they must not crowd out the others.
            closed = np.flatnonzero(((batch.feedback_codes >= PASSED) | ~allowed) & self._allowed)
            who, what = np.divmod(closed, len(self._allowed))
            keys[who, self._columns[what]] = -np.inf
            best = self._positions[_highest(keys, size)]
            is_passed = batch.feedback_codes[who, what] == PASSED
            ends = np.searchsorted(who[is_passed], users[1:, 0])
            passed = padded([row.tolist() for row in np.split(what[is_passed], ends)])
            found = np.hstack([best, passed, self._scorer.related_items(batch, size, allowed)])
            if self._new_items:
                found = np.hstack([found, self._new_items.nearest(batch.likes, size // 4, allowed)])
        found[~allowed[users, found] | (batch.feedback_codes[users, found] >= DISLIKED)] = -1
        return distinct_in_rows(found)

    def _rough_scores(self, batch: UserBatch, request: PickRequest) -> Floats:
        """Score all the items cheaply, as probits of having seen them."""
        if request.scores is not None:
            return np.tile(request.scores[self._positions], (len(batch.means), 1))
        if size := len(self._loadings):
            variances = np.einsum("de,ude->u", self._scatter, batch.covariances[:, :size, :size])
            keys: Floats = batch.means[:, :size] @ self._loadings
            keys += self._intercepts
            keys /= np.sqrt(1 + variances[:, None] * self._squared_loadings)
            keys += self._liking
        else:  # nothing is known of who has seen what
            keys = self._scorer.liking_probits(batch, self._positions[None])
        if batch.category_scores.any():
            weight = _PROBITS_PER_LOGIT * self._scorer.parameters.tuning.categories
            keys += (weight * batch.category_scores).take(self._combinations, axis=1, mode="clip")
        if request.discovery:
            keys -= np.float32(request.discovery) * self._popularity_bias
        return keys


def _highest(keys: Floats, count: int) -> Positions:
    """Return the columns of each row's highest keys. The first columns set a threshold."""
    bars = np.partition(keys[:, : 10 * count], -count, axis=1)[:, -count, None]
    columns = np.flatnonzero((keys >= bars).any(axis=0))
    highest: Positions = columns[top_k(keys[:, columns], count)]
    return highest
