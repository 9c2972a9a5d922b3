"""The rule that chooses an arm, on made-up scores whose truth is known."""

import json
import re
from html import unescape
from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from synthetic import factor_log

import coldstart
from coldstart.arms import parse_arms
from coldstart.evaluation import Evaluation
from coldstart.evaluation.analysis.paired_test import PairedTest
from coldstart.evaluation.analysis.plan import AnalysisPlan
from coldstart.evaluation.analysis.rule import Rule
from coldstart.evaluation.protocols.effort import COUNTS
from coldstart.evaluation.settings import Cell, Scores, Settings
from coldstart.evaluation.sweep import Sweep

USERS = 400
LOG = coldstart.read_ratings(factor_log(USERS, 30))


def sweep_of(scores, metric="ndcg"):
    """`scores` has each arm's, by its name, as seeds × users. The first arm is no sign-up."""
    specs = dict.fromkeys(scores, "random") | {"none": "none"}
    cells = [Cell(arm, 10, None) for arm in parse_arms(specs, LOG.items)]
    effort = dict.fromkeys(COUNTS, np.ones(USERS))
    rows = [
        [Scores(np.arange(USERS), effort | {metric: seed}, []) for seed in np.atleast_2d(own)]
        for own in scores.values()
    ]
    return Sweep(LOG, Settings(), range(len(rows[0])), cells, rows, None)


def plan_for(sweep, arm=None):
    return AnalysisPlan(range(len(sweep.cells)), arm, 0, no_sign_up=0)


def evaluation(metric="ndcg", planned_arm=None, **changes):
    """Each arm has exactly this change over no sign-up, with about this standard error."""
    scores = {"none": np.full(USERS, 0.1)}
    for name, (change, error) in changes.items():
        noise = stats.zscore(np.random.default_rng(list(name.encode())).normal(size=USERS))
        scores[name] = 0.1 * (1 + change + error * np.sqrt(USERS) * noise)
    sweep = sweep_of(scores, metric)
    return Evaluation(sweep, plan=plan_for(sweep, planned_arm))


def answer_of(result):
    return result.to_dict()["answer"]


def test_the_best_clear_arm_is_advised_and_its_equals_are_named_in_any_order():
    arms = {"best": (0.6, 0.03), "close": (0.57, 0.03), "poor": (0.2, 0.03), "vague": (0.7, 0.4)}
    results = [evaluation(**dict(order)) for order in permutations(arms.items())]
    assert len({result.answer for result in results}) == 1
    answer = answer_of(results[0])
    assert (answer["ship"], answer["tied"]) == ("best", ["vague", "close"])
    assert "cannot tell it from vague or close. The gain of vague looks larger" in results[0].answer


def test_arms_with_equal_scores_are_chosen_between_by_name():
    none, better = np.random.default_rng(0).random((2, USERS)) * [[0.1], [0.3]]
    for first, second in ("ab", "ba"):
        sweep = sweep_of({"none": none, first: better, second: better})
        assert answer_of(Evaluation(sweep, plan=plan_for(sweep)))["ship"] == "a"


def test_a_far_better_looking_arm_that_is_not_clear_calls_for_more_data():
    result = evaluation(modest=(0.36, 0.05), one=(2.5, 1.5), two=(2.4, 1.5))
    assert (answer_of(result)["ship"], answer_of(result)["arm"]) == (None, "modest")
    assert result.answer.startswith("More data is needed")
    assert "But one and two look far better" in result.answer
    assert "More data is needed" in evaluation(one=(2.5, 1.5)).answer


def test_an_arm_is_clear_just_when_the_tables_interval_leaves_out_zero():
    outcomes = set()
    for change in np.linspace(0.15, 0.35, 21):
        result = evaluation(edge=(change, 0.1), a=(0, 0.1), b=(-0.1, 0.1))
        is_advised = answer_of(result)["ship"] == "edge"
        printed = re.search(r"^edge +\S+ +\S+ +([-+])", repr(result), re.MULTILINE)[1]
        assert is_advised == (result.results.change_low[1] > 0) == (printed == "+")
        assert is_advised == (3 * stats.t.sf(change / 0.1, USERS - 1) < 0.025)
        outcomes.add(is_advised)
    assert outcomes == {True, False}


def test_of_nine_arms_with_no_true_gain_one_is_seldom_advised():
    rng, advised = np.random.default_rng(0), 0
    for _ in range(300):
        by_user, by_seed = rng.normal(0, 0.05, (10, 1, USERS)), rng.normal(0, 0.002, (10, 3, 1))
        scores = 0.3 + by_user + by_seed + rng.normal(0, 0.05, (10, 3, USERS))
        sweep = sweep_of(dict(zip(["none", *"abcdefghi"], scores, strict=True)))
        advised += Rule(sweep, plan_for(sweep)).advised is not None
    assert advised / 300 <= 0.07


