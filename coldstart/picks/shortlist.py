"""Narrowing a catalogue to the few hundred items that are worth scoring for one user."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.inference.scorer import Scorer, Taste

_PROBITS_PER_LOGIT = 0.45  # among the items that contend for a list


class Shortlister:
    """For the items that are `allowed`. Making one takes a pass over them, so it is kept."""

    def __init__(self, scorer: Scorer, allowed: Mask) -> None:
        self._scorer, self.allowed = scorer, allowed
        parameters = scorer.parameters
        self._positions = at = parameters.by_popularity[allowed[parameters.by_popularity]]
        self._loadings = np.ascontiguousarray(parameters.loadings[at].T)
        self._intercepts = parameters.intercepts[at]
        self._squared_loadings = parameters.squared_loadings[at]
        self._combinations = parameters.categories.combination_of[at]
        liking = scorer.likelihoods.taps.like_shares[at] / parameters.seen_share[at]
        self._liking = (_PROBITS_PER_LOGIT * np.log(liking)).astype(np.float32)
        self._fame = (_PROBITS_PER_LOGIT * parameters.fame[at]).astype(np.float32)
        scatter = (parameters.loadings.T * parameters.logged_share) @ parameters.loadings
        self._scatter = scatter / max(np.trace(scatter), 1e-30)

    def find(self, taste: Taste, is_open: Mask, size: int, discovery: float) -> Positions:
        """In ascending order: `size` open items by a rough score, and those of the user's niche."""
        if (open_count := int(np.count_nonzero(is_open))) <= 2 * size:
            return np.flatnonzero(is_open)
        keys = self._rough_scores(taste, discovery)
        # Some may be closed. As a rule they are few, and cheaper to drop afterwards.
        wanted = size + len(keys) - open_count
        if wanted > 2 * size:
            keys[~is_open[self._positions]], wanted = -np.inf, size
        # The best-known come first, and set a bar that few of the others clear.
        bar = np.partition(keys[: 20 * size], -wanted)[-wanted]
        rows = np.flatnonzero(keys >= bar)
        rows = rows[np.argpartition(keys[rows], -wanted)[-wanted:]]
        found = np.zeros(len(is_open), bool)
        found[self._positions[rows]] = found[self._scorer.niche(taste, size)] = True
        return np.flatnonzero(found & is_open)

    def _rough_scores(self, taste: Taste, discovery: float) -> Floats:
        """As probits of having seen each item, with one figure for the doubt about z."""
        posterior, size = taste.posterior, len(self._loadings)
        if size:
            doubt = np.float32(np.vdot(self._scatter, posterior.covariance[:size, :size]))
            keys: Floats = posterior.mean[:size].astype(np.float32) @ self._loadings
            keys += self._intercepts
            keys /= np.sqrt(1 + doubt * self._squared_loadings)
            keys += self._liking
        else:  # nothing is known of who has seen what
            keys = self._scorer.liking_probits(posterior, self._positions)
        if taste.boosts.any():
            weight = _PROBITS_PER_LOGIT * self._scorer.parameters.tuning.categories
            keys += (weight * taste.boosts).astype(np.float32).take(self._combinations)
        if discovery:
            keys -= np.float32(discovery) * self._fame
        return keys
