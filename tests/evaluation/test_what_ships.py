"""Flows, effort, limits and the team's own recommender in an evaluation."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from synthetic import factor_log

import coldstart
from coldstart.evaluation.protocols.splits import split_log
from coldstart.statistics import Panel

FLOW = "search3+grid12x2"


@pytest.fixture(scope="module")
def small(demo):
    return coldstart.read_ratings(
        demo.to_frame().query("user <= 400 and item <= 120"), items=demo.catalogue
    )


def all_rated(log):
    """`fit` would add the catalogue's other items, which no user of the log could be tested on."""
    return replace(log, catalogue=log.catalogue.matched_to(log.items))


@pytest.mark.parametrize("grow", [False, True])
def test_a_grid_equals_a_plain_replay(small, grow):
    small = all_rated(small)
    split, frame = split_log(small, "folds", 0, np.empty(0, int), 2000, 2), small.to_frame()
    model, rows = coldstart.fit(split.training), []
    for number, mask in enumerate(split.withheld_sets):
        withheld = set(small.items.ids[mask])
        for user in small.users.ids[split.new_users]:
            rated = frame[frame.user == user].set_index("item").rating
            test = rated[rated.index.isin(withheld)]
            liked = rated.index[rated >= split.training.like_threshold]
            if test.empty:
                continue
            interview = model.interview(flow="grid5x2", exclude=withheld)
            while (screen := interview.next_screen()) is not None:
                tiles, growing = screen.items, 6 * grow
                for item in tiles:  # the list grows while it is read
                    if item in liked and (growing := growing - 1) >= 0:
                        tiles += interview.more(3, after=item)
                interview.pick([item for item in tiles if item in liked])
            profile, discounts = interview.profile(), 1 / np.log2(np.arange(2, 12))
            top, (low, high) = profile.recommend(pool=withheld).item, profile.interval(test.index)
            ideal = discounts[: test.index.isin(liked).sum()].sum()
            rows.append(
                {
                    "user": user,
                    "set": number,
                    "top": list(top),
                    "mse": ((profile.predict(test.index) - test) ** 2).mean(),
                    "ndcg": top.isin(liked) @ discounts / ideal if ideal else np.nan,
                    "coverage": test.between(low, high).mean(),
                    "overlap": top.isin(model.fold_in().top(pool=withheld)).mean(),
                    "replies": len(profile.liked),
                    "shown": len(interview.asked),
                    "seconds": len(interview.asked) * 2 + len(profile.liked) * 5,
                }
            )
    plain = pd.DataFrame(rows)
    plain["catalogue_coverage"] = (
        plain.groupby("set").top.transform(lambda lists: len(set(lists.sum())) / 30).astype(float)
    )
    expected = plain.drop(columns=["set", "top"]).groupby("user").mean().mean()
    row = coldstart.evaluate(
        small,
        "adaptive@grid5x2",
        seeds=1,
        withheld_sets=2,
        grow=grow,
        costs={"glance": 2, "tap": 5},
    ).results.iloc[0]
    np.testing.assert_allclose(row[expected.index].astype(float), expected, rtol=1e-5)
    assert (row.shown > 10, row.grows, row.flow) == (grow, grow, "grid5x2")


@pytest.mark.parametrize("split", ["folds", "random", "temporal"])
def test_flows_are_arms_in_their_order(small, split):
    arms = [
        f"adaptive@{FLOW}",
        "popular@5",
        "none",
        "adaptive@rate1x10",
        "adaptive",
        "none@search2",
    ]
    table = coldstart.evaluate(small, arms, seeds=1, split=split, withheld_sets=1).results
    assert table.strategy.tolist() == arms
    assert table.shown.round().tolist()[1:] == [5, 0, 10, 10, 0]
    assert 24 < table.shown[0] <= 60
    assert table.mse[3] == table.mse[4]
    assert (table.overlap[2], table.seconds[2]) == (pytest.approx(1), 0)


def test_the_goal_chooses_the_metric_that_decides(small):
    both = coldstart.evaluate(small, seeds=2, withheld_sets=1)
    assert (both.metric, both.decision["metric"]) == ("mse", "ndcg")
    assert both.results.strategy.tolist()[-2:] == [f"popular@{FLOW}", f"adaptive@{FLOW}"]
    assert "estimates that assume" in both.details
    for arm, options, metric in (
        ("adaptive", {}, "mse"),
        ("adaptive", {"goal": "ranking"}, "ndcg"),
        ("adaptive@grid9", {}, "ndcg"),
    ):
        result = coldstart.compare(small, "popular", arm, seeds=1, withheld_sets=1, **options)
        assert result.difference == pytest.approx(np.diff(result.results[metric])[0])
    assert " s for it, against " in result.verdict


