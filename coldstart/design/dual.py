"""Forward greedy selection in the dual form, which needs only the rows' inner products."""

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.kernels import compiled


class DualGains:
    """Each row's gain to a weighted A-optimal design, given the covariance C = AΛAᵀ of the rows.

    The criterion is tr(WΛ) with W = Aᵀ·diag(weights)·A, which is Σ weight_i·C_ii. The gains are
    those of `Gains`, where a row's precision is 1 / noise, but each costs nothing that grows with
    the length of the vectors. `covariance` is changed in place.
    """

    def __init__(self, covariance: Floats, weights: Floats, noise: Floats) -> None:
        self._covariance, self._noise = covariance, noise
        self._weights = weights.astype(covariance.dtype)
        self._g: Floats = covariance**2 @ self._weights

    def of_adding(self) -> Floats:
        """Return how far adding each row would lower the criterion."""
        return np.asarray(self._g / (np.maximum(self._covariance.diagonal(), 0) + self._noise))

    def add(self, row: int) -> None:
        """Add a row to the design, which lowers the gains of the rows that are like it."""
        shift = (
            self._covariance[row] / (max(self._covariance[row, row], 0) + self._noise[row]) ** 0.5
        )
        _downdate(self._covariance, shift.astype(self._g.dtype), self._weights, self._g)


@compiled
def _downdate(covariance: Floats, shift: Floats, weights: Floats, g: Floats) -> None:
    """Subtract shift·shiftᵀ from the covariance, and set g_i = Σ_j weight_j·C_ij²."""
    for i in range(len(shift)):
        row, total = covariance[i], g.dtype.type(0)
        for j in range(len(shift)):
            row[j] -= shift[i] * shift[j]
            total += weights[j] * row[j] * row[j]
        g[i] = total
