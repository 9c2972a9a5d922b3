"""Store what a team would: a model file, a live test's record and a saved interview.

Run this in a checkout of a release, with the folder to write to. The files are never regenerated.
"""

import json
import sys
from pathlib import Path

from fastapi.testclient import TestClient

import coldstart
from coldstart.evaluation import Record
from coldstart.server import create_app

FLOW = "categories4+search2+grid4+rate2"


def figures(folder):
    """What the stored files hold, as far as no later correction may change it."""
    model = coldstart.load(folder / "model.coldstart")
    interview = model.interview(flow=FLOW)
    interview.resume(json.loads((folder / "interview.json").read_text()))
    profile, screen = interview.profile(), interview.next_screen()
    profiles = dict(Record(folder / "record").profiles(model))
    visitors = coldstart.outcomes(folder / "record").visitors.drop(columns="started")
    return {
        "model": [model.fingerprint, model.items, model.title(3), model.categories],
        "predicted": model.fold_in({1: 5, 4: 2}, [2], favourites=[3]).predict().tolist(),
        "interview": [profile.categories, profile.favourites, profile.liked, profile.passed],
        "screen": [screen.number, screen.items],
        "visitors": visitors.fillna(-1).to_numpy().tolist(),
        "replies": {visitor: [each.liked, each.passed] for visitor, each in profiles.items()},
    }


def main(folder):
    demo = coldstart.read_ratings("demo")
    log = coldstart.read_ratings(demo.to_frame().query("item <= 85"), items=demo.catalogue)
    model = coldstart.fit(log, factors=3, items=log.catalogue.matched_to(log.items))
    model.save(folder / "model.coldstart")

    interview = model.interview(flow=FLOW)
    interview.pick(interview.next_screen().items[:1])
    interview.pick([7])
    interview.pick(interview.more(2, after=interview.next_screen().items[0])[:1])
    (folder / "interview.json").write_text(json.dumps(interview.state()) + "\n")

    client = TestClient(
        create_app(model, arms="popular@grid3,adaptive@grid4", record=folder / "record")
    )
    for visitor in range(6):
        tiles = client.post("/screen", json={"visitor": visitor}).json()["screen"]["items"]
        tapped, *passed = (tile["item"] for tile in tiles)
        client.post("/more", json={"visitor": visitor, "after": tapped})
        if visitor % 3:
            client.post(
                "/recommend", json={"visitor": visitor, "liked": [tapped], "passed": passed}
            )
    (folder / "files.json").write_text(json.dumps(figures(folder)) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
