import tracemalloc
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from design_truth import KINDS, instance, objective, optimum, rational_objective
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from coldstart import select
from coldstart.design import heuristics
from coldstart.design.problem import make_problem
from coldstart.design.selection import METHODS


def plain_forward(vectors, k, value):
    chosen = []
    for _ in range(k):
        rest = [row for row in range(len(vectors)) if row not in chosen]
        chosen.append(min(rest, key=lambda row: value([*chosen, row])))
    return chosen


def plain_backward(vectors, k, value):
    chosen = list(range(len(vectors)))
    while len(chosen) > k:
        chosen.remove(min(chosen, key=lambda row: value([r for r in chosen if r != row])))
    return chosen


PLAIN = {"forward": plain_forward, "backward": plain_backward}


@pytest.mark.parametrize("method", PLAIN)
@pytest.mark.parametrize("criterion", ["a", "d"])
@pytest.mark.parametrize(("n", "d", "k"), [(30, 4, 12), (25, 12, 5), (8, 20, 3), (7, 150, 3)])
def test_greedy_picks_what_the_textbook_picks(method, criterion, n, d, k):
    vectors = np.random.default_rng(n).standard_normal((n, d))
    expected = PLAIN[method](vectors, k, lambda rows: objective(vectors, rows, 0.5, criterion))
    design = select(vectors, k, 0.5, criterion, method)
    assert design.indices.tolist() == expected
    assert design.objective == pytest.approx(objective(vectors, expected, 0.5, criterion))


@pytest.mark.parametrize("method", PLAIN)
@pytest.mark.parametrize("lam", [1e-8, 1e-3, 1e8])
@pytest.mark.parametrize("spread", [0, 5])
@pytest.mark.parametrize("k", [2, 7])
def test_greedy_survives_extreme_scales(method, lam, spread, k):
    vectors = np.random.default_rng(k).standard_normal((11, 4)) * np.logspace(-spread, spread, 4)
    design = select(vectors, k, lam, method=method)
    truth = rational_objective(vectors, design.indices, lam)
    assert design.objective == pytest.approx(truth, rel=1e-10)
    # Earlier steps may tie to within rounding, so the last step is judged given those before it.
    if method == "forward":
        before = set(design.indices[:-1].tolist())
        options = [before | {row} for row in set(range(11)) - before]
    else:
        options = combinations(select(vectors, k + 1, lam, method=method).indices, k)
    assert truth == pytest.approx(min(rational_objective(vectors, o, lam) for o in options), 1e-9)


def test_a_long_greedy_run_does_not_drift_from_rounding():
    vectors = np.random.default_rng(0).standard_normal((500, 5))
    chosen = select(vectors, 450, 1e-6, method="forward").indices.tolist()
    rest = set(range(500)) - set(chosen[:-1])
    assert chosen[-1] == min(rest, key=lambda row: objective(vectors, [*chosen[:-1], row], 1e-6))


@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.sampled_from("ad"), st.integers(1, 9))
def test_no_single_exchange_improves_on_swap(seed, kind, criterion, k):
    vectors = instance(np.random.default_rng(seed), kind, 14, 4)
    design = select(vectors, k, 0.3, criterion, "swap")
    chosen = set(design.indices.tolist())
    neighbours = [chosen - {out} | {new} for out in chosen for new in set(range(14)) - chosen]
    best = min(objective(vectors, rows, 0.3, criterion) for rows in neighbours)
    assert design.objective <= best + 1e-9
    assert design.lower_bound <= optimum(vectors, k, 0.3, criterion=criterion) + 1e-9


@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.integers(1, 10))
def test_the_approximation_ratios_hold(seed, kind, k):
    n, d = 11, 5
    vectors = instance(np.random.default_rng(seed), kind, n, d)
    method, ratio = ("forward", (d - 1) / (d - k)) if k < d else ("backward", 7 / (k - d + 1))
    found = {name: select(vectors, k, method=name).objective for name in (*PLAIN, "greedy")}
    assert found[method] <= ratio * optimum(vectors, k, 1.0) * (1 + 1e-9)
    assert found["greedy"] == min(found["forward"], found["backward"])


