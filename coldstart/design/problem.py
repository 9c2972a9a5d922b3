"""`Problem`, a checked instance of subset selection, and a solver's `Budget` and `Solution`."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Floats, Mask, Positions, Progress, Source
from coldstart.base.errors import InputError
from coldstart.design import objective
from coldstart.design.objective import squared_norms
from coldstart.design.weights import Weight, checked_precision, checked_weight, factor

MAX_DIMENSIONS = 4096
MAX_K = 100_000
MAX_SIGNAL = 1e60
_MAX_DENSIFIED_CELLS = 250_000_000
SMALL_CELLS = 1_000_000
_MERE_ROUNDING = 1e-8  # of the objective: an error that a proof with `gap=0` may have
INTERRUPTED = "interrupted: this is the best design found so far"


@dataclass(frozen=True, eq=False)
class Problem:
    """The problem of choosing k rows: all of `include`, and the rest from those marked `free`.

    The objective is `scale` × (`cost` + `constant`). The vectors are already scaled by their
    precisions.
    """

    vectors: Floats
    norms: Floats
    k: int
    lam: float
    criterion: str
    include: Positions
    free: Mask
    given_dimensions: int  # `vectors` has fewer if it was rotated
    weight: Weight | None = None
    weight_out_of_reach: float = 0.0  # the trace of W on what a rotation left out

    @property
    def dimensions(self) -> int:
        return int(self.vectors.shape[1])

    @property
    def scale(self) -> float:
        return (self.weight and self.weight.scale) or 1.0

    @property
    def constant(self) -> float:
        if self.weight:
            return self.weight_out_of_reach / (self.lam * self.scale)
        return objective.constant(self.k, self.given_dimensions, self.lam, self.criterion)

    @property
    def picks(self) -> int:
        return self.k - len(self.include)

    @cached_property
    def least_cost(self) -> float:
        """Return a lower bound on the cost that takes no search.

        For D, Hadamard's inequality bounds the volume by the row norms, and AM-GM by their sum.
        """
        if self.criterion == "a":
            return 0.0
        k, d, lam = self.k, self.dimensions, self.lam
        longest = np.sort(self.norms[self.free])[::-1][: self.picks]
        norms = np.concatenate([self.norms[self.include], longest])
        by_rows = np.log(norms + lam).sum() - max(k - d, 0) * np.log(lam)
        return -float(min(by_rows, min(k, d) * np.log(norms.sum() / min(k, d) + lam)))

    def gap(self, cost: float, excess: float) -> float:
        """Return the relative gap between a design's cost and a bound that is `excess` lower."""
        if self.criterion == "d":
            return -math.expm1(-excess / self.given_dimensions)
        return excess and excess / (cost + self.constant)

    def rounding_error(self, cost: float) -> float:
        """Return the rounding error to subtract from a bound near this cost."""
        rounding_error = (
            self.weight.rounding_error(max(cost, 0.0), self.lam) if self.weight else 0.0
        )
        return (
            rounding_error if rounding_error > _MERE_ROUNDING * (abs(cost) + self.constant) else 0.0
        )

    def rows(self, indices: Positions | list[int]) -> Floats:
        return self.vectors[indices].astype(np.float64, copy=False)

    def cost(self, indices: Positions | list[int]) -> float:
        if self.weight:
            return objective.weighted_cost(self.rows(indices), self.lam, self.weight.root)
        return objective.cost(self.rows(indices), self.lam, self.criterion)

    def completed(self, picked: Positions | list[int]) -> Positions:
        return np.concatenate([self.include, picked]).astype(np.intp)

    def usable_rows(self) -> Positions:
        """Return the rows that a design may have: the included ones, then the free ones."""
        return self.completed(np.flatnonzero(self.free))

    def included_first(self, design: Positions) -> Positions:
        return self.completed(design[self.free[design]])


class Solution(NamedTuple):
    """Chosen rows, and a lower bound on `Problem.cost` where the solver has proved one."""

    indices: Positions
    bound: float | None = None


@dataclass(frozen=True)
class Budget:
    """A solver's stopping criteria, its seed and its progress callback."""

    gap: float = 1e-4
    time_limit: float | None = None
    node_limit: int | None = None
    seed: int = 0
    progress: Progress | None = None
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if not 0 <= self.gap < 1:
            raise InputError(f"gap must be at least 0 and below 1, not {self.gap}")
        if self.time_limit is not None and not self.time_limit >= 0:
            raise InputError(f"`time_limit` must be 0 seconds or more, not {self.time_limit}")

    @property
    def seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        return max(0.0, self.started + self.time_limit - time.monotonic())

    def cutoff(self, problem: Problem, cost: float) -> float:
        """The bound at which a design of this cost counts as proven.

        The floor lets exact ties be pruned in spite of rounding when the gap is 0.
        """
        if problem.criterion == "d":
            allowed = -problem.given_dimensions * math.log1p(-self.gap)
            return cost - max(0.999 * allowed, 1e-12 * max(abs(cost), problem.k))
        allowed = 0.999 * self.gap * (cost + problem.constant) - problem.rounding_error(cost)
        return cost - max(allowed, 1e-12 * cost)


