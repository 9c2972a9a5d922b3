"""`Content`: the items' vectors from the catalogue, and the dot products of sparse vectors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Codes, Floats, Mask, Positions
from coldstart.base.kernels import compiled

# A search visits this many entries of the inverted index, and no fewer than that many of a term's.
_VISITS, _FEWEST_VISITS = 30_000, 20
Rows = tuple[Positions, Codes, Floats]  # the three arrays of a CSR matrix


@dataclass(frozen=True, eq=False)
class Content:
    """The items' TF-IDF vectors and embeddings. Together, an item's have a length of about 1.

    Attributes:
        term_starts: Where each item's terms begin in the next two arrays, as in a CSR matrix.
        terms: The numbers of the terms. The words themselves are not kept.
        term_weights: Their TF-IDF weights.
        embeddings: One row an item, and no columns if the catalogue has none.
    """

    term_starts: Positions
    terms: Codes
    term_weights: Floats
    embeddings: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array, embeddings: Floats) -> "Content":
        """Join items × terms and items × dimensions. Where there are both, each counts half."""
        share = np.float32(0.5**0.5 if matrix.nnz and embeddings.any() else 1)
        return cls(*rows_of(matrix * share), embeddings * share)

    @property
    def matrix(self) -> sparse.csr_array:
        """The TF-IDF weights, as a sparse items × terms matrix."""
        shape = len(self.embeddings), self.terms.max(initial=0) + 1
        return sparse.csr_array((self.term_weights, self.terms, self.term_starts), shape, copy=True)


def rows_of(matrix: sparse.csr_array) -> Rows:
    """Return a CSR matrix's arrays, in the types that the compiled loops take."""
    matrix.sort_indices()  # or SciPy might do it later, and move the values that are shared
    starts, columns = matrix.indptr.astype(np.intp), matrix.indices.astype(np.int32, copy=False)
    return starts, columns, matrix.data.astype(np.float32, copy=False)


class ContentIndex:
    """Sparse item vectors with an inverted index. No table of all pairs is ever made.

    The index has the `members`, by default all the items, and a search gives a number for each.
    Under each term it lists first those whose weight times `priority` is highest.
    """

    def __init__(
        self,
        matrix: sparse.csr_array,
        priority: Floats | None = None,
        members: Positions | slice = slice(None),
    ) -> None:
        self._matrix, self._rows = matrix, rows_of(matrix)
        self._priority, self._members = priority, members

    @cached_property
    def _postings(self) -> Rows:
        starts, items, weights = rows_of(self._matrix[self._members].tocsc())
        terms = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        keys = weights if self._priority is None else weights * self._priority[items]
        order = np.argsort(terms - keys / (keys.max(initial=0) + 1.0), kind="stable")
        return starts, items[order], weights[order]

    def dots(self, rows: Positions, columns: Positions) -> Floats:
        """Return the dot product of each of some items with each of some others."""
        dots = np.zeros((len(rows), len(columns)), np.float32)
        _dots(*self._rows, rows, columns, dots)
        return dots

    def search(self, rows: Positions, weights: Floats, allowed: Mask, totals: Floats) -> None:
        """Add to `totals` the allowed items' dot products with a weighted sum of some rows.

        They are approximate, as the search stops early on a term that very many items have.
        """
        _search(*self._rows, *self._postings, rows, weights, allowed, totals)


@compiled
def _dots(
    starts: Positions,
    terms: Codes,
    weights: Floats,
    rows: Positions,
    columns: Positions,
    dots: Floats,
) -> None:
    # The rows' terms go in a chained hash table, so that each column's are read only once.
    room = 1
    for item in rows:
        room += starts[item + 1] - starts[item]
    mask, used = (8 << int(np.log2(room))) - 1, 0
    first, chain = np.zeros(mask + 1, np.int32), np.empty((room, 3), np.int64)
    for row, item in enumerate(rows):
        for entry in range(starts[item], starts[item + 1]):
            used, slot = used + 1, terms[entry] & mask
            chain[used, 0], chain[used, 1], chain[used, 2] = first[slot], entry, row
            first[slot] = used
    for column, item in enumerate(columns):
        for entry in range(starts[item], starts[item + 1]):
            link = first[terms[entry] & mask]
            while link:
                if terms[chain[link, 1]] == terms[entry]:
                    dots[chain[link, 2], column] += weights[chain[link, 1]] * weights[entry]
                link = chain[link, 0]


@compiled
def _search(
    starts: Positions,
    terms: Codes,
    term_weights: Floats,
    posting_starts: Positions,
    posting_items: Codes,
    posting_weights: Floats,
    rows: Positions,
    weights: Floats,
    allowed: Mask,
    totals: Floats,
) -> None:
    entries = 1
    for item in rows:
        entries += starts[item + 1] - starts[item]
    for row, item in enumerate(rows):
        for entry in range(starts[item], starts[item + 1]):
            left = max(_VISITS // entries, _FEWEST_VISITS)
            weight = weights[row] * term_weights[entry]
            for at in range(posting_starts[terms[entry]], posting_starts[terms[entry] + 1]):
                other = np.uint32(posting_items[at])
                if allowed[other]:
                    totals[other] += weight * posting_weights[at]
                    if (left := left - 1) == 0:
                        break
