"""`Covariance`: how liking one item goes with liking another, by the log and by the content.

In the paper, an item's vector is its column of the log. Here the vector also has the item's words,
embedding and categories, and K(i, j) is the dot product of two such vectors. Each like is first
standardised, so the log's part of K is a correlation. docs/method.md has a worked example.
"""

from copy import copy

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Codes, Floats, Mask, Positions
from coldstart.base.kernels import compiled
from coldstart.inference.content import Content, ContentIndex, rows_of
from coldstart.inference.parameters import Parameters

PRIOR_USERS = 600  # the content counts as much as a log of this many users
# The content says as much of an item as this many of its users do: of a new one, and at the most.
_CONTENT_USERS = 4, 60
# The correlation of two items with the same categories: on any log, and as part of the content.
_CATEGORY_WEIGHTS = 0.04, 0.05
_FEWEST_LIKES = 0.1  # that any item is expected to have
# The noise of a favourite, and a further noise for an item that has few users.
_NOISE, _SAMPLING_NOISE = 0.3, 0.2


class Covariance:
    """The covariance K of standardised likes, as a low rank plus sparse parts.

    It has a row for each item, and after those one for each category.

    Attributes:
        means: μ, the share of users who like each item; for a category, its share of all likes.
        deviations: σ, the standard deviation of a like.
        noise: The variance of a favourite's measurement of each.
        reply_deviations: The standard deviation of such a measurement, with its noise.
        categories: The items' and the categories' own unit vectors of categories.
    """

    def __init__(self, parameters: Parameters, like_shares: Floats) -> None:
        self.item_count = count = len(parameters.items)
        # A host's vectors come from a log too, although we have not seen it.
        logged = parameters.popularity.users or PRIOR_USERS * bool(parameters.host)
        users, shares = logged + PRIOR_USERS, like_shares * ~parameters.latent.is_cold
        category_shares = parameters.categories.totals(shares) / shares.sum()
        self.means = np.append(like_shares, category_shares)
        likes = users * self.means + _FEWEST_LIKES
        self.deviations = np.sqrt(likes / users)
        self.noise = _NOISE + _SAMPLING_NOISE * np.sqrt(users) / likes

        def with_category_rows(rows: Floats) -> Floats:
            return np.pad(rows, ((0, len(category_shares)), (0, 0))).astype(np.float32)

        def sparse_with_category_rows(rows: sparse.csr_array) -> sparse.csr_array:
            empty = sparse.csr_array((len(category_shares), rows.shape[1]), dtype=np.float32)
            return sparse.vstack([rows, empty], "csr")

        trust = logged / users
        self._factors = with_category_rows(parameters.neighbours.factors * trust**0.5)
        self._factored = np.flatnonzero(self._factors.any(axis=1))
        self._factored_columns = np.ascontiguousarray(self._factors[self._factored].T)
        residuals = parameters.neighbours.residuals() * np.float32(trust)
        self._residuals = rows_of(sparse_with_category_rows(residuals))

        # The content counts for less, the more the log knows of an item.
        worth = 1 / (1 / (likes + _CONTENT_USERS[0]) + 1 / _CONTENT_USERS[1])
        self._scales = scales = np.sqrt(worth / likes)[:count].astype(np.float32)
        content = parameters.content or Content.of(
            sparse.csr_array((count, 1)), np.zeros((count, 0), np.float32)
        )
        terms = sparse_with_category_rows(sparse.diags_array(scales) @ content.matrix)
        self._terms = ContentIndex(terms, self.deviations)
        self._embeddings = with_category_rows(content.embeddings * scales[:, None])

        self.categories = ContentIndex(_category_vectors(parameters, category_shares), self.means)
        self._category_scales = np.ones(len(self.means), np.float32)
        weights = _CATEGORY_WEIGHTS[0] + _CATEGORY_WEIGHTS[1] * scales**2
        self._category_scales[:count] = np.sqrt(weights)
        self._squared_lengths = (terms**2).sum(axis=1) + (self._embeddings**2).sum(axis=1)
        self._trust = trust
        self.weigh_content(parameters.tuning.content)

    def weigh_content(self, weight: float) -> None:
        """Set the weight of the words and embeddings."""
        self._content_weight = np.float32(weight)
        self.reply_deviations = np.sqrt(self._trust + weight * self._squared_lengths + self.noise)

    def with_content_weight(self, weight: float) -> "Covariance":
        """Return the same covariance with another weight on the words and embeddings."""
        other = copy(self)
        other.weigh_content(weight)
        return other

    def block(self, rows: Positions, columns: Positions) -> Floats:
        """Return K[rows, columns]. No column may be named twice."""
        block = self._content_dots(rows, columns) * self._content_weight
        if len(self.means) > self.item_count:
            scales = self._category_scales
            block += self.categories.dots(rows, columns) * scales[rows, None] * scales[columns]
        block += self._factors.take(rows, axis=0) @ self._factors.take(columns, axis=0).T
        _add_block(*self._residuals, rows, columns, block)
        return block

    def content_cosines(self, rows: Positions, columns: Positions) -> Floats:
        """Return how alike some items' words and embeddings are, whatever the log says."""
        dots = self._content_dots(rows, columns)
        return np.asarray(dots / self._scales[rows, None] / self._scales[columns])

    def _content_dots(self, rows: Positions, columns: Positions) -> Floats:
        dots = self._terms.dots(rows, columns)
        if self._embeddings.size:
            dots += self._embeddings[rows] @ self._embeddings[columns].T
        return dots

    def correlations(self, rows: Positions, columns: Positions) -> Floats:
        """Return the correlations of replies about items. Noise lowers little-known items' most."""
        spreads = self.reply_deviations
        return np.asarray(self.block(rows, columns) / spreads[rows, None] / spreads[columns])

    def search(self, rows: Positions, weights: Floats, allowed: Mask) -> Floats:
        """Return about weights·K[rows, j] for each allowed item j, and 0 for the others.

        This is for finding candidates. Only the rows of positive weight count for the content.
        """
        totals, weights = np.zeros(len(self.means), np.float32), weights.astype(np.float32)
        totals[self._factored] = (weights @ self._factors[rows]) @ self._factored_columns
        _add_rows(*self._residuals, rows, weights, totals)
        rows, weights = rows[weights > 0], weights[weights > 0]
        if self._embeddings.size:
            totals += self._embeddings @ (self._content_weight * weights @ self._embeddings[rows])
        wanted = np.append(allowed, np.zeros(len(self.means) - len(allowed), bool))
        self._terms.search(rows, self._content_weight * weights, wanted, totals)
        if len(self.means) > self.item_count:
            by_categories = np.zeros_like(totals)
            scaled = weights * self._category_scales[rows]
            self.categories.search(rows, scaled, wanted, by_categories)
            totals += by_categories * self._category_scales
        return np.asarray(totals[: self.item_count] * allowed)


