"""Serving arms, and what the record holds."""

import json
import shutil
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

import httpx
import pytest
from browsing import at_step, saved
from fastapi import FastAPI
from fastapi.testclient import TestClient

import coldstart
from coldstart.evaluation import Record
from coldstart.live.assignment import Assignment
from coldstart.server import create_app, create_router

ARMS = "popular@grid4x2,adaptive@search2+grid4"


def lines_in(folder):
    return [json.loads(line) for path in folder.iterdir() for line in path.read_text().splitlines()]


def sign_up(client, visitor, screens=9, **more):
    """Name item 7, tap each grid's first tile, and give up after some screens."""
    body = {"visitor": visitor, "liked": [], "passed": [], **more}
    for number in range(screens):
        reply = client.post("/screen", json=body | {"screens": number}).json()
        if reply["screen"] is None:
            client.post("/recommend", json=body)
            break
        items = [row["item"] for row in reply["screen"]["items"]]
        body |= {"liked": body["liked"] + items[:1], "passed": body["passed"] + items[1:]}
        body |= {"favourites": [7]} if reply["screen"]["kind"] == "search" else {}
    return reply["arm"]


def test_arms_follow_their_shares_and_each_test_draws_anew():
    first, second = (Assignment("abc", "70,0,30", name) for name in ("spring", "autumn"))
    pairs = Counter(
        (first.arm_of(str(n), None), second.arm_of(str(n), None)) for n in range(20_000)
    )
    shares = {pair: visitors / 20_000 for pair, visitors in pairs.items()}
    expected = {("a", "a"): 0.49, ("a", "c"): 0.21, ("c", "a"): 0.21, ("c", "c"): 0.09}
    assert shares == pytest.approx(expected, abs=0.01)


def test_a_visitors_arm_is_the_same_in_every_release():
    assert (
        "".join(Assignment("ab", None, None).arm_of(str(n), None) for n in range(16))
        == "ababaabbabaaabbb"
    )


def test_each_arm_is_the_sign_up_that_compare_tries(model, tmp_path):
    (today := tmp_path / "today.txt").write_text("5\n9\n")
    app = FastAPI()
    app.include_router(create_router(model, arms=f"{ARMS},helf,{today}", k=3))
    client = TestClient(app)
    interviews = {
        "popular@grid4x2": model.interview(flow="grid4x2", strategy="popular"),
        "helf": model.interview(3, strategy="helf"),
        "today.txt": model.interview(2, include=[5, 9]),
    }
    for arm, interview in interviews.items():
        reply = client.post("/screen", json={"visitor": 1, "arm": arm}).json()
        assert [row["item"] for row in reply["screen"]["items"]] == interview.next_screen().items
        assert client.get("/page.json", params={"arm": arm}).json()["flow"] == interview.flow
        assert reply["arm"] == arm
    assert client.post("/screen", json={}).json()["arm"] == "popular@grid4x2"


@pytest.mark.parametrize(
    ("address", "body", "words"),
    [
        ("/screen", {"arm": "best"}, "the arms are popular@grid4x2, adaptive"),
        ("/recommend", {"arm": "best"}, "unknown arm 'best'"),
        ("/more", {"visitor": "x" * 201}, "body.visitor: String should have at most 200"),
        ("/screen", {"visitor": True}, "body.visitor"),
        ("/screen?arm=popular", {}, "field of a POST's body"),
    ],
)
def test_a_bad_arm_or_visitor_is_refused_and_not_recorded(model, tmp_path, address, body, words):
    client = TestClient(create_app(model, arms=ARMS, record=tmp_path / "record"))
    reply = client.post(address, json={"visitor": "v"} | body)
    assert (reply.status_code, lines_in(tmp_path / "record")) == (422, [])
    assert words in reply.json()["detail"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"arms": "popular,best"}, "unknown strategy 'best'"),
        ({"arms": ARMS, "shares": "90"}, "a number for each"),
        ({"arms": ARMS, "shares": [1, -1]}, "a number for each"),
        ({"shares": "90,10"}, "go with `arms=`"),
        ({"record": __file__}, "is a file"),
    ],
)
def test_bad_settings_of_a_live_test_stop_the_server_from_starting(model, options, words):
    with pytest.raises(coldstart.InputError, match=words):
        create_app(model, **options)


