import numpy as np
import pytest
from design_truth import KINDS, instance, objective, optimum
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from coldstart.design import certify, envelope, lower_bound
from coldstart.design.bounds import RELAXATIONS, formulate
from coldstart.design.problem import make_problem


@pytest.mark.parametrize("rank", [1, 3, 5, 6])
def test_the_gradient_matches_finite_differences(rank):
    rng = np.random.default_rng(rank)
    vectors, x = rng.standard_normal((9, 6)) * np.geomspace(4, 1, 6), rng.uniform(0.1, 0.9, 9)
    slopes = [
        envelope.evaluate(vectors, x + step, rank, 0.7).value
        - envelope.evaluate(vectors, x - step, rank, 0.7).value
        for step in 1e-6 * np.eye(9)
    ]
    scores = envelope.evaluate(vectors, x, rank, 0.7).scores
    np.testing.assert_allclose(-scores, np.array(slopes) / 2e-6, rtol=1e-5)


@given(
    st.integers(0, 10**6), st.sampled_from(KINDS), st.integers(1, 9), st.sampled_from([0, 1, 200])
)
def test_no_bound_exceeds_the_optimum_however_early_it_stops(seed, kind, k, steps):
    vectors = instance(np.random.default_rng(seed), kind, 10, 5)
    best = optimum(vectors, k, 0.5)
    for relaxation in RELAXATIONS:
        assert lower_bound(vectors, k, 0.5, relaxation, steps=steps) <= best * (1 + 1e-9)


@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.integers(1, 10))
def test_the_envelope_dominates_and_keeps_its_guarantee(seed, kind, k):
    n, d = 11, 5
    vectors = instance(np.random.default_rng(seed), kind, n, d)
    novel, classic, amesp = (lower_bound(vectors, k, 1.0, name) for name in RELAXATIONS)
    assert novel >= max(classic, amesp) - 1e-5 * novel
    if k >= d:
        assert novel == pytest.approx(classic)
    ratio = (d - 1) / (d - k) if k < d else (n - d + 1) / (k - d + 1)
    assert optimum(vectors, k, 1.0) <= ratio * novel * (1 + 1e-5)


def test_the_classic_relaxation_matches_a_general_solver():
    vectors = np.random.default_rng(1).standard_normal((12, 4))
    reference = minimize(
        lambda x: np.trace(np.linalg.inv(np.eye(4) + (vectors.T * x) @ vectors)),
        np.full(12, 0.25),
        bounds=[(0, 1)] * 12,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 3},
        tol=1e-12,
    )
    assert lower_bound(vectors, 3, 1.0, "RAOD-RI") == pytest.approx(reference.fun, rel=1e-6)


def test_shortlists_reach_the_bound_of_the_whole_matrix(monkeypatch):
    vectors = np.random.default_rng(0).standard_normal((3000, 6))
    whole = lower_bound(vectors, 4, include=[5])
    monkeypatch.setattr("coldstart.design.bounds._SHORTLIST", 200)
    assert lower_bound(vectors, 4, include=[5]) == pytest.approx(whole, rel=1e-5)


def test_the_papers_example_of_a_negative_amesp_bound():
    problem = make_problem([[1.0], [-1.0], [2.0]], 2, 1.0)
    vectors, rank, lam, shift = formulate(problem, np.arange(3), "AMESP-R")
    value = envelope.evaluate(vectors, np.full(3, 2 / 3), rank, lam).value + shift
    assert value == pytest.approx(-1 / 28)
    assert lower_bound(problem.vectors, 2, 1.0, "AMESP-R") <= -1 / 28


def test_the_papers_example_of_an_unbounded_classic_gap():
    n, k, lam = 6, 2, 1e-3
    assert lower_bound(np.eye(n), k, lam, "RAOD-RI") == pytest.approx(n * n / (k + n * lam))
    assert lower_bound(np.eye(n), k, lam) == pytest.approx(k / (1 + lam) + (n - k) / lam)


def test_any_design_can_be_certified():
    vectors = np.random.default_rng(2).standard_normal((12, 6))
    design = certify(vectors, [4, 0, 9], lam=2.0)
    assert design.objective == pytest.approx(objective(vectors, [4, 0, 9], 2.0))
    assert design.lower_bound == pytest.approx(lower_bound(vectors, 3, 2.0))
    assert design.gap == pytest.approx(1 - design.lower_bound / design.objective)
    assert not design.optimal
    with pytest.raises(ValueError, match="more than once"):
        certify(vectors, [1, 1])
