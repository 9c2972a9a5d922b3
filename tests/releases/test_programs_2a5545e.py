"""Small programs written against 2a5545e. Each passes there too."""

import json

import numpy as np
import pytest
from fastapi.testclient import TestClient

import coldstart
from coldstart.evaluation import Record
from coldstart.server import create_app


def test_a_grid_grows_and_is_resumed_from_json(model):
    interview, again = (model.interview(flow="search3+grid12x2") for _ in range(2))
    interview.pick([5])
    added = interview.more(3, after=interview.next_screen().items[0])
    again.resume(json.loads(json.dumps(interview.state())))
    assert again.next_screen().items[12:] == added


def test_a_pick_is_made_from_seven_fields_and_a_short_pool_fills_a_list(model):
    profile = model.fold_in(favourites=[40], passed=range(1, 9))
    picks = profile.picks(10, pool=range(1, 11), variety=0.3, scores=np.arange(800.0))
    assert [pick.item for pick in picks] == list(range(10, 0, -1))
    assert type(picks[0])(1, "A title", 0.5, None, "widely liked", None, None).title == "A title"


def test_a_recommender_may_be_the_profiles_own_predictions(demo):
    log = coldstart.read_ratings(demo.to_frame().query("item <= 100"), items=demo.catalogue)
    result = coldstart.evaluate(log, "none,popular", seeds=1, recommender=lambda _: predicted)
    assert (result.results.ndcg > 0).all()
    assert result.to_dict()["options"].keys() >= {"protocol", "split", "withheld_sets", "variety"}


def predicted(profile):
    return profile.predict()


def test_withheld_sets_mean_the_holdout_protocol(demo):
    summary = coldstart.compare(demo, "none", "popular", seeds=1, withheld_sets=2).to_dict()
    assert (summary["options"]["protocol"], summary["options"]["withheld_sets"]) == ("holdout", 2)


def test_a_live_test_from_its_record_to_its_outcome(model, tmp_path):
    client = TestClient(create_app(model, arms="popular@grid3,adaptive@grid3", record=tmp_path))
    arms = {
        str(visitor): client.post("/screen", json={"visitor": visitor}).json()["arm"]
        for visitor in range(40)
    }
    results = {"visitor": list(arms), "won": [arm == "adaptive@grid3" for arm in arms.values()]}
    assert Record(tmp_path).forget("0") == 1
    found = coldstart.outcomes(tmp_path, results)
    assert found.comparisons[0]["difference"] == pytest.approx(1)
    assert (len(found.visitors), found.to_dict()["counted"]["in_two_arms"]) == (39, 0)
