"""Small programs written against 12b09d9. Each passes there too."""

import copy
import pickle

import numpy as np
import pytest
import surprise
from fastapi import APIRouter, FastAPI
from fastapi.testclient import TestClient
from prometheus_client import CollectorRegistry, Counter, make_asgi_app

import coldstart
from coldstart.server import create_router


def test_a_profile_that_has_been_used_can_be_pickled(model):
    profile = model.fold_in({1: 5}, [2])
    picks = profile.recommend(5)
    for again in (pickle.loads(pickle.dumps(profile)), copy.deepcopy(profile)):
        assert again.recommend(5).equals(picks)
        assert (again.answers, again.skipped) == ({1: 5}, [2])
        np.testing.assert_array_equal(again.predict(), profile.predict())


@pytest.mark.parametrize("query", ["api_key=x", "utm_source=mail&v=2", "flow=signup"])
def test_a_gateway_may_add_its_own_query_parameters(model, query):
    app = FastAPI()
    app.include_router(create_router(model))
    client = TestClient(app)
    replies = [client.post(f"/{route}?{query}", json={}) for route in ("next", "recommend")]
    replies += [client.get(f"/{route}?{query}") for route in ("questionnaire", "health")]
    assert [reply.status_code for reply in replies] == [200] * 4


def test_a_host_keeps_the_routes_that_it_defines_later(model):
    app, shop, registry = FastAPI(), APIRouter(), CollectorRegistry()
    app.include_router(create_router(model))
    shop.get("/search")(lambda: "the shop's search")
    app.include_router(shop)
    app.post("/screen/")(lambda: "the shop's screen")
    Counter("orders", "Orders.", registry=registry)
    app.mount("/metrics", make_asgi_app(registry))
    client = TestClient(app)
    assert client.get("/search?term=a").json() == "the shop's search"
    assert client.post("/screen").json() == "the shop's screen"
    assert "orders_total" in client.get("/metrics").text
    assert client.post("/next", json={}).json()["question"]["title"]


def test_predictions_line_up_with_the_hosts_items(demo):
    log = demo.to_frame().iloc[:, :3].query("user <= 200 and item <= 50")
    trainset = surprise.Dataset.load_from_df(log, surprise.Reader()).build_full_trainset()
    algo = surprise.SVD(5, random_state=0).fit(trainset)
    model = coldstart.from_surprise(algo).with_catalogue(demo.catalogue)
    profile = model.fold_in({1: 5})
    own = trainset.global_mean + profile.bias + algo.bi + algo.qi @ profile.vector
    np.testing.assert_allclose(profile.predict(), own.clip(1, 5), atol=1e-4)
    assert all(trainset.knows_item(trainset.to_inner_iid(item)) for item in model.items)
