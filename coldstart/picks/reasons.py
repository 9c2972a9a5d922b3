"""Explanations: which like or category raised each pick's score most."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.inference.affinity import CLEAR_AFFINITY
from coldstart.inference.parameters import FEW_USERS
from coldstart.inference.scorer import FEATURES, PASSED, SHARE_SMOOTHING, Scorer, UserBatch

WIDELY_LIKED, NEXT_BEST = "widely liked", "the next best match"
SHOWN_EARLIER = "; shown earlier, in case it is new to you"
_CLEAR_LOG_ODDS = 0.15  # the least that a like must add to be named


class Reason(NamedTuple):
    """One pick's reason: the sentence, the item or category that it names, and `Pick.passed`."""

    reason: str
    because_of: Id | None = None
    category: str | None = None
    passed: bool = False


def reasons_for(scorer: Scorer, batch: UserBatch, picks: Positions) -> list[Reason]:
    """Explain each pick of a batch's only user."""
    parameters, (feedback,), (likes,) = scorer.parameters, batch.evidence, batch.likes
    by_neighbours, by_factors = _raised_by_likes(scorer, batch, picks)
    affinities, ranks = batch.affinities[0], scorer.like_ranks[picks]
    widely = min(max(len(parameters.items) // 100, 25), len(parameters.items) // 3)

    is_popular = parameters.counts[picks] >= FEW_USERS
    is_popular |= parameters.has_content_alone and bool(parameters.catalogue.popularity)

    def because_of(effects: Floats) -> Reason:
        like = likes[effects.argmax()]
        verb = "picked" if like in feedback.liked + feedback.favourites else "liked"
        item = parameters.items.ids[like]
        return Reason(f"because you {verb} {parameters.catalogue.title(item)}", item)

    def reason(place: int) -> Reason:
        # Otherwise it stands as high for anyone.
        is_raised = ranks[place] > place or not is_popular[place]
        categories = parameters.categories.of(picks[place])
        chosen = [at for at in categories.tolist() if at in feedback.categories]
        closest = by_neighbours[:, place].max(initial=0) * is_raised
        if chosen and closest < affinities[chosen].max():
            name = parameters.categories.names[chosen[affinities[chosen].argmax()]]
            return Reason(f"because you chose {name}", category=name)
        if closest > _CLEAR_LOG_ODDS:
            return because_of(by_neighbours[:, place])
        if affinities[categories].max(initial=0) > CLEAR_AFFINITY:
            name = parameters.categories.names[categories[affinities[categories].argmax()]]
            return Reason(f"because you like {name}", category=name)
        if ranks[place] < widely and is_popular[place]:
            return Reason(WIDELY_LIKED)
        if by_factors[:, place].max(initial=0) > 0:
            return because_of(by_factors[:, place])
        return Reason(NEXT_BEST)

    was_passed = (batch.feedback_codes[0, picks] == PASSED).tolist()
    return [
        each._replace(reason=each.reason + SHOWN_EARLIER * passed, passed=passed)
        for each, passed in zip(map(reason, range(len(picks))), was_passed, strict=True)
    ]


def _by_neighbour_share(scorer: Scorer, likes: Positions, picks: Positions) -> Floats:
    """Return what each like adds to each pick's feature `neighbour_share`."""
    neighbours, similarities = scorer.parameters.neighbours.of(picks)
    weights = similarities**4 / ((similarities**4).sum(axis=1, keepdims=True) + SHARE_SMOOTHING)
    own = (weights * (neighbours == likes[:, None, None])).sum(axis=2)
    whole = own.sum(axis=0)
    return np.asarray(np.sqrt(whole) - np.sqrt(np.maximum(whole - own, 0)))


def _by_content(scorer: Scorer, batch: UserBatch, picks: Positions) -> Floats:
    """Return what each like adds to each pick's log-odds through their content."""
    (parts,), tuning = scorer.content_parts(batch, picks[None]), scorer.parameters.tuning
    whole, own = parts.sum(axis=0), parts[: batch.likes.shape[1]]
    change = np.subtract(
        scorer.content_features(whole[None], picks), scorer.content_features(whole - own, picks)
    )
    return np.asarray(tuning.content * change[0] + tuning.cold_content * change[1])


def _raised_by_likes(scorer: Scorer, batch: UserBatch, picks: Positions) -> tuple[Floats, Floats]:
    """Return each like's effect on each pick, by item-kNN and content, and by the factors.

    The first is in log-odds. The second only says which like points most in the pick's direction.
    """
    parameters, tuning, (likes,) = scorer.parameters, scorer.parameters.tuning, batch.likes
    features = scorer.features(batch, picks[None])
    values = dict(zip(FEATURES, features.values[:, 0], strict=True))
    for_anyone = expit(logit(scorer.like_shares[picks]) + parameters.prior_log_odds[picks])
    is_raised = scorer.like_probabilities(features)[0] > for_anyone
    knn_scores = (
        parameters.neighbours.of(batch.likes)[1] ** 2 * scorer.knn_weights(batch.likes)[..., None]
    )
    parts = parameters.neighbours.among(batch.likes, picks[None], knn_scores)[0]
    parts /= batch.knn_scores[0, picks] + 1e-30
    # Without one like, each of the others would count for more.
    others = (1 - parts) * np.sqrt(len(likes) / max(len(likes) - 1, 1))
    without = np.log1p(others * np.expm1(values["neighbours"]))
    by_neighbours = tuning.neighbours * (values["neighbours"] - without)
    by_neighbours += tuning.neighbour_share * _by_neighbour_share(scorer, likes, picks)
    series, creators = parameters.item_groups.series, parameters.item_groups.creators
    by_neighbours += tuning.series * (series[likes, None] == series[picks]) * (values["series"] > 0)
    by_neighbours += tuning.creator * (creators[likes, None] == creators[picks])
    by_neighbours += _by_content(scorer, batch, picks)
    rows = parameters.loadings if parameters.exposure_factors else parameters.vectors
    usual = scorer.usual_loadings if parameters.exposure_factors else 0
    by_factors = (rows[likes] - usual) @ rows[picks].T * (values["factors"] > _CLEAR_LOG_ODDS)
    return by_neighbours * is_raised, by_factors * is_raised