def test_the_record_gives_back_the_sign_ups_and_nothing_private(model, demo, tmp_path):
    client = TestClient(create_app(model, arms=ARMS, record=(folder := tmp_path / "record")))
    arms = {
        name: sign_up(client, name, screens) for name, screens in (("=é\n", 9), ("b", 1), ("c", 2))
    }
    sign_up(client, "both", arm="popular@grid4x2")
    sign_up(client, "both", 1, arm="adaptive@search2+grid4")
    client.get("/search?q=private")
    client.get("/?state=private")
    body = {"visitor": "b", "after": "private", "liked": ["private"], "ignore_unknown": True}
    client.post("/more", json=body)
    text = json.dumps(lines := lines_in(folder))
    assert "private" not in text
    assert "testclient" not in text
    assert {(line["version"], line["model"]) for line in lines} == {(1, model.fingerprint)}
    result = coldstart.outcomes(folder)
    assert result.visitors[["visitor", "arm", "finished", "screens"]].to_numpy().tolist() == [
        [name, arms[name], finished, screens]
        for name, finished, screens in (("=é\n", True, 2), ("b", False, 1), ("c", False, 2))
    ] + [["both", "popular@grid4x2", True, 2]]
    assert result.to_dict()["counted"]["in_two_arms"] == 1

    tapped = dict(Record(folder).profiles(model))["=é\n"].liked
    newer = coldstart.fit(demo.to_frame().query(f"item != {tapped[0]} and user < 200"))
    assert dict(Record(folder).profiles(newer))["=é\n"].liked == tapped[1:]

    assert Record(folder).forget("=é\n") == 4
    sign_up(client, "d", 1)
    result = coldstart.outcomes(folder)
    assert result.visitors.visitor.tolist() == ["b", "c", "both", "d"]
    assert result.to_dict()["counted"]["torn_lines"] == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_stops_no_sign_up_and_shows_in_the_metrics(model, tmp_path, monkeypatch):
    client, usual = TestClient(create_app(model, arms=ARMS, record=tmp_path / "record")), Path.open
    with monkeypatch.context() as patched:
        patched.setattr(
            Path, "open", lambda _, *how, **more: usual(Path("/dev/full"), *how, **more)
        )
        assert sign_up(client, "a") in ARMS
    assert 'coldstart_record_lines_total{result="failed"} 4' in client.get("/metrics").text


def test_recording_goes_on_after_its_folder_is_cleared(model, tmp_path):
    client = TestClient(create_app(model, arms=ARMS, record=(folder := tmp_path / "record")))
    sign_up(client, "a")
    shutil.rmtree(folder)
    sign_up(client, "b")
    assert coldstart.outcomes(folder).visitors.visitor.tolist() == ["b"]


def test_no_answered_request_is_lost_over_a_reload_and_a_stop(serve, model, tmp_path):
    options = "--workers", "2", "--arms", ARMS, "--shares", "1,3", "--record", tmp_path / "record"
    (server, address), answered, numbers = serve(model, *options), {}, count()

    def traffic():
        with httpx.Client(base_url=address, timeout=60) as client, suppress(httpx.TransportError):
            for visitor in map(str, numbers):
                answered[visitor] = client.post("/screen", json={"visitor": visitor}).json()["arm"]

    with ThreadPoolExecutor(3) as pool:
        senders = [pool.submit(traffic) for _ in range(3)]
        server.send_signal(signal.SIGHUP)
        assert "Now serving" in server.stderr.readline()
        before = len(answered)
        while len(answered) < before + 100 and not any(sender.done() for sender in senders):
            time.sleep(0.01)
        server.terminate()
    recorded = {line["visitor"]: line["arm"] for line in lines_in(tmp_path / "record")}
    assert len(answered) >= before + 100
    assert answered.items() <= recorded.items()
    here = Assignment(ARMS.split(","), [1, 3], None)
    assert all(here.arm_of(visitor, None) == arm for visitor, arm in answered.items())


def test_the_page_keeps_its_visitor_and_hands_over_the_arm(visit, model, tmp_path):
    arms, layout = "popular@grid2+grid3,helf@grid2", {"categories_offered": 0}
    app = create_app(model, arms=arms, record=tmp_path / "record", page=layout)
    page = visit(app, "/?arm=popular@grid2+grid3")
    for number in (1, 2):
        at_step(page, number)
        page.reload()
        at_step(page, number)
        page.click("#next")
    result = saved(page)
    page = visit(app, "/?visitor=<b>&arm=helf@grid2")
    at_step(page, 1)
    visitors = coldstart.outcomes(tmp_path / "record").visitors
    assert visitors[["visitor", "arm", "finished"]].to_numpy().tolist() == [
        [result["visitor"], result["arm"], True],
        ["<b>", "helf@grid2", False],
    ]