def test_the_simulated_users_follow_their_options(small):
    def row(arm, **options):
        return coldstart.evaluate(small, arm, seeds=1, **options).results.iloc[0]

    assert row("popular@grid40", missed_taps=1 / 3).replies / row(
        "popular@grid40"
    ).replies == pytest.approx(2 / 3, abs=0.05)
    named = {"uniform": [], "popular": []}
    for naming, items in named.items():
        row(
            "none@search1",
            naming=naming,
            recommender=lambda log, items=items: (
                lambda profile: items.extend(profile.favourites) or np.zeros(120)
            ),
        )
    assert len(named["popular"]) < len(named["uniform"])  # users who reply alike are scored once


def test_evaluate_keeps_to_include_exclude_pool_and_category_caps(small):
    limits = {"include": [100], "exclude": [1, 2], "pool": range(1, 60), "max_per_category": 1}
    lists = coldstart.evaluate(
        small, "none,popular,answer-aware@grid6", k=6, seeds=1, **limits
    ).to_dict()["questionnaires"]
    assert lists.pop("none") == []
    for questions in lists.values():
        items = [question["item"] for question in questions]
        assert items[0] == 100
        assert set(items[1:]) <= set(range(3, 60))
        assert len({small.catalogue.categories[str(item)][0] for item in items}) == 6
    assert coldstart.evaluate(small, seeds=1, pool=range(1, 12)).results.k.eq(10).all()


def by_popularity(log):
    counts = np.bincount(log.item_codes, minlength=len(log.items))
    return lambda profile: counts


def test_the_teams_recommender_ranks_and_its_model_asks(small):
    table = coldstart.evaluate(small, "none,adaptive", seeds=1, recommender=by_popularity).results
    assert table.ndcg[0] == table.ndcg[1]
    assert table.mse[1] < table.mse[0]
    own, builtin = (
        coldstart.evaluate(
            all_rated(small), f"adaptive@{FLOW}", seeds=1, withheld_sets=1, **options
        ).results
        for options in ({"features": lambda log: coldstart.fit(log, factors=3)}, {"factors": 3})
    )
    pd.testing.assert_frame_equal(own, builtin)


def test_a_teams_model_may_lack_items_and_ask_yes_or_no(small):
    def clicks(log):
        return coldstart.fit(log.to_frame().query("item > 5").iloc[::-1, :2])

    result = coldstart.evaluate(small, "none,tree,adaptive", seeds=1, features=clicks)
    assert result.metric == "ndcg"
    assert result.results.ndcg[2] > result.results.ndcg[0]


@pytest.mark.parametrize(
    ("role", "body", "words"),
    [
        ("recommender", "return 1 / 0", "ZeroDivisionError"),
        ("recommender", "return lambda profile: [1, 2]", "not (2,)"),
        ("recommender", "return lambda profile: [float('nan')] * len(log.items)", "NaN"),
        ("recommender", "return 3", "must return a function"),
        ("features", "return None", "must return a coldstart Model"),
        ("strategies", "return {}['x']", "KeyError"),
    ],
)
def test_a_failing_function_is_named_with_its_seed(cli, small, tmp_path, role, body, words):
    small.to_frame().to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "mine.py").write_text(f"def ours(log):\n    {body}\n")
    run = cli(
        "evaluate",
        tmp_path / "log.csv",
        "--seed",
        7,
        "--seeds",
        1,
        f"--{role}",
        f"{tmp_path}/mine.py:ours",
    )
    assert run.err.startswith("Error: ours failed on seed 7: ")
    assert words in run.err


@pytest.mark.parametrize("workers", [1, 2])
def test_finished_seeds_outlive_a_failure_but_not_a_change_of_the_function(
    small, tmp_path, workers
):
    unlucky = len(split_log(small, "folds", 2, np.empty(0, int), 2000).training)
    broken, calls = tmp_path / "broken", tmp_path / "calls"

    def ours(log):
        if broken.exists() and len(log) == unlucky:
            raise OSError("down")
        with calls.open("a") as stream:
            stream.write("x")
        return lambda profile: np.arange(len(log.items))

    def fits(function):
        calls.write_text("")
        coldstart.evaluate(
            small, "none@grid3", seeds=3, recommender=function, checkpoint=tmp_path, workers=workers
        )
        return len(calls.read_text())

    broken.touch()
    with pytest.raises(coldstart.InputError, match="ours failed on seed 2"):
        fits(ours)
    broken.unlink()
    assert [fits(ours), fits(lambda log: ours(log))] == [1, 3]


