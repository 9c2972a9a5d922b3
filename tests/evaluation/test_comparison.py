import numpy as np
import pandas as pd
import pytest
from scipy import stats
from synthetic import factor_log

import coldstart
from coldstart.statistics import Panel, users_needed


@pytest.fixture(scope="module")
def log():
    return coldstart.read_ratings(factor_log(300, 40, density=0.5))


def test_with_one_seed_the_interval_is_students_t():
    scores = np.random.default_rng(0).normal(0.3, 1, 25)
    estimate = Panel(np.arange(25), np.zeros(25)).estimate(scores)
    truth = stats.ttest_1samp(scores, 0)
    assert estimate[1:] == pytest.approx((*truth.confidence_interval(), truth.pvalue))


def test_repeating_the_same_users_adds_no_confidence():
    scores = np.random.default_rng(0).normal(0.3, 1, 25)
    once = Panel(np.arange(25), np.zeros(25)).estimate(scores)
    often = Panel(np.tile(np.arange(25), 40), np.repeat(np.arange(40), 25)).estimate(
        np.tile(scores, 40)
    )
    assert often == pytest.approx(once)


@pytest.mark.parametrize(("by_user", "by_seed"), [(1, 0), (0, 0.3), (1, 0.2), (0, 0)])
def test_intervals_keep_their_coverage_when_seeds_share_users(by_user, by_seed):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(4000):
        users = np.concatenate([rng.choice(200, 40, replace=False) for _ in range(10)])
        seeds = np.repeat(np.arange(10), 40)
        scores = (
            rng.normal(0, by_user, 200)[users]
            + rng.normal(0, by_seed, 10)[seeds]
            + rng.normal(0, 1, 400)
        )
        estimate = Panel(users, seeds).estimate(scores)
        covered += estimate.low <= 0 <= estimate.high
    assert 0.925 < covered / 4000 < 0.98


def test_the_size_advised_for_a_live_test_has_the_stated_power():
    rng = np.random.default_rng(0)
    size = users_needed(rng.normal(0, 2, 9000), rng.normal(0, 1, 9000), 0.5, 0.05)
    p_values = stats.ttest_ind(
        rng.normal(0, 2, (size, 3000)), rng.normal(0.5, 1, (size, 3000))
    ).pvalue
    assert (p_values < 0.05).mean() == pytest.approx(0.8, abs=0.03)


def test_compare_reports_the_second_arm_minus_the_first(log):
    result, mirrored = (
        coldstart.compare(log, *arms, seeds=3)
        for arms in (["none", "adaptive"], ["adaptive", "none"])
    )
    assert result.difference == pytest.approx(np.diff(result.results.mse)[0])
    assert (result.low, result.high) == pytest.approx((-mirrored.high, -mirrored.low))
    assert "adaptive is better than none" in result.verdict
    assert "none is worse than adaptive" in mirrored.verdict
    (details,) = result.comparisons
    assert details["helped"] > 0.6 > 0.4 > details["hurt"]
    assert min(details["light"]["difference"], details["heavy"]["difference"]) < result.difference


def test_an_arm_cannot_be_told_from_itself(log):
    result = coldstart.compare(log, "popular", "popular", seeds=2)
    assert (result.difference, result.p_value) == (0, 1)
    assert result.verdict.startswith("Cannot tell")


def test_compare_corrects_for_the_number_of_arms(log):
    two = coldstart.compare(log, "popular", "popular@8", seeds=2)
    three = coldstart.compare(log, "popular", "popular@8", "random", seeds=2)
    assert three.results.k.tolist() == [10, 8, 10]
    assert three.p_value == pytest.approx(min(2 * two.p_value, 1))
    assert three.low < two.low < two.high < three.high


def test_a_list_is_asked_whole_on_every_seed(tmp_path):
    (tmp_path / "today.txt").write_text("\n".join(map(str, range(12))))
    result = coldstart.compare(
        factor_log(100, 30, density=1), tmp_path / "today.txt", [3, 20], seeds=4
    )
    assert result.results.shown.tolist() == pytest.approx([12, 2])


@pytest.mark.parametrize(
    ("arm", "words"),
    [("best", "unknown strategy 'best'"), ([1, 99], "unknown items.*99"), ([1, "1"], "repeated")],
)
def test_compare_refuses_a_bad_arm(log, arm, words):
    with pytest.raises(ValueError, match=words):
        coldstart.compare(log, "popular", arm)


def test_intervals_stay_within_what_is_possible():
    table = pd.concat(
        coldstart.evaluate(
            factor_log(30, items, density, seed=seed), "none", 3, seeds=2, split="random"
        ).results
        for seed in range(6)
        for items, density in ((20, 0.3), (200, 0.03))
    )
    assert (table.mse_low.min(), table.ndcg_low.min(), table.ndcg_high.max()) == (0, 0, 1)
