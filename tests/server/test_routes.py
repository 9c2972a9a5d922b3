from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from fastapi import Depends, FastAPI, Query
from fastapi.responses import JSONResponse
from fastapi.security import APIKeyQuery
from fastapi.testclient import TestClient

import coldstart
from coldstart.server import create_app, create_router


@pytest.fixture(scope="module")
def client(model):
    with TestClient(create_app(model, 5)) as opened:
        yield opened


def test_the_routes_follow_the_python_interview(client, model):
    interview, body = model.interview(5), {"answers": [], "skipped": []}
    while (question := client.post("/next", json=body).json()["question"]) is not None:
        item = interview.next_question()
        assert (question["item"], question["title"]) == (item, model.title(item))
        if len(interview.asked) % 2:
            interview.answer(item, 4)
            body["answers"].append({"item": str(item), "rating": 4})
        else:
            interview.skip(item)
            body["skipped"].append(item)
    assert len(interview.asked) == 5
    reply = client.post("/recommend", json=body).json()
    assert [row["item"] for row in reply["recommendations"]] == interview.profile().recommend(
        10
    ).item.tolist()
    np.testing.assert_allclose(reply["vector"], interview.profile().vector)
    assert [
        row["item"] for row in client.get("/questionnaire?k=7").json()["questions"]
    ] == model.questionnaire(7).items
    assert len(client.post("/next?count=3", json={}).json()["questions"]) == 3
    assert set(client.get("/openapi.json").json()["paths"]) == {
        "/next",
        "/recommend",
        "/questionnaire",
        "/health",
        "/screen",
        "/more",
        "/search",
        "/metrics",
    }


def test_no_users_answers_reach_another(client, model):
    def vector(item):
        return client.post("/recommend", json={"answers": [{"item": item, "rating": 5}]}).json()[
            "vector"
        ]

    with ThreadPoolExecutor(8) as pool:
        vectors = list(pool.map(vector, range(1, 60)))
    np.testing.assert_allclose(vectors, [model.fold_in({item: 5}).vector for item in range(1, 60)])


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ('{"skipped": ["nope"]}', 422, "unknown item 'nope'"),
        ('{"skipped": ["\\ud800"]}', 422, "unknown item"),
        ('{"answers": [{"item": 1, "rating": true}]}', 422, "number on the scale"),
        (b'{"skipped": ["\xff"]}', 400, "parsing"),
        ('{"skipped": [true]}', 422, "skipped"),
        ('{"answers": [{"item": 1, "rating": 9}]}', 422, "off the scale"),
        ('{"answers": [{"item": 1, "rating": NaN}]}', 422, "finite"),
        ('{"answers": [{"item": 1}]}', 422, "rating"),
        ('{"answers": [{"item": 1, "rating": 3}], "skipped": [1]}', 422, "both"),
        ('{"answer": []}', 422, "answer"),
        ("{", 422, "JSON"),
        (" " * 300_000, 413, "too large"),
    ],
    ids=lambda value: str(value)[:30],
)
@pytest.mark.parametrize("route", ["next", "recommend"])
def test_bad_requests_are_refused_inside_a_teams_own_app(model, route, body, status, words):
    app = FastAPI()
    app.include_router(create_router(model), prefix="/welcome")
    reply = TestClient(app).post(
        f"/welcome/{route}", content=body, headers={"Content-Type": "application/json"}
    )
    assert reply.status_code == status
    assert words in reply.json()["detail"]


def test_only_the_clients_mistakes_are_4xx(model):
    def sign_in():
        raise ValueError("a secret")

    app = FastAPI()
    app.add_exception_handler(ValueError, lambda *_: JSONResponse("their own handler", 401))
    app.include_router(create_router(model), dependencies=[Depends(sign_in)])
    assert TestClient(app).post("/next", json={}).json() == "their own handler"

    def faulty(context):
        return lambda history: ["a secret"] if history.replies else context.candidates

    client = TestClient(create_app(model, strategy=faulty), raise_server_exceptions=False)
    reply = client.post("/next", json={"skipped": [1]})
    assert (reply.status_code, "secret" in reply.text) == (500, False)
    few = TestClient(create_app(model, 2, pool=[1, 2, 3]))
    assert "only 3 items" in few.get("/questionnaire?k=4").json()["detail"]


