"""The adapter for Surprise's SVD, SVDpp and NMF."""

import warnings
from copy import copy
from dataclasses import replace

import numpy as np

from coldstart.adapters.projection import checked_factors, fingerprint_of, with_host_vectors
from coldstart.adapters.refitting import guard_refits, refit_nmf
from coldstart.base.arrays import Id, Positions, Untyped
from coldstart.base.errors import InputError
from coldstart.base.imports import require
from coldstart.data import Ratings, read_ratings
from coldstart.data.ratings import scale_of
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.parameters import Parameters
from coldstart.model import Model
from coldstart.onboarding import Profile
from coldstart.training.builtin import fit_parameters

_STEPS_OF_A_SMOOTH_SCALE = 1000


def from_surprise(algo: Untyped, *, seed: int = 0, liked_at: float | None = None) -> Model:
    """A model on a fitted SVD, SVDpp or NMF, which is left as it is.

    `profile.vector` is the user's `pu` (for SVDpp, with the implicit term already added) and
    `profile.bias` is `bu`. Ids are the trainset's raw ids.

    Args:
        algo: The fitted host.
        seed: For the fit of the prior and of who has seen what.
        liked_at: The rating from which an item counts as liked; by default about the median.

    Returns:
        A model whose profiles can be given to `register`.

    Raises:
        InputError: If the host is of another kind, or not fitted.
    """
    _check(algo)
    fitted, _ = fit_parameters(_log_of(algo.trainset).liking_from(liked_at), seed)
    return Model(_hosted(fitted, algo, np.arange(algo.trainset.n_items)))


def _check(algo: Untyped) -> None:
    surprise = require("surprise", "surprise")
    if not isinstance(algo, surprise.SVD | surprise.SVDpp | surprise.NMF):
        raise InputError(
            f"{type(algo).__name__} is not supported, having no item factors to use; "
            "give a fitted Surprise SVD, SVDpp or NMF"
        )
    if not hasattr(algo, "qi"):
        raise InputError(f"the {type(algo).__name__} is not fitted; call its fit(trainset) first")


def _log_of(trainset: Untyped) -> Ratings:
    import pandas as pd

    frame = pd.DataFrame(trainset.all_ratings(), columns=["user", "item", "rating"])
    log = read_ratings(frame, implicit=False, placeholders="none")  # inner ids start at 0
    low, high = trainset.rating_scale
    if low <= log.scale.low and log.scale.high <= high:
        log = replace(log, scale=scale_of(log.values, (low, high)))
    else:
        warnings.warn(
            f"the trainset's rating_scale is {low:g} to {high:g}, but its ratings run from "
            f"{log.scale.low:g} to {log.scale.high:g}; the latter is used",
            stacklevel=3,
        )
    # `to_raw_iid` would leave a cache behind in the host.
    inner_ids = trainset._raw2inner_id_items
    items = Vocabulary(sorted(inner_ids, key=inner_ids.get))
    codes = log.items.ids.astype(np.int32)[log.item_codes]
    return replace(log, items=items, item_codes=codes, name="Surprise trainset")


def _hosted(fitted: Parameters, algo: Untyped, positions: Positions | list[int]) -> Parameters:
    """Put the host's factors into a model. `positions` maps its inner item ids to ours."""
    biased = getattr(algo, "biased", True)
    factors = np.zeros((len(fitted.items), algo.qi.shape[1]))
    factors[positions] = checked_factors(np.asarray(algo.qi))
    offsets = np.full(len(factors), algo.trainset.global_mean if biased else 0.0)
    if biased:
        offsets[positions] += algo.bi
    return with_host_vectors(fitted, kind_of(algo), factors, offsets, biased, fingerprint(algo))


def kind_of(algo: Untyped) -> str:
    return f"surprise.{type(algo).__name__}"


def fingerprint(algo: Untyped) -> str:
    return fingerprint_of(algo.qi)


def train(ratings: Ratings, fitted: Parameters, seed: int, factors: int | None) -> Parameters:
    """Train a default SVD on the log as the source of the item vectors."""
    import pandas as pd

    surprise = require("surprise", "surprise")
    frame = pd.DataFrame({"u": ratings.user_codes, "i": ratings.item_codes, "r": ratings.values})
    reader = surprise.Reader(rating_scale=ratings.scale[:2])
    trainset = surprise.Dataset.load_from_df(frame, reader).build_full_trainset()
    algo = surprise.SVD(n_factors=factors or 100, random_state=seed % 2**32).fit(trainset)
    return _hosted(fitted, algo, [trainset.to_raw_iid(item) for item in trainset.all_items()])


def register(algo: Untyped, profile: Profile, user: Id) -> int:
    _check(algo)
    trainset = algo.trainset
    if user is None or user in trainset._raw2inner_id_users:
        raise InputError(f"Surprise needs a new raw id for the user, and {user!r} is not one")
    ratings = _taps_as_ratings(profile) | profile.answers
    inner_ids = trainset._raw2inner_id_items
    rated = [(inner_ids[item], rating) for item, rating in ratings.items() if item in inner_ids]
    vector = profile.vector
    if hasattr(algo, "yj"):
        if not rated:
            raise InputError(
                "SVDpp cannot hold a user who has rated nothing and tapped nothing that it knows"
            )
        vector = vector - algo.yj[[item for item, _ in rated]].sum(axis=0) / np.sqrt(len(rated))
    algo.pu, algo.bu = np.vstack([algo.pu, vector]), np.append(algo.bu, profile.bias)
    algo.trainset = _with_user(trainset, user, rated)
    if isinstance(algo, require("surprise", "surprise").NMF):
        # NMF's fit divides by the number of ratings of each of `all_users()`.
        raters = [inner for inner, ratings in algo.trainset.ur.items() if ratings]
        algo.trainset.all_users = raters.copy
        guard_refits(algo, refit_nmf)
    return int(trainset.n_users)


def _taps_as_ratings(profile: Profile) -> dict[Id, float]:
    """Convert taps to ratings, which are all that Surprise knows.

    Each is the expected rating, moved to a step of the scale on the right side of the like
    threshold.
    """
    low, high, step = profile.parameters.rating.scale
    threshold = profile.parameters.rating.liked_at
    steps = round((high - low) / step) if step else _STEPS_OF_A_SMOOTH_SCALE
    levels = np.linspace(low, high, steps + 1).round(9)
    first_like = np.clip(np.searchsorted(levels, threshold), 1, steps)
    sides = [
        ([*profile.favourites, *profile.liked], levels[first_like:]),
        (profile.disliked, levels[:first_like]),
    ]
    return {
        item: float(allowed[np.abs(allowed - expected).argmin()])
        for items, allowed in sides
        for item, expected in zip(items, profile.predict(items), strict=True)
    }


def _with_user(shared: Untyped, user: Id, rated: list[tuple[int, float]]) -> Untyped:
    """A trainset with one more user. The old one stays as it is, for others may share it."""
    trainset, inner = copy(shared), shared.n_users
    trainset._raw2inner_id_users = shared._raw2inner_id_users | {user: inner}
    trainset._inner2raw_id_users = None
    trainset.ur, trainset.ir = copy(shared.ur), copy(shared.ir)
    trainset.ur[inner] = rated
    for item, rating in rated:
        trainset.ir[item] = [*trainset.ir[item], (inner, rating)]
    trainset.n_users += 1
    trainset.n_ratings += len(rated)
    vars(trainset).pop("all_users", None)
    return trainset
