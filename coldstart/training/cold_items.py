"""Cold items: imputing the parameters of items that nobody has rated, from similar items."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Floats, Id, Mask, Positions, each_row, first_allowed, top_k
from coldstart.data import Catalogue
from coldstart.data.catalogue import derived
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content, ContentIndex
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.popularity import FEW_USERS
from coldstart.training.batched import regressor
from coldstart.training.content import content_of

_CATEGORY_RIDGE = 3.0  # in items: a category of one or two moves its newcomers only a little
_IMPUTED = ("vectors", "offsets", "loadings")
_CONTENT_NEIGHBOURS, _USERS_TO_HALF_TRUST = 10, 5
_SCALE_OF_LIKENESS = 3  # an item's closest few have a dot product of about its inverse
_MOST_ANCHORS, _NEAREST, _ITEMS_PER_BLOCK = 20_000, 5, 512
_SHARPNESS = 32  # a power of the closeness, by which a true twin outweighs all other neighbours


def with_catalogue(
    parameters: Parameters, catalogue: Catalogue, listed: bool = True, is_fitting: bool = False
) -> Parameters:
    """Attach a catalogue with its content, and impute the items that only it has.

    Unless `listed`, those items can only be replied about. While a model `is_fitting`, the log's
    own items that have few users or none take after their content too.
    """
    items = derived(_with_added, parameters.items, catalogue) or parameters.items
    is_added = np.arange(len(items)) >= len(parameters.items)
    unlisted = 0 if listed else parameters.unlisted + int(is_added.sum())
    content = derived(content_of, items, catalogue)
    wider = _extended(parameters, items) if is_added.any() else parameters
    wider = replace(wider, catalogue=catalogue, content=content, unlisted=unlisted)
    if is_fitting and content and not parameters.host:
        is_described = catalogue.descriptions or catalogue.embeddings
        wider = wider.with_latent(is_cold=wider.log.counts == 0)
        return _imputed(wider, wider.log.counts < (FEW_USERS if is_described else 1))
    # Items that were added earlier follow today's catalogue. A host's stay as the host has them.
    hosted = parameters.host.item_count if parameters.host else 0
    return _imputed(wider, wider.latent.is_cold & (np.arange(len(items)) >= hosted))


def _extended(parameters: Parameters, items: Vocabulary) -> Parameters:
    """Add rows for more items, each with the figures of an item that nobody has."""
    added, users = len(items) - len(parameters.items), parameters.popularity.users
    latent, log = parameters.latent, parameters.log

    def padded(array: Any, value: float = 0) -> Any:
        rows = [(0, added), (0, 0)][: array.ndim]
        return np.pad(array, rows, constant_values=value)

    wider = parameters.with_latent(
        **{name: padded(getattr(latent, name)) for name in _IMPUTED},
        noise=padded(latent.noise, float(np.quantile(latent.noise, 0.9))),
        seen_share=padded(latent.seen_share, 0.5 / users if users else 1.0),
        is_cold=padded(latent.is_cold, True),
    )
    recency = None if log.recency is None else padded(log.recency, 1.0)
    log = replace(log, counts=padded(log.counts), entropy=padded(log.entropy), recency=recency)
    neighbours = Neighbours(*map(padded, parameters.neighbours))
    return replace(wider, items=items, log=log, neighbours=neighbours)


def _imputed(parameters: Parameters, is_wanted: Mask) -> Parameters:
    """Give items the mean figures of the logged items most like them in content.

    A cold item's categories count as one such neighbour, and each user of a logged item as one.
    """
    wanted, is_known = np.flatnonzero(is_wanted), ~parameters.latent.is_cold
    if not len(wanted):
        return parameters
    weights = sparse.csr_array((len(wanted), len(is_known)))
    if parameters.content:
        weights = _content_neighbours(parameters, parameters.content, wanted)
    own_weights = np.maximum(parameters.log.counts[wanted], 1) * np.where(is_known[wanted], 2, 1)
    totals = weights.sum(axis=1) + own_weights
    features = np.column_stack([np.ones(len(is_known)), parameters.categories.features()])
    by_category = regressor(features, is_known.astype(float), _CATEGORY_RIDGE)
    arrays = {name: getattr(parameters.latent, name).copy() for name in _IMPUTED}
    for array in arrays.values():
        usual = array[is_known].mean(axis=0, dtype=float) if array.size else 0
        is_cold = is_wanted & ~is_known
        array[is_cold] = usual + features[is_cold] @ by_category(array - usual)
        array[wanted] = (((weights @ array).T + own_weights * array[wanted].T) / totals).T
    return parameters.with_latent(**arrays)


def _content_neighbours(
    parameters: Parameters, content: Content, wanted: Positions
) -> sparse.csr_array:
    """Return `wanted` × items, with a weight for each one's closest well-known items."""
    counts, popularity = parameters.log.counts, parameters.popularity
    anchors = first_allowed(popularity.order, ~parameters.latent.is_cold, _MOST_ANCHORS)
    trust = counts / (counts + _USERS_TO_HALF_TRUST) + (not popularity.users)
    index, embeddings = ContentIndex(content.matrix, members=anchors), content.embeddings[anchors]
    every, one, cells = np.ones(len(anchors), bool), np.ones(1, np.float32), []
    for block in np.split(wanted, range(_ITEMS_PER_BLOCK, len(wanted), _ITEMS_PER_BLOCK)):
        by_embeddings = content.embeddings[block] @ embeddings.T
        for item, dots in zip(block[:, None], by_embeddings, strict=True):
            index.search(item, one, every, dots)
            found = np.flatnonzero(dots > 0)
            found = found[top_k(dots[found], _CONTENT_NEIGHBOURS)]
            cells.append((anchors[found], dots[found]))
    nearest, dots = map(np.concatenate, zip(*cells, strict=True))
    rows = np.repeat(np.arange(len(wanted)), [len(found) for found, _ in cells])
    weights = (_SCALE_OF_LIKENESS * dots) ** 2 * trust[nearest] * (nearest != wanted[rows])
    return sparse.csr_array((weights, (rows, nearest)), (len(wanted), len(trust)))


