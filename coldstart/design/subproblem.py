"""One node of the exact solver's tree: bound it, shrink it, then finish it or split it in two."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.design import enumeration, envelope
from coldstart.design.gains import Gains
from coldstart.design.objective import inverse_root
from coldstart.design.problem import Budget, Problem
from coldstart.design.relaxation import Relaxed, minimise

_MAX_ENUMERATED = 400
_MAX_ENUMERATION_CELLS = 10_000_000
# A few milliseconds: about the price of the two relaxations that a split would need.
_ENUMERATION_BUDGET = 1_000_000
_NEAR_TIE = 1e-9  # of a gain: far more than its rounding


@dataclass(frozen=True, order=True)
class Node:
    """A node of the tree: the designs with all of `chosen`, and the rest from `candidates`."""

    bound: float
    chosen: Positions = field(compare=False)
    candidates: Positions = field(compare=False)
    weights: Floats = field(compare=False)  # the parent's relaxed solution, as a warm start
    enumerable_width: float = field(default=_MAX_ENUMERATED, compare=False)


@dataclass(frozen=True)
class Expansion:
    """The result of expanding a node: its children, and any better design that was found."""

    children: tuple[Node, ...] = ()
    design: Positions | None = None


def root_node(problem: Problem, design: Positions) -> Node:
    candidates = np.flatnonzero(problem.free)
    return Node(
        problem.least_cost, problem.include, candidates, np.isin(candidates, design).astype(float)
    )


def fixable(scores: Floats, picks: int, spare: float) -> tuple[Mask, Mask]:
    """The candidates that must be in, and must be out, if the bound is to rise by under `spare`."""
    ranked = np.sort(scores)
    return scores - ranked[-picks - 1] > spare, ranked[-picks] - scores > spare


def expand(
    problem: Problem, budget: Budget, twins: Positions, incumbent: float, node: Node
) -> Expansion:
    """Search a node for designs cheaper than `incumbent`. `twins` gives equal rows one number."""
    cutoff = budget.cutoff(problem, incumbent)
    fixed, picks = len(node.chosen), problem.k - len(node.chosen)
    if node.bound >= cutoff or picks > len(node.candidates):
        return Expansion()
    if picks in (0, len(node.candidates)):
        return Expansion(design=np.concatenate([node.chosen, node.candidates[:picks]]))
    if picks == 1:
        return Expansion(design=_with_best_last_row(problem, node))
    if not budget.seconds_left and node.bound > problem.least_cost:
        return Expansion((node,))

    relaxed = _relax(problem, budget, node, cutoff)
    if relaxed.bound >= cutoff:
        return Expansion()
    scores = relaxed.scores[fixed:]
    needed, hopeless = fixable(scores, picks, cutoff - relaxed.bound)
    undecided = ~(needed | hopeless)
    node = Node(
        max(node.bound, relaxed.bound),
        np.concatenate([node.chosen, node.candidates[needed]]),
        node.candidates[undecided],
        relaxed.x[fixed:][undecided],
        _MAX_ENUMERATED if needed.any() else node.enumerable_width,
    )
    picks = problem.k - len(node.chosen)
    if picks < 2 or picks == len(node.candidates):
        return Expansion((node,))
    if not _enumerable(problem, node, incumbent, cutoff):
        return Expansion(_split(problem, node, twins))
    base = relaxed.intercept - relaxed.scores[:fixed].sum() - scores[needed].sum()
    finished, design = _enumerate(problem, node, -scores[undecided], base, incumbent, cutoff)
    if finished:
        return Expansion(design=design)
    # One candidate fewer would fail as well: wait until many have gone.
    node = replace(node, enumerable_width=0.7 * len(node.candidates))
    return Expansion(_split(problem, node, twins), design)


def _with_best_last_row(problem: Problem, node: Node) -> Positions:
    """Complete a design by one row. Near ties in the gain are settled by the exact cost."""
    gains = _gains(problem, node.chosen, node.candidates)
    rivals = node.candidates[gains >= (1 - _NEAR_TIE) * gains.max()]
    designs = [np.append(node.chosen, row) for row in rivals]
    return min(designs, key=problem.cost) if len(designs) > 1 else designs[0]


def _gains(problem: Problem, chosen: Positions, rows: Positions) -> Floats:
    return Gains(problem, chosen, tracked=rows).of_adding()


def _relax(problem: Problem, budget: Budget, node: Node, cutoff: float) -> Relaxed:
    def decided(value: float, bound: float) -> bool:
        # Once the relaxation cannot prune, further steps only sharpen the fixing a little.
        return bound >= cutoff or value - bound < cutoff - value or not budget.seconds_left

    fixed = len(node.chosen)
    return minimise(
        envelope.strongest(problem),
        problem.rows(np.concatenate([node.chosen, node.candidates])),
        np.concatenate([np.ones(fixed), _feasible(node.weights, problem.k - fixed)]),
        fixed,
        decided,
        steps=30,
    )


def _feasible(weights: Floats, picks: int) -> Floats:
    """Stretch weights in [0, 1] until they sum to `picks`, keeping them sparse."""
    total = float(weights.sum())
    if total >= picks:
        return weights * (picks / total)
    room = np.zeros(len(weights))
    heaviest = np.argsort(-weights, kind="stable")[: max(int(np.count_nonzero(weights)), picks)]
    room[heaviest] = 1 - weights[heaviest]
    return weights + room * ((picks - total) / max(float(room.sum()), 1e-300))


def _split(problem: Problem, node: Node, twins: Positions) -> tuple[Node, Node]:
    """Branch on a row that the relaxation wants and that is cheap to add."""
    wanted = np.flatnonzero(node.weights >= 1e-3 * node.weights.max())
    gains = _gains(problem, node.chosen, node.candidates[wanted])
    price = 1 / gains if problem.criterion == "d" else np.maximum(1 - problem.lam * gains, 1e-14)
    row = node.candidates[wanted[(node.weights[wanted] / price).argmax()]]
    others = node.candidates != row
    # A design with a copy of the row in its place is no different from one in the first branch.
    unlike = twins[node.candidates] != twins[row]
    return (
        Node(
            node.bound, np.append(node.chosen, row), node.candidates[others], node.weights[others]
        ),
        replace(node, candidates=node.candidates[unlike], weights=node.weights[unlike]),
    )


def _surplus(problem: Problem) -> float:
    """By how much the enumeration's measure of a design, on C_SS, exceeds the cost."""
    if problem.weight:
        return float(problem.k - problem.weight.values.sum()) / problem.lam
    return max(problem.k - problem.dimensions, 0) * (
        1 / problem.lam if problem.criterion == "a" else -math.log(problem.lam)
    )