def test_the_schema_describes_the_refusals(client):
    schema = client.get("/openapi.json").json()
    replies = schema["paths"]["/next"]["post"]["responses"]
    for status in ("400", "413", "422"):
        assert replies[status]["content"]["application/json"]["schema"]["$ref"].endswith("/Refusal")
    assert schema["components"]["schemas"]["Refusal"]["properties"]["detail"]["type"] == "string"


def test_a_client_that_hangs_up_raises_nothing(client):
    arriving = [
        {"type": "http.disconnect"},
        {"type": "http.request", "body": b"{", "more_body": True},
    ]
    sent = []

    async def receive():
        return arriving.pop()

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "method": "POST", "path": "/next", "headers": [], "query_string": b""}
    client.portal.call(client.app, scope, receive, send)
    assert sent[0]["status"] == 400


def items_of(rows):
    return [row["item"] for row in rows]


def test_the_screens_follow_the_python_interview(model):
    flow = "categories8+search2+grid6x2+thumbs1"
    client = TestClient(create_app(model, flow=flow))
    interview = model.interview(flow=flow)
    body = {}
    while (screen := client.post("/screen", json=body).json()["screen"]) is not None:
        own = interview.next_screen()
        assert (screen["kind"], screen["size"], items_of(screen["items"])) == (
            own.kind,
            own.size,
            own.items,
        )
        interview.dislike(own.items[0]) if own.kind == "thumbs" else interview.pick(
            own.items[:2] or [9]
        )
        said = {
            name: getattr(interview.profile(), name)
            for name in ("liked", "disliked", "passed", "favourites", "categories")
        }
        body = said | {"screens": own.number + 1}
    assert body["screens"] == 5
    filters = {
        "exclude": [1],
        "pool": list(range(1, 400)),
        "only_categories": ["Horror", "Action"],
        "discovery": 0.5,
    }
    rows = client.post("/recommend", json=body | filters).json()["recommendations"]
    assert [(row["item"], row["reason"]) for row in rows] == [
        (pick.item, pick.reason) for pick in interview.profile().picks(**filters)
    ]
    assert (
        items_of(client.get("/search?q=iron&n=4").json()["items"])
        == model.search("iron", 4).item.tolist()
    )
    metrics = client.get("/metrics").text
    assert 'coldstart_screens_total{kind="grid",screen="4"} 1.0' in metrics
    assert 'coldstart_requests_total{route="/screen",status="200"} 6.0' in metrics


def test_the_default_flow_is_what_the_model_can_run(model, demo):
    def flow(model, *k, **limits):
        return TestClient(create_app(model, *k, **limits)).get("/health").json()["flow"]

    assert [flow(model), flow(model, 4), flow(model, pool=range(1, 15))] == [
        "search3+grid12x2",
        "rate1x4",
        "rate1x10",
    ]
    assert flow(untitled := coldstart.fit(demo.to_frame().query("item < 60"))) == "grid12x2"
    assert "no titles" in TestClient(create_app(untitled)).get("/search?q=a").json()["detail"]


def test_no_request_lifts_the_operators_limits(model):
    client = TestClient(
        create_app(
            model,
            flow="categories8+grid30",
            hide=[1, 2],
            available=range(1, 300),
            hide_categories=["Action"],
        )
    )
    hidden = {
        item
        for item in model.items
        if item < 3 or item >= 300 or model.describe(item).categories == ["Action"]
    }
    shown = [
        client.post(
            "/recommend?n=100", json={"pool": model.items, "only_categories": ["Action", "Crime"]}
        ).json()["recommendations"],
        client.post("/recommend?n=100", json={}).json()["recommendations"],
        client.post("/screen", json={"screens": 1, "favourites": [1]}).json()["screen"]["items"],
        client.post("/next?count=10", json={}).json()["questions"],
        client.get("/questionnaire").json()["questions"],
        client.get("/search?q=the&n=100").json()["items"],
    ]
    assert all(rows and hidden.isdisjoint(items_of(rows)) for rows in shown)
    assert "Action" not in items_of(client.post("/screen", json={}).json()["screen"]["items"])
    assert client.post("/recommend", json={"pool": [1]}).json()["recommendations"] == []