@pytest.mark.parametrize("ratio", [0.6, 1, 2.5])
def test_the_interval_of_a_change_covers_the_true_one_even_if_it_is_large(ratio):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        rates = rng.gamma(2, 0.2, USERS)
        hits = {"none": rng.poisson(rates) / 10, "arm": rng.poisson(ratio * rates) / 10}
        _, low, high, _ = PairedTest(sweep_of(hits), 0, 1, "ndcg", 1).relative
        covered += low <= ratio - 1 <= high
    assert covered / 1000 == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("change", "error", "level", "words"),
    [
        (0.55, 0.1, 0.1, "Ship arm: "),
        (0.55, 0.1, 0.01, "Ship arm: "),  # all scores are lower, and the percentage holds
        (0.3, 0.3, 0.1, "too uncertain to confirm"),
        (0.3, 0.05, 0.1, "Ship arm, but expect a smaller gain: "),
        (0.05, 0.01, 0.1, "Do not ship arm yet"),
        (0.05, 0.1, 0.1, "Do not ship arm yet"),
        (-0.3, 0.1, 0.1, "Do not ship arm yet"),
        (0, 0, 0, "Do not ship arm yet"),
    ],
)
def test_the_latest_users_result_confirms_or_vetoes_a_gain_of_60_percent(
    change, error, level, words
):
    first = evaluation(arm=(0.6, 0.03)).sweep
    noise = stats.zscore(np.arange(USERS)) * error * np.sqrt(USERS)
    latest = sweep_of({"none": np.full(USERS, float(level)), "arm": level * (1 + change + noise)})
    result = Evaluation(first, plan=plan_for(first), latest=latest)
    assert words in result.answer
    assert (answer_of(result)["ship"] is None) == words.startswith("Do not")


def test_a_planned_arm_is_judged_alone_and_without_correction():
    arms = {"planned": (0.21, 0.1), "best": (0.9, 0.05), "other": (0, 0.1)}
    assert answer_of(evaluation(**arms))["ship"] == "best"
    assert answer_of(evaluation(planned_arm=1, **arms))["ship"] == "planned"


@pytest.mark.parametrize(
    ("metric", "words"),
    [
        ("ndcg", r"score 20% lower than with no sign-up \(95% interval -2\d% to -1\d%\)"),
        ("mse", r"is 20.0% lower than with no sign-up \(95% interval -2\d.\d% to -1\d.\d%\)"),
    ],
)
def test_the_answer_words_a_fall_in_a_metric_with_the_same_sign_as_the_chart(metric, words):
    result = evaluation(metric, lower=(-0.2, 0.02))
    assert re.search(words, result.answer)
    assert answer_of(result)["ship"] == ("lower" if metric == "mse" else None)


def test_an_arm_is_advised_over_a_baseline_that_scores_nothing():
    sweep = sweep_of({"none": np.zeros(USERS), "arm": np.arange(USERS) % 2 / 10})
    result = Evaluation(sweep, plan=plan_for(sweep))
    assert answer_of(result)["ship"] == "arm"
    assert "nan" not in repr(result) + result.details


def test_the_order_of_real_arms_changes_no_figure_and_no_word(demo):
    def summary(arms):
        found = coldstart.evaluate(demo, arms, seeds=1, max_users=60, factors=4).to_dict()
        found["results"].sort(key=lambda row: row["strategy"])
        return json.dumps(found, sort_keys=True, default=str)

    arms = ["random", "helf@4", "adaptive@search3+grid6"]
    assert summary(arms) == summary(arms[::-1])
    assert json.loads(summary(arms[:2]))["answer"]["metric"] == "mse"


def test_the_terminal_the_report_and_the_json_have_one_arm_and_one_interval(demo, tmp_path):
    result = coldstart.evaluate(demo, "popular@search3+grid12,random@grid2", seeds=1)
    result.report(tmp_path / "page")
    page, summary = unescape((tmp_path / "page").read_text()), result.to_dict()
    row, gain = summary["results"][0], summary["gains"][0]
    assert summary["answer"]["ship"] == summary["decision"]["arm"] == gain["arm"] == row["strategy"]
    assert {test["against"] for test in summary["rivals"]} == {row["strategy"]}
    assert (gain["low"] - 1, gain["high"] - 1) == pytest.approx(
        (row["change_low"], row["change_high"])
    )
    ends = f"{row['change_low']:+.0%} to {row['change_high']:+.0%}"
    # In the answer, in the table, and among the parts of the gain.
    assert page.count(ends) == (repr(result) + result.details).count(ends) >= 3
    assert f"<h2>Each sign-up against {row['strategy']}</h2>" in page
    assert re.findall("<h4>(.*?)</h4>", page)[:2] == ["none", row["strategy"]]
    assert "prefer" not in page + str(summary)
