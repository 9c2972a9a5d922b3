"""The master problem of the cutting plane, whichever solver works on it."""

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.design import envelope
from coldstart.design.bounds import formulate, relax
from coldstart.design.heuristics import local_search
from coldstart.design.problem import Budget, Problem
from coldstart.design.subproblem import fixable

# The master counts in thousandths of the warm start's cost; its solver is then accurate to this.
_LEVELS = 1000.0
_MASTER_ACCURACY = 1e-7


class Master:
    """The master problem: minimise a level that lies above every cut.

    It also keeps the best design met and the best bound proved.
    """

    def __init__(self, problem: Problem, budget: Budget, relaxation: str) -> None:
        self._problem, self._effort = problem, budget
        self.k = problem.k
        self.design = local_search(problem, budget)
        self._cost = problem.cost(self.design)
        self.unit = self._cost / _LEVELS
        root = relax(problem, self.design, budget, relaxation)
        self.bound = max(root.bound, 0.0)

        rows, fixed = problem.usable_rows(), len(problem.include)
        # Fixing against the incumbent itself, not the cutoff, keeps it feasible.
        spare = max(self._cost - root.bound, 0.0) + _MASTER_ACCURACY * self._cost
        needed, hopeless = fixable(root.scores[fixed:], problem.picks, spare)
        kept = np.concatenate([np.ones(fixed, dtype=bool), ~hopeless])
        self.rows = rows[kept]
        self.lower = np.concatenate([np.ones(fixed), needed])[kept]
        self._vectors, self._rank, *_ = formulate(problem, self.rows, relaxation)
        self.cuts = [self._scaled(root.intercept, root.scores[kept])]
        self.cut(np.isin(self.rows, self.design).astype(float))

    @property
    def proven(self) -> bool:
        return self.bound >= self._effort.cutoff(self._problem, self._cost)

    def cut(self, x: Floats) -> tuple[float, Floats]:
        """Add the tangent at a design, which becomes the incumbent if it is better."""
        chosen = x > 0.5
        cost = self._problem.cost(self.rows[chosen])
        if cost < self._cost:
            self.design, self._cost = self.rows[chosen], cost
        point = envelope.evaluate(
            self._vectors, chosen.astype(float), self._rank, self._problem.lam
        )
        # Anchored at the design's own cost: the classic intercept holds a constant that dwarfs it.
        self.cuts.append(self._scaled(cost + point.scores[chosen].sum(), point.scores))
        return self.cuts[-1]

    def _scaled(self, intercept: float, scores: Floats) -> tuple[float, Floats]:
        """Convert a cut to the master's units, and cap its scores at its intercept."""
        return intercept / self.unit, np.minimum(scores, max(intercept, 0.0)) / self.unit

    def raise_bound(self, level: float, final: bool = False) -> None:
        """Take a bound from the master's solver; `final` if no cut can raise it further."""
        bound = level * self.unit
        if final and bound >= self._cost * (1 - _MASTER_ACCURACY):
            bound = self._cost
        self.bound = max(self.bound, min(bound, self._cost))
        if self._effort.progress:
            gap = (self._cost - self.bound) / (self._cost + self._problem.constant)
            self._effort.progress(f"{len(self.cuts):,} cuts, gap {gap:.4%}", 1 - gap)
