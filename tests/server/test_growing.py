"""The routes for a grid that grows, and one visitor's own limits."""

import pytest
from fastapi.testclient import TestClient

from coldstart.server import create_app


@pytest.fixture(scope="module")
def client(model):
    return TestClient(create_app(model, flow="grid6x2", hide=[5], hide_categories=["Romance"]))


def ids(rows):
    return [row["item"] for row in rows]


def test_the_more_route_follows_the_python_interview_and_keeps_the_open_screen(model):
    client, interview = (
        TestClient(create_app(model, flow="grid6x2")),
        model.interview(flow="grid6x2"),
    )
    shown = interview.next_screen().items
    assert ids(client.post("/more", json={}).json()["items"]) == interview.copy().more()
    for after in (shown[0], None, str(shown[3])):
        added = client.post("/more?n=4", json={"shown": shown, "after": after}).json()["items"]
        assert ids(added) == interview.more(4, after)
        shown = ids(added) + shown
    screen = client.post("/screen", json={"shown": shown, "liked": shown[:2], "screens": 0}).json()
    assert (ids(screen["screen"]["items"]), screen["screen"]["kind"]) == (shown, "grid")


def test_a_visitor_can_narrow_the_limits_and_never_widen_them(client, model):
    body = {"only_categories": ["horror", "Romance"], "favourites": [1]}
    rows = [
        *client.post("/screen", json=body).json()["screen"]["items"],
        *client.post("/screen", json=body | {"shown": [*range(1, 199)]}).json()["screen"]["items"],
        *client.post("/more?n=50", json=body).json()["items"],
        *client.post("/more?n=50", json=body | {"after": 3}).json()["items"],
        *client.post("/next?count=3", json=body).json()["questions"],
        *client.post("/recommend?n=50", json=body).json()["recommendations"],
        *client.get("/search?q=the&only_categories=horror,Romance").json()["items"],
        *client.get("/search?q=t&only_categories=Horror&only_categories=Romance").json()["items"],
    ]
    assert len(rows) > 180
    assert all("Horror" in row["categories"] and "Romance" not in row["categories"] for row in rows)
    hidden = {"only_categories": ["Romance"]}
    assert client.post("/screen", json=hidden).json() == {"screen": None}
    assert client.post("/more", json=hidden | {"after": 3}).json() == {"items": []}
    assert ids(client.post("/screen", json={"shown": [5, 3]}).json()["screen"]["items"]) == [3]


def test_the_search_route_marks_only_a_near_miss(client):
    assert "near_miss" not in client.get("/search?q=silence").json()
    assert client.get("/search?q=silnce").json()["near_miss"] is True


@pytest.mark.parametrize(
    ("address", "body", "words"),
    [
        ("/more", {"after": "never"}, "unknown item 'never'"),
        ("/more", {"shown": ["never"]}, "unknown item 'never'"),
        ("/more", {"shown": [1] * 201}, "body.shown: List should have at most 200"),
        ("/more?after=3", {}, "'after': it is a field"),
        ("/more?n=0", {}, "query.n"),
        ("/screen", {"shown": ["never"]}, "unknown item 'never'"),
        ("/screen", {"shown": [1], "screens": 2}, "after 2 finished screens"),
        ("/screen", {"only_categories": ["Horor"]}, "did you mean 'Horror'"),
        ("/next", {"only_categories": ["Horor"]}, "did you mean 'Horror'"),
        ("/search?q=a&only_categories=Horor", None, "did you mean 'Horror'"),
    ],
)
def test_bad_input_to_a_growing_grid_names_its_cause(client, address, body, words):
    reply = client.request("GET" if body is None else "POST", address, json=body)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]
