"""Users whom ALS knows nothing of, and a sign-up that goes on counting beside later history."""

import pickle

import numpy as np
import pytest
from fastapi.testclient import TestClient
from implicit.cpu.als import AlternatingLeastSquares
from implicit.cpu.bpr import BayesianPersonalizedRanking
from scipy.sparse import csr_matrix, vstack

import coldstart
from coldstart.server import create_app

pytestmark = pytest.mark.filterwarnings("ignore:OpenBLAS")


def hosted(demo, host, weight=1):
    likes = csr_matrix(demo.matrix >= demo.like_threshold, dtype="f") * weight
    host.fit(likes, show_progress=False)
    return host, coldstart.from_implicit(host, likes, demo.items, yes_weight=weight), likes


@pytest.fixture
def als(demo):
    return hosted(demo, AlternatingLeastSquares(16, alpha=3, use_cg=False, random_state=0), 2)


def row_of(*columns):
    return csr_matrix((np.full(len(columns), 2), ([0] * len(columns), columns)), (1, 800), "f")


def test_a_user_who_liked_nothing_gets_popular_items_and_not_arbitrary_ones(als):
    host, model, likes = als
    profile = model.fold_in(passed=[700, 701])
    assert not profile.vector.any()
    row = coldstart.register(host, profile)
    picks, _ = host.recommend(row, None, filter_already_liked_items=False)
    assert len(set(picks) & set(np.argsort(-likes.getnnz(axis=0))[:30])) >= 8
    client = TestClient(create_app(model))
    reply = client.post("/recommend", json={"passed": [700, 701]}).json()
    assert reply["fallback_vector"] == pytest.approx(host.user_factors[row], abs=1e-6)
    assert "fallback_vector" not in client.post("/recommend", json={"liked": [1]}).json()
    assert model.fold_in(liked=[1]).fallback_vector is None


def test_user_row_gives_the_host_the_profiles_vector_and_takes_later_history(als):
    host, model, _ = als
    profile = model.fold_in(favourites=[1], liked=[2], passed=[3, 4], disliked=[5])
    row = coldstart.register(host, profile)
    host.partial_fit_users([row], coldstart.user_row(host, profile))
    assert host.user_factors[row] == pytest.approx(profile.vector, abs=1e-4)
    # Item 3 was passed over, and is now played.
    host.partial_fit_users([row], coldstart.user_row(host, profile, row_of(2, 99)))
    assert host.user_factors[row] == pytest.approx(profile.with_history([3, 100]).vector, abs=1e-4)
    with pytest.raises(coldstart.InputError, match=r"shape \(1, 800\)"):
        coldstart.user_row(host, profile, [3])


@pytest.mark.parametrize("passed", [[], [700, 701]])
@pytest.mark.parametrize("is_reloaded", [False, True])
def test_a_user_keeps_the_fallback_vector_until_they_like_something(als, passed, is_reloaded):
    host, model, _ = als
    profile, other = model.fold_in(passed=passed), model.fold_in(liked=[1])
    rows = [coldstart.register(host, each) for each in (profile, model.fold_in())]
    host = pickle.loads(pickle.dumps(host)) if is_reloaded else host
    both = vstack([coldstart.user_row(host, each) for each in (profile, other)], "csr")
    host.partial_fit_users(userids=rows, user_items=both)
    expected = np.array([profile.fallback_vector, other.vector])
    assert host.user_factors[rows] == pytest.approx(expected, abs=1e-4)
    host.partial_fit_users(rows[:1], coldstart.user_row(host, profile, row_of(99)))
    assert host.user_factors[rows[0]] == pytest.approx(profile.with_history([100]).vector, abs=1e-4)


def test_a_user_who_liked_nothing_still_gets_popular_items_after_retraining(als):
    host, model, likes = als
    row = coldstart.register(host, profile := model.fold_in(passed=[700, 701]))
    host.fit(vstack([likes, coldstart.user_row(host, profile)], "csr"), show_progress=False)
    picks, _ = host.recommend(row, None, filter_already_liked_items=False)
    assert len(set(picks) & set(np.argsort(-likes.getnnz(axis=0))[:30])) >= 8


def test_a_row_for_bpr_has_no_entry_that_it_would_read_as_a_like(demo):
    host, model, _ = hosted(demo, BayesianPersonalizedRanking(8, iterations=3, random_state=0))
    row = coldstart.user_row(host, model.fold_in(liked=[2], passed=[3], disliked=[4]), row_of(9))
    assert row.indices.tolist() == [1, 9]


def test_history_joins_the_replies_in_our_own_picks(model):
    horror, comedy = (model.fold_in(categories=[name]).top() for name in ("Horror", "Comedy"))
    profile = model.fold_in({50: 1}, favourites=horror[:3], disliked=comedy[:1])
    later = profile.with_history([*comedy[:3], 50, "not in the model"])
    assert (later.disliked, later.answers) == ([], {50: 1})
    genres = [model.describe(item).categories[0] for item in later.top()]
    assert min(genres.count("Horror"), genres.count("Comedy")) >= 2
