"""How well known each item is, and so how mainstream each user's taste is."""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.data import Ratings


class Popularity(NamedTuple):
    """In the whole log. It judges results, and no arm sees it.

    Attributes:
        of_items: The log of each one's number of users.
        of_users: The mean of that over each one's likes; NaN for a user with none.
    """

    of_items: Floats
    of_users: Floats

    @classmethod
    def of(cls, ratings: Ratings) -> "Popularity":
        counts = np.bincount(ratings.item_codes, minlength=len(ratings.items))
        of_items = np.log(np.maximum(counts, 1))
        is_like = ratings.is_like(ratings.values)
        users, size = ratings.user_codes[is_like], len(ratings.users)
        likes = np.bincount(users, minlength=size)
        totals = np.bincount(users, of_items[ratings.item_codes[is_like]], size)
        return cls(of_items, totals / np.where(likes, likes, np.nan))
