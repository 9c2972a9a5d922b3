"""Building `Content` from a catalogue: TF-IDF of its text, and its embeddings.

Arrow splits the text into words. It is installed already, and quicker than scikit-learn at this.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from coldstart.base.arrays import Floats, Positions, Untyped
from coldstart.data import Catalogue
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.item_groups import first_creator
from coldstart.data.text import with_unspaced_as_pairs
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content

MOST_TERMS, MOST_DIMENSIONS = 48, 128  # that are kept of one item
_TITLE_WEIGHT = 3  # occurrences in a description; so too for the creator, series and categories
# Pivoted length normalisation (Singhal and others, 1996): a plain cosine favours very short texts.
_LENGTH_POWER = 0.75
_ITEMS_PER_BLOCK, _SAMPLE, _CLOSEST = 10_000, 200, 5


def content_of(items: Vocabulary, catalogue: Catalogue) -> Content | None:
    """Return the items' content vectors, or None if no two items have anything in common."""
    keys = [str(item) for item in items]
    matrix, embeddings = _tf_idf(_term_counts(keys, catalogue)), _embeddings(keys, catalogue)
    if not matrix.nnz and not embeddings.any():
        return None
    categories = derived(Categories, items, catalogue)
    rows = categories.combinations.tocoo()
    bits = np.zeros(rows.shape[0], np.int64)
    np.bitwise_or.at(bits, rows.row, 1 << rows.col.astype(np.int64) % 63)
    described = sum(
        key in catalogue.embeddings or bool(catalogue.descriptions.get(key)) for key in keys
    )
    both = Content(
        matrix.indptr.astype(np.intp),
        matrix.indices.astype(np.int32),
        matrix.data.astype(np.float32),
        embeddings,
        bits[categories.combination_of],
        is_described=4 * described > len(keys),
    )
    # Terms and embeddings each get an equal share of the similarity.
    parts = bool(matrix.nnz) + bool(embeddings.size)
    of_terms = _usual_closest(replace(both, embeddings=embeddings[:, :0]))
    of_embeddings = _usual_closest(replace(both, term_starts=0 * both.term_starts))
    return replace(
        both,
        term_weights=both.term_weights / np.float32((parts * of_terms) ** 0.5),
        embeddings=embeddings / np.float32((parts * of_embeddings) ** 0.25),
    )


def _usual_closest(content: Content) -> float:
    """Return the mean similarity of an item to its closest few, in a sample of the items."""
    count = len(content.category_bits)
    sample = np.arange(0, count, max(count // _SAMPLE, 1))[:, None]
    nearest = content.index.nearest(sample, _CLOSEST + 1, np.ones(count, bool))
    similarities = content.similarities(sample, nearest)[:, 0][(nearest >= 0) & (nearest != sample)]
    return max(float(similarities.mean()), 0.05) if similarities.size else 1.0


def _term_counts(keys: list[str], catalogue: Catalogue) -> sparse.csr_array:
    """Count each item's words, its title's pairs of words, and its creator and categories."""
    numbers: dict[str, int] = {}
    blocks = []
    for start in range(0, len(keys), _ITEMS_PER_BLOCK):
        block = keys[start : start + _ITEMS_PER_BLOCK]
        title_rows, titles = _words([catalogue.titles.get(key, "") for key in block])
        is_pair = title_rows[:-1] == title_rows[1:]
        space = pa.scalar(" ", pa.large_string())
        pairs = pc.binary_join_element_wise(titles[:-1], titles[1:], space).filter(is_pair)
        labels = pa.array([_labels(key, catalogue) for key in block], pa.list_(pa.string()))
        cells = []
        for rows, terms, weight in (
            (*_words([catalogue.descriptions.get(key, "") for key in block]), 1),
            (title_rows, titles, _TITLE_WEIGHT),
            (title_rows[1:][is_pair], pairs, 1),
            (pc.list_parent_indices(labels).to_numpy(), labels.flatten(), _TITLE_WEIGHT),
        ):
            coded = terms.dictionary_encode()
            columns = [numbers.setdefault(at, len(numbers)) for at in coded.dictionary.to_pylist()]
            columns_by_word = np.array(columns, np.int32)[coded.indices.to_numpy()]
            cells.append((np.full(len(rows), weight, np.float32), rows, columns_by_word))
        counts, *places = map(np.concatenate, zip(*cells, strict=True))
        blocks.append(sparse.csr_array((counts, places), (len(block), len(numbers) + 1)))
    for counted in blocks:
        counted.resize(counted.shape[0], len(numbers) + 1)
    return sparse.vstack(blocks, "csr")


def _labels(key: str, catalogue: Catalogue) -> list[str]:
    creator, series = first_creator(catalogue.creators.get(key, "")), catalogue.series.get(key)
    labels = [f"category:{name}" for name in catalogue.categories.get(key, ())]
    return labels + [f"creator:{creator}"] * bool(creator) + [f"series:{series}"] * bool(series)


def _words(texts: list[str]) -> tuple[Positions, Untyped]:
    """Return all the texts' words in one Arrow array, and the row of each."""
    column = pa.array(map(with_unspaced_as_pairs, texts), pa.large_string())
    spaced = pc.replace_substring_regex(pc.utf8_lower(column), r"[^\p{L}\p{M}\p{N} ]+", " ")
    lists = pc.ascii_split_whitespace(spaced)
    is_word = pc.not_equal(words := lists.flatten(), "")
    return pc.list_parent_indices(lists).filter(is_word).to_numpy(), words.filter(is_word)


def _tf_idf(matrix: sparse.csr_array) -> sparse.csr_array:
    """Weigh the counts, and keep each item's heaviest terms among those that another has too."""
    frequencies = np.bincount(matrix.indices, minlength=matrix.shape[1])
    idf = np.log((matrix.shape[0] + 1) / np.maximum(frequencies, 1)).astype(np.float32)
    matrix.data = (1 + np.log(matrix.data)) * idf[matrix.indices]
    is_shared = frequencies[matrix.indices] > 1
    for row in np.flatnonzero(np.diff(matrix.indptr) > MOST_TERMS).tolist():
        own = slice(*matrix.indptr[row : row + 2])
        order = np.argsort(-matrix.data[own] * (is_shared[own] + 1e-3), kind="stable")
        matrix.data[own][order[MOST_TERMS:]] = 0
    lengths = np.sqrt((matrix**2).sum(axis=1)) + 1e-9
    usual = np.median(lengths[lengths > 1e-6]) if matrix.nnz else 1
    matrix.data *= is_shared
    matrix.eliminate_zeros()
    scales = lengths**-_LENGTH_POWER * usual ** (_LENGTH_POWER - 1)
    return (sparse.diags_array(scales) @ matrix[:, frequencies > 1]).tocsr()


def _embeddings(keys: list[str], catalogue: Catalogue) -> Floats:
    """Centre the embeddings, keep their principal components, and scale each to a length of 1."""
    rows = [at for at, key in enumerate(keys) if key in catalogue.embeddings]
    if len(rows) < 2:
        return np.zeros((len(keys), 0), np.float32)
    given = np.array([catalogue.embeddings[keys[at]] for at in rows], np.float32)
    given = unit_rows(given)
    given -= given.mean(axis=0)
    if given.shape[1] > MOST_DIMENSIONS:
        given = given @ np.linalg.eigh(given.T @ given)[1][:, -MOST_DIMENSIONS:]
    embeddings = np.zeros((len(keys), given.shape[1]), np.float32)
    embeddings[rows] = unit_rows(given)
    return embeddings


def unit_rows(rows: Floats) -> Floats:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12))
