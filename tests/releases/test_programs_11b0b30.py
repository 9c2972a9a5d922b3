"""Small programs written against 11b0b30. Each passes there too."""

import numpy as np
import pytest
from fastapi.testclient import TestClient
from releases.stored_kinds import LISTED, LOGGED, catalogue, log

import coldstart
from coldstart.server import create_app


@pytest.fixture
def items():
    return catalogue(np.random.default_rng(0))


@pytest.fixture
def entries():
    return log(np.random.default_rng(0))


def test_a_catalogue_alone_is_fitted_and_served(cli, items, tmp_path):
    items.to_csv(table := tmp_path / "items.csv", index=False)
    assert cli("inspect", "--items", table).code == 0
    assert cli("fit", "--items", table, "-o", tmp_path / "model").code == 0
    model = coldstart.load(tmp_path / "model")
    reply = TestClient(create_app(model)).post("/recommend?n=3", json={"favourites": [1, 4]})
    assert [pick["item"] % 3 for pick in reply.json()["recommendations"]] == [1, 1, 1]
    assert model.assumptions


def test_new_items_join_a_model_that_keeps_its_half_life_and_pass_weight(items, entries):
    model = coldstart.fit(entries, items=items[:LOGGED], factors=3, half_life=30, pass_weight=0.5)
    grown = model.with_catalogue(items)
    assert (len(grown.items), grown.half_life, grown.pass_weight) == (LISTED, 30, 0.5)
    assert grown.search("Book53", 1).item.tolist() == [53]
    assert len(grown.fold_in(favourites=[53]).picks(10, new_share=0.2)) == 10


def test_a_passed_tile_may_return_unless_a_pass_is_a_no(model):
    (pick,) = model.fold_in(passed=[1]).picks(1, pool=[1])
    assert (pick.item, pick.passed) == (1, True)
    assert model.with_pass_weight(1).fold_in(passed=[1]).picks(1, pool=[1]) == []


def test_later_history_joins_a_sign_up(model):
    profile = model.fold_in(liked=[1], passed=[2, 3]).with_history([3, 4, "unknown"])
    assert (profile.liked, profile.passed, profile.favourites) == ([1], [2], [3, 4])
    assert profile.fallback_vector is None


def test_an_evaluation_tests_on_the_future_and_gives_an_answer(entries):
    result = coldstart.evaluate(entries, "none,popular@grid6", seeds=1, known=0.7, factors=3)
    options = result.to_dict()["options"]
    assert (options["protocol"], options["known"]) == ("future", 0.7)
    assert "popular@grid6" in result.answer
    assert result.results.ndcg[1] > result.results.ndcg[0]