def _category_vectors(parameters: Parameters, shares: Floats) -> sparse.csr_array:
    """Return a unit vector for each item and then each category. Rare categories weigh more."""
    categories = parameters.categories
    rows = categories.combinations @ sparse.diags_array(np.sqrt(1 - np.log(shares + 1e-9)))
    rows = sparse.diags_array(((rows**2).sum(axis=1) + 1e-12) ** -0.5) @ rows
    return sparse.vstack([rows[categories.combination_of], sparse.eye_array(len(shares))], "csr")


@compiled
def _add_block(
    starts: Positions,
    items: Codes,
    values: Floats,
    rows: Positions,
    columns: Positions,
    block: Floats,
) -> None:
    """Add a sparse matrix's [rows, columns] to `block`."""
    column_of = np.zeros(len(starts), np.int32)  # counted from 1, so that 0 is none
    for column, item in enumerate(columns):
        column_of[item] = column + 1
    for row, item in enumerate(rows):
        for entry in range(starts[item], starts[item + 1]):
            place = column_of[np.uint32(items[entry])]
            if place:
                block[row, place - 1] += values[entry]


@compiled
def _add_rows(
    starts: Positions,
    items: Codes,
    values: Floats,
    rows: Positions,
    weights: Floats,
    totals: Floats,
) -> None:
    """Add a weighted sum of a sparse matrix's rows to `totals`."""
    for row, item in enumerate(rows):
        for entry in range(starts[item], starts[item + 1]):
            totals[np.uint32(items[entry])] += weights[row] * values[entry]
