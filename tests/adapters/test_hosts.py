import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import surprise
from implicit.als import AlternatingLeastSquares
from implicit.bpr import BayesianPersonalizedRanking
from implicit.lmf import LogisticMatrixFactorization
from implicit.nearest_neighbours import CosineRecommender
from scipy import sparse

import coldstart

pytestmark = pytest.mark.filterwarnings("ignore:OpenBLAS", "ignore:with no ratings")

SURPRISE = {
    "svd": lambda: surprise.SVD(n_factors=20, random_state=0),
    "unbiased svd": lambda: surprise.SVD(n_factors=20, biased=False, random_state=0),
    "svdpp": lambda: surprise.SVDpp(n_factors=8, n_epochs=5, random_state=0),
    "nmf": lambda: surprise.NMF(random_state=0),
    "biased nmf": lambda: surprise.NMF(n_factors=3, biased=True, random_state=0),
}
IMPLICIT = {
    "als": lambda: AlternatingLeastSquares(16, regularization=3, alpha=2.5, random_state=0),
    "bpr": lambda: BayesianPersonalizedRanking(16, random_state=0, num_threads=1),
    "lmf": lambda: LogisticMatrixFactorization(16, random_state=0, num_threads=1),
}


@pytest.fixture(scope="module")
def log(demo):
    return (
        demo.to_frame()
        .iloc[:, :3]
        .query("item <= 200")
        .assign(item=lambda log: "i" + log.item.astype(str))
    )


def trainset_of(log, scale=(1, 5)):
    return surprise.Dataset.load_from_df(
        log, surprise.Reader(rating_scale=scale)
    ).build_full_trainset()


@pytest.fixture(scope="module")
def user_items(demo):
    return sparse.csr_matrix(demo.matrix[:800], dtype=np.float32)


@pytest.mark.parametrize("name", SURPRISE)
def test_surprise_serves_the_new_user_as_we_predict(log, name):
    algo = SURPRISE[name]().fit(trainset_of(log[log.user <= 700]))
    before = pickle.dumps(algo)
    model = coldstart.from_surprise(algo)
    profile = model.fold_in({"i1": 5, "i2": 2, "i9": 4}, skipped=["i3"])
    assert pickle.dumps(algo) == before

    coldstart.register(algo, profile, "new")
    served = [algo.predict("new", item).est for item in model.items]
    np.testing.assert_allclose(profile.predict(model.items), served, atol=1e-4)
    with pytest.raises(ValueError, match="new raw id"):
        coldstart.register(algo, profile, "new")

    ours, unknown = [], []
    for _, rows in log[log.user > 700].groupby("user"):
        profile = model.fold_in(dict(zip(rows.item[3:], rows.rating[3:], strict=True)))
        ours += list(profile.predict(rows.item[:3]) - rows.rating[:3])
        unknown += [
            algo.predict("stranger", row.item).est - row.rating for row in rows[:3].itertuples()
        ]
    assert np.mean(np.square(ours)) < 0.9 * np.mean(np.square(unknown))


def test_a_wrong_rating_scale_is_noticed(log):
    algo = surprise.SVD(n_factors=2).fit(trainset_of(log.eval("rating = 2 * rating")))
    with pytest.warns(UserWarning, match="rating_scale"):
        assert coldstart.from_surprise(algo).scale[:2] == (2, 10)


def test_als_fold_in_equals_recalculate_user(user_items, tmp_path):
    als = IMPLICIT["als"]()
    als.fit(user_items, show_progress=False)
    ids = [f"track {item}" for item in range(800)]
    coldstart.from_implicit(als, user_items, ids).save(tmp_path / "model")
    plays = {3: 1.0, 17: 12.0, 400: 0.25}
    row = sparse.csr_matrix(
        (list(plays.values()), ([0] * 3, list(plays))), shape=(1, 800), dtype=np.float32
    )
    answers = {ids[item]: count for item, count in plays.items()} | {ids[5]: 0}
    profile = coldstart.load(tmp_path / "model").fold_in(answers, skipped=[ids[6]])
    np.testing.assert_allclose(profile.vector, als.recalculate_user(0, row), atol=1e-4)


