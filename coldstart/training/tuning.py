"""Fitting a model's `Tuning`, by replaying sign-ups on some of the log's own users.

Those testers are kept out of the factors and the neighbours that are judged. Otherwise each one's
likes would be neighbours of their favourites, and the neighbours would earn far too much weight.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from coldstart.base.arrays import Floats, Mask, Positions, each_row
from coldstart.data import Ratings
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import CLUES, Scorer, Tastes
from coldstart.inference.tuning import Tuning
from coldstart.picks.candidates import candidates_for
from coldstart.picks.composer import by_score, compose
from coldstart.picks.picker import Picker
from coldstart.picks.request import PickRequest
from coldstart.training.exposure import Exposure
from coldstart.training.neighbours import NeighbourFinder

_FAVOURITES, _PICKS, _SHORTLIST = 5, 10, 80
_RATINGS_PER_TESTER, _TESTERS = 1500, (20, 400)
_PRIOR_PRECISION = 60.0  # of each weight about its default
_VARIETIES = np.array([0, 0.15, 0.35, 0.7])
# Variety closes this part of the gap, in logs, between the fame of people's picks and of their own
# likes; unless that would lose more than this part of the likes to expect.
_GAP_CLOSED, _MOST_LOST = 0.5, 0.11
_TESTERS_TO_HALF_TRUST = 60
_DISCOUNTS = 1 / np.log2(np.arange(2, _PICKS + 2))


def choose_testers(ratings: Ratings, rng: np.random.Generator) -> Mask:
    """Up to a fifth of the users with enough likes; or none, if that is too few to go by."""
    likes = np.bincount(
        ratings.user_codes[_is_like(ratings, ratings.values)], minlength=len(ratings.users)
    )
    able, is_tester = np.flatnonzero(likes > _FAVOURITES), np.zeros(len(likes), bool)
    count = min(
        max(len(ratings) // _RATINGS_PER_TESTER, 2 * _TESTERS[0]), _TESTERS[1], len(able) // 5
    )
    if count >= _TESTERS[0] and len(ratings.items) > _SHORTLIST:
        is_tester[rng.choice(able, count, replace=False)] = True
    return is_tester


def fit_tuning(
    ratings: Ratings,
    testers: Mask,
    seen: Parameters,
    exposure: Exposure,
    finder: NeighbourFinder,
    rng: np.random.Generator,
) -> Tuning:
    """`seen` is the model of plays, and `exposure` what was learned before the testers joined."""
    if not testers.any():
        return Tuning()
    rows = ratings.matrix[testers]
    likes = [
        rng.permutation(items[_is_like(ratings, values)])
        for items, values in zip(
            np.split(rows.indices, rows.indptr[1:-1]),
            np.split(rows.data, rows.indptr[1:-1]),
            strict=True,
        )
    ]
    favourites = np.array([own[:_FAVOURITES] for own in likes], np.intp)
    judged = _without_testers(ratings, testers, seen, exposure)
    judged = replace(judged, neighbours=finder.find(np.unique(favourites), testers))
    scorer = Scorer(Likelihoods(judged))
    picker = Picker(scorer, judged.listed)
    evidence = [Evidence(favourites=tuple(row)) for row in favourites.tolist()]
    tastes = scorer.tastes(evidence, list(map(scorer.likelihoods.posterior, evidence)))
    positions, _ = picker.scored(tastes, PickRequest(_PICKS), _SHORTLIST)
    is_liked = np.array([np.isin(row, own) for row, own in zip(positions, likes, strict=True)])
    clues = scorer.clues(tastes, positions)
    scorer.weights = _fit_weights(
        clues.log_odds, clues.values, is_liked, positions >= 0, scorer.weights
    )
    own_fame = np.mean([np.log(judged.seen_share[own]).mean() for own in likes])
    variety = _fit_variety(judged, tastes, positions, scorer.likes_from(clues), float(own_fame))
    weights = np.round(scorer.weights.astype(float), 3).tolist()
    return Tuning(**dict(zip(CLUES, weights, strict=True)), variety=round(variety, 2))


def _is_like(ratings: Ratings, values: Floats) -> Mask:
    return np.asarray((values >= ratings.like_threshold) | ratings.implicit)


def _without_testers(
    ratings: Ratings, testers: Mask, seen: Parameters, exposure: Exposure
) -> Parameters:
    """Whether an item is liked goes by its mean rating, as a fit of tastes would cost too much."""
    judged = replace(
        seen, seen_share=exposure.seen_share, loadings=exposure.loadings, tuning=Tuning()
    )
    if ratings.implicit:
        return judged
    is_kept, size = ~testers[ratings.user_codes], len(ratings.items)
    items, values = ratings.item_codes[is_kept], ratings.values[is_kept]
    means = (np.bincount(items, values, size) + 5 * values.mean()) / (
        np.bincount(items, minlength=size) + 5
    )
    return replace(
        judged,
        vectors=np.zeros_like(exposure.loadings),
        offsets=means,
        noise=np.full(size, np.var(values - means[items]) + 1e-12),
        scale=ratings.scale,
        liked_at=ratings.like_threshold,
        implicit=False,
    )


def _fit_weights(
    offsets: Floats, clues: Floats, is_liked: Mask, is_item: Mask, defaults: Floats
) -> Floats:
    """Logistic regression by Newton's method, with a prior about the defaults.

    Each user has a level of their own, and those with many likes count no more than the others.
    """
    rows, hits = clues.transpose(1, 2, 0), is_liked.sum(axis=1)
    importance = (np.minimum(_PICKS / np.maximum(hits, 1), 1))[:, None] * is_item
    weights, levels = defaults.astype(float), np.zeros((len(rows), 1))
    for _ in range(6):
        chances = expit(offsets + rows @ weights.astype(np.float32) + levels)
        errors, bends = importance * (is_liked - chances), importance * chances * (1 - chances)
        own_slopes, own_bends = errors.sum(axis=1) - levels[:, 0], bends.sum(axis=1) + 1
        weighted = rows * bends[..., None].astype(np.float32)
        shared = weighted.sum(axis=1)
        hessian = weighted.reshape(-1, len(weights)).T @ rows.reshape(-1, len(weights))
        hessian = (
            hessian - (shared.T / own_bends) @ shared + _PRIOR_PRECISION * np.eye(len(weights))
        )
        slope = np.einsum("ui,uic->c", errors, rows) - _PRIOR_PRECISION * (weights - defaults)
        step = np.linalg.solve(hessian, slope - shared.T @ (own_slopes / own_bends)).clip(-0.3, 0.3)
        weights += step
        levels += ((own_slopes - shared @ step) / own_bends).clip(-1, 1)[:, None]
    return weights.astype(np.float32)


def _fit_variety(
    judged: Parameters, tastes: Tastes, positions: Positions, scores: Floats, own_fame: float
) -> float:
    """Fame and expected likes are measured precisely on a few users, where real likes are not."""
    candidates = candidates_for(
        judged, tastes, positions, scores, np.ones(tastes.verdicts.shape, bool)
    )
    gaps, kept = [], []
    for variety in _VARIETIES:
        columns = (
            compose(candidates, _PICKS, variety)[0]
            if variety
            else by_score(candidates.scores, _PICKS)
        )
        chosen = each_row(columns), columns
        gaps.append(np.log(judged.seen_share[positions[chosen]]).mean() - own_fame)
        kept.append(candidates.scores[chosen] @ _DISCOUNTS)
    losses = [1 - np.mean(each / kept[0]) for each in kept]
    closed = np.maximum.accumulate(gaps[0] - np.array(gaps))
    needed = np.interp(_GAP_CLOSED * gaps[0], closed, _VARIETIES)
    affordable = np.interp(_MOST_LOST, np.maximum.accumulate(losses), _VARIETIES)
    trust = len(scores) / (len(scores) + _TESTERS_TO_HALF_TRUST)
    return float(trust * min(needed, affordable) + (1 - trust) * Tuning().variety)
