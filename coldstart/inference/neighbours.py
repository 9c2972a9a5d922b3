"""`Neighbours`: each item's nearest neighbours, for item-kNN."""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Codes, Floats, Positions, each_row, row_totals


class Neighbours(NamedTuple):
    """The item-kNN table: one row an item, most similar first, padded with similarity 0.

    The methods take a row of `sources` for each user, filled up with −1.
    """

    positions: Codes
    similarities: Floats

    @classmethod
    def none(cls, items: int) -> "Neighbours":
        return cls(np.zeros((items, 0), np.int32), np.zeros((items, 0), np.float32))

    def of(self, sources: Positions) -> tuple[Codes, Floats]:
        """Return neighbours and similarities, each of shape (users, sources, neighbours)."""
        similarities = self.similarities.take(sources, axis=0)
        similarities[sources < 0] = 0
        return self.positions.take(sources, axis=0), similarities

    def closeness(self, sources: Positions, weights: Floats) -> Floats:
        """Return item-kNN scores: each item's weighted sum of squared similarities to sources."""
        positions, similarities = self.of(sources)
        return row_totals(positions, similarities**2 * weights[..., None], len(self.positions))

    def among(self, sources: Positions, candidates: Positions, values: Floats) -> Floats:
        """Scatter each source's neighbours' `values` into shape (users, sources, candidates)."""
        users, width = each_row(sources), candidates.shape[1]
        columns = np.zeros((len(sources), len(self.positions) + 1), np.int32)
        columns[users, candidates] = np.arange(1, width + 1)  # 0 takes all that are no candidate
        found = columns[users[..., None], self.positions[sources]] * (values > 0)
        table = np.zeros((*sources.shape, width + 1), np.float32)
        table[users[..., None], np.arange(sources.shape[1])[:, None], found] = values
        return table[..., 1:]
