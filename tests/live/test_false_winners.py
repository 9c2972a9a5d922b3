"""Ramps, rare events, and tables that are not what they seem must not name a winner."""

import json
from itertools import count

import false_alarms
import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from scipy import stats

import coldstart
from coldstart.live.assignment import Assignment
from coldstart.live.statistics import difference_of_means
from coldstart.server import create_app

CLOCK = count()


def serve(path, visitors, arms, shares=None):
    """Each visitor's first screen, as the server records it. Gives their arms."""
    assignment = Assignment(arms, shares, None)
    given = {visitor: assignment.arm_of(visitor, None) for visitor in visitors}
    with path.open("a") as file:
        for visitor, arm in given.items():
            line = {"version": 1, "time": 1.8e9 + next(CLOCK), "visitor": visitor, "arm": arm}
            line |= {"event": "screen", "split": assignment.split, "screen": 0, "kind": "grid"}
            print(json.dumps(line), file=file)
    return given


def test_visitors_who_return_after_a_ramp_count_in_their_first_arm(tmp_path):
    visitors = [f"v{at}" for at in range(2000)]
    keen, path = visitors[::3], tmp_path / "a.jsonl"
    first, second = serve(path, visitors, "ab", "90,10"), serve(path, keen, "ab", "50,50")
    result = coldstart.outcomes(tmp_path, {"visitor": keen, "returned": [1] * len(keen)})
    crossed = sum(first[visitor] != arm for visitor, arm in second.items())
    assert dict(result.visitors[["visitor", "arm"]].to_numpy()) == first
    assert result.to_dict()["counted"]["in_two_arms"] == crossed > 200
    assert result.verdict.startswith("Cannot tell b from a")
    assert f"count in their first: {crossed}." in repr(result)


def test_in_a_table_the_first_arm_goes_by_the_times_or_else_by_the_rows():
    table = pd.DataFrame({"user": [1, 1, 2, 3, 4], "arm": [*"abab", "b"], "won": 1})
    dated = table.assign(date=pd.to_datetime([9, 2, 3, 4, 5], unit="D"))
    assert coldstart.outcomes(dated).visitors.arm.tolist() == [*"babb"]
    with pytest.warns(UserWarning, match="no column of times"):
        assert coldstart.outcomes(table).visitors.arm.tolist() == [*"aabb"]


