"""The two models that run in Gurobi: the cutting plane's master problem and the cone model."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.design.heuristics import local_search
from coldstart.design.master import Master
from coldstart.design.problem import INTERRUPTED, Budget, Problem, Solution

_MAX_CONE_VARIABLES = 2_000_000
_IN_PROGRESS = 14  # gurobipy.GRB.INPROGRESS


class GurobiUnavailableError(InputError):
    """Gurobi is not installed, or its licence refuses the model."""


@contextmanager
def _model() -> Iterator[tuple[Untyped, Untyped]]:
    try:
        import gurobipy
    except ImportError:
        raise GurobiUnavailableError(
            "Gurobi is not installed: pip install 'coldstart-recsys[gurobi]'"
        ) from None
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            model.Params.MIPGapAbs = 0.0
            yield gurobipy, model
    except gurobipy.GurobiError as error:
        raise GurobiUnavailableError(
            f"Gurobi or its licence refused the model ({error}); the method exact needs no licence"
        ) from None


def _optimize(model: Untyped, callback: Callable[[int], None] = lambda _: None) -> None:
    """Run Gurobi in the background, so that Ctrl-C and the callback's errors reach the caller.

    In the foreground it would catch both, print them to standard output, and carry on.
    """
    failures: list[BaseException] = []

    def guarded(_: object, where: int) -> None:
        try:
            if not failures:
                callback(where)
        except BaseException as failure:
            failures.append(failure)
            model.terminate()

    model.optimizeAsync(guarded)
    try:
        while model.Status == _IN_PROGRESS:
            time.sleep(0.002)
    except BaseException:
        model.terminate()
        raise
    finally:
        model.sync()
    if failures:
        raise failures[0]


def solve_master(master: Master, budget: Budget) -> None:
    """Solve the master problem in one Gurobi search, adding each integer point's cut lazily."""
    with _model() as (gurobipy, model):
        x = model.addMVar(len(master.rows), lb=master.lower, vtype="B")
        level = model.addVar(lb=master.bound / master.unit, obj=1.0)
        model.addConstr(x.sum() == master.k)
        variables = x.tolist()
        for intercept, scores in master.cuts:
            model.addLConstr(gurobipy.LinExpr(scores.tolist(), variables) + level >= intercept)
        x.Start = np.isin(master.rows, master.design)

        def separate(where: int) -> None:
            if where == gurobipy.GRB.Callback.MIPSOL:
                intercept, scores = master.cut(np.array(model.cbGetSolution(variables)))
                model.cbLazy(gurobipy.LinExpr(scores.tolist(), variables) + level >= intercept)
            elif where == gurobipy.GRB.Callback.MIP:
                master.raise_bound(model.cbGet(gurobipy.GRB.Callback.MIP_OBJBND))
                if master.proven:
                    model.terminate()

        # The master's level leaves out the constant, so `master.proven` judges the gap instead.
        model.Params.MIPGap = 0.0
        model.Params.LazyConstraints = 1
        model.Params.TimeLimit = budget.seconds_left
        _optimize(model, separate)
        if model.Status == gurobipy.GRB.OPTIMAL:
            master.raise_bound(model.ObjBound, final=True)


def misocp(problem: Problem, budget: Budget) -> Solution:
    """Solve the paper's mixed-integer second-order cone program (Li, Proposition 2).

    It is min ‖XA − I‖²/λ + Σ μ_i subject to ‖X_i‖² ≤ μ_i·x_i.
    """
    rows = problem.usable_rows()
    count, d = len(rows), problem.dimensions
    if count * d > _MAX_CONE_VARIABLES:
        raise InputError(f"the cone model would have {count * d:,} variables; use the method exact")
    design = local_search(problem, budget)
    hidden = max(d - problem.k, 0) / problem.lam
    # Gurobi's tolerances are absolute, so the model is scaled to an objective near 1.
    unit = problem.cost(design) + hidden
    with _model() as (_, model):
        x = model.addMVar(count, lb=np.arange(count) < len(problem.include), vtype="B")
        estimator = model.addMVar((count, d), lb=-math.inf)
        variance = model.addMVar(count)
        bias = model.addMVar((d, d), lb=-math.inf)
        model.addConstr(x.sum() == problem.k)
        model.addConstr(
            problem.rows(rows).T * math.sqrt(unit) @ estimator
            == math.sqrt(problem.lam * unit) * bias + np.eye(d)
        )
        for i in range(count):
            model.addConstr(estimator[i] @ estimator[i] <= variance[i] * x[i])
        model.setObjective((bias * bias).sum() + variance.sum())
        x.Start = np.isin(rows, design)
        model.Params.TimeLimit = budget.seconds_left
        model.Params.MIPGap = 0.999 * budget.gap
        model.Params.NumericFocus = 2
        try:
            _optimize(model)
        except KeyboardInterrupt:
            warnings.warn(INTERRUPTED, stacklevel=2)
        if not model.SolCount:
            return Solution(design)
        found = rows[x.X > 0.5]
        bound = model.ObjBound * unit - hidden
    design = min(design, found, key=problem.cost)
    excess = bound - problem.cost(design)
    # A bound above a design that exists shows that Gurobi's tolerances misled it.
    return Solution(design, bound if excess < 1e-5 * unit else None)
