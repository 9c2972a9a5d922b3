"""Reranking for diversity: choose a list greedily, so that it covers the user's interests.

The ten likeliest items are often bestsellers, serve only the largest interest, and may all be of
one series. So, as in intent-aware diversification (xQuAD), each next pick maximises

relevance × (1 + variety × Σ share × coverage / (1 + covered)) − variety × excess popularity

up to a few constants. The sum is over the user's interests, and `covered` is how far the picks so
far cover each. `variety` is the public name for the weight of diversity. Arrays have one row a
user.
"""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, each_row
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import (
    NO_FEEDBACK,
    PASSED,
    UserBatch,
    favoured_categories,
    shares_group,
)
from coldstart.picks.request import Caps

MOST_RERANKED = 500  # picks, after which a longer list goes on by score
# At a variety of 1, in units of a leading candidate's score: what first covering an interest gains,
# and what a candidate pays for each unit of excess log popularity.
_INTEREST_GAIN, _POPULARITY_COST = 3.0, 0.75
_LEAST_RELEVANCE = 0.1  # an interest whose best candidate has less is not worth a place
# Such candidates come after all others, and one that breaks a cap after those.
_OUT_OF_ORDER, _OVER_A_CAP = 1e3, 1e5
_NEW_ITEM_FITS = 0.5  # in content, where an item's closest few have a similarity of about 1
_BESTSELLER_BIAS = np.log1p(50)
_MOST_LIKES = 12  # that count as interests; the favourites come first
# An interest's share, where a favourite has 1. Together they have no more than `_ALL_SHARES`.
_TAP_SHARE, _CHOSEN_SHARE, _AFFINITY_SHARE, _ALL_SHARES = 0.5, 2.0, 1.0, 6.0


class Candidates(NamedTuple):
    """The reranker's input: each candidate's score, and what it adds to diversity.

    Attributes:
        scores: Positive, or 0 for padding.
        excess_popularity: How far each one's log popularity exceeds that of the user's likes.
        coverage: How well each covers each interest, from 0 to 1: (users, interests, candidates).
        shares: How much each interest counts, of shape (users, interests).
        franchises: The number of each one's series or franchise.
        creators: The number of each one's creator.
        is_own_series: Whether it is of the same franchise as one of the user's likes.
        is_new: Whether it is newly released.
        is_promising: Whether it is new, and like the user's own items in content.
        is_out_of_order: Whether it comes after a part that the user has yet to see.
        was_passed: Whether it is a tile that the user passed over.
        previous_part: The column of that earlier part, or −1 if it is no candidate.
    """

    scores: Floats
    excess_popularity: Floats
    coverage: Floats
    shares: Floats
    franchises: Positions
    creators: Positions
    is_own_series: Mask
    is_new: Mask
    is_promising: Mask
    is_out_of_order: Mask
    was_passed: Mask
    previous_part: Positions


