from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from synthetic import factor_log

import coldstart
from coldstart.evaluation.protocols import paper, replay, seed_model
from coldstart.evaluation.protocols.splits import split_log
from coldstart.onboarding.strategies import STRATEGIES

NO_LIST = np.array([], dtype=int)


@pytest.fixture(scope="module")
def small(demo):
    return coldstart.read_ratings(demo.to_frame().query("user <= 400 and item <= 120"))


def test_a_split_keeps_new_users_from_the_model(small):
    split = split_log(small, "random", 3, np.arange(30), 2000)
    counts = np.bincount(small.user_codes)
    assert len(split.new_users) == (counts >= 5).sum() // 5
    assert counts[split.new_users].min() >= 5
    assert len(split.training) == len(small) - counts[split.new_users].sum()
    assert not np.isin(split.training.user_codes, split.new_users).any()
    assert split.withheld_sets[0].sum() == 30
    assert not split.withheld_sets[0][:30].any()


def test_a_temporal_split_sees_nothing_after_the_cut(small):
    split = split_log(small, "temporal", 0, NO_LIST, 2000)
    joined = (
        pd.Series(small.times)
        .groupby(small.user_codes)
        .agg(["min", "size"])
        .query("size >= 5")["min"]
    )
    assert set(split.new_users) == set(joined.nlargest(len(joined) // 5).index)
    cut = joined[split.new_users].min()
    assert split.training.times.max() < cut
    assert len(split.training) == (small.times < cut).sum()


def test_folds_make_every_user_new_once_a_round_and_withhold_each_item_once(small):
    rounds = [
        [split_log(small, "folds", seed, NO_LIST, 2000, 4) for seed in seeds]
        for seeds in (range(5), range(5, 10))
    ]
    eligible = np.flatnonzero(np.bincount(small.user_codes) >= 5).tolist()
    for splits in rounds:
        assert sorted(np.concatenate([split.new_users for split in splits])) == eligible
        assert (np.sum(splits[0].withheld_sets, axis=0) == 1).all()
    assert set(rounds[0][0].new_users) != set(rounds[1][0].new_users)


@pytest.mark.filterwarnings("ignore:a-optimal-exact")
@pytest.mark.parametrize(
    ("change", "assumed"),
    [("how", {}), ("which", {"naming": "popular", "missed_taps": 0.3, "grow": True})],
)
def test_withheld_ratings_have_no_effect_on_the_items_shown(
    small, demo, change, assumed, monkeypatch
):
    small = replace(small, catalogue=demo.catalogue, times=None)
    split = split_log(small, "folds", 0, NO_LIST, 2000)
    (withheld,) = split.withheld_sets
    hidden = np.isin(small.user_codes, split.new_users) & withheld[small.item_codes]
    altered = replace(small, values=np.where(hidden, 6 - small.values, small.values))
    if change == "which":  # each withheld item's ratings go to the next one
        moved = np.arange(len(withheld), dtype=small.item_codes.dtype)
        moved[withheld] = np.roll(moved[withheld], 1)
        codes = np.where(hidden, moved[small.item_codes], small.item_codes)
        order = np.lexsort((codes, small.user_codes))
        altered = replace(small, item_codes=codes[order], values=small.values[order])
    records, scores, interview_all = [], [], replay.interview_all

    def recording(*arguments):
        outcomes = interview_all(*arguments)
        records[-1] += [
            (o.rows, o.exchanges, o.profile.evidence, o.profile.top(), o.profile.predict().tolist())
            for o in outcomes
        ]
        return outcomes

    monkeypatch.setattr(replay, "interview_all", recording)
    arms = [*STRATEGIES, "adaptive@categories8+search2+grid6x2+thumbs2"]
    for log in (small, altered):
        records.append([])
        scores.append(
            coldstart.evaluate(log, arms, k=4, seeds=1, withheld_sets=1, **assumed).results.mse
        )
    assert len(records[0]) > 200
    assert records[0] == records[1]
    assert (scores[0] < scores[1]).all()
    assert not withheld[[at for record in records[0] for at in record[2].settled]].any()


def test_the_harness_equals_a_plain_replay_through_the_public_api(small):
    per_seed = []
    for seed in (0, 1):
        split = split_log(small, "random", seed, NO_LIST, 2000)
        model = coldstart.fit(split.training, seed)
        withheld = set(small.items.ids[split.withheld_sets[0]])
        rows = []
        for user in small.users.ids[split.new_users]:
            rated = small.to_frame().query(f"user == {user}").set_index("item").rating
            test = rated[rated.index.isin(withheld)]
            if test.empty:
                continue
            interview = model.interview(5, exclude=withheld)
            while (item := interview.next_question()) is not None:
                interview.answer(item, rated[item]) if item in rated.index else interview.skip(item)
            profile = interview.profile()
            top = profile.recommend(10, exclude=set(model.items) - withheld).item
            relevant = test.index[test >= np.median(split.training.values)]
            ideal = sum(1 / np.log2(rank + 2) for rank in range(min(len(relevant), 10)))
            found = sum(1 / np.log2(rank + 2) for rank, item in enumerate(top) if item in relevant)
            errors = profile.predict(test.index) - test
            rows.append(
                [(errors**2).mean(), found / ideal if ideal else np.nan, len(profile.answers)]
            )
        per_seed.append(np.nanmean(rows, axis=0))
    options = {"seeds": 2, "split": "random", "protocol": "holdout"}
    result = coldstart.evaluate(small, "adaptive", k=5, **options).results
    np.testing.assert_allclose(
        result[["mse", "ndcg", "answered"]].iloc[0], np.mean(per_seed, axis=0), rtol=1e-5
    )


def test_several_k_and_lambda_share_one_fit_a_seed(small, monkeypatch):
    fits, train = [], seed_model.train
    monkeypatch.setattr(seed_model, "train", lambda *arguments: fits.append(1) or train(*arguments))
    log = replace(small, times=None)  # or the latest users would need a fit of their own
    table = coldstart.evaluate(log, "none,popular", k=[2, 6], lam=[0.5, 1e6], seeds=2).results
    mse = table.set_index(["strategy", "k", "lam"]).mse
    assert (len(fits), len(mse)) == (2, 8)
    assert mse["popular", 6, 0.5] < mse["popular", 2, 0.5]
    assert mse["popular", 6, 0.5] < mse["popular", 6, 1e6]


def test_on_the_demo_adaptive_wins_and_intervals_cover(demo):
    result = coldstart.evaluate(demo, seeds=3, split="random", protocol="holdout")
    table = result.results.set_index("strategy")
    assert table.ndcg.idxmax().endswith("@search3+grid12x2")
    assert table.mse[table.k == 10].idxmin() == "adaptive"
    assert table.lift["adaptive"] == pytest.approx(
        (table.mse["none"] - table.mse["adaptive"]) / (table.mse["none"] - table.mse["popular"])
    )
    assert table.lift["answer-aware"] > 1
    assert table.ndcg["adaptive"] > table.ndcg["none"]
    assert 0.87 < table.coverage["adaptive"] < 0.93


def test_evaluate_handles_dense_and_very_sparse_logs():
    dense = coldstart.compare(
        factor_log(400, 60, density=0.98), "popular", "adaptive", k=5, seeds=10, withheld_sets=1
    )
    assert dense.high < 0
    table = coldstart.evaluate(
        factor_log(3000, 1500, density=0.002), seeds=2, max_users=200
    ).results
    assert table.mse.max() < 1.05 * table.mse[0]


def test_clicks_are_judged_by_ndcg_alone(demo):
    result = coldstart.compare(
        coldstart.read_ratings(demo, implicit=True), "popular", "adaptive", seeds=2
    )
    assert result.results.mse.isna().all()
    assert result.difference > 0
    assert "MSE" not in repr(result)


def test_the_paper_protocol_equals_a_plain_ridge(demo):
    size = (60, 25, 6)
    table, _, _ = paper.truncate(demo, size, np.random.default_rng(0))
    vectors, truth = table[:, :25], table[:, 25:]
    assert table.shape == (60, 31)
    assert table.any(axis=0).all()
    assert table[table > 0].min() >= 2
    asked = coldstart.select(vectors, 8, 0.5, method="forward").indices
    thetas = np.linalg.solve(
        vectors[asked].T @ vectors[asked] + 0.5 * np.eye(25), vectors[asked].T @ truth[asked]
    )
    row = coldstart.evaluate(
        demo, "a-optimal", 8, 1, lam=0.5, protocol="paper", paper_size=size
    ).results.iloc[0]
    assert row.mse == pytest.approx(
        np.delete((vectors @ thetas - truth) ** 2, asked, axis=0).mean()
    )
    assert row.mse_zero == pytest.approx(np.delete(truth**2, asked, axis=0).mean())
