"""A design, with its objective and how far from the best it can be."""

from functools import cached_property

from coldstart.base.arrays import Positions
from coldstart.design.bounds import bound_beside
from coldstart.design.problem import Problem, Solution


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
        if doubt := self._problem.doubt(self._cost):
            return min(excess + doubt, self._cost)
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
