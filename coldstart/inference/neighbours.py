"""For each item, the others that most of the same people have seen."""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Codes, Floats, Positions, each_row, row_totals


class Neighbours(NamedTuple):
    """One row an item, the most similar first. An unused place has the similarity 0.

    The methods take a row of `sources` for each user, filled up with −1.
    """

    positions: Codes
    similarities: Floats

    @classmethod
    def none(cls, items: int) -> "Neighbours":
        return cls(np.zeros((items, 0), np.int32), np.zeros((items, 0), np.float32))

    def of(self, sources: Positions) -> tuple[Codes, Floats]:
        """Both of shape (users, sources, neighbours)."""
        return self.positions[sources], self.similarities[sources] * (sources >= 0)[..., None]

    def closeness(self, sources: Positions, weights: Floats) -> Floats:
        """For each user and every item, the weighted sum of its squared similarities to them."""
        positions, similarities = self.of(sources)
        return row_totals(positions, similarities**2 * weights[..., None], len(self.positions))

    def among(self, sources: Positions, candidates: Positions) -> Floats:
        """The similarities of each user's sources to their candidates, in one table for each."""
        (positions, similarities), users = self.of(sources), each_row(sources)
        width = candidates.shape[1]
        columns = np.zeros((len(sources), len(self.positions) + 1), np.int32)
        columns[users, candidates] = np.arange(1, width + 1)  # 0 takes all that are no candidate
        found = columns[users[..., None], positions] * (similarities > 0)
        table = np.zeros((*sources.shape, width + 1), np.float32)
        np.put_along_axis(table, found, similarities, axis=2)
        return table[..., 1:]
