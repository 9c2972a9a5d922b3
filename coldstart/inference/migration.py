"""Bringing the models of earlier releases, from files or pickles, to today's form.

The latent factors stay as they are, and so do predictions, intervals and vectors. The covariance
is rebuilt from the cosines of the old item-kNN table and from the old content.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from coldstart.base.arrays import unit_rows
from coldstart.base.old_pickles import renamed
from coldstart.inference.content import Content
from coldstart.inference.neighbours import FACTORED_ITEMS, Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.popularity import FEW_USERS
from coldstart.inference.terms import TERMS
from coldstart.inference.tuning import LATENT_ALONE, Tuning

State = dict[str, Any]  # the fields of `Parameters` and its records, as a release had them

FIRST_COLUMNS = ("titles", "categories", "covers", "creators")  # of a catalogue
_STORED_WEIGHTS = {"negatives": "refusals", "log_popularity": "fame", "intercept": "level"}
_ADDED_IN_VERSION_4 = ("neighbour_share", "passes", "pass_weight", "content", "cold_content")
_OLD_PASS_WEIGHT = 0.7  # that of files before version 4; their fingerprints depend on it
# The latent factors overstate correlations, as they give the keenest users their full weight.
_LATENT_SCALE = 0.8
_WEIGHT_SCALE = 0.7  # of the terms' weights, as a rebuilt covariance is rougher than a fitted one


def from_version_1(state: State) -> State:
    """Add what version 1 lacks. A like threshold that made every rating a like rises by a step."""
    count, host, (low, _, step) = len(state["items"]), state["host"], state["scale"]
    return state | {
        "neighbours": Neighbours.none(count),
        "is_cold": np.zeros(count, bool),
        "liked_at": low + step if state["liked_at"] <= low and step else state["liked_at"],
        "host": host and replace(host, item_count=count),
    }


def old_settings(state: State, settings: State) -> State:
    """Return the start of the header that release 0.4 wrote, on which a fingerprint depends.

    That release wrote the oldest version that held a model.
    """
    tuning, catalogue = renamed(state["tuning"], _STORED_WEIGHTS), state["catalogue"]
    opening = {"version": 4, "unlisted": state.get("unlisted", 0), "tuning": tuning, **settings}
    has_other_passes = tuning.get("pass_weight", _OLD_PASS_WEIGHT) != _OLD_PASS_WEIGHT
    is_tuned_for_4 = tuning.get("neighbour_share") or has_other_passes
    if settings or catalogue.popularity or catalogue.released or is_tuned_for_4:
        return opening
    has_later_columns = catalogue.series or catalogue.parts or catalogue.aliases
    if _has_residuals(tuning) and not opening["unlisted"] and not has_later_columns:
        return {"version": 2}
    kept = {name: value for name, value in tuning.items() if name not in _ADDED_IN_VERSION_4}
    return opening | {"version": 3, "tuning": kept}


def _has_residuals(tuning: State) -> bool:
    """Whether the similarities hold only what the factors do not explain, as up to version 2."""
    return bool(tuning.get("similarity_scale") != 1)


def migrated(old: Parameters, tuning: State) -> Parameters:
    """Return the model with today's neighbours, content and tuning in place of a release's."""
    shares = old.latent.seen_share.clip(1e-9, 1 - 1e-9)
    deviations, (positions, cosines, _) = np.sqrt(shares * (1 - shares)), old.neighbours
    factors = unit_rows(old.latent.vectors)
    if old.latent.exposure_factors:
        factors = old.latent.exposure_slopes / deviations[:, None]
        factors *= (old.log.counts >= FEW_USERS)[:, None]
        factors[old.popularity.order[FACTORED_ITEMS:]] = 0
    neighbours = Neighbours(positions, cosines, (_LATENT_SCALE * factors).astype(np.float32))
    if _has_residuals(tuning):
        items = np.repeat(np.arange(len(shares)), positions.shape[1])
        explained = neighbours.by_factors(items, positions.ravel().astype(np.intp))
        correlations = cosines + explained.reshape(cosines.shape)
    else:
        by_chance = shares[:, None] * shares[positions]
        correlations = (cosines * np.sqrt(by_chance) - by_chance) / deviations[:, None]
        correlations /= deviations[positions]
    similarities = (correlations.clip(0, 1) * (cosines > 0)).astype(np.float32)
    # What the old tuning says of the latent factors and of popularity still holds. Its variety
    # was for a weaker reranker, and the old similarities need the support of descriptions.
    is_described = old.content and vars(old.content)["is_described"]
    weights = {
        "ridge": TERMS["ridge"].weight * (1 if is_described else _WEIGHT_SCALE),
        "latent": (1 + tuning.get("factors", 0)) * (not old.has_content_alone) * _WEIGHT_SCALE,
        "popularity": tuning.get("log_popularity", tuning.get("fame", 0)),
    }
    kept = {"variety": tuning.get("variety", Tuning.variety) / 2}
    kept["pass_weight"] = tuning.get("pass_weight", _OLD_PASS_WEIGHT)
    usual = Tuning(weights=weights)
    return replace(
        old,
        neighbours=neighbours._replace(similarities=similarities),
        content=old.content and _rescaled(old.content),
        tuning=replace(usual if old.latent.exposure_factors else LATENT_ALONE, **kept),
    )


def _rescaled(old: Content) -> Content:
    """Give the usual item's terms a length of 1, or less if they are a title's alone."""
    squares = (old.matrix**2).sum(axis=1)
    usual = np.median(squares[squares > 0]) if squares.any() else 1
    length = 1 if vars(old)["is_described"] else 0.5
    return Content.of(old.matrix * (length / usual**0.5), unit_rows(old.embeddings))
