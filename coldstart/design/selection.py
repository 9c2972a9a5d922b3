"""The entry points: choose a design, bound the best one, or certify one found elsewhere."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from coldstart.base.arrays import Positions, Progress, Source
from coldstart.base.errors import InputError, check_choice
from coldstart.base.kernels import serial_blas
from coldstart.design import bounds, cutting_plane, gurobi, heuristics
from coldstart.design.bounds import bound_beside
from coldstart.design.exact import branch_and_bound
from coldstart.design.problem import SMALL_CELLS, Budget, Problem, Solution, make_problem

_HEURISTICS: dict[str, Callable[[Problem, Budget], Positions]] = {
    "forward": lambda problem, _: heuristics.forward(problem),
    "backward": lambda problem, _: heuristics.backward(problem),
    "greedy": lambda problem, _: min(
        heuristics.backward(problem), heuristics.forward(problem), key=problem.cost
    ),
    "swap": heuristics.local_search,
    "volume": partial(heuristics.best_draw, heuristics.volume),
    "fast-volume": partial(heuristics.best_draw, heuristics.fast_volume),
    "random": lambda problem, budget: heuristics.uniform(
        problem, np.random.default_rng(budget.seed)
    ),
}
_FOR_A_ALONE = ("volume", "fast-volume", "cutting-plane", "misocp")
_WEIGHTED = ("auto", "forward", "backward", "greedy", "swap", "exact")
METHODS = ("auto", *_HEURISTICS, "exact", "cutting-plane", "misocp")


class Design:
    """The rows that `select` chose.

    Attributes:
        indices: Row numbers, the included ones first.
        objective: tr(WΛ) for the A criterion and log det(Λ) for D, where Λ = (λI + Σ p_i a_i
            a_iᵀ)⁻¹. Lower is better.
        seconds: How long the search took.

    A heuristic's bound is worked out when first asked for. That reads the vectors again, so leave
    a matrix of over a million cells, which is not copied, unchanged until then.
    """

    def __init__(
        self, problem: Problem, solution: Solution, tolerance: float, seconds: float
    ) -> None:
        self.indices: Positions = problem.included_first(solution.indices)
        self._cost = problem.cost(self.indices)
        self.objective = problem.scale * (self._cost + problem.constant)
        self.seconds = seconds
        self._problem, self._tolerance = problem, tolerance
        self._solution = Solution(self.indices.copy(), solution.bound)

    @cached_property
    def _excess(self) -> float:
        indices, bound = self._solution
        excess = self._cost - (bound_beside(self._problem, indices) if bound is None else bound)
        size = max(abs(self._cost), self._problem.k * (self._problem.criterion == "d"))
        if excess <= 2e-12 * size:
            excess = 0.0
        if rounding_error := self._problem.rounding_error(self._cost):
            return min(excess + rounding_error, self._cost)
        return excess

    @property
    def lower_bound(self) -> float:
        """No design has a lower objective than this."""
        return self.objective - self._problem.scale * self._excess

    @property
    def gap(self) -> float:
        """(objective − lower_bound) / objective; for D, the most D-efficiency that can be lost."""
        return self._problem.gap(self._cost, self._excess)

    @property
    def optimal(self) -> bool:
        """Whether the gap is proven to be within the one asked for."""
        return self.gap <= self._tolerance

    def __repr__(self) -> str:
        return f"Design(indices={self.indices.tolist()}, objective={self.objective:.8g})"


def select(
    vectors: Source,
    k: int,
    lam: float = 1.0,
    criterion: str = "a",
    method: str = "auto",
    include: Iterable[int] = (),
    exclude: Iterable[int] = (),
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    weight: Source = None,
    precision: Source = None,
    node_limit: int | None = None,
    formulation: str = "envelope",
    solver: str = "auto",
    progress: Progress | None = None,
) -> Design:
    """Choose the k rows that make Λ = (λI + Σ p_i a_i a_iᵀ)⁻¹ smallest.

    The methods are those of Yongchun Li, *Strong Formulations and Algorithms for Regularized
    A-optimal Design*, and our own branch and bound.

    Args:
        vectors: The candidates a_i, of shape (n, d).
        k: How many rows to choose, the included ones among them.
        lam: The ridge penalty λ > 0.
        criterion: "a" minimises tr(WΛ), and "d" minimises log det(Λ).
        method: auto, forward, backward, greedy, swap, volume, fast-volume, random, exact,
            cutting-plane or misocp.
        include: Rows that must be chosen.
        exclude: Rows that must not.
        gap: The relative gap at which a design counts as optimal.
        time_limit: Seconds after which the best design so far is returned. One greedy design is
            always finished first.
        seed: For the methods that draw at random.
        weight: W, positive semi-definite and of shape (d, d); by default the identity. With XᵀX /
            len(X), the objective is the mean variance of prediction at the rows of X, in units of
            the noise.
        precision: p_i ≥ 0, of shape (n,); by default 1. It is how many measurements a row is worth.
            This and `weight` go with auto, forward, backward, greedy, swap and exact.
        node_limit: For exact: a limit on work that, unlike time, gives the same result every run.
        formulation: For cutting-plane: "envelope" or "classic".
        solver: For cutting-plane: "gurobi", "highs", or "auto" for Gurobi where it can be used.
        progress: Called now and then by an exact method with a status line and the share done.

    Returns:
        The rows, their objective, and how far from the best they can be.

    Raises:
        InputError: For a bad matrix or option, or a method that does not support the criterion.

    Examples:
        >>> design = select([[1, 0], [0, 2], [0, 3]], 2, weight=[[1, 0], [0, 0.1]], method="exact")
        >>> sorted(design.indices.tolist()), design.optimal
        ([0, 2], True)
    """
    budget = Budget(gap, time_limit, node_limit, seed, progress)
    check_choice("method", method, METHODS)
    check_choice("formulation", formulation, cutting_plane.FORMULATIONS)
    check_choice("solver", solver, cutting_plane.SOLVERS)
    if criterion == "d" and method in _FOR_A_ALONE:
        others = ", ".join(name for name in METHODS if name not in _FOR_A_ALONE)
        raise InputError(f"the method {method} supports only criterion 'a'; for 'd' use {others}")
    if (weight is not None or precision is not None) and method not in _WEIGHTED:
        raise InputError(
            f"the method {method} takes no weight or precision; use {', '.join(_WEIGHTED)}"
        )
    problem = make_problem(vectors, k, lam, criterion, include, exclude, weight, precision)
    with serial_blas(problem.vectors.size <= SMALL_CELLS):
        if problem.picks in (0, problem.free.sum()):
            solution = Solution(problem.completed(np.flatnonzero(problem.free)[: problem.picks]))
        elif method in _HEURISTICS:
            solution = Solution(_HEURISTICS[method](problem, budget))
        elif method == "exact":
            solution = branch_and_bound(problem, budget)
        elif method == "cutting-plane":
            solution = cutting_plane.cutting_plane(problem, budget, formulation, solver)
        elif method == "misocp":
            solution = gurobi.misocp(problem, budget)
        else:
            solution = _best_quick_answer(problem, budget)
    return Design(problem, solution, gap, time.monotonic() - budget.started)


def _best_quick_answer(problem: Problem, budget: Budget) -> Solution:
    """Choose a method by the problem's size, so that every machine gives the same answer."""
    count, d = problem.vectors.shape
    sweep = problem.k * (count * d + min(problem.k, d) ** 2 * max(problem.k, d))
    if sweep > 3e8:
        return Solution(heuristics.forward(problem))
    if problem.criterion == "d" or sweep > 1e7:
        return Solution(heuristics.local_search(problem, budget))
    return branch_and_bound(problem, replace(budget, node_limit=200 if sweep < 1e6 else 20))


