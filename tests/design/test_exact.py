import os
import signal
import sys
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from design_truth import KINDS, instance, optimum, rational_objective
from scipy import optimize

from coldstart import select
from coldstart.base.kernels import thread_limit
from coldstart.design import exact, lower_bound, subproblem


@pytest.fixture
def cold_start(monkeypatch):
    """Take the heuristics away, which on small instances would leave the tree nothing to find."""

    def first_rows(problem, *_):
        return problem.completed(np.flatnonzero(problem.free)[: problem.picks])

    monkeypatch.setattr(exact, "forward", first_rows)
    monkeypatch.setattr(exact, "local_search", first_rows)
    monkeypatch.setattr(exact, "swap", lambda _, design, __: design)
    monkeypatch.setattr("coldstart.design.master.local_search", first_rows)
    monkeypatch.setattr("coldstart.design.gurobi.local_search", first_rows)


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("budget", [0, 500, 10**6])
def test_exact_equals_enumeration(kind, budget, monkeypatch):
    monkeypatch.setattr(subproblem, "_ENUMERATION_BUDGET", budget)
    rng = np.random.default_rng([KINDS.index(kind), budget])
    for _ in range(25):
        n, d = rng.integers(6, 17), rng.integers(1, 12)
        k, lam = rng.integers(2, n - 1), 10.0 ** rng.uniform(-2, 2)
        vectors = instance(rng, kind, n, d)
        include, exclude = ([0], [1]) if rng.random() < 0.3 else ([], [])
        gap = rng.choice([0, 0, 1e-2])
        design = select(vectors, k, lam, method="exact", gap=gap, include=include, exclude=exclude)
        best = optimum(vectors, k, lam, include, exclude)
        assert design.optimal
        assert design.lower_bound <= best * (1 + 1e-8)
        assert design.objective * (1 - gap) <= best * (1 + 1e-8)


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize("lam", [1e-8, 1.0, 1e8])
@pytest.mark.parametrize("spread", [0, 5])
@pytest.mark.parametrize("k", [2, 3, 5])
@pytest.mark.parametrize("kind", ["gaussian", "duplicates"])
def test_the_exact_method_holds_at_extreme_scales(lam, spread, k, kind):
    vectors = instance(np.random.default_rng(k), kind, 9, 3) * np.logspace(-spread, spread, 3)
    best = min(rational_objective(vectors, rows, lam) for rows in combinations(range(9), k))
    design = select(vectors, k, lam, method="exact", gap=0)
    assert design.optimal
    assert design.objective == pytest.approx(best, rel=1e-9)


def test_ties_do_not_stall_a_gap_of_zero():
    assert select(np.eye(60), 12, method="exact", gap=0, node_limit=50).optimal
    copies = np.tile(np.random.default_rng(0).standard_normal((6, 8)), (30, 1))
    assert select(copies, 9, method="exact", gap=0, node_limit=2000).optimal


def hard_instance():
    return np.random.default_rng(0).random((120, 20))


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 5}])
def test_an_exact_search_stopped_by_a_limit_gives_a_valid_bound(limit):
    design = select(hard_instance(), 18, method="exact", **limit)
    assert not design.optimal
    assert 0 < design.lower_bound < select(hard_instance(), 18, method="swap").objective


def test_ctrl_c_gives_the_best_design_so_far():
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="interrupted"):
        design = select(hard_instance(), 18, method="exact", progress=interrupt)
    assert len(design.indices) == 18
    assert not design.optimal
    assert 0 < design.lower_bound <= lower_bound(hard_instance(), 18) + 1e-6


def test_the_exact_design_does_not_depend_on_the_number_of_cores():
    results = []
    for cores in (1, 3):
        token = thread_limit.set(cores)
        design = select(hard_instance(), 18, method="exact", node_limit=100)
        thread_limit.reset(token)
        results.append((design.indices.tolist(), design.lower_bound))
    assert results[0] == results[1]


@pytest.mark.usefixtures("cold_start")
def test_a_full_frontier_goes_depth_first(monkeypatch):
    monkeypatch.setattr(exact, "_MAX_STORED_CANDIDATES", 100)
    monkeypatch.setattr(subproblem, "_ENUMERATION_BUDGET", 0)
    vectors = np.random.default_rng(5).random((16, 6))
    design = select(vectors, 6, 0.1, method="exact", gap=0)
    assert design.objective == pytest.approx(optimum(vectors, 6, 0.1))


def test_fifty_thousand_items_need_no_square_matrix():
    vectors = np.random.default_rng(0).standard_normal((50_000, 16))
    tracemalloc.start()
    design = select(vectors, 5, method="exact")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert design.optimal
    assert peak < 200e6


