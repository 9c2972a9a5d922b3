"""What `evaluate` prints: one table, and the answer in plain words."""

import re

import numpy as np
import pandas as pd
import pytest

import coldstart

FLOW = "search3+grid12x2"


@pytest.fixture(scope="module")
def result(demo):
    return coldstart.evaluate(demo, f"none,random,adaptive@{FLOW}", seeds=3)


def test_the_answer_has_the_gain_its_two_parts_and_the_cost(demo, result):
    table = result.results.set_index("strategy")
    gains = (100 * (table.ndcg / table.ndcg["none"] - 1)).round().astype(int)
    twin = coldstart.evaluate(demo, f"popular@{FLOW}", seeds=3, against=f"popular@{FLOW}").results
    whole, screens = gains[f"adaptive@{FLOW}"], round(100 * (twin.ndcg[0] / table.ndcg["none"] - 1))
    assert result.answer.startswith(f"Ship adaptive@{FLOW}: a search for up to 3 favourites")
    assert f"{whole}% higher than with no sign-up" in result.answer
    assert re.search(rf"with popular items give \+?{screens}%", result.answer)
    assert whole == screens or f" {abs(whole - screens)} point" in result.answer
    assert f"about {table.seconds.iloc[-1]:.0f} seconds" in result.answer
    np.testing.assert_allclose(table.change, table.ndcg / table.ndcg["none"] - 1, atol=1e-9)


def test_one_table_is_printed_and_the_rest_is_in_the_details(result, cli):
    assert len(re.findall("^─", repr(result), re.MULTILINE)) == 1
    assert len(repr(result).splitlines()) <= 23
    assert not re.search("xploring|flood|host|lift|Bonferroni", repr(result))
    command = "evaluate", "--strategies", "popular,adaptive", "--seeds", 1, "--max-users", 30
    plain, detailed = cli(*command).out, cli(*command, "--details").out
    assert detailed.startswith(plain)
    for column in ("overlap", "already known"):
        assert (column in plain, column in detailed) == (False, True)


def test_the_report_opens_with_the_answer_and_one_chart(result, tmp_path):
    result.report(tmp_path / "page")
    top = (tmp_path / "page").read_text().partition("<main>")[2].partition("<h2>")[0]
    assert top.lstrip().startswith(f"<h1>Ship adaptive@{FLOW}")
    assert ("than with no sign-up" in top, top.count("<img")) == (True, 1)


def test_the_baselines_of_the_answer_run_even_if_they_were_not_named(demo, result):
    alone = coldstart.evaluate(demo, f"adaptive@{FLOW}", seeds=3)
    gains = [[gain["ratio"] for gain in each.to_dict()["gains"]] for each in (alone, result)]
    assert (gains[0], len(gains[0]), len(alone.results)) == (gains[1], 2, 1)
    assert "The same screens with popular items" in alone.answer


def test_the_best_arm_is_advised_though_it_is_not_the_last(demo):
    result = coldstart.evaluate(demo, "popular@search5+grid12,random@grid2", seeds=2)
    assert result.to_dict()["answer"]["ship"] == "popular@search5+grid12"


def test_where_people_have_no_tastes_nothing_beats_no_sign_up():
    has = np.random.default_rng(0).random((400, 120)) < 0.6 / np.sqrt(np.arange(1, 121))
    log = pd.DataFrame(np.argwhere(has), columns=["user", "item"])
    result = coldstart.evaluate(log, f"popular,adaptive@{FLOW}", seeds=3)
    assert result.answer.startswith("Nothing here clearly beats no sign-up.")
    assert result.to_dict()["answer"]["ship"] is None


@pytest.mark.parametrize(
    ("arms", "opening"),
    [
        (["none", "popular"], "Ship popular"),
        (["popular", "none"], "Keep popular."),
        (["popular", "popular@10"], "This log shows no clear winner."),
    ],
)
def test_compare_answers_by_its_one_planned_test(demo, arms, opening):
    result = coldstart.compare(demo, *arms, seeds=1)
    assert result.answer.startswith(opening)
    assert result.answer.endswith(result.verdict)
