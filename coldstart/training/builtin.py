"""The built-in model: from a log to `Parameters`."""

from dataclasses import replace

import numpy as np

from coldstart.base.arrays import Floats, Progress
from coldstart.base.errors import InputError
from coldstart.base.kernels import serial_blas
from coldstart.data import Ratings
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.ratings import YES_OR_NO
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.latent import LatentFactors
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.popularity import LogStatistics
from coldstart.inference.rating_scale import RatingScale
from coldstart.training.cold_items import with_catalogue
from coldstart.training.exposure import Exposure, fit_exposure
from coldstart.training.neighbours import NeighbourFinder
from coldstart.training.rating_factors import fit_rating_factors
from coldstart.training.recency import HalfLife, chosen_half_life, recency
from coldstart.training.tuning import fit_tuning, usual_tuning
from coldstart.training.validation import choose_validation_users, model_without

FACTORS = 15
MAX_FACTORS = 64
_EXPOSURE_FACTORS = 20


def fit_parameters(
    ratings: Ratings,
    seed: int = 0,
    factors: int | None = None,
    half_life: HalfLife = None,
    progress: Progress | None = None,
) -> tuple[Parameters, Exposure]:
    """Fit the built-in model. `factors` counts rating factors, or for plays exposure factors."""
    if factors is not None and not 1 <= factors <= MAX_FACTORS:
        raise InputError(f"factors must be from 1 to {MAX_FACTORS}, not {factors}")
    if len(ratings) < 2:
        raise InputError("a log of one entry is too short; give more, or fit `items=` with no log")
    if not (ratings.implicit or np.ptp(ratings.values)):
        raise InputError(
            "nothing can be learned from ratings that are all the same; "
            "if they are plays or clicks, pass `implicit=True`"
        )
    report = progress or (lambda stage, done: None)
    rng, matrix = np.random.default_rng(seed), ratings.matrix
    counts = np.bincount(matrix.indices, minlength=matrix.shape[1]).astype(float)
    categories = derived(Categories, ratings.items, ratings.catalogue).features()
    # The work is spread over our own threads, which BLAS's would only get in the way of.
    with serial_blas():
        days = chosen_half_life(ratings, half_life)
        held_out = choose_validation_users(ratings, rng, latest=days is not None)
        early_exposure, exposure = fit_exposure(
            matrix,
            categories,
            (ratings.implicit and factors) or _EXPOSURE_FACTORS,
            held_out,
            rng,
            lambda done: report("Learning who has seen what", done / 2),
        )
        # The ranker has random numbers of its own, so that it never changes the latent factors.
        (for_ranker,) = rng.spawn(1)
        finder = NeighbourFinder(ratings, held_out, for_ranker)
        seen = for_plays(
            ratings.items, exposure.seen_share, exposure.loadings, counts, finder.find()
        )
        log = LogStatistics(
            counts, seen.log.entropy, ratings.last_day, days, recency(ratings, days)
        )
        seen = replace(seen, log=log, name=ratings.name, catalogue=ratings.catalogue)
        if held_out.any():
            validation_model = model_without(
                ratings, held_out, seen, early_exposure, finder.find(without_held_out=True)
            )
            validation_model = with_catalogue(validation_model, ratings.catalogue, is_fitting=True)
            seen = replace(seen, tuning=fit_tuning(ratings, held_out, validation_model, for_ranker))
        else:
            seen = replace(seen, tuning=usual_tuning(len(ratings.users)))
        if ratings.implicit:
            return seen.with_latent(vectors=seen.latent.exposure_slopes), exposure
        rating_factors = fit_rating_factors(
            matrix,
            exposure,
            categories,
            factors or FACTORS,
            rng,
            lambda done: report("Learning tastes", 0.5 + done / 2),
        )
    rated = seen.with_latent(
        vectors=rating_factors.vectors, offsets=rating_factors.offsets, noise=rating_factors.noise
    )
    rating = RatingScale(ratings.scale, ratings.like_threshold)
    return replace(rated, log=replace(log, entropy=_entropy(ratings)), rating=rating), exposure


def for_plays(
    items: Vocabulary, seen_share: Floats, loadings: Floats, counts: Floats, neighbours: Neighbours
) -> Parameters:
    """Make the parameters of the exposure model alone, which is all that plays need."""
    shares = np.clip(seen_share, 1e-9, 1 - 1e-9)
    latent = LatentFactors(
        vectors=loadings,
        offsets=seen_share,
        noise=shares * (1 - shares),
        seen_share=seen_share,
        loadings=loadings,
        is_cold=np.zeros(len(counts), bool),
    )
    entropy = -shares * np.log2(shares) - (1 - shares) * np.log2(1 - shares)
    rating = RatingScale(YES_OR_NO, liked_at=1.0, implicit=True)
    return Parameters(items, latent, LogStatistics(counts, entropy), rating, neighbours)


def _entropy(ratings: Ratings) -> Floats:
    low, high, step = ratings.scale
    levels = min(round((high - low) / step) + 1, 11) if step else 10
    cells = np.rint((ratings.values - low) * ((levels - 1) / (high - low))).astype(np.int64)
    cells += ratings.item_codes.astype(np.int64) * levels
    tallies = np.bincount(cells, minlength=len(ratings.items) * levels).reshape(-1, levels)
    shares = tallies / np.maximum(tallies.sum(axis=1, keepdims=True), 1)
    entropy = -(shares * np.log(np.maximum(shares, 1e-30))).sum(axis=1)
    return np.asarray(entropy / np.log(max(levels, 2)))
