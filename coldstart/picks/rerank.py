"""Choosing a list as a whole: each next pick is worth most given those already chosen.

The ten likeliest items are not the best ten. They are what everybody knows, they serve the largest
taste alone, and one series can fill them. So a candidate j is worth

    appeal_j × (1 + variety × Σ_f share_f × answers_fj / (1 + covered_f)) − variety × fame_j

up to a few constants, where f runs over the user's interests, and covered_f is how far the picks so
far answer f. Arrays have one row a user.
"""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, each_row
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import (
    PASSED,
    UNSAID,
    Tastes,
    favoured_categories,
)

CAPS = {"series": 3, "creators": 5}
MOST_COMPOSED = 500  # picks, after which a longer list goes on by score
# At a variety of 1, in units of a leading candidate's score: what an interest's first answer gains,
# and what a candidate pays for each e-fold of fame.
_INTEREST_GAIN, _FAME_COST = 3.0, 0.75
_LEAST_APPEAL = 0.1  # an interest whose best answer has less is not worth a place at any price
# Such candidates come after all others, and one that breaks a cap after those.
_DULL, _OVER_A_CAP = 1e3, 1e5
_MOST_LIKES = 12  # that count as interests; the favourites come first
# An interest's share, where a favourite has 1. Together they have no more than `_ALL_SHARES`.
_TAP_SHARE, _CHOSEN_SHARE, _LEANING_SHARE, _ALL_SHARES = 0.5, 2.0, 1.0, 6.0


class Candidates(NamedTuple):
    """All that the composer knows of the items.

    Attributes:
        scores: Positive; or 0 where a row has no candidate.
        fame: How well known each is, beside what the user likes; in e-folds from 0.
        answers: Of shape (users, interests, candidates): how well each answers each, from 0 to 1.
        shares: Of shape (users, interests): how much each interest counts.
        groups: Each one's "series" and "creators", as numbers.
        is_dull: Whether it comes after a part that the user has yet to see.
        was_passed: Whether it is a tile that the user passed over.
        waits_for: The column of the candidate whose choice would end that, or −1.
    """

    scores: Floats
    fame: Floats
    answers: Floats
    shares: Floats
    groups: dict[str, Positions]
    is_dull: Mask
    was_passed: Mask
    waits_for: Positions


def compose(
    candidates: Candidates, count: int, variety: float, most_passed: int
) -> tuple[Positions, Mask]:
    """The columns of `count` candidates, best score first; and whether a rule had to be broken."""
    scores, users = candidates.scores, np.arange(len(candidates.scores))
    leading = -np.partition(-scores, (top := min(10, scores.shape[1])) - 1, axis=1)[:, :top]
    appeal = (scores / (leading.mean(axis=1, keepdims=True) + 1e-300)).astype(np.float32)
    # However unlikely its best answer is, an interest gets as much for it as any other does.
    worth = candidates.answers * appeal[:, None]
    best = np.maximum(worth.max(axis=2), _LEAST_APPEAL)
    weights = (variety * _INTEREST_GAIN * candidates.shares / best).astype(np.float32)
    own = appeal - variety * _FAME_COST * candidates.fame - _DULL * candidates.is_dull
    own[scores <= 0] = -10 * _OVER_A_CAP
    covered, is_waiting = np.ones_like(weights), (candidates.waits_for >= 0).any()
    tallies = {name: np.zeros(scores.shape, np.int16) for name in candidates.groups}
    is_chosen, had_to_break = np.zeros(scores.shape, bool), np.zeros(len(users), bool)
    room_for_passed = np.full((len(users), 1), most_passed)
    for _ in range(min(count, MOST_COMPOSED, scores.shape[1])):
        gains = own + ((weights / covered)[:, None] @ worth)[:, 0]
        gains[candidates.was_passed & (room_for_passed <= 0)] -= 5 * _OVER_A_CAP
        columns = gains.argmax(axis=1)
        chosen = users, columns
        had_to_break |= gains[chosen] < -_DULL / 2
        room_for_passed[:, 0] -= candidates.was_passed[chosen]
        is_chosen[chosen], own[chosen] = True, -np.inf
        covered += candidates.answers[users, :, columns]
        for name, groups in candidates.groups.items():
            is_kin = groups == groups[chosen][:, None]
            tallies[name] += is_kin
            own[is_kin & (tallies[name] == CAPS[name])] -= _OVER_A_CAP
        if is_waiting:
            own[candidates.waits_for == columns[:, None]] += _DULL
    listed = by_score_capped(scores, count, candidates.was_passed, most_passed, is_chosen)
    return listed, had_to_break


def by_score_capped(
    scores: Floats, count: int, was_passed: Mask, most_passed: int, first: Mask | None = None
) -> Positions:
    """As `by_score`, but taking those marked `first` before any other.

    Passed tiles beyond `most_passed` are taken only where no other candidate is left.
    """
    users = each_row(scores)
    order = by_score(scores if first is None else np.where(first, 1 + scores, scores), None)
    is_over = was_passed[users, order] & (was_passed[users, order].cumsum(axis=1) > most_passed)
    lateness = is_over + 2 * (scores[users, order] <= 0)
    listed = order[users, np.argsort(lateness, axis=1, kind="stable")[:, :count]]
    return listed[users, by_score(scores[users, listed], count)]


