"""Saving and resuming a sign-up, and adding a kind of screen."""

import io
import json
from dataclasses import replace
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.onboarding.flow import KINDS
from coldstart.server import create_app

FLOW = "categories4+search2+grid3+thumbs2+rate1x2+rate2"
SAVED = json.loads(Path(__file__).with_name("saved-state-1.json").read_text())


def move(interview, number):
    screen = interview.next_screen()
    if screen is None or number == 0:
        return interview.back()
    if number == 1:
        return interview.like(600 + len(interview.asked))  # about an item that is not on show
    if screen.kind in ("rate", "thumbs"):
        return interview.skip(screen.items[-1])
    return interview.pick(screen.items[: number - 2] if screen.items else [777])


@given(st.lists(st.integers(0, 4), max_size=20))
def test_an_interview_saved_after_every_move_goes_as_one_that_never_stopped(model, moves):
    steady, resumed = (model.interview(flow=FLOW, known={9: 2}) for _ in range(2))
    for number in moves:
        saved, resumed = json.dumps(resumed.state()), model.interview(flow=FLOW)
        resumed.resume(json.loads(saved))
        assert move(resumed, number) == move(steady, number)
        assert (resumed.next_screen(), resumed.asked) == (steady.next_screen(), steady.asked)
        assert resumed.profile().evidence == steady.profile().evidence


def test_the_open_screen_outlives_a_tap_and_a_retraining(model, demo):
    interview = model.interview(flow="search1+grid12x2")
    interview.pick([5])
    tiles = interview.next_screen().items
    interview.like(tiles[3])
    later, stateless = (
        coldstart.fit(demo, seed=1).interview(flow=interview.flow) for _ in range(2)
    )
    later.resume(interview.state())
    stateless.resume(interview.profile(), 1, shown=tiles)
    assert later.next_screen().items == stateless.next_screen().items == tiles


def test_a_state_of_version_1_opens_whole(model):
    interview = model.interview(flow=SAVED["flow"])
    interview.resume(SAVED)
    assert (interview.next_screen().items, interview.asked) == ([701], [3, 1, 2, 700])
    assert (interview.profile().answers, interview.state()) == ({9: 2}, SAVED)
    assert [interview.back() for _ in range(5)] == [700, [1], [40], ["Horror"], None]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "upgrade"),
        ({"flow": "grid3"}, "of the flow 'grid3'"),
        ({"turns": []}, "not what"),
        ({"known": {"likes": [1]}}, "likes"),
        ({"known": {"liked": ["x"]}}, "unknown item"),
    ],
)
def test_a_bad_state_changes_nothing(model, changes, words):
    interview = model.interview(flow=SAVED["flow"])
    with pytest.raises(coldstart.InputError, match=words):
        interview.resume(SAVED | changes)
    assert interview.next_screen().number == 0


def test_one_entry_adds_a_kind_of_screen(model, demo, cli, monkeypatch):
    """A shelf is a grid on which a tile that is not tapped says nothing."""
    monkeypatch.setitem(KINDS, "shelf", replace(KINDS["grid"], rest=None, one="a shelf of {size}"))
    interview = model.interview(flow="shelf4")
    tiles = interview.next_screen().items
    interview.pick(tiles[:1])
    assert (interview.profile().liked, interview.profile().passed) == (tiles[:1], [])
    served = TestClient(create_app(model, flow="shelf4")).post("/screen", json={}).json()["screen"]
    assert [row["item"] for row in served["items"]] == tiles
    assert coldstart.evaluate(demo, "adaptive@shelf4", seeds=1).results.shown[0] == 4
    monkeypatch.setattr("sys.stdin", io.StringIO("1\n"))
    picks = cli("interview", "--flow", "shelf4", "--json").json["recommendations"]
    assert [row["item"] for row in picks] == interview.profile().top()


def test_a_sign_up_goes_on_after_retraining(model, demo):
    interview = model.interview(flow="search1+grid4x2")
    interview.pick([500])
    tapped, gone, *passed = interview.next_screen().items
    interview.pick([tapped])
    log = demo.to_frame()
    retrained = coldstart.fit(log[log.item != gone], factors=2)
    for kept in (interview.state(), interview.profile()):
        later = retrained.interview(flow=interview.flow)
        with pytest.raises(coldstart.InputError, match=f"unknown item {gone}"):
            later.resume(kept, 2)
        later.resume(kept, 2, ignore_unknown=True)
        profile = later.profile()
        assert (profile.favourites, profile.liked, profile.passed) == ([500], [tapped], passed)


def test_a_visitors_own_limits_are_not_lost_in_silence(model, cli, monkeypatch):
    limited = model.interview(flow="grid4x2", only_categories=["Horror"])
    with pytest.raises(coldstart.InputError, match=r"only_categories=\['Horror'\]"):
        model.interview(flow="grid4x2").resume(limited.state())
    model.interview(flow="grid4x2", only_categories=["horror"]).resume(limited.state())
    monkeypatch.setattr("sys.stdin", io.StringIO("1\n"))
    run = cli("interview", "--flow", "grid4", "--only-categories", "Horror", "--json")
    first = model.interview(flow="grid4", only_categories=["Horror"]).next_screen().items
    assert all(model.title(item) in run.err for item in first)


def test_undoing_a_like_keeps_the_tiles_that_were_added(model):
    interview = model.interview(flow="grid4x2")
    tiles = interview.next_screen().items
    interview.like(tiles[0])
    tiles += interview.more(3, after=tiles[0])
    assert interview.back() == tiles[0]
    assert (interview.next_screen().items, interview.profile().liked) == (tiles, [])
    assert interview.back() is None


def test_a_category_outlives_a_change_of_case(model, demo):
    options = {"flow": "categories8+grid4", "only_categories": ["Horror", "Crime"]}
    interview = model.interview(**options)
    interview.pick(["Horror"])
    shouted = {
        item: [name.upper() for name in own] for item, own in demo.catalogue.categories.items()
    }
    later = model.with_catalogue(replace(demo.catalogue, categories=shouted)).interview(**options)
    for saved in (interview.state(), interview.profile()):
        later.resume(saved, ignore_unknown=True)
        assert later.profile().categories == ["HORROR"]
