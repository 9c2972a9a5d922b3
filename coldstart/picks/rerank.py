"""Reranking: choose a list greedily, so that it keeps the rules and covers the user's interests.

The ten likeliest items are often bestsellers, and serve only the largest interest. So, as in
intent-aware diversification (xQuAD), each next pick is the one with the highest

    relevance × (1 + variety × Σ share × coverage / (1 + covered)) − variety × excess popularity

up to two constants. The sum is over the user's interests, and `covered` is how far the picks so far
cover each. `variety` is the public name for the weight of diversity.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.base.kernels import compiled
from coldstart.inference.user import User
from coldstart.picks.rules import Cap, Shortlist
from coldstart.picks.similar import closeness

MOST_RERANKED = 500  # picks, after which a list goes on by score and keeps only the first cap
# At a variety of 1, in units of a leading candidate's score: what first covering an interest gains,
# and what a candidate pays for each unit of excess log popularity.
_INTEREST_GAIN, _POPULARITY_COST = 3.5, 1.4
_LEAST_RELEVANCE = 0.1  # an interest whose best candidate has less is not worth a place
_CLOSEST = 2  # candidates, which cover a like in full
_LEAST_SURPRISE, _MANY_REPLIES = 1.5, 10
_MOST_LIKES = 12  # that count as interests; the favourites come first
# An interest's share, where a favourite has 1. Together they have no more than `_ALL_SHARES`.
_TAP_SHARE, _CATEGORY_SHARE, _ALL_SHARES = 0.5, 2, 6


class Diversity(NamedTuple):
    """What each candidate adds to the diversity of a list.

    Attributes:
        coverage: How well each covers each interest, from 0 to 1: (interests, candidates).
        shares: How much each interest counts.
        excess_popularity: How far each one's log popularity exceeds that of the user's likes.
    """

    coverage: Floats
    shares: Floats
    excess_popularity: Floats

    @classmethod
    def of(cls, shortlist: Shortlist) -> "Diversity":
        """Take as a user's interests their likes, and the categories that they chose or favour."""
        user, items = shortlist.user, shortlist.items
        # Closeness comes from the covariance, so likes count only where the score trusts that.
        likes = np.array(user.likes[: _MOST_LIKES * bool(user.scorer.weights["ridge"])], np.intp)
        categories = np.append(user.chosen, _shared_categories(user))
        shares = np.ones(len(categories) + len(likes))
        shares[: len(categories)] = _CATEGORY_SHARE
        shares[len(categories) + len(user.evidence.favourites) :] = _TAP_SHARE
        shares /= max(shares.sum() / _ALL_SHARES, 1)
        members = user.scorer.covariance.categories.dots(categories, items) > 0
        coverage = np.vstack([members, closeness(user.scorer, likes, items, _CLOSEST)])
        return cls(coverage, shares, _excess_popularity(user, items))


def _shared_categories(user: User) -> Positions:
    """Return the rows of up to two categories that have far more of the likes than by chance."""
    covariance, of = user.scorer.covariance, user.scorer.parameters.categories.of
    hits = Counter(at for item in user.likes[:_MOST_LIKES] for at in of(item).tolist())
    surprises = {}
    for category, count in hits.items():
        row = covariance.item_count + category
        expected = len(user.likes[:_MOST_LIKES]) * covariance.means[row] + 1e-9
        if count > max(expected, 1) and category not in user.evidence.categories:
            surprises[row] = count * math.log(count / expected) - count + expected  # Poisson's
    best = sorted(surprises, key=surprises.__getitem__)[-2:]
    return np.array([row for row in best if surprises[row] > _LEAST_SURPRISE], np.intp)


def _excess_popularity(user: User, items: Positions) -> Floats:
    """Return by how much each candidate's log popularity exceeds that of the user's likes.

    It starts 1 below their mean, and counts in full once there are three likes. It fades with many
    replies, as the score then knows which bestsellers the user has no taste for.
    """
    parameters, likes = user.scorer.parameters, user.likes
    own = parameters.popularity.bias[likes].sum() / max(len(likes), 1)
    weight = min(len(likes) / 3, 1, _MANY_REPLIES / max(len(user.measurements), 1))
    return np.asarray(weight * np.maximum(parameters.popularity.prominence[items] - own + 1, 0))


def rerank(
    scores: Floats, count: int, caps: list[Cap], diversity: Diversity | None, variety: float
) -> tuple[Positions, bool]:
    """Choose up to `count` candidates, whose `scores` are in descending order.

    Returns their places in ascending order, and whether a cap was in the way of a full list.
    """
    relevance = scores / scores[:10].mean()
    coverage, shares, excess = diversity or (np.zeros((0, len(scores))), np.zeros(0), 0)
    # Each interest gains the same from its best candidate, however low that one's score is.
    worth = coverage * relevance
    best = worth.max(axis=1, initial=_LEAST_RELEVANCE)
    worth *= (variety * _INTEREST_GAIN * shares / best)[:, None]
    own = relevance - variety * _POPULARITY_COST * excess

    groups = np.array([cap.groups for cap in caps], np.intp).reshape(len(caps), len(scores))
    room = np.empty((len(caps), len(scores) + 2), np.intp)
    room.T[:], room[:, -1] = [min(cap.most, count) for cap in caps], count  # the last is for −1
    flags = np.array([(cap.is_strict, cap.waits) for cap in caps], bool).reshape(-1, 2)
    is_chosen = np.zeros(len(scores), bool)
    coverage = np.ascontiguousarray(coverage, float)
    was_blocked = _greedy(own, worth, coverage, groups, room, flags, count, is_chosen)
    return np.flatnonzero(is_chosen), was_blocked


@compiled
def _greedy(
    own: Floats,
    worth: Floats,
    coverage: Floats,
    groups: Positions,
    room: Positions,
    flags: Mask,
    count: int,
    is_chosen: Mask,
) -> bool:
    """At each step, choose among the candidates that break the least important caps, or none."""
    covered, was_blocked, first_open = np.ones(len(worth)), False, 0
    for step in range(min(count, len(own))):
        is_by_score = step >= MOST_RERANKED
        caps = min(len(groups), 1) if is_by_score else len(groups)
        best, best_broken, best_gain = -1, 1 << caps, -np.inf
        while is_chosen[first_open]:
            first_open += 1
        for column in range(first_open, len(own)):
            broken = 0  # a bit for each cap, the highest for the most important
            for cap in range(caps):
                if room[cap, groups[cap, column]] <= 0:
                    broken += 2 << caps if flags[cap, 0] else 1 << (caps - 1 - cap)
            if is_chosen[column] or broken > best_broken:
                continue
            gain = -column if is_by_score else own[column]
            for interest in range(0 if is_by_score else len(worth)):
                gain += worth[interest, column] / covered[interest]
            if broken < best_broken or gain > best_gain:
                best, best_broken, best_gain = column, broken, gain
            if is_by_score and not broken:
                break
        was_blocked |= best_broken > 0
        if best < 0:
            break
        is_chosen[best] = True
        covered += coverage[:, best]
        for cap in range(len(groups)):
            room[cap, groups[cap, best]] -= 1
            if flags[cap, 1]:
                room[cap, best] = count
    return was_blocked