@pytest.mark.parametrize(
    "options",
    [
        {"goal": "fun"},
        {"naming": "x"},
        {"missed_taps": 2},
        {"costs": {"nap": 1}},
        {"costs": {"tap": -1}},
        {"withheld_sets": 5},
        {"exclude": ["x"]},
        {"recommender": 3},
        {"strategies": "popular@grid"},
    ],
)
def test_bad_options_of_an_evaluation_are_refused(small, options):
    with pytest.raises(coldstart.InputError):
        coldstart.evaluate(small, **options)


def test_the_smallest_margin_of_error_is_set_by_the_users_and_not_by_the_seeds():
    rng = np.random.default_rng(0)
    panel = Panel(np.tile(np.arange(4000), 3), np.repeat(np.arange(3), 4000))
    scores = rng.normal(0, 2, 4000)[panel.users] + rng.normal(0, 3, 12_000)
    assert panel.smallest_margin(scores, 4000, 0.05) == pytest.approx(
        1.96 * 2 / np.sqrt(4000), rel=0.05
    )
    assert (
        "more seeds would not help"
        in coldstart.compare(factor_log(100, 30), "popular", "popular", seeds=1).verdict
    )


def item_item(log):
    """EASE (Steck, 2019) on the 2,000 best-known items, at the penalty that tuning finds here."""
    counts = np.bincount(log.item_codes, minlength=len(log.items))
    kept = np.argsort(-counts, kind="stable")[:2000]
    likes = (log.matrix >= log.like_threshold)[:, kept].toarray().astype(np.float32)
    inverse = np.linalg.inv(likes.T @ likes + 400 * np.eye(2000, dtype=np.float32))
    weights = np.zeros((len(log.items), 2000), np.float32)
    weights[kept] = np.eye(2000) - inverse / np.diag(inverse)

    def score(profile):
        scores = np.full(len(log.items), -np.inf)
        scores[kept] = weights[log.items.positions(profile.positives)].sum(axis=0)
        return scores

    return score


def test_on_real_data_the_shipped_picks_beat_no_sign_up_and_a_tuned_rival(shared_data):
    folder = shared_data / "movielens-small"
    log = coldstart.read_ratings(folder / "ratings.csv", items=folder / "movies.csv")
    options = {"seeds": 3, "split": "random", "workers": 1}
    arms = f"none,none@search3,adaptive@{FLOW}"
    results = coldstart.evaluate(log, arms, against="none", **options).results
    none, favourites, flow = results.ndcg
    assert flow > favourites > none
    assert flow > 1.3 * none
    assert results.mse[2] < 0.99 * results.mse[0]  # many taps on a grown grid must not mislead
    arm = f"adaptive@{FLOW}"
    rival = coldstart.evaluate(log, arm, against=arm, recommender=item_item, **options)
    shipped, ease = results.iloc[2], rival.results.iloc[0]
    assert shipped.ndcg > ease.ndcg  # although only the shipped list pays for being diverse
    assert shipped.catalogue_coverage > ease.catalogue_coverage
    assert shipped.favourites_answered > ease.favourites_answered


def test_functions_that_cannot_be_pickled_still_run_on_two_workers(small, tmp_path):
    code = (
        "import functools\n@functools.cache\ndef ours(log):\n    return lambda profile: range(120)"
    )
    (tmp_path / "mine.py").write_text(code)
    lock = threading.Lock()
    first, second = (
        coldstart.evaluate(small, "none", seeds=2, workers=2, recommender=given).results
        for given in (f"{tmp_path}/mine.py:ours", lambda log: lock and (lambda profile: range(120)))
    )
    pd.testing.assert_frame_equal(first, second)


def test_a_series_of_scores_is_matched_by_its_index(small):
    def ndcg(arrange):
        def recommender(log):
            counts = pd.Series(np.bincount(log.item_codes, minlength=len(log.items)), log.items.ids)
            return lambda profile: arrange(counts)

        return coldstart.evaluate(small, "none", seeds=1, recommender=recommender).results.ndcg[0]

    assert (
        ndcg(pd.Series.sort_values)
        == ndcg(np.asarray)
        > ndcg(lambda counts: counts[:20][::-1] * -1)
    )


@pytest.mark.filterwarnings("ignore:.*catalogue")
def test_an_item_that_only_the_catalogue_has_can_be_included(small):
    items = pd.DataFrame({"item": [*small.items, 9001], "title": "A film"})
    result = coldstart.evaluate(small.to_frame(), "popular", 1, 1, items=items, include=[9001])
    assert (result.results.shown[0], result.results.answered[0]) == (1, 0)


def test_screens_that_need_a_catalogue_are_pointed_out(small):
    with pytest.warns(UserWarning, match="without its categories screen"):
        result = coldstart.evaluate(small.to_frame(), "popular@categories5+search3", seeds=1)
    assert "no titles" in repr(result)