def rerank(
    candidates: Candidates, count: int, variety: float, caps: Caps
) -> tuple[Positions, Mask]:
    """Choose a diverse list for each user.

    Returns the chosen candidates' columns, best score first; and for each user, whether a cap or a
    series' order had to be broken to fill the list.
    """
    scores, users = candidates.scores, np.arange(len(candidates.scores))
    leading = -np.partition(-scores, (top := min(10, scores.shape[1])) - 1, axis=1)[:, :top]
    relevance = (scores / (leading.mean(axis=1, keepdims=True) + 1e-300)).astype(np.float32)
    # Each interest gains the same from its best candidate, however low that one's score is.
    worth = candidates.coverage * relevance[:, None]
    best = np.maximum(worth.max(axis=2), _LEAST_RELEVANCE)
    weights = (variety * _INTEREST_GAIN * candidates.shares / best).astype(np.float32)
    own = (
        relevance
        - variety * _POPULARITY_COST * candidates.excess_popularity
        - _OUT_OF_ORDER * candidates.is_out_of_order
        + _OUT_OF_ORDER / 4 * candidates.is_promising  # chosen first, as far as their cap allows
    )
    own[scores <= 0] = -10 * _OVER_A_CAP
    covered, is_waiting = np.ones_like(weights), (candidates.previous_part >= 0).any()
    # Each cap is on groups of candidates. The user's own series make one group, as do new items.
    kinds = np.array([candidates.is_own_series, candidates.is_new])
    alone = np.where(kinds, -1, np.arange(scores.shape[1]))
    groups = np.array([candidates.franchises, candidates.creators, *alone])
    room = np.empty(groups.shape, np.int32)
    room[0], room[1] = caps.per_series, caps.per_creator
    room[2:] = np.where(kinds, [[[caps.own_series]], [[caps.new]]], count)
    is_chosen, had_to_break = np.zeros(scores.shape, bool), np.zeros(len(users), bool)
    room_for_passed = np.full((len(users), 1), caps.passed)
    for _ in range(min(count, MOST_RERANKED, scores.shape[1])):
        gains = own + ((weights / covered)[:, None] @ worth)[:, 0]
        gains[candidates.was_passed & (room_for_passed <= 0)] -= 5 * _OVER_A_CAP
        gains -= _OVER_A_CAP * (room <= 0).sum(axis=0)
        columns = gains.argmax(axis=1)
        chosen = users, columns
        had_to_break |= gains[chosen] < -_OUT_OF_ORDER / 2
        room_for_passed[:, 0] -= candidates.was_passed[chosen]
        is_chosen[chosen], own[chosen] = True, -np.inf
        covered += candidates.coverage[users, :, columns]
        room -= groups == groups[:, users, columns, None]
        if is_waiting:
            own[candidates.previous_part == columns[:, None]] += _OUT_OF_ORDER
    listed = by_score_capped(scores, count, candidates.was_passed, caps.passed, is_chosen)
    return listed, had_to_break


def by_score_capped(
    scores: Floats, count: int, was_passed: Mask, most_passed: int, first: Mask | None = None
) -> Positions:
    """Choose by score, but take those marked `first` before any other.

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
    parameters: Parameters, batch: UserBatch, positions: Positions, scores: Floats, allowed: Mask
) -> Candidates:
    """Prepare scored candidates for reranking. `allowed` is users × items."""
    likes, categories = batch.likes[:, :_MOST_LIKES], favoured_categories(batch)
    named = np.array(
        [[len(feedback.favourites), len(feedback.categories)] for feedback in batch.evidence]
    )
    shares = np.hstack(
        [
            np.where(np.arange(likes.shape[1]) < named[:, :1], 1, _TAP_SHARE) * (likes >= 0),
            np.where(np.arange(categories.shape[1]) < named[:, 1:], _CHOSEN_SHARE, _AFFINITY_SHARE)
            * (categories >= 0),
        ]
    )
    shares /= np.maximum(shares.sum(axis=1, keepdims=True) / _ALL_SHARES, 1)
    members = parameters.categories.members(categories, positions)
    is_out_of_order, previous_part = _series_order(parameters, batch, positions, allowed)
    # A list is shown best score first, so a part cannot join it above the one before.
    previous_part[scores > scores[each_row(scores), previous_part]] = -1
    is_new, is_promising = parameters.is_new[positions], np.zeros(positions.shape, bool)
    if parameters.content and is_new.any():
        similarities = parameters.content.similarities(batch.likes, positions)
        is_promising = is_new & (np.linalg.norm(similarities, axis=1) >= _NEW_ITEM_FITS)
    return Candidates(
        scores=np.where(positions >= 0, scores, 0),
        excess_popularity=_excess_popularity(parameters, batch.likes, positions),
        coverage=np.concatenate(
            [closeness_to_likes(parameters, likes, positions), members], axis=1
        ),
        shares=shares,
        franchises=parameters.franchises[positions],
        creators=parameters.item_groups.creators[positions],
        is_own_series=shares_group(parameters.franchises, batch.likes, positions) > 0,
        is_new=is_new,
        is_promising=is_promising,
        is_out_of_order=is_out_of_order,
        was_passed=passed_among(batch, positions),
        previous_part=previous_part,
    )


def passed_among(batch: UserBatch, positions: Positions) -> Mask:
    """Which of each user's candidates are tiles that they passed over."""
    return np.asarray(
        (batch.feedback_codes[each_row(positions), positions] == PASSED) & (positions >= 0)
    )


