"""Who is new, what the model may learn from, and which items nobody may be asked about."""

from dataclasses import dataclass

import numpy as np

from coldstart.base.arrays import Mask, Positions
from coldstart.base.errors import InputError
from coldstart.data import Ratings

SPLITS = ("folds", "random", "temporal")
FOLDS = 5
MAX_WITHHELD_SETS = 4
FEWEST_RATINGS = 5
_FEWEST_USERS = 10


@dataclass(frozen=True)
class Split:
    training: Ratings
    new_users: Positions
    withheld_sets: list[Mask]  # each has a flag for each item, and no two overlap


def eligible_users(ratings: Ratings, kind: str) -> Positions:
    if kind not in SPLITS:
        raise InputError(f"unknown split {kind!r}; choose from {', '.join(SPLITS)}")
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
    """A fifth of the eligible users are new, and each of `sets` withholds a quarter of the items.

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


def _latest_joiners(ratings: Ratings, eligible: Positions) -> tuple[Positions, Mask]:
    assert ratings.times is not None
    joined = np.full(len(ratings.users), np.inf)
    np.minimum.at(joined, ratings.user_codes, ratings.times)
    cut = np.sort(joined[eligible])[-(len(eligible) // 5)]
    if (joined[eligible] < cut).sum() < len(eligible) / 4:
        raise InputError("most users have the same first time, so the log cannot be split by time")
    return eligible[joined[eligible] >= cut], ratings.times < cut
