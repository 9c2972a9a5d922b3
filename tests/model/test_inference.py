import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import ndtr
from synthetic import factor_log, long_tailed_log

import coldstart
from coldstart.base.kernels import thread_limit
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.training import batched

pytestmark = pytest.mark.filterwarnings("ignore:with no ratings")


@given(st.integers(1, 150), st.integers(1, 9))
def test_the_batched_kernels_match_numpy(count, size):
    rng = np.random.default_rng(count)
    roots = rng.standard_normal((count, size, size + 2))
    vectors = rng.standard_normal((count, size))
    matrices = roots @ roots.transpose(0, 2, 1) + np.eye(size)
    packed, single = np.float32([*map(batched.pack, matrices)]), vectors.astype(np.float32)
    inverses = [batched.unpack(row, size) for row in batched.invert(packed, size)]
    np.testing.assert_allclose(inverses, np.linalg.inv(matrices), atol=1e-5)
    np.testing.assert_allclose(
        batched.times(packed, single), np.einsum("bij,bj->bi", matrices, vectors), atol=1e-4
    )
    np.testing.assert_allclose(
        batched.unpack(batched.outer(single)[0], size), np.outer(*vectors[[0, 0]]), atol=1e-5
    )


@pytest.mark.parametrize("answers", [0, 1, 4, 30])
@pytest.mark.parametrize("lam", [1e-3, 2.0])
def test_fold_in_is_ridge_regression(answers, lam):
    rng = np.random.default_rng(answers)
    vectors, ratings = rng.standard_normal((40, 6)), rng.standard_normal(answers)
    profile = coldstart.from_factors(vectors, lam=lam).fold_in(dict(enumerate(ratings)))
    asked = vectors[:answers]
    theta = np.linalg.solve(asked.T @ asked + lam * np.eye(6), asked.T @ ratings)
    np.testing.assert_allclose(profile.vector, theta, atol=1e-5)
    np.testing.assert_allclose(profile.predict(range(40)), vectors @ theta, atol=1e-5)


def test_skips_move_theta_as_importance_sampling_says(model):
    parameters = model.parameters
    first, second, third = parameters.popularity.order[:3]
    thetas = np.random.default_rng(0).standard_normal((400_000, parameters.latent.dimensions))

    def seen(item):
        return ndtr(
            parameters.latent.intercepts[item]
            + thetas[:, : parameters.latent.exposure_factors] @ parameters.latent.loadings[item]
        )

    error = 5 - parameters.latent.offsets[first] - thetas @ parameters.latent.vectors[first]
    weights = (
        seen(first)
        * (1 - seen(second))
        * (1 - seen(third))
        * np.exp(-(error**2) / (2 * parameters.latent.noise[first]))
    )
    believed = Likelihoods(parameters).posterior(
        Evidence(((first, 5.0), (second, None), (third, None)))
    )
    np.testing.assert_allclose(believed.mean, np.average(thetas, 0, weights), atol=0.04)
    np.testing.assert_allclose(believed.covariance, np.cov(thetas.T, aweights=weights), atol=0.05)


@pytest.mark.parametrize("noise", [0.3, 0.8])
def test_the_fit_learns_lambda_and_tastes(noise):
    log = factor_log(700, 120, noise=noise)
    model = coldstart.fit(coldstart.read_ratings(log[log.user < 600], scale=(-5, 11)))
    assert model.lam == pytest.approx(noise**2, rel=0.25)
    errors = []
    for _, rows in log[log.user >= 600].groupby("user"):
        profile = model.fold_in(dict(zip(rows.item[5:], rows.rating[5:], strict=True)))
        errors += list(profile.predict(rows.item[:5]) - rows.rating[:5])
    assert np.mean(np.square(errors)) < 1.6 * noise**2


def test_the_fit_depends_on_the_seed_alone(demo, model):
    token = thread_limit.set(1)
    again = coldstart.fit(demo.to_frame().sample(frac=1, random_state=0), items=demo.catalogue)
    thread_limit.reset(token)
    np.testing.assert_array_equal(again.parameters.latent.vectors, model.parameters.latent.vectors)