def _enumerable(problem: Problem, node: Node, incumbent: float, cutoff: float) -> bool:
    """Tell whether a node is small enough, and well enough conditioned, to enumerate."""
    width, picks = len(node.candidates), problem.k - len(node.chosen)
    if width > node.enumerable_width or picks * width**2 > _MAX_ENUMERATION_CELLS:
        return False
    largest = problem.norms[np.concatenate([node.chosen, node.candidates])].max() + problem.lam
    if problem.criterion == "d":
        return bool(
            1e-15 * problem.k * largest / problem.lam < max(1e-10, 1e-3 * (incumbent - cutoff))
        )
    rounding = 1e-15 * largest * (incumbent + _surplus(problem)) ** 2
    if problem.weight:  # I − W is rounded too, and is divided by λ
        rounding += 1e-15 * problem.k / problem.lam
    return bool(rounding < max(1e-10 * incumbent, 1e-3 * (incumbent - cutoff)))


def _enumerate(
    problem: Problem, node: Node, keys: Floats, base: float, incumbent: float, cutoff: float
) -> tuple[bool, Positions | None]:
    """Try to finish the node within a budget: whether that worked, and any better design met."""
    candidates = problem.rows(node.candidates)
    numerator = np.eye(len(candidates))
    schur = candidates @ candidates.T + problem.lam * numerator
    cost = -_surplus(problem)
    # A weight adds UUᵀ to the numerator, with U = A (I − W)^½ / √λ.
    spare = (
        problem.weight.root_below_one / math.sqrt(problem.lam)
        if problem.weight
        else np.zeros((problem.dimensions, 0))
    )
    unweighted = candidates @ spare
    if len(node.chosen):
        chosen = problem.rows(node.chosen)
        root = inverse_root(chosen.T, problem.lam)
        explained = candidates @ (chosen.T @ root)
        coefficients = explained @ root.T
        schur -= explained @ explained.T
        numerator += coefficients @ coefficients.T
        unweighted -= coefficients @ (chosen @ spare)
        if problem.criterion == "d":
            cost += 2 * float(np.linalg.slogdet(root)[1])
        else:
            cost += float(np.vdot(root, root) + np.sum((root.T @ (chosen @ spare)) ** 2))
    if problem.weight:
        numerator += unweighted @ unweighted.T
    best = np.full(problem.k - len(node.chosen), -1, dtype=np.intp)
    finished = enumeration.search(
        schur,
        numerator,
        cost,
        keys,
        base,
        incumbent,
        incumbent - cutoff,
        _ENUMERATION_BUDGET,
        problem.criterion == "d",
        best,
    )
    return finished, None if best[0] < 0 else np.concatenate([node.chosen, node.candidates[best]])
