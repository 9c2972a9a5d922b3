"""Fitting item-kNN: each item's nearest neighbours, by the users that they share.

Twenty factors hold broad tastes. Sequels, an author's other books and small genres show only in
who saw which two items. Similarity is the cosine of two items' sets of users, times c / (c + 2) for
c users in common, so that a few chance meetings count for less.
"""

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Codes, Floats, Mask, Positions
from coldstart.base.kernels import compiled, over_blocks
from coldstart.inference.neighbours import Neighbours

KEPT = 50
# No pair is kept that fewer users than this share, so that nobody's own history is in the model.
FEWEST_SHARED_USERS = 3
# The work grows as the square of a user's history, while the longest say least about any one pair.
# They are left out until this many pairs remain.
_PAIRS_PER_RATING, _FEWEST_PAIRS = 100, 30_000_000
_ITEMS_PER_BLOCK = 256


class NeighbourFinder:
    """The finder of item neighbours in one log's users × items matrix."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._users = np.flatnonzero(_affordable(matrix))
        pattern = np.ones(matrix.nnz, np.int8), matrix.indices, matrix.indptr
        self._by_user = sparse.csr_array(pattern, matrix.shape)[self._users]
        self._by_item = self._by_user.tocsc()

    def find(self, without: Mask | None = None) -> Neighbours:
        """Find every item's neighbours, from all the users or `without` some."""
        by_user, by_item = self._by_user, self._by_item
        is_left_out = np.zeros(len(self._users), bool) if without is None else without[self._users]
        size = by_user.shape[1]
        counts = np.diff(by_item.indptr) - np.bincount(by_user[is_left_out].indices, minlength=size)
        wanted = np.flatnonzero(counts >= FEWEST_SHARED_USERS)
        scales = np.maximum(counts, 1) ** -0.5
        lists = by_user.indptr, by_user.indices, by_item.indptr, by_item.indices
        found = Neighbours(np.zeros((size, KEPT), np.int32), np.zeros((size, KEPT), np.float32))

        def fill(rows: slice) -> None:
            scratch = np.zeros((2, size + 1), np.int32)
            _closest(*lists, is_left_out, scales, wanted[rows], scratch, *found)

        over_blocks(range(len(wanted)), _ITEMS_PER_BLOCK, fill)
        return found


def _affordable(matrix: sparse.csr_array) -> Mask:
    lengths = np.diff(matrix.indptr).astype(float)
    order, is_kept = np.argsort(lengths, kind="stable"), np.empty(len(lengths), bool)
    is_kept[order] = np.cumsum(lengths[order] ** 2) <= max(
        _PAIRS_PER_RATING * matrix.nnz, _FEWEST_PAIRS
    )
    return is_kept


@compiled
def _closest(
    user_starts: Codes,
    items_of_users: Codes,
    item_starts: Codes,
    users_of_items: Codes,
    is_left_out: Mask,
    scales: Floats,
    items: Positions,
    scratch: Codes,
    neighbours: Codes,
    similarities: Floats,
) -> None:
    """Count the users that each item shares with every other, and keep the best in order."""
    tally, touched = scratch[0], scratch[1]
    for item in items:
        count = 0
        for user in users_of_items[item_starts[item] : item_starts[item + 1]]:
            if is_left_out[user]:
                continue
            for entry in range(np.uint64(user_starts[user]), np.uint64(user_starts[user + 1])):
                other = np.uint32(items_of_users[entry])
                touched[np.uint32(count)] = other
                count += tally[other] == 0
                tally[other] += 1
        best, values, tally[item] = neighbours[item], similarities[item], 0
        for candidate in touched[:count]:
            shared, tally[candidate], place = tally[candidate], 0, KEPT - 1
            if shared < FEWEST_SHARED_USERS:
                continue
            value = shared * shared / (shared + 2) * scales[item] * scales[candidate]
            if value > values[place]:
                while place and value > values[place - 1]:
                    best[place], values[place] = best[place - 1], values[place - 1]
                    place -= 1
                best[place], values[place] = candidate, value
