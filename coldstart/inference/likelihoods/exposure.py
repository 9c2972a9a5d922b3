"""Seen or not seen, with the likelihood Φ(b_i + e_i·z). A skip is a "not seen"."""

import math
from collections.abc import Sequence

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.base.kernels import compiled
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior, Probit, absorb, log_cdf_slopes, project


class Seen:
    def __init__(self, parameters: Parameters) -> None:
        self._loadings, self._intercepts = parameters.loadings, parameters.intercepts
        self._size = parameters.exposure_factors

    def update(self, posterior: Posterior, positions: Sequence[int], seen: Sequence[bool]) -> None:
        """Take, item by item, the Gaussian with the moments of the exact update."""
        if self._size and positions:
            items, flags = np.array(positions), np.array(seen)
            _update(
                posterior.mean, posterior.covariance, self._loadings, self._intercepts, items, flags
            )

    def probit(self, posterior: Posterior, positions: Positions) -> Probit:
        """The probability that this user has seen each item."""
        return Probit.of(
            posterior, self._loadings.take(positions, axis=0), self._intercepts[positions], 1.0
        )


@compiled
def _update(
    mean: Floats,
    covariance: Floats,
    loadings: Floats,
    intercepts: Floats,
    items: Positions,
    seen: Mask,
) -> None:
    shift = np.empty(len(mean))
    for at, item in enumerate(items):
        sign = 1.0 if seen[at] else -1.0
        expected, variance = project(mean, covariance, loadings[item], shift)
        spread = math.sqrt(1 + variance)
        slope, bend = log_cdf_slopes(sign * (intercepts[item] + expected) / spread)
        absorb(mean, covariance, shift, sign * slope / spread, bend / spread**2)
