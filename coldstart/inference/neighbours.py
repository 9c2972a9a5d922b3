"""`Neighbours`: the correlations between items in a log, in a form that is small to store."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Codes, Floats, Positions
from coldstart.base.kernels import compiled

FACTORED_ITEMS = 5000  # the best known; the others have only their neighbours


class Neighbours(NamedTuple):
    """The correlation of two items: exact for neighbours, and from a low rank for other pairs.

    Attributes:
        positions: Each item's nearest neighbours, the closest first.
        similarities: Its correlations with them, padded with 0.
        factors: One row an item. The dot product of two rows estimates their correlation.
    """

    positions: Codes
    similarities: Floats
    factors: Floats = np.zeros((0, 0), np.float32)  # older pickles lack them

    @classmethod
    def none(cls, items: int) -> "Neighbours":
        """Return the table of a model that has no log."""
        empty = np.zeros((items, 0), np.float32)
        return cls(empty.astype(np.int32), empty, empty)

    def by_factors(self, items: Positions, others: Positions) -> Floats:
        """Return what the factors estimate for each pair of an item and the other beside it."""
        dots = np.empty(len(items), np.float32)
        _pair_dots(self.factors, items, others, dots)
        return dots

    def residuals(self) -> sparse.csr_array:
        """Return the symmetric matrix that makes factors·factorsᵀ exact for the pairs kept."""
        count, (items, columns) = len(self.positions), np.nonzero(self.similarities > 0)
        cells = self.similarities[items, columns], (items, self.positions[items, columns])
        exact = sparse.csr_array(cells, (count, count))
        exact = exact.maximum(exact.T).maximum(sparse.eye_array(count, dtype=np.float32)).tocsr()
        rows = np.repeat(np.arange(count), np.diff(exact.indptr))
        exact.data -= self.by_factors(rows, exact.indices.astype(np.intp))
        return exact


@compiled
def _pair_dots(factors: Floats, items: Positions, others: Positions, dots: Floats) -> None:
    for pair in range(len(dots)):
        total = np.float32(0)
        for column in range(factors.shape[1]):
            total += factors[items[pair], column] * factors[others[pair], column]
        dots[pair] = total