def closeness_to_likes(parameters: Parameters, likes: Positions, positions: Positions) -> Floats:
    """Return each candidate's closeness to each like, of shape (users, likes, candidates).

    It is 1 for a like's three closest neighbours, and less for its others. A like that has fewer
    than three goes by content.

    A bestseller is everything's neighbour, so similarity is divided by the root of popularity.
    """
    neighbours, similarities = parameters.neighbours.of(likes)
    specificity = similarities * parameters.novelty[neighbours] * parameters.presence[neighbours]
    if specificity.shape[2] >= 3:
        specificity /= np.partition(specificity, -3, axis=2)[..., -3, None] + np.float32(1e-6)
    closeness = parameters.neighbours.among(likes, positions, np.minimum(specificity, 1) ** 2)
    lacks_neighbours = (likes >= 0) & (np.count_nonzero(similarities, axis=2) < 3)
    if parameters.content and lacks_neighbours.any():
        sources = np.where(lacks_neighbours, likes, -1)
        by_content = np.minimum(parameters.content.similarities(sources, positions), 1) ** 2
        closeness = np.maximum(
            closeness, by_content * (parameters.presence[positions] > 0.5)[:, None]
        )
    return closeness


def _excess_popularity(parameters: Parameters, likes: Positions, positions: Positions) -> Floats:
    """Return by how much each candidate's log popularity exceeds that of the user's likes.

    It starts 1 below their mean, and counts in full once there are three likes.
    """
    counts = (likes >= 0).sum(axis=1, keepdims=True)
    bias = parameters.popularity_bias
    own = (bias[likes] * (likes >= 0)).sum(axis=1, keepdims=True) / np.maximum(counts, 1)
    # An item that nobody in a large log has chosen earns nothing for being little known.
    biases = _BESTSELLER_BIAS + parameters.presence[positions] * (
        bias[positions] - _BESTSELLER_BIAS
    )
    if parameters.recency is not None:  # what is in fashion is better known than its count says
        biases = biases + np.log(parameters.recency[positions])
    return np.asarray(np.maximum(biases - own + 1, 0) * np.minimum(counts / 3, 1))


def _series_order(
    parameters: Parameters, batch: UserBatch, positions: Positions, allowed: Mask
) -> tuple[Mask, Positions]:
    """Find the sequels that must wait for an earlier part.

    Returns which candidates those are, and the column of that earlier part, or −1.
    """
    item_groups, feedback_codes = parameters.item_groups, batch.feedback_codes
    is_early, previous_part = np.zeros(positions.shape, bool), np.full(positions.shape, -1)
    users, columns = np.nonzero((item_groups.previous[positions] >= 0) & (positions >= 0))
    if not len(users):
        return is_early, previous_part
    items = positions[users, columns]
    before = item_groups.previous[items]
    # A part that cannot be offered, and of which nothing was said, holds up nothing.
    while (
        is_gone := (before >= 0)
        & ~allowed[users, before]
        & (feedback_codes[users, before] < PASSED)
    ).any():
        before[is_gone] = item_groups.previous[before[is_gone]]
    likes = batch.likes[users]
    is_further = (item_groups.series[likes] == item_groups.series[items, None]) & (likes >= 0)
    reached = (item_groups.part_numbers[likes] * is_further).max(axis=1, initial=0)
    # Where a part is far better known than the one before, people evidently start there.
    is_followed = parameters.seen_share[before] > parameters.seen_share[items] / 2
    is_followed |= (reached > 0) | (feedback_codes[users, before] != NO_FEEDBACK)
    is_early[users, columns] = (
        (before >= 0) & (item_groups.part_numbers[before] > reached) & is_followed
    )
    is_before = positions[users] == before[:, None]
    is_there = is_before.any(axis=1) & is_early[users, columns]
    previous_part[users, columns] = np.where(is_there, is_before.argmax(axis=1), -1)
    return is_early, previous_part