@pytest.mark.parametrize("name", IMPLICIT)
def test_implicit_serves_the_new_user_better_than_the_average_one(demo, user_items, name):
    host = IMPLICIT[name]()
    host.fit(user_items, show_progress=False)
    before = pickle.dumps([host.user_factors, host.item_factors, user_items.toarray()])
    model = coldstart.from_implicit(host, user_items, recalculate=False)
    assert pickle.dumps([host.user_factors, host.item_factors, user_items.toarray()]) == before

    hits = np.zeros(2)
    for seen in demo.matrix[800:].toarray() > 0:
        profile = model.fold_in({item: int(seen[item]) for item in range(0, 80, 2)})
        for column, vector in enumerate([profile.vector, host.user_factors.mean(axis=0)]):
            hits[column] += seen[1::2][np.argsort(-host.item_factors[1::2] @ vector)[:20]].sum()
    assert hits[0] > 1.05 * hits[1]

    user = coldstart.register(host, profile)
    served, _ = host.recommend(user, None, N=5, filter_already_liked_items=False)
    assert served.tolist() == np.argsort(-host.item_factors @ profile.vector)[:5].tolist()


def test_a_host_model_that_cannot_be_used_is_refused(log, user_items, model):
    als = IMPLICIT["als"]()
    for call, words in [
        (lambda: coldstart.from_surprise(surprise.SVD()), "not fitted"),
        (lambda: coldstart.from_surprise(surprise.KNNBasic()), "not supported"),
        (lambda: coldstart.from_implicit(als, user_items), "not fitted"),
        (lambda: coldstart.from_implicit(CosineRecommender(), user_items), "not supported"),
        (
            lambda: (
                als.fit(user_items.T.tocsr(), False) or coldstart.from_implicit(als, user_items)
            ),
            "transposed",
        ),
        (lambda: coldstart.from_implicit(als, user_items[:5]), "5 × 800"),
        (lambda: coldstart.register(als, model.fold_in()), "not from this"),
        (lambda: coldstart.from_factors(np.ones((3, 9)), range(9)), "transposed"),
        (lambda: coldstart.from_factors(np.ones((2, 2)), ["a", "a"]), "repeated"),
        (lambda: coldstart.from_factors([[1, np.nan]]), "NaN"),
        (
            lambda: coldstart.from_factors(np.ones((2, 2)), ratings=log),
            "no rated item has a vector",
        ),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_a_hosts_ids_may_be_a_map_either_way_round():
    for ids in ({"c": 2, "a": 0, "b": 1}, {2: "c", 0: "a", 1: "b"}):
        assert coldstart.from_factors(np.eye(3), ids).items == ["a", "b", "c"]
    with pytest.raises(ValueError, match="row order"):
        coldstart.from_factors(np.eye(3), {0: 1, 1: 2, 2: 0})


def test_tables_of_factors_are_read_in_every_form(tmp_path):
    vectors = np.random.default_rng(0).standard_normal((9, 3)).astype(np.float32)
    ids = list(range(90, 99))
    (tmp_path / "itemFactors").mkdir()
    spark = pd.DataFrame({"id": np.int32(ids), "features": list(vectors)})
    for part in (0, 1):
        spark[part::2].to_parquet(
            tmp_path / "itemFactors" / f"part-0000{part}.snappy.parquet", index=False
        )
    with pytest.warns(UserWarning, match="assumed"):
        expected = coldstart.from_factors(vectors, item_ids=ids).fold_in({91: 4}).predict(ids)
    for table in (tmp_path / "itemFactors", spark, pd.DataFrame(vectors, index=ids)):
        np.testing.assert_allclose(
            coldstart.from_factors(table).fold_in({91: 4}).predict(ids), expected, atol=1e-5
        )


@pytest.mark.parametrize("options", [{"scale": (1, 5)}, {"ratings": True}])
def test_a_dot_product_host_gets_a_vector_that_gives_the_ratings(log, options):
    algo = SURPRISE["unbiased svd"]().fit(trainset_of(log))
    ids = [algo.trainset.to_raw_iid(item) for item in algo.trainset.all_items()]
    model = coldstart.from_factors(
        algo.qi, ids, **(options if "scale" in options else {"ratings": log})
    )
    assert bool(model.assumptions) == ("scale" in options)
    profile = model.fold_in({"i1": 5, "i2": 4})
    np.testing.assert_allclose(
        profile.predict(ids), np.clip(algo.qi @ profile.vector, 1, 5), atol=1e-4
    )
    assert 3 < profile.predict(ids).mean() < 4.5


@pytest.mark.parametrize("features", ["raw", "surprise", "implicit"])
def test_each_source_of_item_vectors_beats_asking_nothing(log, features):
    result = coldstart.compare(log, "none", "adaptive", features=features, factors=20, seeds=2)
    assert result.high < 0


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "surprise", None)
    run = cli("evaluate", "--features", "surprise")
    assert run.err == "Error: this needs surprise: pip install 'coldstart-recsys[surprise]'\n"
