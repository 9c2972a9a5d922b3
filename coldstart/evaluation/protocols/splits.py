"""Splitting a log: training users from new users, and each new user's replies from their test."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Mask, Positions
from coldstart.base.errors import InputError, check_choice
from coldstart.data import Ratings
from coldstart.training.validation import split_histories

SPLITS = ("folds", "random", "temporal")
FOLDS = 5
MAX_WITHHELD_SETS = 4
FEWEST_RATINGS = 5
_FEWEST_USERS = 10
_FEWEST_LATE_USERS, _EARLY_SHARE = 30, 0.25


@dataclass(frozen=True)
class Split:
    """One seed's split by users: the training log, the new users, and any withheld items."""

    training: Ratings
    new_users: Positions
    withheld_sets: list[Mask]  # each has a flag for each item, and no two overlap


class HeldOutUsers(NamedTuple):
    """New users' ratings in two parts, each with a row for every one of `users`.

    Attributes:
        users: Their positions in the log. Each has a rating to test on.
        known: The ratings from which they reply.
        test: The ratings to predict.
        withheld: In the holdout protocol, the items that are never shown, and alone are ranked.
    """

    users: Positions
    known: sparse.csr_array
    test: sparse.csr_array
    withheld: Mask | None = None


def by_time(ratings: Ratings, users: Positions, known: float, seed: int) -> HeldOutUsers:
    """Split for the future protocol: each user knows their past, and is tested on their future."""
    return HeldOutUsers(
        users, *split_histories(ratings, users, known, np.random.default_rng([seed, 4]))
    )


def by_items(ratings: Ratings, users: Positions, withheld: Mask) -> HeldOutUsers:
    """Split for the holdout protocol: each user is tested on the withheld items."""
    entries = ratings.matrix[users].tocoo()
    is_test = withheld[entries.col]
    tested = np.unique(entries.row[is_test])
    known, test = (
        sparse.csr_array((entries.data[at], (entries.row[at], entries.col[at])), entries.shape)
        for at in (~is_test, is_test)
    )
    return HeldOutUsers(users[tested], known[tested], test[tested], withheld)


def eligible_users(ratings: Ratings, kind: str) -> Positions:
    check_choice("split", kind, SPLITS)
    if kind == "temporal" and (ratings.times is None or np.isnan(ratings.times).any()):
        raise InputError("a temporal split needs a time for every rating; see `time_column=`")
    users = np.flatnonzero(np.diff(ratings.matrix.indptr) >= FEWEST_RATINGS)
    if len(users) < _FEWEST_USERS:
        raise InputError(
            f"too few users to split: {len(users)} have {FEWEST_RATINGS} ratings or more, "
            f"and at least {_FEWEST_USERS} are needed"
        )
    return users


def withheld_count(items: int, listed: int) -> int:
    return min(max(items // 4, 1), items - listed)


def split_log(
    ratings: Ratings, kind: str, seed: int, listed: Positions, most_users: int, sets: int = 1
) -> Split:
    """Hold out a fifth of the eligible users as new, and a quarter of the items in each of `sets`.

    With folds, five seeds in a row make a round, in which every user is new once. `listed` items
    are never withheld. Past `most_users`, a sample of the new users is interviewed; the model sees
    nothing of the others either.
    """
    rng = np.random.default_rng(seed)
    eligible = eligible_users(ratings, kind)
    if kind == "temporal":
        new_users, known = _latest_joiners(ratings, eligible)
    else:
        if kind == "folds":
            round_number, fold = divmod(seed, FOLDS)
            new_users = np.random.default_rng([round_number, FOLDS]).permutation(eligible)[
                fold::FOLDS
            ]
        else:
            new_users = rng.choice(eligible, len(eligible) // FOLDS, replace=False)
        is_new = np.zeros(len(ratings.users), dtype=bool)
        is_new[new_users] = True
        known = ~is_new[ratings.user_codes]
    order = rng.permutation(len(ratings.items))
    free, size = order[~np.isin(order, listed)], withheld_count(len(order), len(listed))
    withheld = [
        np.isin(np.arange(len(order)), free[at : at + size])
        for at in range(0, len(free), size)[:sets]
    ]
    return Split(ratings.subset(known), np.sort(rng.permutation(new_users)[:most_users]), withheld)


def check_late_joiners(ratings: Ratings) -> None:
    """Refuse a log whose temporal split would leave too little to test on, or to fit on."""
    new_users, is_earlier = _latest_joiners(ratings, eligible_users(ratings, "temporal"))
    if len(new_users) < _FEWEST_LATE_USERS:
        raise InputError(
            f"too few users joined late ({len(new_users)}, where {_FEWEST_LATE_USERS} are needed)"
        )
    if is_earlier.mean() < _EARLY_SHARE:
        raise InputError(
            f"too few users joined late (most came in the first {_EARLY_SHARE:.0%} of the log)"
        )


def _latest_joiners(ratings: Ratings, eligible: Positions) -> tuple[Positions, Mask]:
    assert ratings.times is not None
    joined = np.full(len(ratings.users), np.inf)
    np.minimum.at(joined, ratings.user_codes, ratings.times)
    cut = np.sort(joined[eligible])[-(len(eligible) // 5)]
    if (joined[eligible] < cut).sum() < len(eligible) / 4:
        raise InputError(
            "too few users joined late to split by time: most have the same first time"
        )
    return eligible[joined[eligible] >= cut], ratings.times < cut
