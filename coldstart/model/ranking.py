"""Recommendations: the chance of interest times the chance of liking.

Ranking by predicted rating alone fills the list with obscure items that a few fans adore.
"""

import numpy as np
from scipy.special import ndtr

from coldstart.model.batched import Array
from coldstart.model.belief import Belief
from coldstart.model.parameters import Parameters


class Ranker:
    """Ranks all the items, or those at `positions`."""

    def __init__(self, parameters: Parameters, positions: Array | None = None) -> None:
        self._parameters = parameters
        self._positions = np.arange(len(parameters.items)) if positions is None else positions
        rows = slice(None) if positions is None else positions
        self._loadings = np.ascontiguousarray(parameters.loadings[rows].T)
        self._intercepts, self._reach = parameters.intercepts[rows], parameters.reach[rows]
        self._vectors = parameters.vectors[rows]
        self._margins = (
            parameters.offsets[rows] - parameters.liked_at + (parameters.scale.step or 0) / 2
        )
        self._spreads = np.sqrt(parameters.noise[rows])
        scatter = (parameters.loadings.T * parameters.chance) @ parameters.loadings
        self._scatter = scatter / max(np.trace(scatter), 1e-30)

    def top(self, belief: Belief, count: int, barred: Array) -> tuple[Array, Array]:
        """The best positions and their scores. `barred` indexes the ranked items."""
        habits, mean = self._parameters.habits, belief.mean.astype(np.float32)
        count = min(count, len(self._positions) - len(barred))
        if count < 1:
            return self._positions[:0], np.empty(0)
        if not habits:
            ratings = self._margins + self._vectors @ mean
            ratings[barred] = -np.inf
            best = _highest(ratings, count)
            best = best[np.argsort(-ratings[best], kind="stable")]
            return self._positions[best], self._liking(mean, best)

        # One figure for the doubt left about z spares a quadratic form for every item.
        doubt = float(np.vdot(self._scatter, belief.covariance[:habits, :habits]))
        interest = mean[:habits] @ self._loadings
        interest += self._intercepts
        interest /= np.sqrt(1 + doubt * self._reach)
        interest[barred] = -np.inf
        width = count if self._parameters.implicit else 10 * count
        while True:
            rows = _highest(interest, min(width, len(interest) - len(barred)))
            chances = ndtr(interest[rows].astype(float))
            scores = chances if self._parameters.implicit else chances * self._liking(mean, rows)
            best = np.argsort(-scores, kind="stable")[:count]
            # No score exceeds its chance of interest, so the items left out cannot do better.
            if scores[best[-1]] >= chances.min() or len(rows) < width:
                return self._positions[rows[best]], scores[best]
            width *= 8

    def _liking(self, mean: Array, rows: Array) -> Array:
        return np.asarray(
            ndtr((self._margins[rows] + self._vectors[rows] @ mean) / self._spreads[rows])
        )


def _highest(values: Array, count: int) -> Array:
    """The rows of the `count` highest values, in row order."""
    stride = len(values) // (64 * count)
    if stride < 2:
        return np.sort(np.argpartition(values, -count)[-count:])
    # The count-th highest of a sample is a floor that few values pass.
    rows = np.flatnonzero(values >= np.partition(values[::stride], -count)[-count])
    return np.sort(rows[np.argpartition(values[rows], -count)[-count:]])
