"""Validation users: splitting their histories, and simulating their sign-ups for tuning.

These validation users are kept out of the factors and the neighbours that are judged. Otherwise
each one's likes would be neighbours of their favourites, and the neighbours would earn far too much
weight. As in the future protocol, they reply from their past, and their future is to be predicted.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Mask, Positions
from coldstart.data import Ratings
from coldstart.inference.evidence import Evidence
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer
from coldstart.picks.ranker import Ranker
from coldstart.picks.request import PickRequest
from coldstart.training.exposure import Exposure

KNOWN_SHARE = 0.8
_FEWEST_LIKES, _FEWEST_ITEMS = 6, 81
_RATINGS_PER_USER, _USERS = 1500, (20, 400)
# The recommended sign-up, in short: favourites, tiles, and a few more tiles like each tap.
_FAVOURITES, _TILES, _TILES_PER_TAP, _GROWING_TAPS = 3, 24, 3, 8


def split_histories(
    log: Ratings, users: Positions, known: float, rng: np.random.Generator
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The first `known` share of each user's entries, and the rest. Both are `users` × items.

    Entries go by time, and ties at random. A user who lacks any time is cut at random. A user with
    two entries or more has at least one on each side.
    """
    row_of = np.full(len(log.users), -1)
    row_of[users] = np.arange(len(users))
    entries = np.flatnonzero((row_of >= 0)[log.user_codes])
    # Sorted, so that the order of the file's rows has no say in the cut.
    entries = entries[np.lexsort((log.item_codes[entries], row_of[log.user_codes[entries]]))]
    rows = row_of[log.user_codes[entries]]
    times = np.zeros(len(entries)) if log.times is None else log.times[entries]
    times[np.isin(rows, rows[np.isnan(times)])] = 0
    entries = entries[np.lexsort((rng.random(len(entries)), times, rows))]

    lengths = np.bincount(rows, minlength=len(users))
    past_lengths = np.maximum(np.minimum(np.floor(known * lengths + 1e-9), lengths - 1), 1)
    places = np.arange(len(rows)) - (lengths.cumsum() - lengths)[rows]
    is_past = places < past_lengths[rows]

    def part(kept: Mask) -> sparse.csr_array:
        cells = rows[kept], log.item_codes[entries[kept]]
        return sparse.csr_array((log.values[entries[kept]], cells), (len(users), len(log.items)))

    return part(is_past), part(~is_past)


class SignUps(NamedTuple):
    """The simulated sign-ups of the validation users who have a like in their future.

    Attributes:
        evidence: What they replied.
        in_past: Users × items: what they had rated by then.
        liked_later: Users × items: what they went on to like.
    """

    evidence: list[Evidence]
    in_past: Mask
    liked_later: Mask


def choose_validation_users(ratings: Ratings, rng: np.random.Generator) -> Mask:
    """Choose up to a fifth of the users with enough likes, or none if they are too few."""
    likes = np.bincount(
        ratings.user_codes[ratings.is_like(ratings.values)], minlength=len(ratings.users)
    )
    able, is_chosen = np.flatnonzero(likes >= _FEWEST_LIKES), np.zeros(len(likes), bool)
    count = min(max(len(ratings) // _RATINGS_PER_USER, 2 * _USERS[0]), _USERS[1], len(able) // 5)
    if count >= _USERS[0] and len(ratings.items) >= _FEWEST_ITEMS:
        is_chosen[rng.choice(able, count, replace=False)] = True
    return is_chosen


def model_without(
    ratings: Ratings, users: Mask, seen: Parameters, exposure: Exposure, neighbours: Neighbours
) -> Parameters:
    """Make the model to tune with, from exposure and neighbours fitted without these users.

    Whether an item is liked goes by its mean rating, as a fit of tastes would cost too much.
    """
    is_kept, size = ~users[ratings.user_codes], len(ratings.items)
    items, values = ratings.item_codes[is_kept], ratings.values[is_kept]
    model = replace(
        seen,
        seen_share=exposure.seen_share,
        loadings=exposure.loadings,
        neighbours=neighbours,
        counts=np.bincount(items, minlength=size).astype(float),
    )
    if ratings.implicit:
        return model
    means = (np.bincount(items, values, size) + 5 * values.mean()) / (
        np.bincount(items, minlength=size) + 5
    )
    return replace(
        model,
        vectors=np.zeros_like(exposure.loadings),
        offsets=means,
        noise=np.full(size, np.var(values - means[items]) + 1e-12),
        scale=ratings.scale,
        liked_at=ratings.like_threshold,
        implicit=False,
    )


def simulate_sign_ups(
    ratings: Ratings, users: Mask, scorer: Scorer, rng: np.random.Generator
) -> SignUps:
    """Simulate sign-ups: each user names a few past likes, and taps among the likeliest tiles."""
    rows = ratings.matrix[users]
    likes = [
        rng.permutation(rows.indices[start:end][ratings.is_like(rows.data[start:end])])
        for start, end in pairwise(rows.indptr)
    ]
    past, _ = split_histories(ratings, np.flatnonzero(users), KNOWN_SHARE, rng.spawn(1)[0])
    in_past, is_liked = np.zeros((2, rows.shape[0], len(scorer.parameters.items)), bool)
    in_past[past.tocoo().coords] = True
    for row, own in zip(is_liked, likes, strict=True):
        row[own] = True
    named = [
        Evidence(favourites=tuple(own[known[own]][:_FAVOURITES].tolist()))
        for own, known in zip(likes, in_past, strict=True)
    ]
    batch = scorer.batch(named)
    tiles, _ = Ranker(scorer, scorer.parameters.listed).rank(batch, PickRequest(_TILES, variety=0))
    evidence = [
        _after_grids(feedback, shown.tolist(), taps, scorer.parameters.neighbours)
        for feedback, shown, taps in zip(named, tiles, is_liked & in_past, strict=True)
    ]
    liked_later = is_liked & ~in_past
    kept = np.flatnonzero(liked_later.any(axis=1))
    return SignUps([evidence[at] for at in kept], in_past[kept], liked_later[kept])


def _after_grids(
    feedback: Evidence, tiles: list[int], would_tap: Mask, neighbours: Neighbours
) -> Evidence:
    for tapped in [at for at in tiles if would_tap[at]][:_GROWING_TAPS]:
        alike = neighbours.positions[tapped][neighbours.similarities[tapped] > 0].tolist()
        tiles += [at for at in alike if at not in tiles and at not in feedback.favourites][
            :_TILES_PER_TAP
        ]
    return feedback._replace(
        liked=tuple(at for at in tiles if would_tap[at]),
        passed=tuple(at for at in tiles if not would_tap[at]),
    )
