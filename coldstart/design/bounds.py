"""Lower bounds on the best design: the paper's three convex relaxations, and those for W and D."""

from collections.abc import Callable
from functools import partial

import numpy as np

from coldstart.base.arrays import Floats, Positions, top_k
from coldstart.base.errors import InputError
from coldstart.base.kernels import serial_blas
from coldstart.design import envelope
from coldstart.design.objective import triangular_factor
from coldstart.design.problem import SMALL_CELLS, Budget, Problem
from coldstart.design.relaxation import Relaxation, Relaxed, minimise

RELAXATIONS = ("RAOD-RII", "RAOD-RI", "AMESP-R")
MAX_AMESP_ROWS = 3000
_SHORTLIST = 5000
_FULL_PASSES = 3


def relax(
    problem: Problem,
    start: Positions,
    budget: Budget,
    relaxation: str = "RAOD-RII",
    steps: int = 200,
) -> Relaxed:
    """Solve a relaxation from the design `start`, in the units of `Problem.cost`.

    Its vectors list the included rows first, then the free ones in order.
    """
    rows = problem.usable_rows()
    vectors, evaluate, shift = _formulated(problem, rows, relaxation)

    def converged(value: float, bound: float) -> bool:
        return value - bound <= 1e-7 * abs(value) or not budget.seconds_left

    x = np.isin(rows, start).astype(float)
    solve = partial(minimise, evaluate, fixed=len(problem.include), enough=converged)
    with serial_blas(vectors.size <= SMALL_CELLS):
        if len(rows) > 10 * _SHORTLIST and steps > _FULL_PASSES:
            x, steps = _solve_on_shortlists(solve, vectors, x, steps), 0
        relaxed = solve(vectors, x, steps=steps)
    return relaxed._replace(
        value=relaxed.value + shift,
        bound=relaxed.bound + shift,
        intercept=relaxed.intercept + shift,
    )


def _solve_on_shortlists(
    solve: Callable[..., Relaxed], vectors: Floats, x: Floats, steps: int
) -> Floats:
    """Take most steps on the most promising rows alone, as few rows of a long matrix matter."""
    for _ in range(_FULL_PASSES):
        shortlist = x > 0
        shortlist[top_k(solve(vectors, x, steps=0).scores, _SHORTLIST)] = True
        x[shortlist] = solve(vectors[shortlist], x[shortlist], steps=steps).x
    return x


def _formulated(
    problem: Problem, rows: Positions, relaxation: str
) -> tuple[Floats, Relaxation, float]:
    if relaxation == "RAOD-RII":
        return problem.rows(rows), envelope.strongest(problem), 0.0
    if problem.weight and relaxation == "RAOD-RI":
        return (
            problem.rows(rows),
            partial(envelope.evaluate_weighted, root=problem.weight.root, lam=problem.lam),
            0.0,
        )
    if problem.weight and relaxation == "AMESP-R":
        raise InputError("AMESP-R takes no weight; use RAOD-RII or RAOD-RI")
    vectors, rank, lam, shift = formulate(problem, rows, relaxation)
    return vectors, partial(envelope.evaluate, rank=rank, lam=lam), shift


def formulate(
    problem: Problem, rows: Positions, relaxation: str
) -> tuple[Floats, int, float, float]:
    """The vectors, rank and λ that make the envelope this relaxation, and the constant to add."""
    vectors, k, d, lam = problem.rows(rows), problem.k, problem.dimensions, problem.lam
    if relaxation == "RAOD-RII":
        return vectors, min(k, d), lam, 0.0
    if relaxation == "RAOD-RI":
        return vectors, d, lam, -max(d - k, 0) / lam
    if relaxation != "AMESP-R":
        raise InputError(f"unknown relaxation {relaxation!r}; choose from {', '.join(RELAXATIONS)}")
    if len(rows) > MAX_AMESP_ROWS:
        raise InputError(f"AMESP-R takes {MAX_AMESP_ROWS:,} rows at most; RAOD-RII is stronger")
    triangle, order = triangular_factor(np.vstack([vectors.T, np.sqrt(lam) * np.eye(len(rows))]))
    return triangle.T[np.argsort(order)], k, 0.0, -max(k - d, 0) / lam


def bound_beside(problem: Problem, design: Positions) -> float:
    """The best bound that is quick to find, given a design to start from."""
    if problem.picks in (0, problem.free.sum()):
        return problem.cost(design)
    return max(relax(problem, design, Budget()).bound, problem.least_cost)
