"""Pickle what a program would, from a small synthetic log.

Run this in a checkout of a release, with the folder to write to. The files are never regenerated.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import surprise

import coldstart


def figures(model, profile):
    return {
        "items": model.items,
        "title": model.title(3),
        "answers": list(profile.answers.items()),
        "skipped": profile.skipped,
        "numbers": [*profile.predict().tolist(), *profile.vector.tolist(), profile.bias],
    }


def main(folder):
    rng = np.random.default_rng(0)
    user, item = np.nonzero(rng.random((40, 12)) < 0.6)
    frame = pd.DataFrame({"user": user, "item": item, "rating": rng.integers(1, 6, len(user))})
    titles = pd.DataFrame({"item": range(12), "title": [f"Film {at}" for at in range(12)]})
    log = coldstart.read_ratings(frame, items=titles.assign(genre=["Drama", "Crime"] * 6))
    trainset = surprise.Dataset.load_from_df(frame, surprise.Reader()).build_full_trainset()
    hosted = coldstart.from_surprise(surprise.SVD(3, random_state=0).fit(trainset))
    models = {"builtin": coldstart.fit(log, factors=3), "hosted": hosted.with_catalogue(titles)}
    expected = {}
    for name, model in models.items():
        profile = model.fold_in({1: 5, 4: 2}, [2])
        (folder / f"{name}.pickle").write_bytes(pickle.dumps((model, profile)))
        expected[name] = figures(model, profile)
    questionnaire = models["builtin"].questionnaire(3)
    (folder / "others.pickle").write_bytes(pickle.dumps((log, questionnaire)))
    expected["others"] = [len(log), questionnaire.items]
    if hasattr(hosted, "fingerprint"):
        expected["fingerprints"] = {name: model.fingerprint for name, model in models.items()}
    results = (
        coldstart.evaluate(log, "random,adaptive", 2, 2),
        coldstart.compare(log, "random", "adaptive", k=2, seeds=2, curves=True),
    )
    tables = [result.to_dict()["results"] for result in results]
    (folder / "results.pickle").write_bytes(pickle.dumps((results, tables)))
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
