"""Minimising a convex relaxation over weights x in [0, 1], with a valid bound at every step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.base.kernels import compiled

_MAX_WORKING = 1500


class Point(NamedTuple):
    """A relaxation at x. Every design S costs at least `intercept` − Σ_{i∈S} `scores`[i].

    `curvature` gives the Hessian, or nearly, on some of the rows.
    """

    value: float
    intercept: float
    scores: Floats
    curvature: Callable[[Positions], Floats]


Relaxation = Callable[[Floats, Floats], Point]  # of the vectors and x


class Relaxed(NamedTuple):
    """A relaxation's result: the last x, its value, the best bound and that bound's plane."""

    x: Floats
    value: float
    bound: float
    intercept: float
    scores: Floats


@compiled
def _solve_model(hessian: Floats, scores: Floats, x: Floats) -> None:
    """Minimise the quadratic model over 0 ≤ x ≤ 1 by moving weight between pairs, in place."""
    first_saving = 0.0
    for _ in range(30 * len(x)):
        taker = giver = -1
        for i in range(len(x)):
            if x[i] < 1 and (taker < 0 or scores[i] > scores[taker]):
                taker = i
        saving = step = 0.0
        for i in range(len(x)):
            slope = scores[taker] - scores[i]
            if taker >= 0 and x[i] > 0 and slope > 0:
                bend = max(
                    hessian[taker, taker] + hessian[i, i] - 2 * hessian[taker, i], 1e-9 * slope
                )
                if slope * slope > saving * bend:
                    giver, saving, step = i, slope * slope / bend, slope / bend
        if giver < 0 or saving < 1e-5 * first_saving:
            return
        first_saving = first_saving or saving
        step = min(step, x[giver], 1 - x[taker])
        x[taker] = min(x[taker] + step, 1.0)
        x[giver] -= step
        for i in range(len(x)):
            scores[i] -= step * (hessian[taker, i] - hessian[giver, i])


def minimise(
    evaluate: Relaxation,
    vectors: Floats,
    x: Floats,
    fixed: int,
    enough: Callable[[float, float], bool],
    steps: int = 200,
) -> Relaxed:
    """Projected Newton steps from x, whose first `fixed` entries stay at 1.

    Stops once `enough(value, bound)`; the bound is valid wherever it stops.
    """
    picks = round(x.sum()) - fixed
    point = evaluate(vectors, x)
    bound, best = -np.inf, point
    for step in range(steps + 1):
        by_score = fixed + np.argsort(-point.scores[fixed:], kind="stable")
        here = point.intercept - point.scores[:fixed].sum() - point.scores[by_score[:picks]].sum()
        if here > bound:
            bound, best = float(here), point
        if enough(point.value, bound) or step == steps:
            break
        # Optimal x are sparse: work on the support and the rows that most want to join it.
        working = x > 0
        working[by_score[: np.count_nonzero(working) * 3 // 2 + 10]] = True
        working[:fixed] = False
        rows = np.flatnonzero(working)
        if len(rows) > _MAX_WORKING:
            rows = _most_unsettled(rows, x, point.scores)
        moved = _newton_step(evaluate, vectors, x, point, rows)
        if moved is None:
            break
        x, point = moved
    return Relaxed(x, point.value, bound, best.intercept, best.scores)


def _most_unsettled(rows: Positions, x: Floats, scores: Floats) -> Positions:
    """The best rows that can still gain weight, and the worst that can still lose some."""
    by_score = rows[np.argsort(scores[rows], kind="stable")]
    half = _MAX_WORKING // 2
    return np.union1d(by_score[x[by_score] < 1][-half:], by_score[x[by_score] > 0][:half])


def _newton_step(
    evaluate: Relaxation, vectors: Floats, x: Floats, point: Point, rows: Positions
) -> tuple[Floats, Point] | None:
    target = x[rows]
    _solve_model(point.curvature(rows), point.scores[rows], target)
    trial = x.copy()
    trial[rows] = target
    for _ in range(12):
        reached = evaluate(vectors, trial)
        if reached.value < point.value:
            return trial, reached
        trial = x + 0.3 * (trial - x)
    return None