@pytest.mark.parametrize("sampler", [heuristics.volume, heuristics.fast_volume])
def test_volume_sampling_has_the_stated_distribution(sampler):
    vectors = np.array([[3.0, 0], [0, 2], [1, 1], [0.2, 0], [1, -2], [0, 0]])
    chances = {tuple(range(6)): 1.0}
    for _ in range(5):
        smaller = Counter()
        for rows, chance in chances.items():
            subsets = list(combinations(rows, len(rows) - 1))
            volumes = np.exp([-objective(vectors, subset, 0.5, "d") for subset in subsets])
            smaller.update(dict(zip(subsets, chance * volumes / volumes.sum(), strict=True)))
        chances = smaller
    rng, problem = np.random.default_rng(0), make_problem(vectors, 1, 0.5)
    drawn = Counter(tuple(sampler(problem, rng)) for _ in range(2000))
    counts, expected = [drawn[rows] for rows in chances], 2000 * np.array([*chances.values()])
    assert stats.chisquare(counts, expected).pvalue > 0.01


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_method_honours_include_and_exclude(method, kind):
    vectors = instance(np.random.default_rng(3), kind, 10, 3).astype(np.float32)
    design = select(vectors, 4, method=method, include=[7, 1], exclude=[0, 2])
    assert design.indices[:2].tolist() == [7, 1]
    assert len(set(design.indices.tolist()) - {0, 2}) == 4
    assert design.objective == pytest.approx(objective(vectors, design.indices, 1.0))
    assert design.lower_bound <= optimum(vectors, 4, 1.0, [7, 1], [0, 2]) * (1 + 1e-6)
    assert select(vectors, 10, method=method).optimal


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_forward_greedy_does_not_copy_a_large_matrix(dtype):
    vectors = np.random.default_rng(0).standard_normal((100_000, 64)).astype(dtype)
    first = select(vectors, 5, method="forward").indices
    tracemalloc.start()
    select(vectors, 5, method="forward")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < vectors.nbytes / 4
    few = np.union1d(first, np.arange(500))
    assert few[select(vectors[few], 5, method="forward").indices].tolist() == first.tolist()


def test_select_takes_sparse_input_and_follows_its_seed():
    vectors = sparse.random(40, 6, density=0.5, random_state=0)
    assert select(vectors, 3).objective == select(vectors.toarray(), 3).objective
    draws = [select(vectors, 5, method="random", seed=seed).indices.tolist() for seed in (0, 0, 1)]
    assert draws[0] == draws[1] != draws[2]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"k": 5}, "only 4 candidates"),
        ({"k": 0}, "at least 1"),
        ({"k": 1.5}, "whole number"),
        ({"lam": 0}, "positive"),
        ({"lam": float("nan")}, "positive"),
        ({"vectors": [[1, 2], [3, np.nan]]}, "row 1 has a NaN"),
        ({"vectors": [[1, 2], [3, 1e200]]}, "too large"),
        ({"vectors": [1, 2, 3]}, "2-D"),
        ({"vectors": [["a"], ["b"]]}, "real numbers"),
        ({"vectors": np.broadcast_to(1.0, (5000, 5000))}, "limit is 4,096"),
        ({"method": "best"}, "unknown method"),
        ({"criterion": "e"}, "unknown criterion"),
        ({"criterion": "d", "method": "misocp"}, "only criterion 'a'"),
        ({"include": [1], "exclude": [1]}, "both"),
        ({"include": [0, 1, 2]}, "more than k"),
        ({"exclude": [-1]}, "no row number"),
        ({"gap": -1}, "gap"),
    ],
)
def test_bad_input_to_select_names_its_cause(change, words):
    with pytest.raises(ValueError, match=words):
        select(**{"vectors": np.eye(4), "k": 2} | change)
