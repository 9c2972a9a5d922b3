"""The weighted A criterion and the exact D criterion, against enumeration."""

from itertools import combinations

import numpy as np
import pytest
from design_truth import KINDS, instance, optimum, rational_objective
from hypothesis import given
from hypothesis import strategies as st

from coldstart import InputError, select
from coldstart.design import certify, exact, lower_bound, subproblem

WEIGHTS = ("full", "singular", "rank one", "skewed", "nearly even", "zero")


def weight_of(rng, kind, d):
    axes = np.linalg.qr(rng.standard_normal((d, d)))[0]
    values = {
        "full": rng.random(d),
        "singular": rng.random(d) * (np.arange(d) % 2 == 0),
        "rank one": np.eye(d)[0],
        "skewed": 10.0 ** rng.uniform(-6, 2, d),
        "nearly even": 1 + rng.random(d) / 10,
        "zero": np.zeros(d),
    }[kind]
    return (axes * values) @ axes.T * 10.0 ** rng.uniform(-3, 3)


def objectives(vectors, designs, lam, weight, precision):
    chosen = (vectors * np.sqrt(precision)[:, None])[np.array(designs)]
    covariances = np.linalg.inv(lam * np.eye(len(weight)) + chosen.transpose(0, 2, 1) @ chosen)
    return np.einsum("ij,sji->s", weight, covariances)


@pytest.fixture
def no_heuristics(monkeypatch):
    for name in ("forward", "local_search"):
        monkeypatch.setattr(
            exact,
            name,
            lambda problem, *_: problem.completed(np.flatnonzero(problem.free)[: problem.picks]),
        )
    monkeypatch.setattr(exact, "swap", lambda _, design, __: design)


def awkward(rng, kind):
    n, d = rng.integers(6, 14), rng.integers(1, 10)
    limits = (
        {"include": [0], "exclude": [1]} if rng.random() < 0.3 else {"include": [], "exclude": []}
    )
    precision = rng.exponential(1, n) * (rng.random(n) > 0.1)
    return (
        instance(rng, kind, n, d),
        int(rng.integers(2, n - 1)),
        10.0 ** rng.uniform(-2, 2),
        precision,
        limits,
    )


@pytest.mark.usefixtures("no_heuristics")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weighting", WEIGHTS)
def test_a_weighted_design_claims_no_false_optimum_and_no_bound_above_the_true_one(
    kind, weighting, monkeypatch
):
    rng = np.random.default_rng([KINDS.index(kind), WEIGHTS.index(weighting)])
    for budget in [0, 500, 10**6] * 4:
        monkeypatch.setattr(subproblem, "_ENUMERATION_BUDGET", budget)
        vectors, k, lam, precision, limits = awkward(rng, kind)
        weight = weight_of(rng, weighting, vectors.shape[1])
        given = {"weight": weight, "precision": precision}
        free = range(2 * len(limits["include"]), len(vectors))
        designs = [
            [*limits["include"], *rest] for rest in combinations(free, k - len(limits["include"]))
        ]
        best = objectives(vectors, designs, lam, **given).min() * (1 + 1e-7)
        for method in ("exact", "auto", "forward", "backward", "swap"):
            design = select(vectors, k, lam, method=method, gap=0, **given, **limits)
            assert design.objective == pytest.approx(
                objectives(vectors, [design.indices], lam, **given)[0], rel=1e-7
            )
            assert design.lower_bound <= best
            assert design.optimal or method != "exact"
            assert design.objective <= best or not design.optimal
        assert certify(vectors, designs[0], lam, **given).lower_bound <= best
        assert all(
            lower_bound(vectors, k, lam, name, **given, **limits) <= best
            for name in ("RAOD-RII", "RAOD-RI")
        )


@pytest.mark.usefixtures("no_heuristics")
@pytest.mark.parametrize("kind", KINDS)
def test_exact_for_d_equals_enumeration(kind, monkeypatch):
    rng = np.random.default_rng(KINDS.index(kind))
    for budget in [0, 500, 10**6] * 12:
        monkeypatch.setattr(subproblem, "_ENUMERATION_BUDGET", budget)
        vectors, k, lam, precision, limits = awkward(rng, kind)
        best = optimum(vectors * np.sqrt(precision)[:, None], k, lam, criterion="d", **limits)
        design = select(vectors, k, lam, "d", "exact", gap=0, precision=precision, **limits)
        assert design.optimal
        assert design.objective == pytest.approx(best, abs=1e-7)
        assert (
            select(vectors, k, lam, "d", "forward", precision=precision, **limits).lower_bound
            <= best + 1e-7
        )


@given(st.integers(0, 10**6), st.sampled_from(["full", "skewed"]), st.integers(1, 9))
def test_weighted_greedy_picks_what_the_textbook_picks(seed, weighting, k):
    rng = np.random.default_rng(seed)
    vectors = rng.standard_normal((12, 5))
    given = {"weight": weight_of(rng, weighting, 5), "precision": rng.random(12)}
    added, kept = [], list(range(12))
    while len(added) < k:
        options = [[*added, row] for row in range(12) if row not in added]
        added = options[objectives(vectors, options, 0.5, **given).argmin()]
    while len(kept) > k:
        options = list(combinations(kept, len(kept) - 1))
        kept = options[objectives(vectors, options, 0.5, **given).argmin()]
    for method, rows in (("forward", added), ("backward", kept)):
        assert select(vectors, k, 0.5, method=method, **given).objective == pytest.approx(
            objectives(vectors, [rows], 0.5, **given)[0]
        )


