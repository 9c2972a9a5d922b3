"""`Ridge`, which is solved in the dual form, against ridge regression on explicit vectors."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from ranker_truth import ExplicitCovariance

from coldstart.inference.ridge import Measurement, Ridge

ITEMS = np.arange(20)
seeds = st.integers(0, 10**6)
replies = st.lists(
    st.builds(Measurement, st.floats(0.5, 8), st.integers(0, 14), st.sampled_from([0, 1])),
    max_size=12,
    unique_by=lambda each: each.row,
)


@settings(max_examples=15)
@given(seeds, replies)
def test_the_dual_ridge_predicts_what_primal_ridge_regression_does(seed, measurements):
    covariance = ExplicitCovariance(np.random.default_rng(seed))
    others = np.setdiff1d(ITEMS, [each.row for each in measurements])
    truth = covariance.vectors[others] @ covariance.primal_ridge(measurements)[0]
    np.testing.assert_allclose(
        Ridge(covariance, measurements).parts(others).sum(0), truth, atol=1e-8
    )


@settings(max_examples=15)
@given(seeds, replies)
def test_a_measured_items_parts_are_those_of_a_ridge_refitted_without_it(seed, measurements):
    covariance = ExplicitCovariance(np.random.default_rng(seed))
    ridge = Ridge(covariance, measurements)
    parts = ridge.parts(ITEMS)
    for item in ridge.rows:
        others = [each for each in measurements if each.row != item]
        refitted = Ridge(covariance, others).parts(np.array([item]))[:, 0]
        np.testing.assert_allclose(parts[ridge.rows != item, item], refitted, atol=1e-8)
        truth = covariance.vectors[item] @ covariance.primal_ridge(others)[0]
        np.testing.assert_allclose(parts[:, item].sum(), truth, atol=1e-8)


@settings(max_examples=15)
@given(seeds, replies)
def test_the_covariance_that_ridge_leaves_is_that_of_the_primal_posterior(seed, measurements):
    covariance = ExplicitCovariance(np.random.default_rng(seed))
    truth = covariance.vectors @ covariance.primal_ridge(measurements)[1] @ covariance.vectors.T
    np.testing.assert_allclose(Ridge(covariance, measurements).covariance(ITEMS), truth, atol=1e-3)


def test_a_like_raises_its_neighbours_although_the_covariance_is_indefinite():
    """Item 0 is close to 1 and 2, whose own pair was not kept. Item 3 is like item 0 alone."""
    covariance = ExplicitCovariance(np.random.default_rng(0), items=4)
    matrix = np.array([[1, 0.9, 0.9, 0.1], [0.9, 1, 0, 0], [0.9, 0, 1, 0], [0.1, 0, 0, 1]])
    covariance.block = lambda rows, columns: matrix[np.ix_(rows, columns)]
    covariance.noise[:] = 0.2
    assert np.linalg.eigvalsh(matrix[:3, :3])[0] < -0.2
    ridge = Ridge(covariance, [Measurement(1, 0, 1), Measurement(1, 1, 0), Measurement(1, 2, 0)])
    assert ridge.parts(np.array([3])).sum() > 0
    assert 0 < ridge.covariance(np.array([3])).item() < 1