@pytest.mark.parametrize("periods", [1, 2, 5])
def test_a_small_arm_with_no_successes_gets_the_p_value_of_fishers_test(periods):
    control = np.arange(1850) % 50 == 0
    strata = [(own * 1.0, np.zeros(150 // periods)) for own in np.array_split(control, periods)]
    fisher = stats.fisher_exact([[37, 1813], [0, 150]]).pvalue
    _, low, high, p_value = difference_of_means(strata, 0.05)
    assert p_value == pytest.approx(fisher, abs=0.05)
    assert (p_value > 0.05, low < 0 < high) == (True, True)


@pytest.mark.parametrize("split", ["90 / 10", "four steps from 99 / 1"])
@pytest.mark.parametrize("name", ["yes / no, 2 %", "revenue, 2 % buyers"])
def test_rare_and_skewed_metrics_hold_their_level_and_find_a_plain_effect(name, split):
    metric, periods = false_alarms.METRICS[name], false_alarms.SPLITS[split]
    assert false_alarms.share_of_winners(metric, periods, runs=600) < 0.07
    assert false_alarms.share_of_winners(metric, periods, effect=3, scale=10, runs=50) > 0.9


def test_what_was_served_before_and_after_a_test_is_no_arm_of_it(model, tmp_path):
    arms, shown = "popular@grid3,adaptive@grid3", {}
    for options, visitors in (
        ({}, range(30)),
        ({"arms": arms}, range(20, 60)),
        ({}, range(50, 70)),
    ):
        client = TestClient(create_app(model, record=tmp_path, **options))
        for visitor in visitors:
            reply = client.post("/screen", json={"visitor": visitor}).json()
            shown |= {str(visitor): reply["arm"]} if options else {}
    won = {"visitor": [*shown], "won": [arm == "adaptive@grid3" for arm in shown.values()]}
    summary = (result := coldstart.outcomes(tmp_path, won)).to_dict()
    assert dict(result.visitors[["visitor", "arm"]].to_numpy()) == shown
    assert (summary["control"], summary["counted"]["no_test"]) == ("popular@grid3", 30)
    assert result.verdict.startswith("adaptive@grid3 is higher")


def test_arms_that_were_never_served_together_are_not_compared(tmp_path):
    for arm in "ab":
        serve(tmp_path / "a.jsonl", [f"{arm}{at}" for at in range(50)], arm)
    result = coldstart.outcomes(tmp_path, {"visitor": ["a1", "b1"], "won": [1, 0]})
    assert "when both were served" in result.verdict


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    arms = rng.choice(["old", "new"], 200)
    return pd.DataFrame({"unit": rng.permutation(200), "arm": arms, "won": 1 * (arms == "new")})


@pytest.mark.parametrize("name", ["unit_id", "subject", "Teilnehmer"])
def test_results_are_joined_by_ids_of_any_name_and_never_by_row_numbers(table, name):
    table = table.rename(columns={"unit": name})
    results = table[[name, "won"]].sort_values(name)
    assert coldstart.outcomes(table[[name, "arm"]], results).comparisons[0]["difference"] == 1
    numbered = [each.assign(id=range(1, 201)) for each in (table[[name, "arm"]], results)]
    assert coldstart.outcomes(*numbered, metric="won").comparisons[0]["difference"] == 1
    apart = results.rename(columns={name: "who"})
    assert (
        coldstart.outcomes(numbered[0], apart, visitor_column=name).comparisons[0]["difference"]
        == 1
    )
    for unclear in (table[["arm"]], table[["arm"]].assign(a=table[name], b=table.index)):
        with pytest.raises(coldstart.InputError, match="visitor_column="):
            coldstart.outcomes(unclear, results)


@pytest.mark.parametrize(
    "columns",
    [
        {"day": ["2026-11-02", "2026-11-02", "2026-11-03", "2026-11-03"], "seen": [70, 30, 72, 29]},
        {"country": [*"aabb"], "Total users": [70, 30, 72, 29]},
        {"id": [1, 2, 3, 4], "n": [70, 30, 72, 29]},
    ],
)
def test_totals_are_not_taken_for_visitors(columns):
    with pytest.raises(coldstart.InputError, match="a total for many visitors"):
        coldstart.outcomes({"arm": [*"abab"], "sales": [7, 4, 8, 5], **columns}, metric="sales")


@pytest.mark.parametrize("mark", ["NULL", "NA", "None", "$multiple", "__multiple__", "(not set)"])
def test_visitors_with_a_placeholder_for_their_arm_are_left_out_with_a_warning(table, mark):
    table.loc[:9, "arm"] = mark
    with pytest.warns(UserWarning, match="for no arm"):
        summary = coldstart.outcomes(table, metric="won").to_dict()
    assert (len(summary["arms"]), summary["counted"]["no_arm"]) == (2, 10)


def test_an_arm_may_be_named_none(table):
    for arms, control in ((["none", "a", "b"], None), (["None", "a"], None), (["NA", *"ab"], "NA")):
        table["arm"] = np.resize(arms, 200)
        assert len(coldstart.outcomes(table, control=control).to_dict()["arms"]) == len(arms)


@pytest.mark.parametrize("name", ["experiment_id", "Test name", "flag_key", "experiment"])
def test_experiments_are_not_pooled(table, name):
    with pytest.raises(coldstart.InputError, match=f"{name} names several experiments"):
        coldstart.outcomes(table.assign(**{name: ["grid", "button"] * 100}))
    assert coldstart.outcomes(table.assign(**{name: "grid"}), metric="won").comparisons


@pytest.mark.parametrize("dates", [("24.12.2026", "3.1.2027"), (20261224, 20270103), (1798070400,)])
def test_a_column_of_dates_is_not_taken_for_a_metric(table, dates):
    table.insert(0, "first_seen", np.resize(dates, 200))
    result = coldstart.outcomes(table.rename(columns={"unit": "visitor"}))
    assert [row["metric"] for row in result.comparisons] == ["won"]
