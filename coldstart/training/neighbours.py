"""Fitting `Neighbours`: the correlations between the columns of a log.

A column has a 1 for each user who liked the item, and less for one who rated it lower. A user with
a long history says less about any one pair of items, and so has a lower weight. The correlations
are partial, given the length of the history: that keen users have both items is no sign of a taste.
"""

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Codes, Floats, Mask, Positions, top_k
from coldstart.base.kernels import compiled, over_blocks
from coldstart.data import Ratings
from coldstart.inference.neighbours import FACTORED_ITEMS, Neighbours
from coldstart.training.batched import leading_directions, with_values

KEPT = 64
# No pair is kept that fewer users than this share, and there are this many users to each factor,
# so that nobody's own history is in the model.
FEWEST_SHARED_USERS, _USERS_PER_FACTOR = 3, 50
_RANK = 32
_NOT_LIKED, _WEIGHT_POWER = 0.6, -0.3
# The work grows as the square of a user's history. The longest are left out until this many pairs
# remain.
_PAIRS_PER_RATING, _FEWEST_PAIRS = 100, 30_000_000
_ITEMS_PER_BLOCK, _SAMPLED_RATINGS = 256, 1_000_000


class NeighbourFinder:
    """The finder of the correlations in one log, with or without its `held_out` users."""

    def __init__(self, ratings: Ratings, held_out: Mask, rng: np.random.Generator) -> None:
        matrix, users = ratings.matrix, _affordable(ratings.matrix)
        values = np.where(ratings.is_like(matrix.data), 1, _NOT_LIKED).astype(np.float32)
        self._by_user, self._held_out = with_values(matrix, values)[users], held_out[users]
        self._by_item = self._by_user.tocsc()
        self._weights = (np.diff(self._by_user.indptr) + 5.0) ** _WEIGHT_POWER
        # The low rank's directions are found once, from a sample of the users who are not held out.
        sample = np.flatnonzero(~self._held_out)[:: 1 + self._by_user.nnz // _SAMPLED_RATINGS]
        counts = np.bincount(self._by_user[sample].indices, minlength=matrix.shape[1])
        self._factored = np.sort(top_k(counts.astype(float), FACTORED_ITEMS))
        self._factored = self._factored[counts[self._factored] >= FEWEST_SHARED_USERS]
        self._columns = self._by_user[:, self._factored]
        rank = min(_RANK, len(sample) // _USERS_PER_FACTOR, len(self._factored) // 2)
        scales = ((counts[self._factored] + 10.0) ** -0.25).astype(np.float32)
        roots = np.sqrt(self._weights[sample]).astype(np.float32)
        scaled = sparse.diags_array(roots) @ self._columns[sample] @ sparse.diags_array(scales)
        self._directions = scales[:, None] * leading_directions(scaled, rank, rng)

    def find(self, without_held_out: bool = False) -> Neighbours:
        """Find every item's neighbours, and the factors of the best-known items."""
        by_user, by_item, size = self._by_user, self._by_item, self._by_user.shape[1]
        weights = self._weights * ~(self._held_out & without_held_out)
        weights = (weights / weights.sum()).astype(np.float32)
        means, squares = weights @ by_user, weights @ by_user.power(2)
        # An item that nearly everyone has, or nobody, says next to nothing.
        scales = ((np.maximum(squares - means**2, 0) + 1 / len(weights)) ** -0.5).astype(np.float32)

        # Each column's covariances with 1 and with activity are `common`, and are taken out. Those
        # with the users' other standardised scores are the factors.
        roots = np.sqrt(weights)[:, None]
        activity = np.diff(by_user.indptr)[:, None].astype(np.float32)
        scores = np.hstack([roots, roots * activity, roots * (self._columns @ self._directions)])
        basis = np.linalg.qr(scores)[0]
        common, basis = (by_user.T @ (roots * basis[:, :2])).astype(np.float32), basis[:, 2:]
        factors = np.zeros((size, basis.shape[1]), np.float32)
        factors[self._factored] = self._columns.T @ (roots * basis) * scales[self._factored, None]

        found = np.zeros((size, KEPT), np.int32), np.zeros((size, KEPT), np.float32)
        wanted = np.flatnonzero(np.diff(by_item.indptr) >= FEWEST_SHARED_USERS)
        user_lists = by_user.indptr, by_user.indices, by_user.data
        item_lists = by_item.indptr, by_item.indices, by_item.data

        def fill(rows: slice) -> None:
            _closest(*user_lists, *item_lists, weights, common, scales, wanted[rows], *found)

        over_blocks(range(len(wanted)), _ITEMS_PER_BLOCK, fill)
        return Neighbours(*found, factors)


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
    values_of_users: Floats,
    item_starts: Codes,
    users_of_items: Codes,
    values_of_items: Floats,
    weights: Floats,
    common: Floats,
    scales: Floats,
    items: Positions,
    neighbours: Codes,
    similarities: Floats,
) -> None:
    """Correlate each item with all that share a user with it, and keep the best in order."""
    tallies = np.zeros((len(scales), 2), np.float32)  # of shared users, and of their products
    touched = np.empty(len(scales) + 1, np.uint32)
    for item in items:
        count = 0
        for own in range(item_starts[item], item_starts[item + 1]):
            user = users_of_items[own]
            weight = weights[user] * values_of_items[own]
            if weight == 0:
                continue
            for entry in range(np.uint64(user_starts[user]), np.uint64(user_starts[user + 1])):
                other = np.uint32(items_of_users[entry])
                touched[np.uint32(count)] = other
                count += tallies[other, 0] == 0
                tallies[other, 0] += 1
                tallies[other, 1] += weight * values_of_users[entry]
        best, values, tallies[item, 0] = neighbours[item], similarities[item], 0
        for other in touched[:count]:
            shared, product, place = tallies[other, 0], tallies[other, 1], KEPT - 1
            tallies[other, 0] = tallies[other, 1] = 0
            product -= common[item, 0] * common[other, 0] + common[item, 1] * common[other, 1]
            value = product * scales[item] * scales[other]
            if shared >= FEWEST_SHARED_USERS and value > values[place]:
                while place and value > values[place - 1]:
                    best[place], values[place] = best[place - 1], values[place - 1]
                    place -= 1
                best[place], values[place] = other, value
