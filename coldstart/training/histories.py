"""Cutting users' histories into a past and a future."""

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Mask, Positions
from coldstart.data.ratings import Ratings

KNOWN_SHARE = 0.8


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