def test_the_fit_stays_sparse(model):
    log = coldstart.read_ratings(long_tailed_log(150_000, 20_000, 20_000))
    tracemalloc.start()
    coldstart.fit(log)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(log.users) * len(log.items)  # under one byte a cell


@pytest.mark.parametrize(
    "log",
    [
        pd.DataFrame({"user": [1, 2], "item": ["a", "b"], "rating": [1, 5]}),
        pd.DataFrame({"user": 1, "item": range(9), "rating": range(9)}),
        pd.DataFrame({"user": range(9), "item": 1, "rating": range(9)}),
        factor_log(40, 8, density=1),
        factor_log(40, 30, density=1, noise=0).eval("rating = item"),
        factor_log(2000, 400, density=0.003),
        factor_log(60, 20).eval("rating = 1e6 * rating"),
        factor_log(60, 20).eval("rating = 1e-4 * rating"),
        sparse.random(50, 40, density=0.05, random_state=0),
    ],
    ids=range(9),
)
@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
def test_degenerate_logs_give_finite_answers(log, implicit):
    model = coldstart.fit(coldstart.read_ratings(log, implicit=implicit))
    interview = model.interview(1)
    interview.answer(interview.next_question(), model.scale.high)
    profile = interview.profile()
    assert np.isfinite([profile.predict(), profile.uncertainty()]).all()
    assert np.isfinite(profile.recommend(3).score).all()
    assert len(model.questionnaire(1).items) == 1


def test_recommendations_are_unrated_and_not_obscure(model):
    parameters, rated = model.parameters, dict.fromkeys(model.questionnaire(4).items, 5)
    profile = model.fold_in(rated)
    everything = profile.recommend(10_000)
    assert set(everything.item) == set(model.items) - set(rated)
    assert everything.score.is_monotonic_decreasing
    counts = parameters.log.counts[parameters.items.positions(profile.top())]
    assert counts.min() > np.median(parameters.log.counts)
    assert everything.item[0] not in set(profile.recommend(5, exclude=[everything.item[0]]).item)


def test_a_large_catalogue_is_ranked_exactly():
    vectors = np.random.default_rng(0).standard_normal((30_000, 5))
    profile = coldstart.from_factors(vectors).fold_in({0: 3, 1: -2})
    expected = [item for item in np.argsort(-profile.predict()) if item > 1][:10]
    assert profile.recommend(10).item.tolist() == expected


@given(st.integers(1, 150), st.integers(1, 9))
def test_the_batched_regressions_match_numpy(count, size):
    rng = np.random.default_rng(count)
    ratings = sparse.random_array((count, 12), density=0.4, dtype=np.float32, rng=rng).tocsr()
    features, pulls = (rng.standard_normal((rows, size), np.float32) for rows in (12, count))
    weights, scales, trust = (rng.random(rows, np.float32) for rows in (12, count, count))
    sums = batched.gather(ratings, slice(0, count), features, batched.outer(features), weights)
    means, precision = np.empty_like(pulls), batched.pack(np.eye(size, dtype=np.float32))
    moments = batched.outer(pulls)
    changes, spread = batched.posteriors(sums, scales, precision, pulls, trust, means, moments)
    total = np.zeros((size, size))
    for row, values in enumerate(ratings.toarray()):
        weighted = features.T * (weights * (values > 0))
        gram, pull = weighted @ features, weighted @ values
        covariance = np.linalg.inv(scales[row] * gram + np.eye(size))
        mean = covariance @ (scales[row] * pull + pulls[row])
        second, total = covariance + np.outer(mean, mean), total + trust[row] * covariance
        np.testing.assert_allclose(means[row], mean, atol=1e-4)
        np.testing.assert_allclose(batched.unpack(moments[row], size), second, atol=1e-4)
        assert changes[row] == pytest.approx(np.vdot(gram, second) - 2 * pull @ mean, abs=1e-3)
    np.testing.assert_allclose(batched.unpack(spread, size), total, atol=1e-3)
