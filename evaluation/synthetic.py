"""Synthetic logs with a known truth, for the studies and the tests."""

import numpy as np
import pandas as pd


def factor_log(users, items, density=0.3, noise=0.5, seed=0, rank=4):
    """Ratings from a linear factor model. A density of 1 has everyone rate everything."""
    rng = np.random.default_rng(seed)
    vectors = rng.standard_normal((items, rank)) * rng.uniform(0.05, 0.5, (items, 1))
    table = 3 + rng.normal(0, 0.4, items) + rng.normal(0, 0.4, (users, 1))
    table += rng.standard_normal((users, rank)) @ vectors.T + rng.normal(0, noise, table.shape)
    user, item = np.nonzero(rng.random(table.shape) < density)
    return pd.DataFrame({"user": user, "item": item, "rating": table[user, item]})


def long_tailed_log(ratings, users, items, seed=0):
    """Exactly `ratings` different pairs, with skewed users and items, in half stars."""
    rng = np.random.default_rng(seed)
    activity, fame = rng.lognormal(0, 1, users), 1 / (np.arange(items) + 20.0)
    pairs = np.empty(0, dtype=np.int64)
    while len(pairs) < ratings:
        user = np.repeat(
            np.arange(users), rng.multinomial(ratings * 1.2, activity / activity.sum())
        )
        pairs = np.sort(
            np.append(pairs, user * items + rng.choice(items, len(user), p=fame / fame.sum()))
        )
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    user, item = np.divmod(rng.permutation(pairs)[:ratings], items)
    stars = (
        3.5
        + rng.normal(0, 0.4, users)[user]
        + rng.normal(0, 0.4, items)[item]
        + rng.normal(0, 0.7, ratings)
    )
    for _ in range(4):
        stars += rng.normal(0, 1, users)[user] * rng.normal(0, 0.25, items)[item]
    return pd.DataFrame(
        {
            "user": user + 1,
            "item": item + 1,
            "rating": np.clip(np.round(2 * stars) / 2, 0.5, 5),
            "timestamp": rng.integers(1_400_000_000, 1_700_000_000, ratings),
        }
    )
