"""Fitting a model's `Tuning` to what its validation users go on to like after a sign-up."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit

from coldstart.base.arrays import Floats, Mask, Positions, each_row
from coldstart.data import Ratings
from coldstart.inference.parameters import Parameters, Tuning
from coldstart.inference.scorer import FEATURES, Scorer, UserBatch
from coldstart.picks.ranker import Ranker
from coldstart.picks.request import PickRequest
from coldstart.picks.rerank import by_score, candidates_for, rerank
from coldstart.training.validation import KNOWN_SHARE, SignUps, simulate_sign_ups

# The centre of the prior, and so what a log gets that is too small to tune on.
USUAL = Tuning(
    factors=-0.15,
    categories=0.85,
    neighbours=0.65,
    neighbour_share=2.0,
    passes=-0.65,
    series=0.4,
    liking=0.15,
)

_PICKS, _SHORTLIST = 10, 80
_OWN_SPREAD = 0.13  # the prior's standard deviation of each weight by itself
_SHARED_SPREAD = 0.3  # and of a factor on all that the likes add to the most-liked list
# `categories` is not among them, as a category that a user chooses must count on any log.
_SHARING = ("factors", "neighbours", "neighbour_share", "passes", "series", "creator", "content")
_PASSES_SPREAD = 0.5  # logs differ most in what a pass says of its neighbours
_CONTENT_SPREAD = 1.5  # and catalogues in what their text is worth
_PASS_WEIGHTS = 0.1, 0.9
_VARIETIES = np.array([0.02, 0.15, 0.35, 0.7])  # above 0, which would lift the caps as well
# Variety is this much for each e-fold by which picks are better known than people's own likes;
# unless that would lose more than this part of the likes to expect, or all that the replies gain
# over the most-liked list.
_VARIETY_PER_E_FOLD, _MOST_LOST = 0.23, 0.13
_USERS_TO_HALF_TRUST = 60
_DISCOUNTS = 1 / np.log2(np.arange(2, _PICKS + 2))


def fit_tuning(
    ratings: Ratings, users: Mask, parameters: Parameters, rng: np.random.Generator
) -> Tuning:
    """Fit the tuning to validation `users`, with `parameters` that were fitted without them."""
    scorer = Scorer(replace(parameters, tuning=USUAL))
    sign_ups = simulate_sign_ups(ratings, users, scorer, rng)
    if not sign_ups.evidence:
        return USUAL
    batch = scorer.batch(sign_ups.evidence)
    positions = _shortlists(scorer, batch, sign_ups)
    features = scorer.features(batch, positions)
    # What the passes do to θ is nearly in proportion to κ, so κ is fitted as one more weight.
    by_passes = features.log_odds - _log_odds_without_passes(scorer, batch, positions)
    values = np.concatenate([features.values, by_passes[None]], dtype=np.float32)
    weights = _fit_weights(
        # Of the items that a user likes, only this share is still to come.
        features.log_odds + math.log(1 - KNOWN_SHARE),
        values,
        sign_ups.liked_later[each_row(positions), positions] & (positions >= 0),
        positions >= 0,
    )
    # Passing a tile over must never raise its neighbours, nor a like lower items like it.
    for name in ("content", "cold_content"):
        weights[FEATURES.index(name)] = max(weights[FEATURES.index(name)], 0)
    weights[FEATURES.index("passes")] = min(weights[FEATURES.index("passes")], 0)
    fitted = dict(zip(FEATURES, weights.tolist(), strict=False))
    fitted["pass_weight"] = float(np.clip(USUAL.pass_weight * (1 + weights[-1]), *_PASS_WEIGHTS))
    fitted["passes"] *= USUAL.pass_weight / fitted["pass_weight"]
    scores = expit(features.log_odds + np.einsum("c,cui->ui", weights, values))
    variety = _fit_variety(scorer, sign_ups, batch, positions, scores)
    return replace(
        USUAL, **{name: round(value, 3) for name, value in fitted.items()}, variety=variety
    )


def _log_odds_without_passes(scorer: Scorer, batch: UserBatch, positions: Positions) -> Floats:
    posteriors = list(map(scorer.favourites.posterior, batch.evidence))
    for posterior, feedback in zip(posteriors, batch.evidence, strict=True):
        scorer.taps.update(posterior, feedback._replace(passed=()))
    batch = batch._replace(
        means=np.array([posterior.mean for posterior in posteriors], np.float32),
        covariances=np.array([posterior.covariance for posterior in posteriors], np.float32),
    )
    return scorer.latent_log_odds(batch, positions)[0]


def _shortlists(scorer: Scorer, batch: UserBatch, sign_ups: SignUps) -> Positions:
    request = PickRequest(_PICKS, allowed=~sign_ups.in_past)
    return Ranker(scorer, scorer.parameters.listed).candidate_generator.find(
        batch, request, _SHORTLIST
    )


def _prior() -> tuple[Floats, Floats]:
    """The mean and the precision of the weights of `FEATURES`, and then of what passes do to θ.

    The weights of `_SHARING` may rise or fall together. A few users are then enough to show that
    nothing beats the most-liked list, at which all of those weights are 0, and `factors` is −1.
    """
    mean = np.array([*(getattr(USUAL, name) for name in FEATURES), 0.0])
    personal = mean * [name in _SHARING for name in (*FEATURES, "")]
    personal[FEATURES.index("factors")] += 1
    spreads = _OWN_SPREAD * np.maximum(np.abs(mean), 1)
    spreads[FEATURES.index("passes")] = _PASSES_SPREAD
    spreads[[FEATURES.index("content"), FEATURES.index("cold_content")]] = _CONTENT_SPREAD
    covariance = np.diag(spreads**2) + _SHARED_SPREAD**2 * np.outer(personal, personal)
    return mean, np.linalg.inv(covariance)


def _fit_weights(offsets: Floats, features: Floats, is_liked: Mask, is_item: Mask) -> Floats:
    """Logistic regression by Newton's method.

    Each user has a level of their own, and those with many likes count no more than the others.
    """
    rows, hits = features.transpose(1, 2, 0), is_liked.sum(axis=1)
    importance = (np.minimum(_PICKS / np.maximum(hits, 1), 1))[:, None] * is_item
    (usual, precision), levels = _prior(), np.zeros((len(rows), 1))
    weights = usual.copy()
    for _ in range(6):
        probabilities = expit(offsets + rows @ weights.astype(np.float32) + levels)
        errors = importance * (is_liked - probabilities)
        curvatures = importance * probabilities * (1 - probabilities)
        own_slopes, own_curvatures = errors.sum(axis=1) - levels[:, 0], curvatures.sum(axis=1) + 1
        weighted = rows * curvatures[..., None].astype(np.float32)
        shared = weighted.sum(axis=1)
        hessian = weighted.reshape(-1, len(weights)).T @ rows.reshape(-1, len(weights))
        hessian = hessian - (shared.T / own_curvatures) @ shared + precision
        slope = np.einsum("ui,uic->c", errors, rows) - precision @ (weights - usual)
        step = np.linalg.solve(hessian, slope - shared.T @ (own_slopes / own_curvatures))
        step /= max(np.abs(step).max() / 0.5, 1)
        weights += step
        levels += ((own_slopes - shared @ step) / own_curvatures).clip(-1, 1)[:, None]
    return weights


def _fit_variety(
    scorer: Scorer, sign_ups: SignUps, batch: UserBatch, positions: Positions, scores: Floats
) -> float:
    """Choose the default variety from the picks' popularity and their expected likes."""
    parameters, users = scorer.parameters, each_row(positions)
    candidates = candidates_for(parameters, batch, positions, scores, ~sign_ups.in_past)
    caps, log_shares = PickRequest(_PICKS).caps(True), np.log(parameters.seen_share)
    lists = [rerank(candidates, _PICKS, variety, caps)[0] for variety in _VARIETIES]
    own_log_share = np.mean([log_shares[row].mean() for row in sign_ups.liked_later])
    excess = max(log_shares[positions[users, lists[0]]].mean() - own_log_share, 0)
    trust = len(scores) / (len(scores) + _USERS_TO_HALF_TRUST)
    needed = trust * _VARIETY_PER_E_FOLD * excess + (1 - trust) * USUAL.variety

    def expected_likes(columns: Positions) -> float:
        return float((candidates.scores[users, columns] @ _DISCOUNTS).sum())

    losses = 1 - np.array(list(map(expected_likes, lists))) / expected_likes(lists[0])
    most_liked = by_score(scorer.like_shares[positions] * (positions >= 0), _PICKS)
    gain = 1 - expected_likes(most_liked) / expected_likes(by_score(candidates.scores, _PICKS))
    affordable = np.interp(min(_MOST_LOST, gain), np.maximum.accumulate(losses), _VARIETIES)
    return round(float(min(needed, affordable)), 2)
