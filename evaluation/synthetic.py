"""Synthetic logs with a known truth, for the studies and the tests."""

import json
from pathlib import Path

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
    activity, popularity = rng.lognormal(0, 1, users), 1 / (np.arange(items) + 20.0)
    pairs = np.empty(0, dtype=np.int64)
    while len(pairs) < ratings:
        user = np.repeat(
            np.arange(users), rng.multinomial(ratings * 1.2, activity / activity.sum())
        )
        pairs = np.sort(
            np.append(
                pairs, user * items + rng.choice(items, len(user), p=popularity / popularity.sum())
            )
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


def fashion_log(users, items, seed=0):
    """Clicks that follow only the date: each user takes eight of the items in fashion that day."""
    rng = np.random.default_rng(seed)
    days = rng.uniform(0, items - 16, (users, 1))
    item = days.astype(int) + np.argsort(rng.random((users, 16)))[:, :8]
    seconds = 1_600_000_000 + (86_400 * (days + rng.random(item.shape))).astype(int)
    user = np.repeat(np.arange(users), 8)
    return pd.DataFrame({"user": user, "item": item.ravel(), "timestamp": seconds.ravel()})


def write_record(path, arms, finished, names, costs=(0.7, 1.0, 8.0)):
    """Synthetic visitors v0, v1, … of a search and two grids, in the lines that the server writes.

    `costs` are their seconds for a glance, a tap and a favourite. Those who do not finish leave on
    the first grid.
    """
    rng, names = np.random.default_rng(0), names.split(",")
    split = ",".join(f"{name}={1 / len(names):g}" for name in names)
    items = json.dumps([str(at) for at in range(1, 100)], separators=(",", ":"))
    ends = [0, *(at for at, letter in enumerate(items) if letter == ",")]

    def listed(start, count):
        return f"[{items[ends[start] + 1 : ends[start + count]]}]"

    with Path(path).open("w") as file:
        draws = zip(*rng.integers(0, [[3], [4], [4]], (3, len(arms))).tolist(), strict=True)
        for at, (arm, does_finish, (named, *taps)) in enumerate(
            zip(arms, finished, draws, strict=True)
        ):
            time, said, tapped = 1.8e9 + at, "", 0
            head = f'"visitor":"v{at}","arm":"{arm}","model":"5604a8ee97f07e8c","event"'
            for number, kind in enumerate(
                ("search", "grid", "grid", "done")[: 4 if does_finish else 2]
            ):
                shown = listed(40, 12 * (kind == "grid"))
                file.write(
                    f'{{"version":1,"time":{time:.3f},{head}:"screen","split":"{split}",'
                    f'"screen":{number},"kind":"{kind}","shown":{shown},"said":{{{said}}}}}\n'
                )
                own = taps[number - 1] if kind == "grid" and does_finish else 0
                more = f'{head}:"more","after":"41","shown":{listed(60, 3)}}}\n'
                file.write(f'{{"version":1,"time":{time + 1:.3f},{more}' * own)
                tapped += own
                time += {"search": costs[2] * named, "grid": costs[0] * (12 + 3 * own), "done": 0}[
                    kind
                ]
                time += costs[1] * own
                passed = listed(10, 12 * min(number, 2) + 2 * tapped)
                said = (
                    f'"favourites":{listed(0, named)},"liked":{listed(3, tapped)},"passed":{passed}'
                )
            if does_finish:
                picks = f'{head}:"picks","shown":{listed(70, 12)},"said":{{{said}}}}}\n'
                file.write(f'{{"version":1,"time":{time:.3f},{picks}')
