"""What `register` may change in a host, and which profiles it takes."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import surprise
from fastapi.testclient import TestClient
from implicit.als import AlternatingLeastSquares
from implicit.bpr import BayesianPersonalizedRanking
from implicit.lmf import LogisticMatrixFactorization
from scipy import sparse

import coldstart
from coldstart.server import create_app

pytestmark = pytest.mark.filterwarnings("ignore:OpenBLAS")


@pytest.fixture(scope="module")
def log(demo):
    return demo.to_frame().iloc[:, :3].query("user <= 300 and item <= 100")


@pytest.fixture
def trainset(log):
    return surprise.Dataset.load_from_df(log, surprise.Reader()).build_full_trainset()


@pytest.fixture(scope="module")
def plays(demo):
    return sparse.csr_matrix(demo.matrix[:300, :100] > 0, dtype=np.float32)


def fitted(host, matrix):
    host.fit(matrix, show_progress=False)
    return host


def test_algorithms_that_share_a_trainset_keep_their_own_users(trainset):
    algos = [surprise.SVD(5, random_state=seed).fit(trainset) for seed in (0, 1)]
    knn = surprise.KNNBasic(verbose=False).fit(trainset)
    before, old_prediction = pickle.dumps(trainset), knn.predict(1, 2).est
    profiles = [
        coldstart.from_surprise(algo).fold_in({1: rating, 2: rating})
        for algo, rating in zip(algos, (5, 1), strict=True)
    ]
    for algo, profile, name in zip(algos, profiles, "ab", strict=True):
        coldstart.register(algo, profile, name)
    for algo, profile, name, other in zip(algos, profiles, "ab", "ba", strict=True):
        assert algo.predict(name, 3).est == pytest.approx(profile.predict([3])[0], abs=1e-4)
        assert algo.predict(other, 3).est == algo.predict("stranger", 3).est
    assert pickle.dumps(trainset) == before
    assert knn.predict(1, 2).est == old_prediction


def test_nmf_can_be_refitted_after_a_user_with_no_ratings(trainset):
    algo = surprise.NMF(3, n_epochs=3, random_state=0).fit(trainset)
    model = coldstart.from_surprise(algo)
    coldstart.register(algo, model.fold_in(), "silent")
    coldstart.register(algo, model.fold_in({1: 5}), "keen")
    algo = pickle.loads(pickle.dumps(algo))
    assert np.isfinite(algo.fit(algo.trainset).pu).all()
    assert len(algo.pu) == trainset.n_users + 2


def test_a_profile_for_other_factors_is_refused_also_after_loading(trainset, plays, tmp_path):
    svd, retrained = (surprise.SVD(5, random_state=seed).fit(trainset) for seed in (0, 1))
    als, other_als = (fitted(AlternatingLeastSquares(8, random_state=s), plays) for s in (0, 1))
    bpr = fitted(BayesianPersonalizedRanking(7, iterations=3, random_state=0), plays)
    for model, right, wrong in [
        (coldstart.from_surprise(svd), svd, retrained),
        (coldstart.from_implicit(als, plays), als, other_als),
        (coldstart.from_implicit(bpr, plays), bpr, als),
    ]:
        model.save(tmp_path / "model")
        profile = coldstart.load(tmp_path / "model").fold_in({1: 1})
        with pytest.raises(coldstart.InputError, match="not from this"):
            coldstart.register(wrong, profile, "new")
        assert coldstart.register(right, profile, "new") >= 290


def test_a_file_with_no_fingerprint_still_registers(plays, tmp_path):
    als = fitted(AlternatingLeastSquares(8, random_state=0), plays)
    coldstart.from_implicit(als, plays).save(tmp_path / "new")
    with zipfile.ZipFile(tmp_path / "new") as new, zipfile.ZipFile(tmp_path / "old", "w") as old:
        header = json.loads(new.read("model.json"))
        del header["host"]["fingerprint"]
        for name in new.namelist():
            old.writestr(name, json.dumps(header) if name == "model.json" else new.read(name))
    assert coldstart.register(als, coldstart.load(tmp_path / "old").fold_in({1: 1})) == 300


@pytest.mark.parametrize(
    "kind", [AlternatingLeastSquares, BayesianPersonalizedRanking, LogisticMatrixFactorization]
)
def test_an_implicit_model_can_be_refitted_after_register(plays, kind):
    host = fitted(kind(8, iterations=2, random_state=0), plays)
    profile = coldstart.from_implicit(host, plays).fold_in({1: 1})
    for _ in range(3):
        coldstart.register(host, profile)
    assert b"coldstart" not in pickle.dumps(host)
    assert len(pickle.loads(pickle.dumps(host)).user_factors) == 303
    with pytest.warns(UserWarning, match="last 3 registered"):
        assert len(fitted(host, plays).user_factors) == 300
    longer = sparse.vstack([plays, plays[:9]]).tocsr()
    assert np.isfinite(fitted(host, longer).user_factors[308]).all()


def test_a_scaled_matrix_is_noticed(plays):
    als = fitted(AlternatingLeastSquares(8, random_state=0), 40 * plays)
    with pytest.warns(UserWarning, match="looks scaled.*40"):
        plain = coldstart.from_implicit(als, 40 * plays)
    usual = coldstart.from_implicit(als, 40 * plays, yes_weight="usual")
    for model, row in ((plain, plays[0]), (usual, 40 * plays[0])):
        vector = model.fold_in(dict.fromkeys(row.indices, 1)).vector
        np.testing.assert_allclose(vector, als.recalculate_user(0, row), atol=2e-3)
    with pytest.raises(coldstart.InputError, match="yes_weight"):
        coldstart.from_implicit(als, plays, yes_weight=-1)


@pytest.mark.filterwarnings("ignore:with no ratings")
@pytest.mark.parametrize("with_log", [True, False])
def test_vectors_that_need_their_biases_are_noticed(log, trainset, with_log):
    svd = surprise.SVD(5, random_state=0).fit(trainset)
    ids = [trainset.to_raw_iid(item) for item in trainset.all_items()]
    given = {"ratings": log} if with_log else {"scale": (1, 5)}
    with pytest.warns(UserWarning, match="biases=True was assumed"):
        model = coldstart.from_factors(svd.qi, ids, **given)
    assert model.fold_in().predict().mean() == pytest.approx(log.rating.mean(), abs=0.6)
    with pytest.warns(UserWarning, match="pass biases=True"):
        coldstart.from_factors(svd.qi, ids, biases=False, **given)


REPLIES = {
    "liked": [5],
    "disliked": [6],
    "passed": [7],
    "favourites": [8],
    "categories": ["Horror"],
}


@pytest.mark.filterwarnings("ignore:OpenBLAS")
@pytest.mark.parametrize("recalculate", [True, False])
def test_als_hears_every_kind_of_reply(demo, recalculate):
    from implicit.cpu.als import AlternatingLeastSquares
    from scipy.sparse import csr_matrix

    matrix = csr_matrix(demo.matrix > 0, dtype=np.float32)
    als = AlternatingLeastSquares(8, alpha=2, random_state=0)
    als.fit(matrix, show_progress=False)
    catalogue = pd.DataFrame(
        {
            "item": [*demo.items, 999],
            "title": "A",
            "genre": [*(row[0] for row in demo.catalogue.categories.values()), "Horror"],
        }
    )
    model = coldstart.from_implicit(
        als, matrix, demo.items, recalculate=recalculate
    ).with_catalogue(catalogue)
    base = model.fold_in({1: 1}).vector
    for name, said in REPLIES.items():
        assert not np.allclose(model.fold_in({1: 1}, **{name: said}).vector, base, atol=1e-7), name
    profile = model.fold_in(liked=[5], favourites=[8], disliked=[6])
    if recalculate:
        row = csr_matrix(([1, 1, -1.5], ([0, 0, 0], [4, 7, 5])), (1, 800), dtype=np.float32)
        np.testing.assert_allclose(profile.vector, als.recalculate_user(0, row), atol=1e-4)
    row = coldstart.register(als, profile)
    np.testing.assert_allclose(als.user_factors[row], profile.vector, atol=1e-6)


@pytest.mark.parametrize("kind", ["SVD", "SVDpp"])
def test_surprise_serves_a_user_who_only_tapped(demo, kind):
    import surprise

    log = demo.to_frame().query("user < 200 and item < 60").iloc[:, :3]
    algo = getattr(surprise, kind)(n_factors=5, random_state=0).fit(
        surprise.Dataset.load_from_df(log, surprise.Reader()).build_full_trainset()
    )
    model = coldstart.from_surprise(algo).with_catalogue(demo.catalogue)
    profile = model.fold_in(**REPLIES | {"favourites": [8, 700]})
    coldstart.register(algo, profile, "new")
    assert algo.predict("new", 9).est == pytest.approx(profile.predict([9])[0], abs=1e-4)
    assert algo.predict("new", 9).est != pytest.approx(model.fold_in().predict([9])[0], abs=1e-3)


def test_a_refit_leaves_a_user_with_no_ratings_an_average_one(trainset):
    nmf = surprise.NMF(5, random_state=0).fit(trainset)
    coldstart.register(nmf, coldstart.from_surprise(nmf).fold_in(), "new")
    with pytest.warns(UserWarning, match="no ratings"):
        nmf.fit(nmf.trainset)
    predictions = [nmf.predict("new", item).est for item in range(1, 50)]
    assert np.mean(predictions) == pytest.approx(np.mean(nmf.pu[:-1] @ nmf.qi.T), abs=0.1)
    assert type(pickle.loads(pickle.dumps(nmf))) is surprise.NMF


def test_a_favourite_that_als_lacks_counts_by_its_categories(demo):
    matrix = sparse.csr_matrix(demo.matrix > 0, dtype=np.float32)
    als = fitted(AlternatingLeastSquares(16, random_state=0), matrix)
    genres = np.array([row[0] for row in demo.catalogue.categories.values()])
    items = pd.DataFrame({"item": [*demo.items, 999], "genre": [*genres, "Horror"]})
    model = coldstart.from_implicit(als, matrix, demo.items).with_catalogue(items)
    scores = als.item_factors @ model.fold_in(favourites=[999]).vector
    assert np.count_nonzero(genres[np.argsort(-scores)[:10]] == "Horror") >= 6


@pytest.mark.parametrize(
    "kind", [AlternatingLeastSquares, BayesianPersonalizedRanking, LogisticMatrixFactorization]
)
@pytest.mark.parametrize("items", [60, 40])
def test_a_refit_after_register_may_have_other_items(plays, kind, items):
    host = fitted(kind(8, iterations=2, random_state=0), plays[:100, :50])
    coldstart.register(host, coldstart.from_implicit(host, plays[:100, :50]).fold_in({1: 1}))
    fitted(host, plays[:101, :items])
    assert (len(host.user_factors), len(host.item_factors)) == (101, items)
    assert np.isfinite(host.user_factors @ host.item_factors.T).all()


def test_taps_enter_surprise_as_ratings_that_a_user_could_have_given(trainset):
    algo = surprise.SVD(5, random_state=0).fit(trainset)
    model = coldstart.from_surprise(algo, liked_at=4)
    worst, *_, best = np.array(model.items)[np.argsort(model.fold_in().predict())].tolist()
    inner = coldstart.register(algo, model.fold_in(liked=[worst], disliked=[best]), "new")
    stored = {algo.trainset.to_raw_iid(item): rating for item, rating in algo.trainset.ur[inner]}
    assert stored == {worst: 4, best: 3}
    assert coldstart.from_surprise(algo.fit(algo.trainset)).scale == model.scale == (1, 5, 1)


def test_a_hosts_model_keeps_to_the_hosts_items_unless_asked(trainset, demo, tmp_path):
    algo = surprise.SVD(5, random_state=0).fit(trainset)
    bare = coldstart.from_surprise(algo)
    bare.with_catalogue(demo.catalogue).save(tmp_path / "model")
    model = coldstart.load(tmp_path / "model")
    profile = model.fold_in(favourites=model.search(demo.catalogue.title(700), 1))
    assert profile.favourites == [700]
    assert model.items == bare.items
    assert len(profile.predict()) == len(algo.qi)
    assert set(profile.top(800)) == set(model.pool()) == set(bare.items)
    assert set(profile.top(800, only_categories=["Horror"])) < set(bare.items)
    assert set(model.questionnaire(len(bare.items), "random").items) == set(bare.items)
    assert profile.top(pool=[701]) == [701]
    whole = model.with_catalogue(demo.catalogue, add_items=True)
    assert len(whole.items) == len(whole.fold_in().top(900)) == 800

    client = TestClient(create_app(model, available=demo.items))
    found = client.get("/search", params={"q": demo.catalogue.title(700)}).json()["items"]
    picks = client.post("/recommend?n=100", json={"favourites": [found[0]["item"]]}).json()
    assert {row["item"] for row in picks["recommendations"]} == set(bare.items)


def test_fit_adds_a_catalogues_items_whatever_the_features(log, demo):
    assert (
        len(coldstart.fit(log, features="surprise", factors=3, items=demo.catalogue).items) == 800
    )
