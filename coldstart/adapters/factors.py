"""`from_factors`: a model on any table of item embeddings."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from coldstart.adapters.projection import checked_factors, with_host_vectors
from coldstart.base.arrays import Floats, Id, Source, unit_rows
from coldstart.base.errors import InputError
from coldstart.data import Catalogue, Ratings, Scale, read_matrix, read_ratings
from coldstart.data.ratings import checked_threshold, scale_of
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.host import Host
from coldstart.inference.latent import LatentFactors
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.popularity import LogStatistics
from coldstart.inference.rating_scale import RatingScale
from coldstart.inference.tuning import LATENT_ALONE
from coldstart.model import Model
from coldstart.training.batched import regress
from coldstart.training.builtin import fit_parameters
from coldstart.training.cold_items import imputed_from_vectors, with_catalogue


def from_factors(
    item_vectors: Source,
    item_ids: Iterable[Id] | None = None,
    *,
    ratings: Source = None,
    biases: bool | None = None,
    scale: tuple[float, float] | None = None,
    lam: float | None = None,
    seed: int = 0,
    liked_at: float | None = None,
) -> Model:
    """A model in which a rating is the dot product of an item's vector and `profile.vector`.

    Args:
        item_vectors: Of shape (items, d): an array, a DataFrame or a file with one item a row, such
            as the `id, features` Parquet of Spark's ALS.
        item_ids: By default a column of ids, a DataFrame's index, or the row numbers.
        ratings: Whatever `read_ratings` takes. From it the prior, the noise and who has seen what
            are learned; without it they are assumed, as `Model.assumptions` then says. The
            columns of a sparse matrix are in the order of the vectors, unless every id is the
            number of a column.
        biases: Add an offset for each item and a bias for the user. Set it for vectors that were
            not trained to give ratings by themselves, such as text embeddings. By default
            they are added, with a warning, only where the vectors alone cannot give the ratings.
        scale: The lowest and highest rating.
        lam: The ridge penalty λ, in place of the one learned or assumed.
        seed: For the fit on `ratings`.
        liked_at: The rating from which an item counts as liked.

    Returns:
        A model whose `profile.vector` has the shape (d,).

    Raises:
        InputError: For vectors that are not finite, or ids that do not match them or the log.

    Examples:
        >>> import coldstart
        >>> log = coldstart.read_ratings("demo")
        >>> vectors = np.random.default_rng(0).standard_normal((800, 4))
        >>> from_factors(vectors, log.items, ratings=log, biases=True).fold_in({1: 5}).vector.shape
        (4,)
    """
    factors, found_ids = _read(item_vectors)
    items = checked_ids(found_ids if item_ids is None else item_ids, len(factors))
    if ratings is None:
        build, catalogue = partial(_assumed, factors, items, scale, lam, liked_at), Catalogue()
    else:
        log = read_ratings(ratings, scale=scale, liked_at=liked_at)
        if log.report.unit == "stored cells":  # of a sparse matrix, in memory or in a file
            width = ratings.shape[1] if sparse.issparse(ratings) else max(log.items) + 1
            log = _with_ids_for_columns(log, items, width)
        fitted = imputed_from_vectors(fit_parameters(_about(log, items), seed)[0], factors)
        build, catalogue = partial(_learned, factors, fitted), log.catalogue
    parameters = build(bool(biases))
    if not biases and _misses_the_level(parameters, biased := build(True)):
        advice = "pass biases=True" if biases is False else "so biases=True was assumed"
        warnings.warn(
            "these vectors cannot give the ratings by themselves, as happens when their model "
            f"keeps its biases apart; {advice}",
            stacklevel=2,
        )
        parameters = parameters if biases is False else biased
    if parameters.assumptions:
        warnings.warn(
            f"with no ratings, assumed that {'; '.join(parameters.assumptions)}", stacklevel=2
        )
    parameters = with_catalogue(parameters, catalogue, listed=False)
    return Model(parameters if lam is None else parameters.with_lam(lam))


def _learned(factors: Floats, fitted: Parameters, biases: bool) -> Parameters:
    offsets = None if biases else np.zeros(len(factors))
    return with_host_vectors(fitted, "factors", factors, offsets, user_bias=biases)


def _misses_the_level(plain: Parameters, biased: Parameters) -> bool:
    """Whether a bare dot product is further from the items' mean ratings than noise would be."""
    errors = (plain.latent.offsets - biased.latent.offsets) ** 2
    return bool(np.average(errors, weights=plain.latent.logged_share) > biased.latent.lam)


def checked_ids(ids: Iterable[Id] | None, count: int) -> Vocabulary:
    if isinstance(ids, Mapping):
        ids = _by_row(ids)
    items = Vocabulary(np.arange(count) if ids is None else ids)
    if len(items) != count:
        raise InputError(
            f"there are {len(items):,} item ids for {count:,} item vectors; "
            "if the vectors are transposed, give one item a row"
        )
    if (repeat := items.first_repeat()) is not None:
        raise InputError(f"the item id {repeat!r} is repeated")
    return items


