"""Cold items: imputing the parameters of items that nobody has rated, from similar items."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.data import Catalogue
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.training.batched import regress

_CATEGORY_RIDGE = 3.0  # in items: a category of one or two moves its newcomers only a little
_IMPUTED = ("vectors", "offsets", "loadings", "seen_share")
_MOST_MEMBERS, _CREATOR_CLOSENESS, _LEAST_CLOSE = 10, 0.7, 0.3
_UNPROVEN = 0.3  # of its group's usual share of users: a fan gets it, and others do not
_MOST_ANCHORS, _NEAREST, _ITEMS_PER_BLOCK = 20_000, 5, 512
_SHARPNESS = 32  # a power of the closeness, by which a true twin outweighs all other neighbours


def with_catalogue(parameters: Parameters, catalogue: Catalogue, listed: bool = True) -> Parameters:
    """Attach a catalogue, and impute its new items from their series, creator and categories.

    Unless `listed`, those items can only be replied about.
    """
    items = parameters.items
    whole = derived(_with_added, items, catalogue)
    added = range(len(items), len(whole))
    unlisted = 0 if listed else parameters.unlisted + len(added)
    if not added:
        return replace(parameters, catalogue=catalogue, unlisted=unlisted)
    features = np.column_stack(
        [np.ones(len(whole)), derived(Categories, whole, catalogue).features()]
    )
    known, new = features[: len(items)], features[len(items) :]
    weights = (~parameters.is_cold).astype(float)

    def by_category(values: Floats) -> Floats:
        usual = np.average(values, axis=0, weights=weights)
        effects = regress(known, values - usual, weights, _CATEGORY_RIDGE)
        return np.concatenate([values, (usual + new @ effects).astype(values.dtype)])

    def extended(values: Floats, value: float) -> Floats:
        return np.concatenate(
            [values, np.full((len(added), *values.shape[1:]), value, values.dtype)]
        )

    (positions, similarities), more_rows = parameters.neighbours, ((0, len(added)), (0, 0))
    wider = replace(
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
        is_cold=np.pad(parameters.is_cold, (0, len(added)), constant_values=True),
    )
    return _imputed_from_groups(wider, np.array(added))


def _with_added(items: Vocabulary, catalogue: Catalogue) -> Vocabulary:
    return Vocabulary([*items, *_typed([key for key in catalogue.ids if key not in items], items)])


def _imputed_from_groups(parameters: Parameters, added: Positions) -> Parameters:
    """Impute each new item from the most popular rated items of its series, or else creator."""
    item_groups, rated = parameters.item_groups, parameters.by_popularity
    rated = rated[~parameters.is_cold[rated]]
    arrays = {name: getattr(parameters, name).copy() for name in _IMPUTED}
    positions, similarities = parameters.neighbours
    pairs: list[tuple[Positions, Positions, Floats]] = []
    for groups, closeness in (
        (item_groups.creators, _CREATOR_CLOSENESS),
        (item_groups.confirmed_series, 1.0),
    ):
        by_group = defaultdict(list)
        for at in rated[np.isin(groups[rated], groups[added])].tolist():
            by_group[groups[at]].append(at)
        for item in added[np.isin(groups[added], list(by_group))].tolist():
            members = np.array(by_group[groups[item]][:_MOST_MEMBERS])
            shares = parameters.seen_share[members]
            for name, array in arrays.items():
                array[item] = np.average(getattr(parameters, name)[members], axis=0, weights=shares)
            arrays["seen_share"][item] = _UNPROVEN * closeness * np.median(shares)
            # It is as close to each of them as their closest neighbour is, and shares the others.
            to_members = closeness * np.maximum(
                similarities[members].max(axis=1, initial=0),
                _LEAST_CLOSE / parameters.tuning.similarity_scale,
            )
            others = positions[members[:3]].ravel()
            through_members = similarities[members[:3]].ravel() * closeness / 2
            own = np.full(len(members) + len(others), item)
            pairs += [
                (members, own[: len(members)], to_members),
                (own, np.append(members, others), np.append(to_members, through_members)),
            ]
    if not pairs:
        return parameters
    items, others, values = map(np.concatenate, zip(*pairs, strict=True))
    neighbours = parameters.neighbours.plus(items, others, values, _MOST_MEMBERS)
    return replace(parameters, neighbours=neighbours, **arrays)


def _typed(keys: list[str], items: Vocabulary) -> list[Id]:
    """Turn a catalogue's ids, which are text, into numbers if the model's ids are numbers."""
    if not all(isinstance(item, int) for item in items):
        return list(keys)
    return [
        int(key) if key.isdecimal() and len(key) < 40 and str(int(key)) == key else key
        for key in keys
    ]


def imputed_from_vectors(fitted: Parameters, factors: Floats) -> Parameters:
    """Impute each cold item from the rated items nearest to it in the host's `factors`."""
    unrated = np.flatnonzero((fitted.counts == 0) & factors.any(axis=1))
    anchors = fitted.by_popularity[: min(np.count_nonzero(fitted.counts), _MOST_ANCHORS)]
    if not len(unrated):
        return fitted
    arrays = {name: getattr(fitted, name).copy() for name in (*_IMPUTED, "noise")}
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
    is_cold = np.isin(np.arange(len(factors)), unrated)
    neighbours = _shared_with_twins(fitted.neighbours, unrated, original, likeness)
    return replace(fitted, neighbours=neighbours, is_cold=is_cold, **arrays)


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
    return Neighbours(
        np.take_along_axis(positions, best, 1), np.take_along_axis(similarities, best, 1)
    )
