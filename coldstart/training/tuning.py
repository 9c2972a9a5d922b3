"""Fitting a model's `Tuning` to what its validation users go on to like after a sign-up.

The weights of the score's terms come from a logistic regression. The settings inside the ridge
model join it by their slopes: how the score changes when each is made a little larger.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import expit

from coldstart.base.arrays import Floats, Mask, top_k
from coldstart.data import Ratings
from coldstart.inference.evidence import Evidence
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer
from coldstart.inference.terms import TERMS
from coldstart.inference.tuning import Tuning
from coldstart.inference.user import User
from coldstart.picks.ranker import Ranker
from coldstart.picks.request import PickRequest
from coldstart.picks.rerank import Diversity, rerank
from coldstart.picks.rules import Shortlist
from coldstart.training.validation import KNOWN_SHARE, simulate_sign_ups

_PICKS, _SHORTLIST = 10, 80
# For each setting: its range, and the standard deviation of the prior of its logarithm.
_SETTINGS = {
    "content": (0.05, 2, 0.6),
    "dislike_noise": (1, 8, 0.5),
    "pass_weight": (0.1, 0.9, 0.2),
}
_VARIETY_USERS, _USERS_TO_HALF_TRUST = 80, 50
_STEP = 0.25  # in the logarithm of a setting
_VARIETIES = np.array([0.02, 0.1, 0.25, 0.5])  # above 0, which would lift the caps as well
# Variety is this much for each e-fold by which picks are better known than people's own likes,
# unless that would lose more than this part of the likes to expect.
_VARIETY_PER_E_FOLD, _MOST_LOST = 0.23, 0.16
_LEAST_GAIN = 0.02  # over the most-liked list; with less, people show no tastes to make room for


def usual_tuning(users: int) -> Tuning:
    """Return the tuning for a log too small to tune on, whose factors and counts are noisy."""
    trust = users / (users + _USERS_TO_HALF_TRUST)
    return Tuning(weights={"latent": trust * TERMS["latent"].weight, "popularity": (trust - 1) / 2})


def fit_tuning(
    ratings: Ratings, users: Mask, parameters: Parameters, rng: np.random.Generator
) -> Tuning:
    """Fit the tuning to validation `users`, with `parameters` that were fitted without them."""
    scorer, start = Scorer(parameters), parameters.tuning
    ranker, shortlists, hits = Ranker(scorer, parameters.listed), [], []
    if not (sign_ups := simulate_sign_ups(ratings, users, ranker, rng)):
        return start
    for evidence, past, liked_later in sign_ups:
        allowed = ranker.allowed.copy()
        allowed[past] = False
        request = PickRequest(_PICKS, allowed)
        shortlists.append(ranker.shortlist(User(scorer, evidence), request, _SHORTLIST))
        hits.append((shortlists[-1].items[:, None] == liked_later).any(axis=1))

    larger = {name: getattr(start, name) * math.exp(_STEP) for name in _SETTINGS}
    stepped = [_retuned(scorer, replace(start, **{name: larger[name]})) for name in larger]
    features = [_features(shortlist, stepped) for shortlist in shortlists]
    # Of the items that a user likes, only this share is still to come.
    offsets = [scorer.prior_log_odds[each.items] + math.log(1 - KNOWN_SHARE) for each in shortlists]
    usual = [*scorer.weights.values(), start.intercept, *[0] * len(_SETTINGS)]
    spreads = [*(term.spread for term in TERMS.values()), 1, *(at[2] for at in _SETTINGS.values())]
    fitted = _logistic_regression(offsets, features, hits, np.array(usual), np.array(spreads))

    weights = dict(zip(TERMS, fitted.round(3).tolist(), strict=False))
    weights["ridge"] = max(weights["ridge"], 0)  # a like must never lower the items like it
    settings = {}
    for name, change in zip(_SETTINGS, fitted[len(TERMS) + 1 :], strict=True):
        low, high, _ = _SETTINGS[name]
        settings[name] = round(min(max(getattr(start, name) * math.exp(change), low), high), 3)
    intercept = round(float(fitted[len(TERMS)]), 3)
    tuning = Tuning(weights=weights, intercept=intercept, **settings)
    own_popularity = np.mean([scorer.log_popularity[each.liked_later].mean() for each in sign_ups])
    variety = _fit_variety(_retuned(scorer, tuning), shortlists, float(own_popularity))
    return replace(tuning, variety=variety)


def _retuned(scorer: Scorer, tuning: Tuning) -> Scorer:
    """Return a scorer with another tuning. It shares the covariance, which is costly to make."""
    other = Scorer(replace(scorer.parameters, tuning=tuning))
    other.covariance = scorer.covariance.with_content_weight(tuning.content)
    return other


def _features(shortlist: Shortlist, stepped: list[Scorer]) -> Floats:
    """Return a row for each candidate: the terms, 1 for the intercept, and the settings' slopes."""
    user, items, ridge = shortlist.user, shortlist.items, TERMS["ridge"]
    terms = {name: term.values(user, items) for name, term in TERMS.items()}
    others = [User(scorer, user.evidence) for scorer in stepped]
    slopes = [
        ridge.weight * (ridge.values(each, items) - terms["ridge"]) / _STEP for each in others
    ]
    return np.column_stack([*terms.values(), np.full(len(items), bool(user.likes)), *slopes])


