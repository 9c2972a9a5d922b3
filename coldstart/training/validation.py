"""Validation users: splitting their histories, and simulating their sign-ups for tuning.

These validation users are kept out of the factors and the neighbours that are judged. Otherwise
each one's likes would be neighbours of their favourites, and the neighbours would earn far too much
weight. As in the future protocol, they reply from their past, and their future is to be predicted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Mask, Positions, top_k
from coldstart.data import Ratings
from coldstart.inference.evidence import Evidence
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.rating_scale import RatingScale
from coldstart.inference.user import User
from coldstart.picks.ranker import Ranker
from coldstart.picks.request import PickRequest
from coldstart.training.exposure import Exposure
from coldstart.training.recency import recency

KNOWN_SHARE = 0.8
_FEWEST_LIKES, _FEWEST_ITEMS = 6, 81
_RATINGS_PER_USER, _USERS = 1500, (20, 400)
# The recommended sign-up, in short: favourites, tiles, and a few more tiles like each tap.
_FAVOURITES, _TILES, _TILES_PER_TAP, _GROWING_TAPS = 3, 24, 3, 8


def split_histories(
    log: Ratings, users: Positions, known: float, rng: np.random.Generator
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Split each user's entries into the first `known` share and the rest, as `users` × items.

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


class SignUp(NamedTuple):
    """One validation user's simulated sign-up.

    Attributes:
        evidence: What they replied.
        past: The items that they had rated by then.
        liked_later: Those that they went on to like.
    """

    evidence: Evidence
    past: Positions
    liked_later: Positions


def choose_validation_users(ratings: Ratings, rng: np.random.Generator, latest: bool) -> Mask:
    """Choose up to a fifth of the users with enough likes, or none if they are too few.

    Popularity with a half-life is that of the log's end, so it needs users among the `latest`.
    """
    likes = np.bincount(
        ratings.user_codes[ratings.is_like(ratings.values)], minlength=len(ratings.users)
    )
    able, is_chosen = np.flatnonzero(likes >= _FEWEST_LIKES), np.zeros(len(likes), bool)
    count = min(max(len(ratings) // _RATINGS_PER_USER, 2 * _USERS[0]), _USERS[1], len(able) // 5)
    if latest and ratings.times is not None:
        ends = np.zeros(len(likes))
        np.fmax.at(ends, ratings.user_codes, ratings.times)
        able = able[top_k(ends[able], 3 * count)]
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
    counts = np.bincount(items, minlength=size).astype(float)
    log = replace(seen.log, counts=counts, recency=recency(ratings, seen.log.half_life, is_kept))
    model = seen.with_latent(seen_share=exposure.seen_share, loadings=exposure.loadings)
    model = replace(model, log=log, neighbours=neighbours)
    if ratings.implicit:
        return model
    means = (np.bincount(items, values, size) + 5 * values.mean()) / (counts + 5)
    noise = np.full(size, np.var(values - means[items]) + 1e-12)
    model = model.with_latent(vectors=np.zeros_like(exposure.loadings), offsets=means, noise=noise)
    return replace(model, rating=RatingScale(ratings.scale, ratings.like_threshold))


def simulate_sign_ups(
    ratings: Ratings, users: Mask, ranker: Ranker, rng: np.random.Generator
) -> list[SignUp]:
    """Simulate the sign-ups of those users who have a like in their future.

    Each names a few past likes, and taps among the likeliest tiles. Every other user also gives a
    thumb down to the tiles that they disliked, so that the noise of a dislike can be tuned.
    """
    sign_ups, neighbours = list[SignUp](), ranker.scorer.parameters.neighbours
    past, future = split_histories(ratings, np.flatnonzero(users), KNOWN_SHARE, rng)
    for row in range(past.shape[0]):
        (known, liked), (_, liked_later) = (_entries(ratings, part, row) for part in (past, future))
        if not len(liked_later):
            continue
        favourites = tuple(rng.permutation(liked)[:_FAVOURITES].tolist())
        likes = set(liked.tolist())
        user = User(ranker.scorer, Evidence(favourites=favourites))
        tiles = ranker.shortlist(user, PickRequest(_TILES), _TILES).items[:_TILES].tolist()
        for tapped in [at for at in tiles if at in likes][:_GROWING_TAPS]:
            alike = neighbours.positions[tapped][neighbours.similarities[tapped] > 0].tolist()
            unshown = [at for at in alike if at not in tiles and at not in favourites]
            tiles += unshown[:_TILES_PER_TAP]
        dislikes = set(known.tolist()) - likes if row % 2 else set()
        evidence = Evidence(
            favourites=favourites,
            liked=tuple(at for at in tiles if at in likes),
            disliked=tuple(at for at in tiles if at in dislikes),
            passed=tuple(at for at in tiles if at not in likes and at not in dislikes),
        )
        sign_ups.append(SignUp(evidence, known, liked_later))
    return sign_ups


def _entries(ratings: Ratings, part: sparse.csr_array, row: int) -> tuple[Positions, Positions]:
    """Return the items of one user's row, and those of them that the user liked."""
    own = slice(*part.indptr[row : row + 2])
    items = part.indices[own].astype(np.intp)
    return items, items[ratings.is_like(part.data[own])]
