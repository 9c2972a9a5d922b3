"""Branch and bound: the envelope near the root, compiled enumeration near the leaves.

Nodes are expanded in rounds, each against one incumbent, so the result depends on neither the
number of cores nor their timing.
"""

import heapq
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from coldstart.base.arrays import Positions
from coldstart.base.kernels import serial_blas, thread_limit
from coldstart.design.heuristics import forward, local_search, swap
from coldstart.design.problem import INTERRUPTED, Budget, Problem, Solution
from coldstart.design.subproblem import Node, expand, root_node

_ROUND = 64
_MAX_STORED_CANDIDATES = 30_000_000


class _Frontier:
    """The open nodes: best bound first, or depth first when memory is short."""

    def __init__(self) -> None:
        self._heap: list[Node] = []
        self._stack: list[Node] = []
        self._stored = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def push(self, node: Node) -> None:
        self._stored += len(node.candidates) + 50
        if self._stored > _MAX_STORED_CANDIDATES:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, node)

    def pop(self) -> Node:
        node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
        self._stored -= len(node.candidates) + 50
        return node

    def bound(self) -> float:
        return min((node.bound for node in self._heap[:1] + self._stack), default=np.inf)


class _Search:
    """One branch-and-bound search. Its `design` and `bound` are always valid, even after Ctrl-C."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._effort = problem, budget
        self.design = forward(problem)
        self._cost = problem.cost(self.design)
        self.bound, self._root_gap = problem.least_cost, 0.0

    def run(self, pool: ThreadPoolExecutor) -> None:
        problem, budget = self._problem, self._effort
        self._offer(local_search(problem, budget))
        twins = _twins(problem)
        frontier = _Frontier()
        frontier.push(root_node(problem, self.design))
        expanded = 0
        while frontier:
            nodes = [frontier.pop() for _ in range(min(_ROUND, len(frontier)))]
            for expansion in pool.map(partial(expand, problem, budget, twins, self._cost), nodes):
                if expansion.design is not None:
                    self._offer(expansion.design)
                for child in expansion.children:
                    frontier.push(child)
            cutoff = budget.cutoff(problem, self._cost)
            self.bound = min(frontier.bound(), cutoff)
            expanded += len(nodes)
            self._report(expanded)
            out_of_nodes = budget.node_limit is not None and expanded >= budget.node_limit
            if self.bound >= cutoff or out_of_nodes or not budget.seconds_left:
                return

    def _offer(self, design: Positions) -> None:
        if self._problem.cost(design) < self._cost:
            self.design = swap(self._problem, self._problem.included_first(design), self._effort)
            self._cost = self._problem.cost(self.design)

    def _report(self, expanded: int) -> None:
        if self._effort.progress is None:
            return
        objective = self._problem.scale * (self._cost + self._problem.constant)
        gap = self._problem.gap(self._cost, self._cost - self.bound)
        self._root_gap = self._root_gap or gap
        self._effort.progress(
            f"{expanded:,} nodes, objective {objective:.8g}, gap {gap:.4%}",
            1 - max(gap - self._effort.gap, 0.0) / (self._root_gap or 1),
        )


def _twins(problem: Problem) -> Positions:
    """For each row, the first row that equals it."""
    group = np.unique(problem.norms, return_inverse=True)[1]
    twins: Positions = np.arange(len(group))
    suspects = np.flatnonzero(np.bincount(group)[group] > 1)
    seen: dict[bytes, int] = {}
    for row in suspects.tolist():
        twins[row] = seen.setdefault(problem.vectors[row].tobytes(), row)
    return twins


def branch_and_bound(problem: Problem, budget: Budget) -> Solution:
    search = _Search(problem, budget)
    pool = ThreadPoolExecutor(thread_limit.get())
    try:
        with serial_blas():
            search.run(pool)
    except KeyboardInterrupt:
        warnings.warn(INTERRUPTED, stacklevel=2)
    finally:
        pool.shutdown(cancel_futures=True)
    return Solution(search.design, search.bound)
