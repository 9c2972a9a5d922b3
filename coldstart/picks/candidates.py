"""What the composer needs to know of a shortlist: the user's interests, and the order of series."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, each_row
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import (
    PASSED,
    UNSAID,
    Tastes,
    favoured_categories,
)
from coldstart.picks.composer import Candidates

_MOST_LIKES = 12  # that count as interests; the favourites come first
# An interest's share, where a favourite has 1. Together they have no more than `_ALL_SHARES`.
_TAP_SHARE, _CHOSEN_SHARE, _LEANING_SHARE, _ALL_SHARES = 0.5, 2.0, 1.0, 6.0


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
