"""Explanations: which like or chosen category raised each pick's score most."""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.inference import terms
from coldstart.inference.popularity import FEW_USERS
from coldstart.inference.ridge import squashed
from coldstart.inference.user import User

WIDELY_LIKED, NEXT_BEST = "widely liked", "the next best match"
SHOWN_EARLIER = "; shown earlier, in case it is new to you"
_CLEAR_LOG_ODDS = 0.3  # the least that a reply must add, to be named for a widely liked pick


class Reason(NamedTuple):
    """One pick's reason: the sentence, the item or category that it names, and `Pick.passed`."""

    reason: str
    because_of: Id | None = None
    category: str | None = None
    passed: bool = False


def reasons_for(user: User, picks: Positions) -> list[Reason]:
    """Explain each of a user's picks."""
    parameters, interests = user.scorer.parameters, np.array([*user.chosen, *user.likes], np.intp)
    effects, reasons = _effects(user, interests, picks), []
    widely = min(max(len(parameters.items) // 100, 25), len(parameters.items) // 3)
    ranks = {item: rank for rank, item in enumerate(user.scorer.most_liked[:widely].tolist())}
    is_stated = parameters.has_content_alone and bool(parameters.catalogue.popularity)
    for place, item in enumerate(picks.tolist()):
        is_popular = item in ranks and (is_stated or parameters.log.counts[item] >= FEW_USERS)
        # An item that stands as high for anyone was not raised by a like.
        own = effects[:, place].copy()
        own[len(user.chosen) :] *= not is_popular or ranks[item] > place
        if own.max(initial=0) > _CLEAR_LOG_ODDS * is_popular:
            reason = _because_of(user, interests[own.argmax()])
        else:
            reason = Reason(WIDELY_LIKED if is_popular else NEXT_BEST)
        passed = item in user.passed
        reasons.append(Reason(reason.reason + SHOWN_EARLIER * passed, *reason[1:3], passed))
    return reasons


def _because_of(user: User, row: int) -> Reason:
    parameters = user.scorer.parameters
    if row >= len(parameters.items):
        name = parameters.categories.names[row - len(parameters.items)]
        return Reason(f"because you chose {name}", category=name)
    verb = "picked" if row in user.evidence.liked + user.evidence.favourites else "liked"
    item = parameters.items.ids[row]
    return Reason(f"because you {verb} {parameters.catalogue.title(item)}", item)


def _effects(user: User, interests: Positions, picks: Positions) -> Floats:
    """Return what each chosen category and like adds to each pick's log-odds."""
    parts, weights = user.ridge.parts(picks), user.scorer.weights
    taste, own = parts.sum(axis=0), (interests[:, None] == user.ridge.rows) @ parts
    effects: Floats = user.scorer.taste_weight * (squashed(taste) - squashed(taste - own))
    chosen = user.chosen
    is_member = user.scorer.covariance.categories.dots(chosen, picks) > 0
    effects[: len(chosen)] += weights["categories"] * terms.categories(user, picks)
    effects[: len(chosen)] *= is_member
    return effects
