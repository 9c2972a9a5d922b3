"""A report's figures are of the same visitors, and its words can be read alone."""

import json
import re
from itertools import count

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.live.statistics import difference_of_means
from coldstart.server import create_app

NOON, DAY = pd.Timestamp("2026-03-02 12:00Z").timestamp(), 86_400


@pytest.fixture
def write(tmp_path):
    """Add a line to a synthetic record in `tmp_path`: by default, a first screen."""
    clock = count()
    with (tmp_path / "a.jsonl").open("a", buffering=1) as file:

        def write(visitor, arm="a", split="a=0.5,b=0.5", day=0, event="screen", **fields):
            time = NOON + day * DAY + next(clock)
            line = {"version": 1, "time": time, "visitor": visitor, "arm": arm, "event": event}
            line |= {"split": split, "screen": 0, "kind": "grid"} if event == "screen" else {}
            print(json.dumps(line | fields), file=file)

        yield write


def over_weeks(write, *weeks):
    """Each week gives its arms' visitors and wins. Returns the table of those who won."""
    winners = []
    for week, arms in enumerate(weeks):
        total = sum(size for size, _ in arms.values())
        split = ",".join(f"{arm}={size / total}" for arm, (size, _) in arms.items())
        for arm, (size, wins) in arms.items():
            for at in range(size):
                write(f"{week}{arm}{at}", arm, split, day=7 * week)
            winners += [f"{week}{arm}{at}" for at in range(wins)]
    return {"visitor": winners, "won": [1] * len(winners)}


def page_of(outcomes, folder):
    outcomes.report(folder / "page.html")
    return re.sub(r"base64,[^\"]*", "", (folder / "page.html").read_text("utf-8"))


def test_a_visitor_who_moved_reaches_no_screen_that_their_arm_lacks(write, tmp_path):
    for arm, screen in (("a", 0), ("a", 1), ("b", 2)):
        write("moved", arm, screen=screen)
    write("moved", "b", event="picks")
    for screen in range(3):
        write("stayed", "b", screen=screen)
    arms = coldstart.outcomes(tmp_path).to_dict()["arms"]
    assert [(row["reached"], row["finished"]) for row in arms] == [([1, 1], 1), ([1, 1, 1], 0)]


def test_visitors_who_came_while_one_arm_had_all_the_traffic_are_left_out(write, tmp_path):
    won = over_weeks(write, {"a": (100, 73), "b": (100, 72)}, {"a": (0, 0), "b": (300, 290)})
    write("1b0", "b", day=20)  # sent back with their arm, once the test is on again
    summary = coldstart.outcomes(tmp_path, won).to_dict()
    assert [(row["visitors"], row["means"]["won"]) for row in summary["arms"]] == [
        (100, 0.73),
        (100, 0.72),
    ]
    assert summary["comparisons"][0]["difference"] == pytest.approx(-0.01)
    assert (summary["counted"]["no_test"], summary["dates"]) == (300, ["2026-03-02"] * 2)


def test_after_a_ramp_the_means_shown_differ_by_the_difference_shown(write, tmp_path):
    won = over_weeks(write, {"a": (180, 36), "b": (20, 4)}, {"a": (100, 54), "b": (100, 54)})
    text = repr(coldstart.outcomes(tmp_path, won))
    # Mantel and Haenszel's weights are 18 and 50, and (18 × 0.2 + 50 × 0.54) / 68 is 0.45.
    assert re.findall(r"mean of won +(\S+) +(\S+)", text) == [("0.4500", "0.4500")]
    assert "won is 45 % against 45 % (" in text
    assert text.startswith(f"{tmp_path.name}: 400 visitors in 2 arms, 2026-03-02 to 2026-03-09\n")
    assert "redraw" not in text


def test_an_added_arm_is_compared_with_its_own_weeks_and_the_redraw_is_named(write, tmp_path):
    weeks = {"a": (50, 10), "b": (50, 10)}, {"a": (50, 30), "b": (50, 30), "c": (50, 35)}
    result = coldstart.outcomes(tmp_path, over_weeks(write, *weeks))
    means = [[row["control_mean"], row["mean"]] for row in result.comparisons]
    assert np.array(means) == pytest.approx(np.array([[0.4, 0.4], [0.6, 0.7]]))
    assert "redraw returning visitors and weaken any effect: 1." in repr(result)


def test_taps_count_though_the_visitor_leaves_reloads_or_opens_the_page_again(write, tmp_path):
    def tap(visitor, *items):
        for item in items:
            write(visitor, event="more", after=item)

    for visitor in ("left", "reloaded", "again", "finished"):
        write(visitor)
        tap(visitor, "1", "2", "2", None)
    write("reloaded")
    write("again", screen=1, said={"liked": ["1"], "passed": ["2"]})
    tap("again", "1", "3")
    write("again", day=1)
    write("finished", event="picks", said={"liked": ["1"]})
    tap("finished", "9")
    visitors = coldstart.outcomes(tmp_path).visitors
    taps = dict(zip(visitors.visitor, visitors.taps, strict=True))
    assert taps == {"left": 2, "reloaded": 2, "again": 2, "finished": 1}