def _by_row(ids: Mapping[Id, Id]) -> list[Id]:
    """Return the ids in row order, from a map of rows to ids or of ids to rows."""
    rows = range(len(ids))
    readings = [
        way for way in (ids, {row: item for item, row in ids.items()}) if set(way) == set(rows)
    ]
    if not readings or readings[0] != readings[-1]:
        raise InputError("cannot tell the rows from the ids in item_ids; give a list in row order")
    return [readings[0][row] for row in rows]


def _read(source: Source) -> tuple[Floats, list[Id] | None]:
    ids = None
    if isinstance(source, np.ndarray | list | tuple) or (
        hasattr(source, "__array__") and not hasattr(source, "columns")
    ):
        try:
            matrix = np.asarray(source)
            matrix = matrix if matrix.dtype.kind == "f" else matrix.astype(float)
        except (TypeError, ValueError) as error:
            raise InputError(f"item vectors must be a table of numbers: {error}") from None
    else:
        index = getattr(source, "index", None)
        labelled = hasattr(index, "names")
        matrix, ids = read_matrix(source.reset_index(drop=True) if labelled else source)
        ids = ids if ids is not None or not labelled else list(source.index)
    return checked_factors(matrix), ids


def _with_ids_for_columns(log: Ratings, items: Vocabulary, width: int) -> Ratings:
    """Name a sparse matrix's columns by the vectors' ids, unless those are column numbers."""
    if all(str(item).isdecimal() and int(item) < width for item in items):
        if len(items) == width and list(map(int, items)) != list(range(width)):
            warnings.warn(
                "took the item ids as the numbers of the matrix's columns; if the columns are in "
                "the order of the vectors instead, pass the ratings as a table with those ids",
                stacklevel=3,
            )
        return log
    if len(items) != width:
        raise InputError(
            f"the matrix of ratings has {width:,} columns for {len(items):,} item vectors; give "
            "one column for each vector, in their order, or the ratings as a table with ids"
        )
    return replace(log, items=Vocabulary(items.ids[log.items.ids.astype(np.intp)]))


def _about(ratings: Ratings, items: Vocabulary) -> Ratings:
    """Return the log's ratings of these items, renumbered by their positions in `items`."""
    found = [items.find(item) for item in ratings.items]
    codes = np.array([-1 if at is None else at for at in found], np.int32)[ratings.item_codes]
    if (codes < 0).all():
        raise InputError(
            f"no rated item has a vector: the log's ids look like {ratings.items.ids[0]!r}, "
            f"and the vectors' like {items.ids[0]!r}"
        )
    if (codes < 0).any():
        warnings.warn(
            f"left out {(codes < 0).sum():,} ratings of items with no vector", stacklevel=3
        )
    return replace(ratings, items=items, item_codes=codes).subset(codes >= 0)


def _assumed(
    factors: Floats,
    items: Vocabulary,
    limits: tuple[float, float] | None,
    lam: float | None,
    liked_at: float | None,
    biases: bool,
) -> Parameters:
    count, size = factors.shape
    strength = float(np.einsum("ij,ij->", factors, factors, dtype=float)) / count
    if not strength:
        raise InputError("the item vectors are all zero")
    mapping, centre, offsets = np.eye(size + 1, size + biases), np.zeros(size + 1), np.zeros(count)
    assumptions = ["anyone can rate any item"]
    if limits is None:
        scale, noise = Scale(1.0, 5.0, 1.0), strength / 10
        assumptions.append(
            "user vectors are standard normal, and the scale is unknown (1 to 5 is offered)"
        )
    else:
        scale = scale_of(np.array(limits[:2], float), limits)
        noise = ((scale.high - scale.low) / 5) ** 2
        mapping *= np.sqrt(noise / 2 / np.append(np.full(size, strength), 1))[:, None]
        offsets += (scale.low + scale.high) / 2
        if not biases:
            centre[:size] = regress(
                factors, offsets, np.full(count, 1 / count), 1e-4 * strength / size
            )
            offsets[:] = factors @ centre[:size]
        assumptions.append("ratings centre on the middle of the scale")
    if lam is None:
        assumptions.append(f"the noise has variance λ = {noise:.3g}")
    vectors = np.ones((count, size + biases), np.float32)
    vectors[:, :size] = factors
    vectors *= np.diag(mapping).astype(np.float32)
    latent = LatentFactors(
        vectors,
        offsets,
        noise=np.full(count, noise),
        seen_share=np.ones(count),
        loadings=np.zeros((count, 0), np.float32),
        is_cold=np.zeros(count, bool),
        corrects_selection=False,
    )
    middle = (scale.low + scale.high) / 2
    liked_at = middle if liked_at is None else checked_threshold(liked_at, scale)
    return Parameters(
        items,
        latent,
        LogStatistics(counts=np.zeros(count), entropy=np.zeros(count)),
        RatingScale(scale, liked_at, scale_known=limits is not None),
        neighbours=Neighbours.none(count)._replace(factors=unit_rows(vectors)),
        tuning=LATENT_ALONE,
        name="item vectors",
        host=Host("factors", mapping, centre, count),
        assumptions=tuple(assumptions),
    )