def _with_added(items: Vocabulary, catalogue: Catalogue) -> Vocabulary | None:
    added = [key for key in catalogue.ids if key not in items]
    return Vocabulary([*items, *_typed_ids(added, items)]) if added else None


def _typed_ids(keys: list[str], items: Vocabulary) -> list[Id]:
    """Turn a catalogue's ids, which are text, into numbers if the model's ids are numbers.

    One of over 15 digits, which JavaScript would round, stays text unless the model has such ids.
    """
    if not all(isinstance(item, int) for item in items):
        return list(keys)
    digits = 39 if any(abs(item) >= 10**15 for item in items) else 15
    return [
        int(key) if key.isdecimal() and len(key) <= digits and str(int(key)) == key else key
        for key in keys
    ]


def imputed_from_vectors(fitted: Parameters, factors: Floats) -> Parameters:
    """Impute each cold item from the rated items nearest to it in the host's `factors`."""
    unrated = np.flatnonzero((fitted.log.counts == 0) & factors.any(axis=1))
    anchors = fitted.popularity.order[: min(np.count_nonzero(fitted.log.counts), _MOST_ANCHORS)]
    if not len(unrated):
        return fitted
    names = *_IMPUTED, "seen_share", "noise"
    arrays = {name: getattr(fitted.latent, name).copy() for name in names}
    likeness, original = np.zeros(len(factors), np.float32), np.arange(len(factors))
    squares, count = np.einsum("ij,ij->i", factors, factors), min(_NEAREST, len(anchors))
    for block in np.split(unrated, range(_ITEMS_PER_BLOCK, len(unrated), _ITEMS_PER_BLOCK)):
        # 1 for the same vector, and less for another direction or another length.
        lengths = squares[block, None] + squares[anchors]
        closeness = 2 * factors[block] @ factors[anchors].T / lengths
        columns = np.array([top_k(row, count) for row in closeness])
        closeness = np.take_along_axis(closeness, columns, axis=1).clip(1e-3, 1)
        nearest, trust = anchors[columns], closeness.max(axis=1, keepdims=True)
        weights = (closeness / trust) ** _SHARPNESS
        weights *= trust**2 / weights.sum(axis=1, keepdims=True)
        for array in arrays.values():
            own = np.einsum("i,i...->i...", 1 - trust[:, 0] ** 2, array[block])
            array[block] = own + np.einsum("ik,ik...->i...", weights, array[nearest])
        original[block] = nearest[np.arange(len(block)), closeness.argmax(axis=1)]
        likeness[block] = trust[:, 0] ** _SHARPNESS
    is_cold = np.isin(np.arange(len(factors)), unrated)
    neighbours = _shared_with_twins(fitted.neighbours, unrated, original, likeness)
    return replace(fitted, neighbours=neighbours).with_latent(is_cold=is_cold, **arrays)


def _shared_with_twins(
    neighbours: Neighbours, twins: Positions, original: Positions, likeness: Floats
) -> Neighbours:
    """Give each cold item the neighbours of its nearest rated item, and add it to their lists."""
    positions, similarities = neighbours.positions[original], neighbours.similarities[original]
    similarities[twins] *= likeness[twins, None]
    twins = twins[np.argsort(likeness[twins], kind="stable")]
    twin_of, strength = np.zeros(len(original), np.int32), np.zeros_like(likeness)
    twin_of[original[twins]], strength[original[twins]] = twins, likeness[twins]
    similarities = np.hstack([similarities, similarities * strength[positions]])
    positions = np.hstack([positions, twin_of[positions]])
    best = np.argsort(-similarities, axis=1, kind="stable")[:, : neighbours.positions.shape[1]]
    factors = neighbours.factors[original]
    factors[twins] *= likeness[twins, None]
    return Neighbours(positions[each_row(best), best], similarities[each_row(best), best], factors)
