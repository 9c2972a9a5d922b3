"""Items that nobody has rated, placed among those that they resemble."""

from dataclasses import replace

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.data import Catalogue
from coldstart.data.categories import Categories
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.parameters import Neighbours, Parameters
from coldstart.training.batched import regress

_CATEGORY_RIDGE = 3.0  # in items: a category of one or two moves its newcomers only a little
_MOST_ANCHORS, _NEAREST, _ITEMS_PER_BLOCK = 20_000, 5, 512
_SHARPNESS = 32  # a power of the closeness, by which a true twin outweighs all other neighbours


def with_catalogue(parameters: Parameters, catalogue: Catalogue, listed: bool = True) -> Parameters:
    """The model with this catalogue. Items that it lacks are placed by their categories.

    Unless `listed`, those items can only be replied about.
    """
    items = parameters.items
    added = _typed([key for key in catalogue.ids if key not in items], items)
    unlisted = 0 if listed else parameters.unlisted + len(added)
    if not added:
        return replace(parameters, catalogue=catalogue, unlisted=unlisted)
    whole = Vocabulary([*items, *added])
    features = np.column_stack([np.ones(len(whole)), Categories(whole, catalogue).features()])
    known, new = features[: len(items)], features[len(items) :]
    weights = (~parameters.placed).astype(float)

    def by_category(values: Floats) -> Floats:
        usual = np.average(values, axis=0, weights=weights)
        effects = regress(known, values - usual, weights, _CATEGORY_RIDGE)
        return np.concatenate([values, (usual + new @ effects).astype(values.dtype)])

    def extended(values: Floats, value: float) -> Floats:
        return np.concatenate(
            [values, np.full((len(added), *values.shape[1:]), value, values.dtype)]
        )

    (positions, similarities), more_rows = parameters.neighbours, ((0, len(added)), (0, 0))
    return replace(
        parameters,
        items=whole,
        unlisted=unlisted,
        catalogue=catalogue,
        vectors=by_category(parameters.vectors),
        offsets=by_category(parameters.offsets),
        loadings=by_category(parameters.loadings),
        noise=extended(parameters.noise, float(np.quantile(parameters.noise, 0.9))),
        seen_share=extended(parameters.seen_share, float(np.median(parameters.seen_share))),
        counts=extended(parameters.counts, 0),
        entropy=extended(parameters.entropy, 0),
        neighbours=Neighbours(np.pad(positions, more_rows), np.pad(similarities, more_rows)),
        placed=np.pad(parameters.placed, (0, len(added)), constant_values=True),
    )


def _typed(keys: list[str], items: Vocabulary) -> list[Id]:
    """A catalogue's ids are text. They become numbers again where the model's are numbers."""
    if not all(isinstance(item, int) for item in items):
        return list(keys)
    return [
        int(key) if key.isdecimal() and len(key) < 40 and str(int(key)) == key else key
        for key in keys
    ]


def placed_by_vectors(fitted: Parameters, factors: Floats) -> Parameters:
    """Each unrated item takes after the rated ones nearest to it among the host's `factors`."""
    unrated = np.flatnonzero((fitted.counts == 0) & factors.any(axis=1))
    anchors = fitted.by_popularity[: min(np.count_nonzero(fitted.counts), _MOST_ANCHORS)]
    if not len(unrated):
        return fitted
    names = ("vectors", "offsets", "noise", "loadings", "seen_share")
    arrays = {name: getattr(fitted, name).copy() for name in names}
    likeness, original = np.zeros(len(factors), np.float32), np.arange(len(factors))
    squares, count = np.einsum("ij,ij->i", factors, factors), min(_NEAREST, len(anchors))
    for block in np.split(unrated, range(_ITEMS_PER_BLOCK, len(unrated), _ITEMS_PER_BLOCK)):
        # 1 for the same vector, and less for another direction or another length.
        closeness = (
            2 * factors[block] @ factors[anchors].T / (squares[block, None] + squares[anchors])
        )
        columns = np.argpartition(-closeness, count - 1, axis=1)[:, :count]
        closeness = np.take_along_axis(closeness, columns, axis=1).clip(1e-3, 1)
        nearest, trust = anchors[columns], closeness.max(axis=1, keepdims=True)
        weights = (closeness / trust) ** _SHARPNESS
        weights *= trust**2 / weights.sum(axis=1, keepdims=True)
        for array in arrays.values():
            own = np.einsum("i,i...->i...", 1 - trust[:, 0] ** 2, array[block])
            array[block] = own + np.einsum("ik,ik...->i...", weights, array[nearest])
        original[block] = nearest[np.arange(len(block)), closeness.argmax(axis=1)]
        likeness[block] = trust[:, 0] ** _SHARPNESS
    placed = np.isin(np.arange(len(factors)), unrated)
    neighbours = _shared_with_twins(fitted.neighbours, unrated, original, likeness)
    return replace(fitted, neighbours=neighbours, placed=placed, **arrays)


def _shared_with_twins(
    neighbours: Neighbours, twins: Positions, original: Positions, likeness: Floats
) -> Neighbours:
    """A twin has its original's neighbours, and the closest twin joins the lists that its
    original is on.
    """
    positions, similarities = neighbours.positions[original], neighbours.similarities[original]
    similarities[twins] *= likeness[twins, None]
    twins = twins[np.argsort(likeness[twins], kind="stable")]
    twin_of, strength = np.zeros(len(original), np.int32), np.zeros_like(likeness)
    twin_of[original[twins]], strength[original[twins]] = twins, likeness[twins]
    similarities = np.hstack([similarities, similarities * strength[positions]])
    positions = np.hstack([positions, twin_of[positions]])
    best = np.argsort(-similarities, axis=1, kind="stable")[:, : neighbours.positions.shape[1]]
    return Neighbours(
        np.take_along_axis(positions, best, 1), np.take_along_axis(similarities, best, 1)
    )