def make_problem(
    vectors: Source,
    k: int,
    lam: float,
    criterion: str = "a",
    include: Iterable[int] = (),
    exclude: Iterable[int] = (),
    weight: Source = None,
    precision: Source = None,
) -> Problem:
    """Check the arguments of `select`. A large float matrix is used where it is, not copied."""
    if criterion not in ("a", "d"):
        raise InputError(f"unknown criterion {criterion!r}; choose 'a' or 'd'")
    if not isinstance(lam, Real) or not 1 / MAX_SIGNAL <= lam <= MAX_SIGNAL:
        raise InputError(f"lam (λ) must be a positive number from 1e-60 to 1e60, not {lam}")
    matrix = _as_matrix(vectors)
    count, dimensions = matrix.shape
    required = _row_numbers(include, count, "include")
    banned = _row_numbers(exclude, count, "exclude")
    if len(both := np.intersect1d(required, banned)):
        raise InputError(f"row {both[0]} is in both include and exclude")
    _check_k(k, len(required), count - len(banned))
    if weight is not None and criterion == "d":
        raise InputError("a weight is for criterion 'a' alone: under 'd' it would change no design")
    if precision is not None:
        matrix = matrix * np.sqrt(checked_precision(precision, count))[:, None]
    norms, out_of_reach = _checked_norms(matrix, lam), 0.0
    root, condition = (None, 0.0) if weight is None else factor(checked_weight(weight, dimensions))
    # n rows span at most n dimensions, and a rotation changes no objective.
    if dimensions > max(count, 128) and root is None:
        triangle, order = objective.triangular_factor(matrix.T.astype(np.float64))
        matrix = np.ascontiguousarray(triangle.T[np.argsort(order)])
    elif dimensions > max(count, 128) and root is not None:
        basis, triangle = np.linalg.qr(matrix.T.astype(np.float64))
        whole, root, matrix = root, basis.T @ root, triangle.T.copy()
        out_of_reach = float(np.sum((whole - basis @ root) ** 2))
    free = np.ones(count, dtype=bool)
    free[required] = free[banned] = False
    weighting = None if root is None else Weight.of(root, condition)
    return Problem(
        matrix,
        norms,
        int(k),
        float(lam),
        criterion,
        required,
        free,
        dimensions,
        weighting,
        out_of_reach,
    )


def _as_matrix(vectors: Source) -> Floats:
    if sparse.issparse(vectors):
        if math.prod(vectors.shape) > _MAX_DENSIFIED_CELLS:
            raise InputError(
                f"a sparse matrix may have {_MAX_DENSIFIED_CELLS:,} cells at most; "
                "reduce its columns first, for example by a truncated SVD"
            )
        vectors = vectors.toarray()
    try:
        matrix = np.asarray(vectors)
        if matrix.dtype.kind == "c":
            raise TypeError("they are complex")
        # A small matrix is copied, so that a later change to it cannot reach a lazy bound.
        if matrix.size <= SMALL_CELLS or matrix.dtype not in (np.float32, np.float64):
            matrix = np.array(matrix, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"vectors must be a table of real numbers: {error}") from None
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"vectors must be a non-empty 2-D matrix with one candidate a row, not {matrix.shape}"
        )
    if min(matrix.shape) > MAX_DIMENSIONS:
        raise InputError(
            f"vectors have {matrix.shape[1]:,} dimensions and the limit is {MAX_DIMENSIONS:,}; "
            "reduce them first, for example by a truncated SVD"
        )
    return matrix


def _row_numbers(given: Iterable[int], count: int, name: str) -> Positions:
    rows = list(given)
    for row in rows:
        if isinstance(row, bool) or not isinstance(row, Integral) or not 0 <= row < count:
            raise InputError(f"{name} has {row}, which is no row number from 0 to {count - 1}")
    return np.array(list(dict.fromkeys(rows)), dtype=np.intp)


def _check_k(k: int, required: int, available: int) -> None:
    if isinstance(k, bool) or not isinstance(k, Integral) or k < 1:
        raise InputError(f"k must be a whole number of at least 1, not {k}")
    if k > available:
        raise InputError(f"k is {k}, but there are only {available} candidates to choose from")
    if k > MAX_K:
        raise InputError(f"k is {k}, and the limit is {MAX_K:,}")
    if required > k:
        raise InputError(f"include has {required} rows, more than k = {k}")


def _checked_norms(matrix: Floats, lam: float) -> Floats:
    norms = squared_norms(matrix)
    if not norms.max() <= MAX_SIGNAL * min(lam, 1.0):
        row = int(norms.argmax())
        if np.isfinite(matrix[row]).all():
            raise InputError(f"row {row} of vectors is too large beside λ = {lam}; rescale it")
        raise InputError(f"vectors must be finite, but row {row} has a NaN or an infinity")
    return norms