def lower_bound(
    vectors: Source,
    k: int,
    lam: float = 1.0,
    relaxation: str = "RAOD-RII",
    *,
    include: Iterable[int] = (),
    exclude: Iterable[int] = (),
    weight: Source = None,
    precision: Source = None,
    steps: int = 200,
    time_limit: float | None = None,
) -> float:
    """A value that the A objective of no k rows is below, however early the search is stopped.

    Args:
        vectors: The candidates, of shape (n, d).
        k: How many rows a design has.
        lam: The ridge penalty λ > 0.
        relaxation: "RAOD-RII" (the strongest), "RAOD-RI" or "AMESP-R", which takes no weight.
        include: Rows that every design has.
        exclude: Rows that none has.
        weight: As for `select`.
        precision: As for `select`.
        steps: The most Newton steps.
        time_limit: The most seconds.

    Raises:
        InputError: For a bad matrix or option.
    """
    if steps < 0:
        raise InputError(f"steps must be 0 or more, not {steps}")
    budget = Budget(time_limit=time_limit)
    problem = make_problem(vectors, k, lam, "a", include, exclude, weight, precision)
    relaxed = bounds.relax(problem, heuristics.forward(problem), budget, relaxation, steps)
    return problem.scale * (
        relaxed.bound - problem.rounding_error(relaxed.bound) + problem.constant
    )


def certify(
    vectors: Source,
    indices: Iterable[int],
    lam: float = 1.0,
    gap: float = 1e-4,
    *,
    weight: Source = None,
    precision: Source = None,
) -> Design:
    """Judge rows that were chosen in any way at all, by the A criterion.

    Args:
        vectors: The candidates, of shape (n, d).
        indices: The chosen rows.
        lam: The ridge penalty λ > 0.
        gap: The relative gap at which they count as optimal.
        weight: As for `select`.
        precision: As for `select`.

    Returns:
        Their objective, with a bound on that of the best design of as many rows.

    Raises:
        InputError: For a bad matrix or option, or a repeated row.
    """
    rows = list(indices)
    if len(set(rows)) < len(rows):
        raise InputError("indices name a row more than once")
    problem = make_problem(
        vectors, len(rows), lam, include=rows, weight=weight, precision=precision
    )
    unconstrained = replace(problem, include=problem.include[:0], free=np.ones_like(problem.free))
    return Design(unconstrained, Solution(problem.include), Budget(gap).gap, 0.0)
