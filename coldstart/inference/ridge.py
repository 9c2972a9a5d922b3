"""The paper's ridge regression of a user's replies on the items' vectors, in its dual form.

    weights  c = (K[S, S] + diag(noise))⁻¹ (y − μ[S]) / σ[S]      S: what the user replied about
    taste(j)   = Σ_i c_i K[i, j]                                  y: 1 for a yes, and 0 for a no

An item's taste is how far this user's liking of it is from the usual, in standard deviations.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.covariance import Covariance

TAP_NOISE = 1.75  # as a multiple of a favourite's. For a pass it is divided by κ², the pass weight
_MOST_OF_A_KIND = 200  # yeses, and noes; the cost is the cube of their number


class Measurement(NamedTuple):
    """One reply: its noise as a multiple of a favourite's, its row of K, and 1 or 0."""

    noise: float
    row: int
    value: float


class Ridge:
    """The ridge regression on one user's measurements. Their order makes no difference.

    Attributes:
        rows: S, the rows of K that were measured.
        weights: c, one for each of those.
    """

    def __init__(self, covariance: Covariance, measurements: Sequence[Measurement]) -> None:
        ordered = sorted(measurements)  # the least noisy first
        yeses, noes = ([each for each in ordered if each.value == value] for value in (1, 0))
        kept = yeses[:_MOST_OF_A_KIND] + noes[:_MOST_OF_A_KIND]
        noise, rows, values = np.array(kept).reshape(-1, 3).T
        self._covariance, self.rows = covariance, rows.astype(np.intp)
        noise = noise * covariance.noise[self.rows]
        self._inverse = _inverse(covariance.block(self.rows, self.rows), noise)
        surprises = (values - covariance.means[self.rows]) / covariance.deviations[self.rows]
        self.weights: Floats = self._inverse @ surprises

    def parts(self, items: Positions) -> Floats:
        """Return c_i K[i, j], what each measurement adds to the taste for each item.

        An item that was measured itself, as a passed tile was, is predicted from the others alone.
        """
        block = self._covariance.block(self.rows, items)
        parts: Floats = block * self.weights[:, None]
        own, columns = np.nonzero(self.rows[:, None] == items)
        changes = self._inverse[:, own] * (self.weights[own] / self._inverse[own, own])
        parts[:, columns] -= changes * block[:, columns]
        return parts

    def covariance(self, items: Positions) -> Floats:
        """Return the covariance of these items that the measurements leave unexplained."""
        block = self._covariance.block(self.rows, items)
        explained = block.T @ (self._inverse.astype(np.float32) @ block)
        return np.asarray(self._covariance.block(items, items) - explained)


def squashed(taste: Floats) -> Floats:
    """Bring a taste to the scale of log-odds: linear while it is small, and then logarithmic."""
    return np.asarray(np.arcsinh(1.4 * taste))


def _inverse(block: Floats, noise: Floats) -> Floats:
    """Return (block + diag(noise))⁻¹.

    Keeping only some pairs of the log can make K indefinite. The noise then grows until it is
    twice what is needed to make up for that.
    """
    while len(noise) and lapack.dpotrf(block + np.diag(noise / 2))[1]:
        noise = 2 * noise
    return np.linalg.inv(block + np.diag(noise))
