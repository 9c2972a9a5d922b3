"""What each candidate would add to a design, kept current in O(nd) as rows come and go."""

import math

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.design.objective import inverse_root, over_rows, rank_one_pass
from coldstart.design.problem import Problem

_BLOCK_CELLS = 500_000
_UPDATES_BETWEEN_REFRESHES = 200
# Values that have shrunk by more than this have lost too many digits to cancellation.
_MAX_SHRINKAGE = 1e5


class Gains:
    """Each row's gain to a design. It holds a root of Λ, q_i = a_iᵀΛa_i and g_i = a_iᵀΛWΛa_i.

    `tracked` names the rows whose q and g are kept, by default all; `chosen` always counts in the
    problem's own rows.
    """

    def __init__(
        self, problem: Problem, chosen: Positions, tracked: Positions | None = None
    ) -> None:
        self._problem = problem
        self.chosen = dict.fromkeys(chosen.tolist())
        self._vectors: Floats = problem.vectors if tracked is None else problem.rows(tracked)
        self.q = (problem.norms if tracked is None else problem.norms[tracked]) / problem.lam
        self.g = self.q / problem.lam
        self._root: Floats = np.eye(problem.dimensions) / math.sqrt(problem.lam)
        self._scratch = np.empty_like(self.q)
        if self.chosen or problem.weight:
            self._refresh()
        else:
            self._mark_fresh()

    def of_adding(self) -> Floats:
        """A score that orders the rows by what adding each would gain. The next call reuses it."""
        scores: Floats = np.add(self.q, 1.0, out=self._scratch)
        return np.divide(self.g, scores, out=scores) if self._problem.criterion == "a" else scores

    def of_removing(self) -> Floats:
        """A score that orders chosen rows by what removing each would lose."""
        if self._problem.criterion == "d":
            return self.q.copy()
        rest = 1.0 - self.q
        # A row that alone covers a direction leaves only rounding in 1 − q: it goes last.
        return np.where(rest > 1e-13, self.g / np.maximum(rest, 1e-13), 1e300)

    def add(self, row: int) -> None:
        self.chosen[row] = None
        self._update(row, 1.0)

    def remove(self, row: int) -> None:
        del self.chosen[row]
        self._update(row, -1.0)

    def _update(self, row: int, sign: float) -> None:
        root = self._root
        whitened = self._problem.vectors[row] @ root
        pivot = 1.0 + sign * float(whitened @ whitened)
        self._updates += 1
        if pivot * _MAX_SHRINKAGE < 1 or self._updates > _UPDATES_BETWEEN_REFRESHES:
            return self._refresh()
        u = root @ whitened
        weight = self._problem.weight
        weighted_u = weight.root @ (u @ weight.root) if weight else u
        lambda_u, u_squared = root @ (weighted_u @ root), float(u @ weighted_u)
        # Potter's square-root form of Sherman–Morrison: Λ stays positive definite.
        root -= np.outer(u * (sign / (pivot + math.sqrt(pivot))), whitened)
        error = root.T @ weight.root if weight else root
        if self._largest_g >= (_MAX_SHRINKAGE - self._largest_q) * np.vdot(error, error):
            return self._refresh()
        over_rows(
            self._vectors,
            lambda rows: rank_one_pass(
                self._vectors[rows],
                u,
                lambda_u,
                u_squared,
                sign / pivot,
                self.q[rows],
                self.g[rows],
            ),
        )
        return None

    def _refresh(self) -> None:
        self._root = inverse_root(self._problem.rows(list(self.chosen)), self._problem.lam)
        weight = self._problem.weight
        to_errors = self._root.T @ weight.root if weight else self._root.T
        step = _BLOCK_CELLS // len(self._root)
        for start in range(0, len(self._vectors), step):
            rows = slice(start, start + step)
            whitened = self._vectors[rows] @ self._root
            shrunk = whitened @ to_errors
            self.q[rows] = np.einsum("ij,ij->i", whitened, whitened)
            self.g[rows] = np.einsum("ij,ij->i", shrunk, shrunk)
        self._mark_fresh()

    def _mark_fresh(self) -> None:
        self._updates = 0
        self._largest_q, self._largest_g = float(self.q.max()), float(self.g.max())
