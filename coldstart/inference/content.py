"""`Content`: the similarity of items by what the catalogue says of them.

Each item has a sparse TF-IDF vector, and perhaps an embedding. Their dot products are scaled so
that 1 is the usual similarity of an item to its closest few. No table of all pairs is ever made.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from coldstart.base.arrays import Codes, Floats, Mask, Positions, each_row, top_k
from coldstart.base.kernels import compiled

# What is left of a similarity if both items have categories, and share none.
OTHER_CATEGORIES = 0.2
# A search visits this many entries of the inverted index, and no fewer than that many of a term's.
_VISITS, _FEWEST_VISITS = 20_000, 20


@dataclass(frozen=True, eq=False)
class Content:
    """The items' content vectors. Methods take a row of `sources` for each user, padded with −1.

    Attributes:
        term_starts: Where each item's terms begin in the next two arrays, as in a CSR matrix.
        terms: The numbers of the terms. The words themselves are not kept.
        term_weights: Their TF-IDF weights.
        embeddings: One row an item, and no columns if the catalogue has none.
        category_bits: For each item, one bit for each of its categories.
        is_described: Whether the items have descriptions or embeddings, and not titles alone.
    """

    term_starts: Positions
    terms: Codes
    term_weights: Floats
    embeddings: Floats
    category_bits: NDArray[np.int64]
    is_described: bool

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """Items × terms."""
        shape = len(self.category_bits), self.terms.max(initial=0) + 1
        return sparse.csr_array((self.term_weights, self.terms, self.term_starts), shape)

    @cached_property
    def index(self) -> "ContentIndex":
        return ContentIndex(self, np.arange(len(self.category_bits)))

    def similarities(self, sources: Positions, candidates: Positions) -> Floats:
        """Return each candidate's similarity to each source: (users, sources, candidates)."""
        found = np.zeros((*sources.shape, candidates.shape[1]), np.float32)
        if self.embeddings.size:
            cosines = self.embeddings[sources] @ self.embeddings[candidates].transpose(0, 2, 1)
            found += np.maximum(cosines, 0) ** 2 * (sources >= 0)[..., None]
        rows = self.term_starts, self.terms, self.term_weights, self.category_bits
        _add_dot_products(*rows, sources.copy(), np.ascontiguousarray(candidates), found)
        return found


class ContentIndex:
    """An inverted index of some items, which finds those likeliest to be similar to a user's."""

    def __init__(self, content: Content, members: Positions) -> None:
        self._content, self._members = content, members
        by_term = content.matrix[members].tocsc()
        terms = np.repeat(np.arange(by_term.shape[1]), np.diff(by_term.indptr))
        # Each term's heaviest items come first, so that a search may stop early.
        order = np.argsort(
            terms - by_term.data / (by_term.data.max(initial=0) + 1.0), kind="stable"
        )
        items = members[by_term.indices[order]].astype(np.int32)
        self._postings = by_term.indptr.astype(np.intp), items, by_term.data[order]
        is_everything = len(members) == len(content.embeddings)
        self._embeddings = content.embeddings if is_everything else content.embeddings[members]

    def nearest(self, sources: Positions, count: int, allowed: Mask) -> Positions:
        """Return up to `count` items by terms and as many by embeddings, padded with −1.

        `allowed` has a flag for each item, or a row of them for each user.
        """
        content, found = self._content, np.full((len(sources), count), -1)
        allowed = np.broadcast_to(allowed, (len(sources), len(content.category_bits)))
        rows = content.term_starts, content.terms, content.term_weights
        _search(*rows, *self._postings, sources.copy(), allowed, found)
        if not self._embeddings.size:
            return found
        centroids = (content.embeddings[sources] * (sources >= 0)[..., None]).sum(axis=1)
        cosines = centroids @ self._embeddings.T * allowed[:, self._members]
        best = top_k(cosines, count)
        is_close = cosines[each_row(best), best] > 0
        return np.hstack([found, np.where(is_close, self._members[best], -1)])


@compiled
def _add_dot_products(
    starts: Positions,
    terms: Codes,
    weights: Floats,
    category_bits: NDArray[np.int64],
    sources: Positions,
    candidates: Positions,
    found: Floats,
) -> None:
    """Add the sparse dot products to `found`, and lower those across categories."""
    longest = 1
    for at in range(sources.size):
        item = sources.flat[at]
        longest = max(longest, starts[item + 1] - starts[item])
    # The sources' terms go in a chained hash table, so that each candidate is read only once.
    room = longest * sources.shape[1] + 1
    mask = (8 << int(np.log2(room))) - 1
    first, chain = np.zeros(mask + 1, np.int32), np.zeros((room, 3), np.int64)
    for user in range(len(sources)):
        first[:], used = 0, 0
        for place, item in enumerate(sources[user]):
            for entry in range(starts[max(item, 0)], starts[item + 1]):
                used, slot = used + 1, terms[entry] & mask
                chain[used, 0], chain[used, 1], chain[used, 2] = first[slot], entry, place
                first[slot] = used
        for column, item in enumerate(candidates[user]):
            for entry in range(starts[max(item, 0)], starts[item + 1]):
                link = first[terms[entry] & mask]
                while link:
                    if terms[chain[link, 1]] == terms[entry]:
                        product = weights[chain[link, 1]] * weights[entry]
                        found[user, chain[link, 2], column] += product
                    link = chain[link, 0]
            for place, source in enumerate(sources[user]):
                own, other = category_bits[item], category_bits[source]
                if own and other and not own & other:
                    found[user, place, column] *= OTHER_CATEGORIES


@compiled
def _search(
    starts: Positions,
    terms: Codes,
    weights: Floats,
    posting_starts: Positions,
    posting_items: Codes,
    posting_weights: Floats,
    sources: Positions,
    allowed: Mask,
    found: Positions,
) -> None:
    """Write to `found` the allowed items with the largest dot products, summed over sources."""
    totals, touched = np.zeros(len(starts), np.float32), np.empty(len(starts), np.int32)
    best = np.empty(found.shape[1], np.float32)
    for user in range(len(sources)):
        entries, count = 1, 0
        for item in sources[user]:
            entries += starts[item + 1] - starts[max(item, 0)]
        for item in sources[user]:
            for entry in range(starts[max(item, 0)], starts[item + 1]):
                left = max(_VISITS // entries, _FEWEST_VISITS)
                for at in range(posting_starts[terms[entry]], posting_starts[terms[entry] + 1]):
                    other = np.uint32(posting_items[at])
                    if allowed[user, other]:
                        touched[count] = other
                        count += totals[other] == 0
                        totals[other] += weights[entry] * posting_weights[at]
                        if (left := left - 1) == 0:
                            break
        best[:] = 0
        for candidate in touched[:count]:
            total, totals[candidate], place = totals[candidate], 0, len(best) - 1
            if total > best[place]:
                while place and total > best[place - 1]:
                    best[place], found[user, place] = best[place - 1], found[user, place - 1]
                    place -= 1
                best[place], found[user, place] = total, candidate