def _logistic_regression(
    offsets: Sequence[Floats],
    features: list[Floats],
    hits: list[Mask],
    usual: Floats,
    spreads: Floats,
) -> Floats:
    """Fit the weights by Newton's method, with a normal prior about the `usual` ones.

    Each user has a level of their own, and those with many likes count no more than the others.
    """
    users = np.repeat(np.arange(len(hits)), list(map(len, hits)))
    offset, rows, is_hit = np.concatenate(offsets), np.vstack(features), np.concatenate(hits)
    by_user = sparse.csr_array(
        (np.ones(len(users)), (users, np.arange(len(users)))), (len(hits), len(users))
    )
    importance = (_PICKS / np.maximum(by_user @ is_hit, _PICKS))[users]
    weights, levels, precision = usual.astype(float), np.zeros(len(hits)), np.diag(spreads**-2)
    for _ in range(6):
        probabilities = expit(offset + rows @ weights + levels[users])
        errors = importance * (is_hit - probabilities)
        curvatures = importance * probabilities * (1 - probabilities)
        own_slopes, own_curvatures = by_user @ errors - levels, by_user @ curvatures + 1
        shared = by_user @ (weighted := rows * curvatures[:, None])
        hessian = weighted.T @ rows - (shared.T / own_curvatures) @ shared + precision
        slope = errors @ rows - precision @ (weights - usual)
        step = np.linalg.solve(hessian, slope - shared.T @ (own_slopes / own_curvatures))
        step /= max(np.abs(step).max(), 1)
        weights += step
        levels += ((own_slopes - shared @ step) / own_curvatures).clip(-1, 1)
    return weights


def _fit_variety(scorer: Scorer, shortlists: list[Shortlist], own_popularity: float) -> float:
    """Choose the default variety from the picks' popularity and their expected likes.

    It is judged on the favourites alone, after which it changes a list most.
    """
    by_variety, by_score, most_liked, popularity = np.zeros(len(_VARIETIES)), 0, 0, []
    ranker = Ranker(scorer, scorer.parameters.listed)
    for user, _, _, request, _ in shortlists[:_VARIETY_USERS]:
        named = User(scorer, Evidence(favourites=user.evidence.favourites))
        shortlist = ranker.shortlist(named, request, _SHORTLIST)
        scores, diversity = shortlist.scores, Diversity.of(shortlist)
        lists = [rerank(scores, _PICKS, [], diversity, variety)[0] for variety in _VARIETIES]
        by_variety += [scores[chosen].sum() for chosen in lists]
        by_score += scores[:_PICKS].sum()
        most_liked += scores[top_k(scorer.prior_log_odds[shortlist.items], _PICKS)].sum()
        popularity.append(scorer.log_popularity[shortlist.items[:_PICKS]].mean())
    if most_liked > (1 - _LEAST_GAIN) * by_score:
        return float(_VARIETIES[0])
    needed = _VARIETY_PER_E_FOLD * (np.mean(popularity) - own_popularity)
    affordable = np.interp(_MOST_LOST, np.maximum.accumulate(1 - by_variety / by_score), _VARIETIES)
    return round(float(np.clip(needed, _VARIETIES[0], affordable)), 2)