def test_designs_and_bounds_agree_with_the_reference_instances_best_values(shared_data):
    for row in pd.read_csv(shared_data / "design" / "reference.csv").itertuples():
        vectors = np.loadtxt(shared_data / "design" / f"{row.instance}.csv", delimiter=",")
        for method in ("forward", "backward"):
            found = select(vectors, row.k, row.lam, method=method).objective
            assert found == pytest.approx(getattr(row, f"{method}_objective"), abs=1e-7)
        assert lower_bound(vectors, row.k, row.lam) >= row.envelope_bound - 1e-6
        design = select(vectors, row.k, row.lam, method="exact", node_limit=100)
        assert design.lower_bound <= row.best_objective + 1e-7
        if row.k == 5 or design.optimal:
            assert design.optimal
            assert design.objective <= row.best_objective * (1 + 1e-4)


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "misocp"},
        *(
            {"method": "cutting-plane", "formulation": formulation, "solver": solver}
            for formulation in ("envelope", "classic")
            for solver in ("gurobi", "highs")
        ),
    ],
    ids=lambda options: "-".join(options.values()),
)
@pytest.mark.parametrize("kind", KINDS)
def test_the_papers_exact_methods_equal_enumeration(options, kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for k, lam in [(2, 1.0), (3, 0.2), (6, 3.0)]:
        vectors = instance(rng, kind, 9, 4)
        design, best = select(vectors, k, lam, **options), optimum(vectors, k, lam)
        assert design.optimal
        assert design.lower_bound <= best * (1 + 1e-6)
        assert design.objective <= best * (1 + 1e-4)


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize("method", ["misocp", "cutting-plane"])
@pytest.mark.parametrize("lam", [1e-8, 1e8])
@pytest.mark.parametrize(("k", "spread"), [(2, 0), (2, 4), (5, 0), (5, 4)])
def test_the_papers_exact_methods_stay_honest_at_extreme_scales(method, lam, k, spread):
    vectors = np.random.default_rng(k).standard_normal((8, 3)) * np.logspace(-spread, spread, 3)
    best = min(rational_objective(vectors, rows, lam) for rows in combinations(range(8), k))
    design = select(vectors, k, lam, method=method, time_limit=10)
    assert design.lower_bound <= best * (1 + 1e-6)
    assert not design.optimal or design.objective <= best * (1 + 1e-4)


def test_without_gurobi_cutting_planes_use_highs_and_misocp_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    vectors = np.random.default_rng(0).random((9, 4))
    with pytest.warns(UserWarning, match="HiGHS"):
        design = select(vectors, 3, 0.1, method="cutting-plane", gap=0)
    assert design.objective == pytest.approx(optimum(vectors, 3, 0.1))
    assert design.optimal
    with pytest.raises(ValueError, match=r"pip install 'coldstart-recsys\[gurobi\]'"):
        select(vectors, 3, method="misocp")


def test_past_the_size_limit_of_gurobipys_licence_misocp_is_refused_and_highs_steps_in():
    vectors = np.random.default_rng(0).standard_normal((3000, 8))
    with pytest.raises(ValueError, match="licence"):
        select(vectors[:200], 4, method="misocp", time_limit=1)
    with pytest.warns(UserWarning, match="HiGHS"):
        design = select(
            vectors, 3, 0.1, method="cutting-plane", formulation="classic", time_limit=3
        )
    assert len(design.indices) == 3


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize("failures", [1, 3, 99])
def test_a_failure_of_highs_is_retried_and_then_reported(monkeypatch, recwarn, failures):
    solve, calls = optimize.milp, []

    def flaky(*arguments, **options):
        calls.append(options["options"]["presolve"])
        if len(calls) <= failures:
            return optimize.OptimizeResult(x=None, status=4, message="Solve error")
        return solve(*arguments, **options)

    monkeypatch.setattr(optimize, "milp", flaky)
    vectors = np.random.default_rng(0).standard_normal((9, 4))
    design = select(vectors, 3, 0.2, method="cutting-plane", formulation="classic", solver="highs")
    assert calls[0] is False  # presolve ignores the time limit
    assert design.lower_bound <= optimum(vectors, 3, 0.2) * (1 + 1e-6)
    assert design.optimal == (failures < 99)
    assert any("HiGHS failed" in str(note.message) for note in recwarn) == (failures == 99)


def test_an_error_in_progress_comes_out_of_gurobi(capfd):
    def fail(*_):
        raise RuntimeError("mine")

    with pytest.raises(RuntimeError, match="mine"):
        select(hard_instance(), 18, method="cutting-plane", progress=fail, time_limit=30)
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_under_gurobi_prints_nothing(capfd):
    pressed = []

    def press(*_):
        if not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(UserWarning, match="interrupted"):
            design = select(
                hard_instance(), 18, method="cutting-plane", progress=press, time_limit=30
            )
    finally:
        signal.signal(signal.SIGINT, usual)
    assert len(design.indices) == 18
    assert capfd.readouterr().out == ""