@pytest.mark.parametrize(
    ("address", "body", "words"),
    [
        ("/recommend?exclude=1", {}, "unknown query parameter 'exclude'"),
        ("/screen?flow=grid3", {}, "unknown query parameter 'flow'"),
        ("/search?q=a&pool=3", None, "a field of a POST's body"),
        ("/search?q=" + "a" * 201, None, "200 characters"),
        ("/?state=" + "a" * 2049, None, "2048 characters"),
        ("/screen", {"liked": [1], "disliked": [1]}, "both liked and disliked"),
        ("/screen", {"categories": ["Opera"]}, "unknown category"),
        ("/screen", {"screens": -1}, "screens"),
        ("/recommend", {"discovery": 3}, "discovery"),
        ("/recommend", {"pool": ["x"]}, "unknown item"),
        ("/recommend", {"favourites": list(range(101))}, "100 items"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_gets_a_422_that_names_its_cause(client, address, body, words):
    reply = client.get(address) if body is None else client.post(address, json=body)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


def test_a_teams_own_query_parameters_pass(model):
    def locale(exclude: str = Query("")):
        return exclude

    app = FastAPI()
    app.include_router(
        create_router(model, 3), dependencies=[Depends(locale), Depends(APIKeyQuery(name="key"))]
    )
    assert TestClient(app).post("/next?key=1&exclude=de&_=5", json={}).status_code == 200


def test_only_configured_origins_pass_a_preflight(model):
    client = TestClient(create_app(model, 3, allow_origins=["HTTPS://Shop.example:443/"]))
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "content-type",
    }
    for origin, allowed in (
        ("https://shop.example", "https://shop.example"),
        ("https://other.example", None),
    ):
        assert (
            client.options("/screen", headers=asking | {"Origin": origin}).headers.get(
                "access-control-allow-origin"
            )
            == allowed
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"allow_origins": ["shop.example"]}, "a scheme and a host"),
        ({"allow_origins": ["https://a.example; script-src *"]}, "a scheme and a host"),
        ({"return_to": "javascript:alert(1)"}, "starts with"),
        ({"return_to": "//other.example"}, "starts with"),
        ({"page": {"titel": "x"}}, "did you mean 'title'"),
        ({"page": {"accent": "red; x"}}, "a colour"),
        ({"page": {"title": "x" * 301}}, "1 to 300"),
        ({"hide_categories": ["Adlut"]}, "unknown category"),
        ({"available": []}, "hide every item"),
        ({"discovery": 2}, "from 0 to 1"),
        ({"k": 3, "flow": "grid3"}, "either"),
    ],
)
def test_bad_settings_stop_the_server_from_starting(model, options, words):
    with pytest.raises(coldstart.InputError, match=words):
        create_app(model, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_pages_settings_file_is_read_as_editors_save_it(model, tmp_path, encoding):
    (tmp_path / "page.toml").write_bytes(
        'title = "Bücher"\r\nseen = "gelesen"\r\n'.encode(encoding)
    )
    text = (
        TestClient(create_app(model, 3, page=tmp_path / "page.toml"))
        .get("/page.json")
        .json()["text"]
    )
    assert (text["title"], text["seen"], text["back"]) == ("Bücher", "gelesen", "Back")


def test_a_user_can_finish_although_an_item_has_gone(model, demo):
    app = create_app(model, exclude=[1], include=[2])
    client = TestClient(app)
    body = {
        "liked": [1, 2, 3],
        "answers": [{"item": 4, "rating": 5}],
        "categories": ["Horror"],
        "screens": 2,
    }
    log = demo.to_frame().query("4 < item < 100 or item == 3")
    app.state.reload(
        retrained := coldstart.fit(
            log, items=pd.DataFrame({"item": log.item.unique(), "title": "A"})
        )
    )
    assert client.get("/health").json()["model"] == retrained.fingerprint != model.fingerprint
    assert len(client.post("/screen", json=body).json()["screen"]["items"]) == 12
    assert (
        items_of(client.post("/recommend", json=body).json()["recommendations"])
        == retrained.fold_in(liked=[3]).top()
    )
    statuses = [
        client.post("/screen", json={"liked": ["never"], "ignore_unknown": ignore}).status_code
        for ignore in (False, True)
    ]
    assert statuses == [422, 200]


def test_categories_are_limited_before_the_screen_is_filled(model):
    hidden = model.interview(flow="categories3").next_screen().items
    app = create_app(model, flow="categories3", hide_categories=hidden)
    shown = [
        row["item"] for row in TestClient(app).post("/screen", json={}).json()["screen"]["items"]
    ]
    assert len(shown) == 3
    assert not set(shown) & set(hidden)


@pytest.mark.parametrize("address", ["/health", "/", "/metrics", "/search?q=a"])
def test_head_is_answered_like_get(client, address):
    head, get = client.head(address), client.get(address)
    assert (head.status_code, head.headers["content-type"]) == (200, get.headers["content-type"])