def test_every_kind_of_reply_that_the_server_took_is_counted(model, tmp_path):
    client = TestClient(create_app(model, record=tmp_path))
    for visitor in ("rated", "left"):
        client.post("/screen", json={"visitor": visitor})
    said = {"answers": [{"item": at, "rating": 4} for at in (1, 2, 3)], "disliked": [4, 5]}
    client.post("/recommend", json={"visitor": "rated", "categories": model.categories[:1], **said})
    client.post("/more", json={"visitor": "left", "liked": [7], "after": 7})
    result = coldstart.outcomes(tmp_path)
    assert result.visitors[["taps", "ratings"]].to_numpy().tolist() == [[3, 3], [1, 0]]
    assert re.search(r"mean ratings +1\.5\n", repr(result))


@given(st.floats(-1e9, 1e9), st.lists(st.integers(2, 3000), min_size=4, max_size=4))
def test_arms_in_which_everyone_pays_the_same_in_each_period_do_not_differ(price, sizes):
    weeks = (price, sizes[:2]), (9.99, sizes[2:])
    periods = [tuple(np.full(size, paid) for size in arms) for paid, arms in weeks]
    assert difference_of_means(periods[1:], 0.05) == pytest.approx((0, 0, 0, 1), abs=1e-9)
    assert difference_of_means(periods, 0.05).p_value == 1


def test_a_rounding_error_between_arms_is_no_difference_but_a_cent_is():
    def verdict(old, new):
        return coldstart.outcomes({"arm": [*"ab"] * 300, "paid": [old, new] * 300}).verdict

    assert verdict(0.3, 0.1 + 0.2).startswith("Cannot tell b from a so far: paid is 0.30 against")
    assert verdict(9.99, 10.0).startswith("b is higher than a: paid is 10.00 against 9.99 (")


@pytest.mark.parametrize(
    ("size", "wins", "words"),
    [
        (200, (44, 78), "b is higher than a: won is 39 % against 22 % ("),
        (50_000, (1200, 1050), "b is lower than a: won is 2.10 % against 2.40 % ("),
    ],
)
def test_the_verdict_gives_both_shares_with_the_digits_that_tell_them_apart(size, wins, words):
    won = np.concatenate([np.arange(size) < count for count in wins])
    assert coldstart.outcomes({"arm": np.repeat([*"ab"], size), "won": won}).verdict.startswith(
        words
    )


@pytest.mark.parametrize(
    ("column", "dates"), [("exposed_at", ["2026-03-02", "2026-03-20"]), ("birth_date", [])]
)
def test_a_date_column_gives_the_live_tests_dates_only_if_its_name_says_so(column, dates):
    days = ["2026-03-20", None, "2026-03-02", "2026-03-05"]
    table = {"visitor": [*"wxyz"], "arm": [*"aabb"], column: days, "won": [0, 1, 0, 1]}
    assert coldstart.outcomes(table).to_dict()["dates"] == dates


def test_a_column_of_time_spent_is_not_taken_for_dates():
    table = {"visitor": [*"wxyz"], "arm": [*"aabb"], "time": [12, 40, 7, 95]}
    assert coldstart.outcomes(table, metric="time").to_dict()["dates"] == []


def test_with_no_metric_or_one_arm_the_report_says_why_it_has_no_verdict(write, tmp_path):
    write("u")
    result = coldstart.outcomes(tmp_path)
    for text in (repr(result), page_of(result, tmp_path)):
        assert re.search("No verdict.*--results.*--metric finished", text)
    assert "only one arm" in coldstart.outcomes({"arm": [*"aa"], "won": [0, 1]}).verdict


@pytest.mark.parametrize("metrics", [["finished", "won"], ["won", "finished"], ["finished"]])
def test_finishing_the_sign_up_is_a_metric_beside_those_of_the_results_table(
    write, tmp_path, metrics
):
    won = over_weeks(write, {"a": (10, 5), "b": (10, 2)})
    write("0b0", "b", event="picks")
    result = coldstart.outcomes(tmp_path, won, metric=metrics)
    truth = {"finished": 0.1, "won": -0.3}
    assert [(row["metric"], row["difference"]) for row in result.comparisons] == [
        (name, pytest.approx(truth[name])) for name in metrics
    ]
    assert f": {metrics[0]} is " in result.verdict
    own = coldstart.outcomes(tmp_path, won | {"finished": won["won"]}, metric="finished")
    assert own.comparisons[0]["difference"] == pytest.approx(-0.3)


@pytest.mark.filterwarnings("error")
def test_an_arm_with_one_visitor_or_none_prints_no_nan(write, tmp_path):
    won = over_weeks(write, {"a": (5, 2), "b": (5, 1), "c": (1, 1), "d": (0, 0)})
    result = coldstart.outcomes(tmp_path, won)
    for text in (repr(result), page_of(result, tmp_path)):
        assert not re.search(r"\bnan\b", text)
        assert "Cannot tell d from a: each needs two visitors" in text


def test_the_alarm_for_an_uneven_split_has_neither_a_verdicts_look_nor_its_figures(tmp_path):
    table = {"arm": ["a"] * 900 + ["b"] * 100, "won": [0] * 900 + [1] * 100}
    alarmed, sound = (coldstart.outcomes(table, shares=shares) for shares in (None, "90,10"))
    alarm_page, sound_page = page_of(alarmed, tmp_path), page_of(sound, tmp_path)
    marks = 'class="alarm"', 'class="decision"', "interval", "<img"
    assert [mark for mark in marks if mark in alarm_page] == [marks[0]]
    assert [mark for mark in marks if mark not in sound_page] == [marks[0]]
    assert "interval" not in repr(alarmed)