def test_rounding_in_a_singular_weight_is_not_magnified_by_a_tiny_lam():
    vectors = [[1000, 2000, 2000], [1000, 0, 0], [0, 1000, 0]]
    design = select(vectors, 1, lam=1e-9, weight=np.outer([1, 2, 2], [1, 2, 2]), method="exact")
    assert design.objective == pytest.approx(1e-6, rel=1e-9)
    assert design.lower_bound <= 1e-6
    assert design.optimal


def test_the_last_row_is_chosen_by_cost_where_gains_tie_to_rounding():
    rng = np.random.default_rng(81)
    vectors, root = (rng.standard_normal((8, 3)) * 1000).round(), rng.integers(-3, 4, (3, 2))
    weight = (root @ root.T).astype(float)
    design = select(vectors, 3, lam=1e-9, weight=weight, method="exact")
    best = min(
        rational_objective(vectors, rows, 1e-9, weight) for rows in combinations(range(8), 3)
    )
    assert design.objective == pytest.approx(best, rel=1e-9)
    assert best == pytest.approx(1.445e-5, rel=1e-3)
    assert design.optimal


@pytest.mark.parametrize("kind", ["integers", "a row is the target", "tiny but meant", "lopsided"])
@given(seed=st.integers(0, 10**6))
def test_no_false_certificate_where_precision_runs_out(kind, seed):
    rng = np.random.default_rng(seed)
    d, lam = int(rng.integers(2, 5)), 10.0 ** -rng.integers(2, 16)
    vectors = (rng.standard_normal((6, d)) * 10.0 ** rng.integers(0, 5)).round()
    k, root = int(rng.integers(1, d + 2)), rng.integers(-3, 4, (d, rng.integers(1, d + 1))) * 1.0
    if kind == "a row is the target":
        vectors[: root.shape[1]] = 1000 * root.T
    if kind == "tiny but meant":
        root = np.diag(2.0 ** -rng.integers(0, 40, d))
    if kind == "lopsided":
        root[:, 0] *= 2**20
    weight = root @ root.T
    truth = {
        rows: rational_objective(vectors, rows, lam, weight) for rows in combinations(range(6), k)
    }
    best = min(truth.values()) * (1 + 1e-8)
    assert lower_bound(vectors, k, lam, weight=weight) <= best
    for method in ("exact", "forward"):
        design = select(vectors, k, lam, method=method, gap=0, weight=weight)
        assert design.lower_bound <= best
        assert truth[tuple(sorted(design.indices))] <= best or not design.optimal


def test_an_identity_weight_scales_the_bound_and_a_wide_matrix_is_solved_exactly():
    rng = np.random.default_rng(0)
    vectors = rng.standard_normal((30, 12))
    assert lower_bound(vectors, 5, weight=3 * np.eye(12)) == pytest.approx(
        3 * lower_bound(vectors, 5), rel=1e-5
    )
    wide = rng.standard_normal((7, 140))
    given = {"weight": weight_of(rng, "singular", 140), "precision": rng.random(7)}
    best = objectives(wide, list(combinations(range(7), 3)), 1.0, **given).min()
    assert select(wide, 3, method="exact", gap=0, **given).objective == pytest.approx(
        best, rel=1e-9
    )


@pytest.mark.parametrize(
    "options",
    [{"weight": np.diag(np.linspace(0, 1, 20))}, {"criterion": "d"}],
    ids=["weighted", "d"],
)
def test_a_time_limit_gives_an_honest_bound(options):
    vectors = np.random.default_rng(0).random((120, 20))
    design = select(vectors, 15, method="exact", time_limit=0, **options)
    assert not design.optimal
    assert -np.inf < design.lower_bound < select(vectors, 15, method="swap", **options).objective


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weight": [[1, 2], [0, 1]]}, "symmetric"),
        ({"weight": [[1, 2], [2, 1]]}, "positive semi-definite"),
        ({"weight": -np.eye(2)}, "positive semi-definite"),
        ({"weight": np.eye(3)}, r"shape \(2, 2\)"),
        ({"weight": [[1, 0], [0, np.nan]]}, "finite"),
        ({"weight": np.eye(2), "criterion": "d"}, "criterion 'a' alone"),
        ({"weight": np.eye(2), "method": "volume"}, "takes no weight"),
        ({"precision": [1, 1, 1], "method": "cutting-plane"}, "takes no weight or precision"),
        ({"precision": [1, -1, 1]}, "negative, but row 1"),
        ({"precision": [1, 1, np.nan]}, "row 2 has a NaN"),
        ({"precision": [1, 1]}, "one for each row"),
    ],
)
def test_bad_weights_and_precisions_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        select([[1, 0], [0, 1], [1, 1]], 2, **options)


def test_the_select_command_takes_files_of_weights_and_precisions(cli, tmp_path):
    files = {
        "vectors": "id,x,y\na,1,0\nb,0,2\nc,2,0",
        "weight": "1,0\n0,0",
        "precision": "id,p\nc,0.1\nb,1\na,1",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = cli(
        "select",
        tmp_path / "vectors",
        "-k",
        1,
        "--weight",
        tmp_path / "weight",
        "--precision",
        tmp_path / "precision",
        "--json",
    ).json
    assert (result["ids"], result["objective"]) == (["a"], pytest.approx(0.5))
