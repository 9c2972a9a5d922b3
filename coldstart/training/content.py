"""Building `Content` from a catalogue: TF-IDF of its text, and its embeddings.

Arrow splits the text into words. It is installed already, and quicker than scikit-learn at this.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from coldstart.base.arrays import Floats, Positions, Untyped, unit_rows
from coldstart.data import Catalogue
from coldstart.data.item_groups import FILLER, first_creator
from coldstart.data.text import with_unspaced_as_pairs
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content

MOST_TERMS, MOST_DIMENSIONS = 48, 128  # that are kept of one item
_TITLE_WEIGHT = 3  # occurrences in a description; so too for the creator and series
# Pivoted length normalisation (Singhal and others, 1996): a plain cosine favours very short texts.
_LENGTH_POWER = 0.75
_WORDS_IN_A_NAME, _NAME_WORD_WEIGHT = 6, 0.5
_FILLER = rf"^((19|20)\d\d|{'|'.join(sorted(FILLER))})$"
_ITEMS_PER_BLOCK = 10_000


def content_of(items: Vocabulary, catalogue: Catalogue) -> Content | None:
    """Return the items' content vectors, or None if no two items have anything in common."""
    keys = [str(item) for item in items]
    matrix, embeddings = _tf_idf(_term_counts(keys, catalogue)), _embeddings(keys, catalogue)
    if not matrix.nnz and not embeddings.any():
        return None
    return Content.of(matrix, embeddings)


def _term_counts(keys: list[str], catalogue: Catalogue) -> sparse.csr_array:
    """Count each item's words, its title's pairs of words, and its creator and series."""
    numbers: dict[str, int] = {}
    blocks, word_weight, pair_weight = [], float(_TITLE_WEIGHT), 1
    # Short titles are names, of which one word in common says little and two in a row say much.
    lengths = [title.count(" ") for title in catalogue.titles.values()]
    if not catalogue.descriptions and np.median(lengths or 0) < _WORDS_IN_A_NAME:
        word_weight, pair_weight = _NAME_WORD_WEIGHT, _TITLE_WEIGHT
    for start in range(0, len(keys), _ITEMS_PER_BLOCK):
        block = keys[start : start + _ITEMS_PER_BLOCK]
        title_rows, titles = _words([catalogue.titles.get(key, "") for key in block])
        # A year, or a word such as "the", is no part of a pair.
        is_filler = pc.match_substring_regex(titles, _FILLER).to_numpy(zero_copy_only=False)
        is_pair = (title_rows[:-1] == title_rows[1:]) & ~is_filler[:-1] & ~is_filler[1:]
        space = pa.scalar(" ", pa.large_string())
        pairs = pc.binary_join_element_wise(titles[:-1], titles[1:], space).filter(is_pair)
        labels = pa.array([_labels(key, catalogue) for key in block], pa.list_(pa.string()))
        cells = []
        for rows, terms, weight in (
            (*_words([catalogue.descriptions.get(key, "") for key in block]), 1),
            (title_rows, titles, word_weight),
            (title_rows[1:][is_pair], pairs, pair_weight),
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
    return [f"creator:{creator}"] * bool(creator) + [f"series:{series}"] * bool(series)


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
    damped = np.minimum(matrix.data, 1 + np.log(np.maximum(matrix.data, 1)))
    matrix.data = damped * idf[matrix.indices]
    is_shared = frequencies[matrix.indices] > 1
    for row in np.flatnonzero(np.diff(matrix.indptr) > MOST_TERMS).tolist():
        own = slice(*matrix.indptr[row : row + 2])
        order = np.argsort(-matrix.data[own] * (is_shared[own] + 1e-3), kind="stable")
        matrix.data[own][order[MOST_TERMS:]] = 0
    lengths = np.sqrt((matrix**2).sum(axis=1)) + 1e-9
    usual = np.median(lengths[lengths > 1e-6]) if matrix.nnz else 1
    scales = lengths**-_LENGTH_POWER * usual ** (_LENGTH_POWER - 1)
    matrix.data *= is_shared
    matrix.eliminate_zeros()
    return (sparse.diags_array(scales) @ matrix[:, frequencies > 1]).tocsr()


def _embeddings(keys: list[str], catalogue: Catalogue) -> Floats:
    """Centre the embeddings, keep their principal components, and scale each to a length of 1."""
    # A row of zeros stands for no embedding. Once centred, all such rows would be twins.
    rows = [at for at, key in enumerate(keys) if np.any(catalogue.embeddings.get(key, 0))]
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
