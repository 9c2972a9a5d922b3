"""The check of the advised arm on the users who joined last."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from synthetic import fashion_log

import coldstart
from coldstart.evaluation.protocols import replay

ARM = "none@search3"


@pytest.fixture(scope="module")
def fashions():
    return coldstart.read_ratings(fashion_log(800, 200))


@pytest.mark.parametrize(
    ("run", "arms"), [(coldstart.evaluate, [ARM]), (coldstart.compare, ["none", ARM])]
)
def test_where_choices_follow_only_the_date_nothing_is_shipped(fashions, run, arms):
    result = run(fashions, *arms, seeds=1)
    answer = result.to_dict()["answer"]
    assert result.results.change_low.iloc[-1] > 1  # as the model has seen the users' future
    assert (answer["ship"], answer["arm"]) == (None, ARM)
    assert answer["latest_users"]["fails"]
    assert "Ship" not in repr(result)
    assert "its gain does not hold for the latest users" in answer["headline"]
    assert pickle.loads(pickle.dumps(result)).answer == result.answer


def test_the_check_on_the_latest_users_equals_a_temporal_run_and_is_in_the_answer(demo):
    result, temporal = (
        coldstart.evaluate(demo, ARM, seeds=1, split=split) for split in ("folds", "temporal")
    )
    answer, row = result.to_dict()["answer"], temporal.results.iloc[0]
    latest = answer["latest_users"]
    assert (latest["score"], latest["change_low"]) == pytest.approx((row.ndcg, row.change_low))
    assert answer["ship"] == ARM
    for change in (result.results.change[0], row.change):
        assert f"{change:.0%} higher than with no sign-up" in result.answer
    assert temporal.to_dict()["answer"]["latest_users"] is None


def test_the_latest_users_get_the_model_that_fit_makes(fashions, monkeypatch):
    models, trial = [], replay.Trial
    monkeypatch.setattr(replay, "Trial", lambda users, own: models.append(own) or trial(users, own))
    coldstart.evaluate(fashions, ARM, seeds=1, max_users=60)
    first, latest = models
    assert (first.model(None).half_life, latest.model(None).half_life > 0) == (None, True)
    assert latest.model(None).fingerprint == coldstart.fit(latest.training).fingerprint


@pytest.mark.parametrize(
    ("users", "times_of", "words"),
    [
        (140, lambda times: times, "too few users joined late (28, where 30 are needed)"),
        (400, lambda times: np.full_like(times, times[0]), "too few users joined late"),
        (400, lambda times: np.where(np.arange(len(times)) % 8, times, times / 2), "too few users"),
        (400, lambda times: np.append(np.nan, times[1:]), "needs a time for every rating"),
    ],
    ids=["few users", "one time", "all joined early", "a missing time"],
)
def test_the_answer_says_why_the_latest_users_could_not_be_tried(users, times_of, words):
    log = coldstart.read_ratings(fashion_log(users, 100))
    result = coldstart.evaluate(replace(log, times=times_of(log.times)), ARM, seeds=1)
    assert words in result.answer.partition("could not be checked on the latest users: ")[2]
    assert result.to_dict()["answer"]["latest_users"] is None


def test_a_log_with_no_times_gets_no_check_on_the_latest_users(fashions):
    result = coldstart.evaluate(replace(fashions, times=None), ARM, seeds=1)
    assert result.answer.startswith(f"Ship {ARM}: ")
    assert "latest" not in result.answer


def test_the_check_on_the_latest_users_leaves_no_file_behind(cli, tmp_path):
    fashion_log(400, 100).to_csv(tmp_path / "log.csv", index=False)
    run = cli("evaluate", tmp_path / "log.csv", "--strategies", ARM, "--seeds", 1, "--json")
    assert run.json["answer"]["latest_users"]["users"] == 80
    assert not list((tmp_path / "cache").rglob("*.json"))