def by_score(scores: Floats, count: int | None) -> Positions:
    """The columns of each row's `count` highest, in order."""
    return np.argsort(-scores, axis=1, kind="stable")[:, :count]


def candidates_for(
    parameters: Parameters, tastes: Tastes, positions: Positions, scores: Floats, allowed: Mask
) -> Candidates:
    """`positions` has −1 where a row has no candidate. `allowed` is users × items."""
    likes, categories = tastes.likes[:, :_MOST_LIKES], favoured_categories(tastes)
    named = np.array([[len(said.favourites), len(said.categories)] for said in tastes.evidence])
    shares = np.hstack(
        [
            np.where(np.arange(likes.shape[1]) < named[:, :1], 1, _TAP_SHARE) * (likes >= 0),
            np.where(np.arange(categories.shape[1]) < named[:, 1:], _CHOSEN_SHARE, _LEANING_SHARE)
            * (categories >= 0),
        ]
    )
    shares /= np.maximum(shares.sum(axis=1, keepdims=True) / _ALL_SHARES, 1)
    members = parameters.categories.members(categories, positions)
    is_dull, waits_for = _out_of_turn(parameters, tastes, positions, allowed)
    # A list is shown best score first, so a part cannot join it above the one before.
    waits_for[scores > scores[each_row(scores), waits_for]] = -1
    return Candidates(
        scores=np.where(positions >= 0, scores, 0),
        fame=_fame_beyond_likes(parameters, tastes.likes, positions),
        answers=np.concatenate([answers_to(parameters, likes, positions), members], axis=1),
        shares=shares,
        groups={name: groups[positions] for name, groups in parameters.kinship.groups.items()},
        is_dull=is_dull,
        was_passed=passed_among(tastes, positions),
        waits_for=waits_for,
    )


def passed_among(tastes: Tastes, positions: Positions) -> Mask:
    """Which of each user's candidates are tiles that they passed over."""
    return np.asarray(
        (tastes.verdicts[each_row(positions), positions] == PASSED) & (positions >= 0)
    )


def answers_to(parameters: Parameters, likes: Positions, positions: Positions) -> Floats:
    """Of shape (users, likes, candidates): 1 for a like's three most telling neighbours, then less.

    A bestseller is everything's neighbour, so similarity is divided by the root of fame.
    """
    neighbours, similarities = parameters.neighbours.of(likes)
    telling = similarities * parameters.obscurity[neighbours]
    if telling.shape[2] >= 3:
        telling /= np.partition(telling, -3, axis=2)[..., -3, None] + np.float32(1e-6)
    return parameters.neighbours.among(likes, positions, np.minimum(telling, 1) ** 2)


def _fame_beyond_likes(parameters: Parameters, likes: Positions, positions: Positions) -> Floats:
    """In e-folds, from one below the user's own likes. It counts in full from three likes on."""
    counts = (likes >= 0).sum(axis=1, keepdims=True)
    own = (parameters.fame[likes] * (likes >= 0)).sum(axis=1, keepdims=True) / np.maximum(counts, 1)
    excess: Floats = np.maximum(parameters.fame[positions] - own + 1, 0) * np.minimum(counts / 3, 1)
    return excess


def _out_of_turn(
    parameters: Parameters, tastes: Tastes, positions: Positions, allowed: Mask
) -> tuple[Mask, Positions]:
    """Which candidates follow a part that the user has yet to like, and that part's column."""
    kinship, verdicts = parameters.kinship, tastes.verdicts
    is_early, waits_for = np.zeros(positions.shape, bool), np.full(positions.shape, -1)
    users, columns = np.nonzero((kinship.previous[positions] >= 0) & (positions >= 0))
    if not len(users):
        return is_early, waits_for
    items = positions[users, columns]
    before = kinship.previous[items]
    # A part that cannot be offered, and of which nothing was said, holds up nothing.
    while (
        is_gone := (before >= 0) & ~allowed[users, before] & (verdicts[users, before] < PASSED)
    ).any():
        before[is_gone] = kinship.previous[before[is_gone]]
    likes = tastes.likes[users]
    is_further = (kinship.series[likes] == kinship.series[items, None]) & (likes >= 0)
    reached = (kinship.places[likes] * is_further).max(axis=1, initial=0)
    # Where a part is far better known than the one before, people evidently start there.
    is_followed = parameters.seen_share[before] > parameters.seen_share[items] / 2
    is_followed |= (reached > 0) | (verdicts[users, before] != UNSAID)
    is_early[users, columns] = (before >= 0) & (kinship.places[before] > reached) & is_followed
    is_before = positions[users] == before[:, None]
    is_there = is_before.any(axis=1) & is_early[users, columns]
    waits_for[users, columns] = np.where(is_there, is_before.argmax(axis=1), -1)
    return is_early, waits_for
