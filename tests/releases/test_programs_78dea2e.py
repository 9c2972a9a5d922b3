"""Small programs written against 78dea2e. Each passes there too."""

import numpy as np
import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

import coldstart
from coldstart.server import create_router


def test_our_routes_answer_where_the_host_has_only_a_catch_all(model):
    app = FastAPI()
    app.include_router(create_router(model))
    app.post("/search")(lambda: "another method")
    app.get("/health")(lambda: "never reached")
    app.get("/{path:path}")(lambda path: "the shop's front end")
    client = TestClient(app)
    assert client.get("/search?q=iron").json()["items"]
    assert "coldstart_requests" in client.get("/metrics").text
    assert client.get("/health").json()["items"] == 800
    assert client.get("/basket").json() == "the shop's front end"


def test_a_hosts_model_takes_replies_about_items_that_only_its_catalogue_has(demo):
    log = demo.to_frame().query("user <= 200 and item <= 50")
    vectors = np.random.default_rng(0).standard_normal((50, 4))
    model = coldstart.from_factors(vectors, range(1, 51), ratings=log, biases=True)
    model = model.with_catalogue(demo.catalogue)
    profile = model.fold_in({701: 5}, favourites=model.search(demo.catalogue.title(700), 1))
    assert (profile.favourites, profile.answers, 700 in model) == ([700], {701: 5}, True)
    assert 1 <= profile.predict([702])[0] <= 5


def test_a_strategy_reads_the_history_as_tuples(model):
    seen = []

    def strategy(brief):
        def choose(history):
            (replies, pending), (kind, size) = history, history.screen
            seen.append((replies, pending, kind, size, history.evidence._asdict()["favourites"]))
            return brief.by_popularity

        return choose

    interview = model.interview(flow="search1+grid2", strategy=strategy)
    interview.pick([model.items[4]])
    assert len(interview.next_screen().items) == 2
    assert seen == [((), (), "grid", 2, (4,))]


def test_an_interview_is_resumed_from_a_profile(model):
    interview, again = (model.interview(flow="search3+grid6x2") for _ in range(2))
    interview.pick([1, 2])
    interview.pick(tapped := interview.next_screen().items[:2])
    again.resume(interview.profile(), screens=2)
    assert again.next_screen() == interview.next_screen()
    assert interview.back() == tapped
    assert interview.next_screen().number == 1


def test_recommend_picks_and_top_take_their_filters_as_positional_arguments(model):
    profile = model.fold_in(favourites=[1])
    arguments = 3, [2], range(1, 400), ["Horror"], 0.5
    table, picks = profile.recommend(*arguments), profile.picks(*arguments)
    assert list(table) == ["item", "score", "reason"]
    assert table.item.tolist() == profile.top(*arguments) == [pick.item for pick in picks]
    assert table.score.tolist() == pytest.approx(sorted(table.score, reverse=True))
