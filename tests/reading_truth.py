"""A known log, and what a reader says about it."""

import re
import warnings

import numpy as np
import pandas as pd

import coldstart


def heard(read, *arguments, **options):
    """The result or None, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read(*arguments, **options), " ".join(str(entry.message) for entry in caught)
        except coldstart.InputError as error:
            return None, str(error)


def known_log(seed=0):
    rng = np.random.default_rng(seed)
    user, item = np.nonzero(rng.random((60, 25)) < 0.9 / np.arange(1, 26) ** 0.5)
    stars = rng.choice([1, 2, 3, 4, 5], len(user), p=[0.08, 0.12, 0.25, 0.35, 0.2])
    return pd.DataFrame({"user": user + 1001, "item": item + 501, "rating": stars})


def entries(log):
    return {
        (str(user), str(item), value)
        for user, item, value in log.to_frame().iloc[:, :3].itertuples(index=False)
    }


def pairs(log):
    return {(user, item) for user, item, _ in entries(log)}


def entries_of(frame):
    return {(str(user), str(item), value) for user, item, value in frame.itertuples(index=False)}


def advice_in(said):
    return {name: eval(value) for name, value in re.findall(r"`(\w+)=([^`]+)`", said)[::-1]}
