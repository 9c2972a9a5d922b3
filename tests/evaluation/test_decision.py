"""The one decision, the size of a live test, and what asking for a report may change."""

import pickle

import numpy as np
import pytest
from scipy import stats
from synthetic import factor_log

import coldstart
from coldstart.evaluation import live_test_size
from coldstart.evaluation.reports import plots


@pytest.fixture(scope="module")
def log():
    return coldstart.read_ratings(factor_log(200, 40, density=0.5))


def run(function, log, *arms, **options):
    arms = arms if function is coldstart.compare else [arms]
    return function(log, *arms, seeds=2, withheld_sets=1, **options)


def test_a_planned_decision_is_the_same_whatever_else_runs(log):
    decisions = [
        run(coldstart.evaluate, log, "adaptive", arm="adaptive").decision,
        run(
            coldstart.evaluate,
            log,
            "none",
            "popular@grid4",
            "adaptive",
            "popular",
            against="popular",
        ).decision,
        run(coldstart.evaluate, log, "adaptive", "random", arm="adaptive", k=[3, 10]).decision,
        run(coldstart.compare, log, "popular", "random", "none", "adaptive").decision,
        run(coldstart.compare, log, "adaptive", "popular", against="popular").decision,
    ]
    assert decisions == [decisions[0]] * 5
    assert list(decisions[0].values())[:3] == ["adaptive", "popular", "mse"]


def test_with_one_seed_the_decision_is_a_paired_t_test_and_other_tests_are_corrected(log):
    result = coldstart.evaluate(
        log, "popular,random,none,adaptive", seeds=1, metric="NDCG@10", arm="adaptive"
    )
    summary, scores = result.to_dict(), [result.sweep.values(at, "ndcg") for at in range(4)]
    truths = [stats.ttest_rel(scores[at], scores[0], nan_policy="omit") for at in (3, 1, 2)]
    decision = summary["decision"]
    assert (decision["low"], decision["high"], decision["p_value"]) == pytest.approx(
        (*truths[0].confidence_interval(), truths[0].pvalue)
    )
    assert [(row["arm"], row["metric"]) for row in summary["exploring"]] == [
        ("random", "ndcg"),
        ("none", "ndcg"),
        ("adaptive", "mse"),
    ]
    for row, truth in zip(summary["exploring"], truths[1:], strict=False):
        assert row["p_value"] == pytest.approx(min(3 * truth.pvalue, 1))
        assert (row["low"], row["high"]) == pytest.approx(truth.confidence_interval(1 - 0.05 / 3))
    assert result.verdict in result.details


def test_a_baseline_that_was_not_named_stays_out_of_the_table_and_within_the_limits(log):
    result = run(coldstart.evaluate, log, "adaptive@grid3", pool=range(4), against="popular")
    assert result.results.strategy.tolist() == ["adaptive@grid3"]
    assert result.decision["against"] == "popular"
    assert run(coldstart.evaluate, log, "popular", against="popular").decision is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"arm": "best"}, "choose from popular, adaptive"),
        ({"against": "best"}, "choose from popular, adaptive"),
        ({"arm": "popular"}, "baseline too"),
        ({"metric": "auc"}, "unknown metric"),
        ({"metric": "mse", "implicit": True}, "no MSE"),
        ({"base_rate": 0.3}, "give both"),
        ({"base_rate": 30, "smallest_change": 2}, "between 0 and 1"),
        ({"base_rate": 0.3, "smallest_change": 2}, "difference of shares"),
    ],
)
def test_a_bad_decision_is_refused_before_the_run(log, options, words):
    with pytest.raises(coldstart.InputError, match=words):
        run(coldstart.evaluate, log, "popular", "adaptive", progress=pytest.fail, **options)


@pytest.mark.parametrize(("rate", "change"), [(0.3, 0.02), (0.05, -0.02), (0.5, 0.2)])
def test_a_live_test_of_the_size_given_finds_the_change_four_times_in_five(rate, change):
    size, rng = live_test_size(rate, change), np.random.default_rng(0)
    first, second = (rng.binomial(size, share, 20_000) / size for share in (rate, rate + change))
    pooled = (first + second) / 2
    found = np.abs(second - first) > 1.96 * np.sqrt(2 * pooled * (1 - pooled) / size)
    assert found.mean() == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("arms", [["--strategies", "none,popular,adaptive@5"], ["popular", "helf"]])
def test_a_report_and_a_plot_change_no_table(cli, log, tmp_path, arms):
    log.to_frame().to_csv(path := tmp_path / "log.csv", index=False)
    command = ["evaluate" if "--strategies" in arms else "compare", path, *arms, "--seeds", 1]
    command += ["--base-rate", 0.3, "--smallest-change", 0.02]
    files = ["--report", tmp_path / "report.html", "--plot", tmp_path / "plot.png"]
    assert cli(*command, "--json").json == cli(*command, "--json", *files).json
    assert "8,394 visitors an arm" in (tmp_path / "report.html").read_text()


def test_arms_of_several_lengths_are_told_apart(log):
    text = repr(run(coldstart.evaluate, log, "popular", "adaptive@grid4", "helf", k=[2, 6]))
    assert [line.split()[:2] for line in text.splitlines()[4:9]] == [
        ["popular", "2"],
        ["popular", "6"],
        ["adaptive@grid4", "4"],
        ["helf", "2"],
        ["helf", "6"],
    ]


@pytest.mark.parametrize(
    ("pool", "arm", "other"), [(18, "adaptive@5", "random@8"), (32, "adaptive", "popular@grid14")]
)
def test_with_a_pool_the_planned_decision_is_the_same_beside_another_arm(log, pool, arm, other):
    alone, beside = (
        run(coldstart.evaluate, log, *arms, pool=list(log.items)[:pool], arm=arm).decision
        for arms in ([arm], [other, arm])
    )
    assert alone == beside


def test_an_unnamed_baseline_has_a_row_and_the_chart_uses_the_decisions_baseline(log):
    hidden, named = (
        run(coldstart.evaluate, log, *arms, arm="adaptive").to_dict()
        for arms in (["random", "adaptive"], ["popular", "random", "adaptive"])
    )
    assert (hidden["baseline"], hidden["decision"]["against"]) == ("random", "popular")
    assert hidden["differences"]["mse"]["random"]["difference"] == 0
    charted = {test["arm"]: test["difference"] for test in plots.tests_of(hidden, "ndcg")}
    assert charted["random"] == pytest.approx(named["differences"]["ndcg"]["random"]["difference"])


def test_a_comparisons_verdict_covers_each_arm_but_only_the_decision_is_printed(log):
    result = run(coldstart.compare, log, "popular", "none", "adaptive")
    decision, explored = result.verdict.splitlines()
    assert explored == f"Exploring: {result.comparisons[0]['verdict']}"
    assert decision in repr(result).replace("\n", " ")
    assert explored not in repr(result).replace("\n", " ")
    assert pickle.loads(pickle.dumps(result)).verdict == result.verdict


@pytest.mark.parametrize(("metric", "order"), [("mse", 1), ("ndcg", -1)])
def test_there_is_a_sentence_for_each_goal_with_the_planned_one_first(demo, metric, order):
    result = coldstart.compare(demo, "none", "popular", seeds=1, max_users=30, metric=metric)
    openings = [sentence.partition(",")[0] for sentence in result.to_dict()["decisions"]]
    assert openings == ["To predict ratings", "To rank the picks"][::order]
