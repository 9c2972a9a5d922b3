"""The paper's cutting plane (Li, Algorithm 1), with its warm start, fixing and root bound."""

import warnings

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.design import gurobi
from coldstart.design.master import Master
from coldstart.design.problem import INTERRUPTED, Budget, Problem, Solution

FORMULATIONS = {"envelope": "RAOD-RII", "classic": "RAOD-RI"}
SOLVERS = ("auto", "gurobi", "highs")

# A scale for the cuts, and whether to presolve. HiGHS now and then rejects its own solution over
# a rounding error, which another scale avoids. Presolve comes last, as it ignores the time limit.
_HIGHS_ATTEMPTS = ((1.0, False), (0.37, False), (3.1, False), (1.0, True))
_HIGHS_OUT_OF_TIME = 1


def _solve_with_highs(master: Master, budget: Budget) -> None:
    """Solve the master problem anew for each cut, as HiGHS has no lazy constraints."""
    visited: set[bytes] = set()
    while not master.proven and budget.seconds_left:
        if (solved := _solve_once(master, budget)) is None:
            return
        x, level, finished = solved
        master.cut(x)
        master.raise_bound(level, final=finished)
        if (design := (x > 0.5).tobytes()) in visited:
            return
        visited.add(design)


def _solve_once(master: Master, budget: Budget) -> tuple[Floats, float, bool] | None:
    """The master's best design, a bound on its level, and whether that bound is final."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    count = len(master.rows)
    is_row = np.append(np.ones(count), 0.0)
    intercepts, scores = map(np.array, zip(*master.cuts, strict=True))
    for scale, presolve in _HIGHS_ATTEMPTS:
        cuts = np.column_stack([scale * scores, np.ones(len(scores))])
        result = milp(
            1 - is_row,
            integrality=is_row,
            bounds=Bounds(np.append(master.lower, 0.0), np.append(np.ones(count), np.inf)),
            constraints=[
                LinearConstraint(is_row, master.k, master.k),
                LinearConstraint(cuts, lb=scale * intercepts),
            ],
            options={
                "mip_rel_gap": 0.0,
                "presolve": presolve,
                "time_limit": min(budget.seconds_left, 1e9),
            },
        )
        if result.x is not None:
            return result.x[:count], result.mip_dual_bound / scale, result.success
        if result.status == _HIGHS_OUT_OF_TIME:
            return None
    warnings.warn(
        f"HiGHS failed ({result.message}), so the gap stays open; the method exact needs no solver",
        stacklevel=2,
    )
    return None


def cutting_plane(problem: Problem, budget: Budget, formulation: str, solver: str) -> Solution:
    master = Master(problem, budget, FORMULATIONS[formulation])
    try:
        if solver != "highs" and not master.proven:
            try:
                gurobi.solve_master(master, budget)
                return Solution(master.design, master.bound)
            except gurobi.GurobiUnavailableError as reason:
                if solver == "gurobi":
                    raise
                warnings.warn(f"using HiGHS in place of Gurobi: {reason}", stacklevel=2)
        _solve_with_highs(master, budget)
    except KeyboardInterrupt:
        warnings.warn(INTERRUPTED, stacklevel=2)
    return Solution(master.design, master.bound)
