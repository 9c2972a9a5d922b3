"""Store a model of each kind, from a small synthetic log and catalogue, and a live test's outcomes.

Run this in a checkout of a release, with the folder to write to. The files are never regenerated.
"""

import json
import pickle
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

import coldstart
from coldstart.server import create_app

# An item's topic is its id modulo 3, and each user keeps mostly to one topic.
TOPICS = {
    "Sea": "ship harbour sailor storm island anchor tide whale",
    "Space": "rocket orbit planet comet galaxy alien crater launch",
    "Kitchen": "recipe oven flour butter spice supper pastry broth",
}
LOGGED, LISTED = 48, 54  # the log lacks the catalogue's last items
KINDS = ["ratings", "plays", "content", "no_log"]


def catalogue(rng):
    items = np.arange(LISTED)
    words = [list(TOPICS.values())[item % 3].split() for item in items]
    return pd.DataFrame(
        {
            "item": items,
            "title": [f"Book{item}" for item in items],
            "genre": [list(TOPICS)[item % 3] for item in items],
            "author": [f"Author {item % 18}" for item in items],
            "description": [" ".join(rng.choice(own, 5, replace=False)) for own in words],
            "embedding": (np.eye(6)[items % 3] + rng.normal(0, 0.2, (LISTED, 6))).tolist(),
            "popularity": rng.integers(50, 100, LISTED),
            "released": np.where(items < LISTED - 3, "2015-06-01", "2020-12-20"),
        }
    )


def log(rng):
    is_own = np.arange(600)[:, None] % 3 == np.arange(LOGGED) % 3
    user, item = np.nonzero(rng.random(is_own.shape) < np.where(is_own, 0.5, 0.05))
    rating = rng.integers(1, 4, len(user)) + 2 * is_own[user, item]
    time = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 365, len(user)), "D")
    return pd.DataFrame({"user": user, "item": item, "rating": rating, "time": time})


def sea_lover(model):
    """A user who gives every kind of reply that the model takes."""
    answers = {3: 1, 4: 0} if model.implicit else {3: 5, 4: 2}
    return model.fold_in(
        answers,
        [5],
        favourites=[0],
        liked=[6, 9],
        disliked=[7],
        passed=[8, 10],
        categories=["Sea"] if model.categories else [],
    )


def facts(model):
    return {
        "fingerprint": model.fingerprint,
        "items": [list(vars(model.describe(item)).values())[:5] for item in model.items],
        "settings": [model.half_life, model.pass_weight, model.implicit, list(model.scale)],
        "assumptions": list(model.assumptions),
    }


def estimates(profile):
    """What no later ranker may change. Picks and tiles are free to."""
    low, high = profile.interval()
    arrays = {"predicted": profile.predict(), "low": low, "high": high, "vector": profile.vector}
    return {name: np.round(array.astype(float), 6).tolist() for name, array in arrays.items()}


def live_results():
    """The outcomes of a live test, in which a third of 60 visitors buy."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        app = create_app(coldstart.fit(), arms="popular@grid3,adaptive@grid3", record="record")
        for visitor in range(60):
            TestClient(app).post("/screen", json={"visitor": visitor})
        return coldstart.outcomes("record", {"visitor": range(60), "bought": [1, 0, 0] * 20})


def main(folder):
    rng = np.random.default_rng(0)
    items, entries = catalogue(rng), log(rng)
    titles = items[["item", "title", "genre"]][:LOGGED]
    models = {
        "ratings": coldstart.fit(entries, items=titles, factors=3, half_life=None),
        "plays": coldstart.fit(entries[["user", "item"]], factors=3),
        "content": coldstart.fit(entries, items=items, factors=3, half_life=90),
        "no_log": coldstart.fit(items=items, factors=3),
    }
    expected = {}
    for kind, model in models.items():
        profile = sea_lover(model)
        model.save(folder / f"{kind}.coldstart")
        (folder / f"{kind}.pickle").write_bytes(pickle.dumps((model, profile, profile.picks(3))))
        expected[kind] = {"facts": facts(model), "estimates": estimates(profile)}
    (folder / "outcomes.pickle").write_bytes(pickle.dumps(live_results()))
    (folder / "kinds.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
