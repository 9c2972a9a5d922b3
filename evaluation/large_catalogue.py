"""A synthetic model of 100,000 items with titles and categories, and sign-ups on it."""

import numpy as np
import pandas as pd
from synthetic import long_tailed_log

import coldstart

FLOW = "search3+grid12x2"


def invented_words(rng):
    syllables = [
        first + second
        for first in "bcdfghklmnprstvw"
        for second in ("a", "e", "i", "o", "u", "ar", "en")
    ]
    return np.array(["".join(rng.choice(syllables, rng.integers(2, 5))) for _ in range(60_000)])


def catalogue_of(items):
    """Titles have one to five words from 60,000 invented ones, the commonest far more often."""
    words = invented_words(rng := np.random.default_rng(0))
    drawn = words[(len(words) ** rng.random((items, 5))).astype(int) - 1]
    return pd.DataFrame(
        {
            "item": np.arange(1, items + 1),
            "title": [" ".join(row[: rng.integers(1, 6)]).title() for row in drawn],
            "genres": [
                "|".join(f"Genre {at}" for at in rng.integers(0, 24, 3)) for _ in range(items)
            ],
        }
    )


def large_model(items=100_000):
    return coldstart.fit(long_tailed_log(2_000_000, 15_000, items), items=catalogue_of(items))


def queries(model, item, rng):
    """What a user sends on the way to one title: two beginnings of it, and now and then a typo."""
    title = model.title(item).lower()
    slip = int(rng.integers(1, len(title)))
    return [title[:3], title[:slip] + title[slip + 1 :] if rng.random() < 0.4 else title[:9]]


def favourites(rng):
    """Three items, the well-known far more often."""
    return (100_000 ** rng.random(3)).astype(int).tolist()
