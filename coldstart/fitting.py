"""`fit`: a model from a log, with item vectors from the source of one's choice."""

import warnings
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from coldstart.adapters import implicit, surprise
from coldstart.adapters.projection import with_host_vectors
from coldstart.base.arrays import Floats, Progress, Source
from coldstart.base.errors import InputError, check_choice, check_count, check_options, check_share
from coldstart.base.imports import require
from coldstart.data import Ratings, read_catalogue, read_ratings
from coldstart.data.ratings import raw_shift
from coldstart.data.reading import READING_OPTIONS, ReadingOptions
from coldstart.inference.latent import MAX_DIMENSIONS
from coldstart.inference.parameters import Parameters
from coldstart.model import Model
from coldstart.training.builtin import MAX_FACTORS, fit_parameters
from coldstart.training.cold_items import with_catalogue
from coldstart.training.no_log import from_catalogue
from coldstart.training.recency import HalfLife, check_half_life

FEATURES = ("builtin", "raw", "surprise", "implicit")


class _Unnamed(str):
    """The type of the default log, which tells it from a "demo" that the caller has named."""


NO_LOG = _Unnamed("demo")


def fit(
    ratings: Source = NO_LOG,
    seed: int = 0,
    *,
    features: str = "builtin",
    factors: int | None = None,
    lam: float | None = None,
    pass_weight: float | None = None,
    half_life: HalfLife = "auto",
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> Model:
    """Fit a model to a log, to a catalogue of `items`, or best of all to both.

    Args:
        ratings: `Ratings`, or whatever `read_ratings` takes. With `items` and no log, the model
            goes by the items' content, and `Model.assumptions` says what it assumed.
        seed: The same seed and log give the same model.
        features: The source of the item vectors: "builtin", "raw" (the paper's columns of ratings,
            from the most active users), "surprise" (its SVD) or "implicit" (its ALS).
        factors: Their dimensions. By default 15, 100, 100 and 64; 20 for builtin on implicit
            feedback.
        lam: The ridge penalty λ, in place of the one learned.
        pass_weight: How far a tile that a user passes over counts as a no, in place of the weight
            that is tuned, which is about 0.7. With 0, passes are ignored. 1 is for things judged on
            sight, such as clothes: a pass is then a no, and the tile never returns as a pick.
        half_life: The days after which an entry counts half toward an item's popularity. "auto"
            chooses one on the log's last stretch, if it has times and one helps. None is for none.
        progress: Called with a stage and the share done.
        **reading: The options of `read_ratings`, such as `items`, `implicit` and `liked_at`.

    Returns:
        A model of the log's items, and of any others in its catalogue.

    Raises:
        InputError: For a log that cannot be read or has nothing to learn from, or a bad option.

    Examples:
        >>> fit("demo")
        <Model of demo (synthetic): 800 items, ratings 1 to 5, in steps of 1>
    """
    own_options = "seed", "features", "factors", "lam", "pass_weight", "half_life"
    check_options("fit", reading, [*READING_OPTIONS, *own_options])
    if pass_weight is not None:
        check_share(pass_weight, "pass_weight")
    if (ratings is NO_LOG or ratings is None) and reading.get("items") is not None:
        unused = {
            "features": features != "builtin",
            "lam": lam,
            "half_life": half_life not in ("auto", None),
        }
        parameters = _without_log(seed, factors, unused | reading)
    else:
        log = read_ratings(ratings, **reading)
        check_features(log, features, factors)
        check_half_life(half_life, log)
        parameters = train(log, seed, features, factors, half_life, progress)
        parameters = with_catalogue(parameters, log.catalogue, is_fitting=True)
    if pass_weight is not None:
        parameters = parameters.with_pass_weight(pass_weight)
    return Model(parameters if lam is None else parameters.with_lam(lam))


def _without_log(seed: int, factors: int | None, options: dict[str, Any]) -> Parameters:
    catalogue, guess_series = (
        read_catalogue(options.pop("items")),
        options.pop("guess_series", None),
    )
    if needless := [name for name, value in options.items() if value]:
        raise InputError(f"`{needless[0]}=` is for a log, and only a catalogue was given")
    if factors is not None:
        check_count(factors, "factors", high=MAX_FACTORS)
    if guess_series is not None:
        catalogue = replace(catalogue, guess_series=guess_series)
    parameters = from_catalogue(catalogue, seed, factors)
    warnings.warn(f"with no log, assumed that {'; '.join(parameters.assumptions)}", stacklevel=3)
    return parameters


def check_has_log(ratings: Source, items: Source) -> None:
    """Refuse a catalogue with no log, which would otherwise be joined to the demo's."""
    if (ratings is NO_LOG or ratings is None) and items is not None:
        raise InputError(
            "this needs a log of what users did, and only `items=` was given; a catalogue alone "
            "is enough to fit a model and serve it, and so to collect a log"
        )


def check_features(log: Ratings, features: str, factors: int | None) -> None:
    check_choice("features", features, FEATURES)
    if features == "surprise" and log.implicit:
        raise InputError("Surprise needs ratings, and this log has plays or clicks; use implicit")
    if features in ("surprise", "implicit"):
        require(features, features)
    if factors is not None:
        check_count(
            factors, "factors", high=MAX_FACTORS if features == "builtin" else MAX_DIMENSIONS
        )


def train(
    log: Ratings,
    seed: int,
    features: str,
    factors: int | None,
    half_life: HalfLife,
    progress: Progress | None = None,
) -> Parameters:
    fitted, exposure = fit_parameters(
        log, seed, factors if features == "builtin" else None, half_life, progress
    )
    if features == "surprise":
        return surprise.train(log, fitted, seed, factors)
    if features == "implicit":
        return implicit.train(log, fitted, exposure, seed, factors)
    if features == "raw":
        return with_host_vectors(
            fitted, "raw", _rating_columns(log, factors or 100), None, user_bias=True
        )
    return fitted


def _rating_columns(log: Ratings, count: int) -> Floats:
    """Zero-filled ratings by the most active users, shifted so that none of them is 0."""
    rows = log.matrix[np.argsort(-np.diff(log.matrix.indptr), kind="stable")[:count]]
    rows.data = rows.data + raw_shift(log.scale)
    columns: Floats = rows.toarray().T
    return columns
