"""Heuristics: forward and backward greedy (Li, Algorithms 2 to 4), swaps, and random sampling."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.base.errors import InputError
from coldstart.design.gains import Gains
from coldstart.design.objective import inverse_root
from coldstart.design.problem import Budget, Problem

MAX_BACKWARD_WORK = 1e12

# Given a score for each remaining row (infinite where it must stay), the position to drop.
Dropper = Callable[[Floats], int]
Sampler = Callable[[Problem, np.random.Generator], Positions]

_DRAWS = 20


def forward(problem: Problem, start: Positions | None = None) -> Positions:
    """Add the row that gains most, until there are k."""
    gains = Gains(problem, problem.include if start is None else start)
    chosen = list(gains.chosen)
    barred = np.flatnonzero(~problem.free)
    while len(chosen) < problem.k:
        scores = gains.of_adding()
        scores[barred] = scores[chosen] = -np.inf
        chosen.append(int(scores.argmax()))
        if len(chosen) < problem.k:
            gains.add(chosen[-1])
    return np.array(chosen, dtype=np.intp)


def backward(problem: Problem) -> Positions:
    """Start from every candidate and drop the row that is missed least, until there are k."""
    return eliminate(problem, problem.usable_rows(), _lowest)


def _lowest(scores: Floats) -> int:
    return int(scores.argmin())


def elimination_work(problem: Problem) -> float:
    candidates = float(problem.free.sum())
    return (candidates - problem.picks) * candidates * problem.dimensions


def eliminate(problem: Problem, rows: Positions, drop: Dropper) -> Positions:
    """Thin `rows`, which begin with the included ones, down to k.

    With the D criterion the score that `drop` sees is the leverage q_i.
    """
    if float(len(rows) - problem.k) * len(rows) * problem.dimensions > MAX_BACKWARD_WORK:
        raise InputError(
            f"removing rows one at a time from {len(rows):,} candidates would take too long; "
            "use the method forward, swap or fast-volume"
        )
    floor = max(problem.k, problem.dimensions)
    while len(rows) > floor:
        # Starting afresh each time half are gone keeps the passes short.
        gains = Gains(problem, rows, tracked=rows)
        kept = np.ones(len(rows), dtype=bool)
        barred = np.zeros(len(rows))
        barred[: len(problem.include)] = np.inf
        for _ in range(len(rows) - max(floor, len(rows) // 2)):
            position = drop(gains.of_removing() + barred)
            gains.remove(int(rows[position]))
            kept[position], barred[position] = False, np.inf
        rows = rows[kept]
    return _eliminate_few(problem, rows, drop)


def _eliminate_few(problem: Problem, rows: Positions, drop: Dropper) -> Positions:
    """Thin at most d rows down to k. As 1 − q cancels, use λ·M_ii, with M = (AAᵀ + λI)⁻¹."""
    inverse, fresh_trace = np.empty((0, 0)), np.inf
    while len(rows) > problem.k:
        if np.trace(inverse) < 1e-4 * fresh_trace:
            root = inverse_root(problem.rows(rows).T, problem.lam)
            inverse = root @ root.T
            fresh_trace = np.trace(inverse)
        diagonal = np.diag(inverse)
        if problem.weight:
            errors = inverse @ (problem.rows(rows) @ problem.weight.root)
            scores = np.einsum("ij,ij->i", errors, errors) / diagonal
        elif problem.criterion == "a":
            scores = -np.einsum("ij,ij->i", inverse, inverse) / diagonal
        else:
            scores = 1.0 - problem.lam * diagonal
        scores[: len(problem.include)] = np.inf
        position = drop(scores)
        kept = np.arange(len(rows)) != position
        column = inverse[kept, position]
        inverse = inverse[kept][:, kept] - np.outer(column, column / diagonal[position])
        rows = rows[kept]
    return rows


def swap(problem: Problem, start: Positions, budget: Budget) -> Positions:
    """Exchange one row at a time for its best replacement, until no exchange helps."""
    chosen, cost = start.copy(), problem.cost(start)
    gains = Gains(problem, chosen)
    barred = np.flatnonzero(~problem.free)
    turn = unchanged = 0
    while unchanged < problem.picks and budget.seconds_left:
        position = len(problem.include) + turn % problem.picks
        turn, unchanged = turn + 1, unchanged + 1
        gains.remove(int(chosen[position]))
        scores = gains.of_adding()
        scores[barred] = scores[list(gains.chosen)] = -np.inf
        trial = chosen.copy()
        trial[position] = scores.argmax()
        if trial[position] != chosen[position]:
            trial_cost = problem.cost(trial)
            if trial_cost < cost - 1e-13 * abs(cost):
                chosen, cost, unchanged = trial, trial_cost, 1
        gains.add(int(chosen[position]))
    return chosen


def greedy_starts(problem: Problem) -> list[Positions]:
    """Forward greedy, and backward greedy too where it takes a moment."""
    quick = elimination_work(problem) <= 3e8
    return [forward(problem), backward(problem)] if quick else [forward(problem)]


def local_search(problem: Problem, budget: Budget) -> Positions:
    return min((swap(problem, start, budget) for start in greedy_starts(problem)), key=problem.cost)


def uniform(problem: Problem, rng: np.random.Generator) -> Positions:
    return problem.completed(rng.choice(np.flatnonzero(problem.free), problem.picks, replace=False))


def volume(problem: Problem, rng: np.random.Generator) -> Positions:
    """RegVol: drop rows one at a time, each with a chance in proportion to 1 − q_i."""
    return _thin(problem, np.flatnonzero(problem.free), rng)


def _thin(problem: Problem, candidates: Positions, rng: np.random.Generator) -> Positions:
    def draw(leverage: Floats) -> int:
        weights = np.where(np.isfinite(leverage), np.maximum(1.0 - leverage, 1e-300), 0.0).cumsum()
        return int(np.searchsorted(weights, rng.random() * weights[-1], side="right"))

    return eliminate(replace(problem, criterion="d"), problem.completed(candidates), draw)


def fast_volume(problem: Problem, rng: np.random.Generator) -> Positions:
    """FastRegVol: the same distribution by rejection, which needs no pass over the candidates.

    Leverages sum to at most d, so while over 2d rows remain most proposals are accepted.
    """
    rows = np.flatnonzero(problem.free)
    left = len(rows)
    floor = max(problem.picks, 2 * problem.dimensions)
    while left > floor:
        root = inverse_root(problem.rows(problem.completed(rows[:left])), problem.lam)
        halfway = max(floor, left // 2)
        while left > halfway:
            position = int(rng.random() * left)
            whitened = problem.vectors[rows[position]] @ root
            rest = 1.0 - float(whitened @ whitened)
            if rng.random() < rest:
                root += np.outer(root @ whitened, whitened / (rest + math.sqrt(rest)))
                left -= 1
                rows[position] = rows[left]
    return _thin(problem, rows[:left], rng)


def best_draw(sampler: Sampler, problem: Problem, budget: Budget) -> Positions:
    """The best of 20 draws, as in the paper, or of as many as the time limit allows."""
    rng = np.random.default_rng(budget.seed)
    draws = [sampler(problem, rng)]
    while len(draws) < _DRAWS and budget.seconds_left:
        draws.append(sampler(problem, rng))
    return min(draws, key=problem.cost)
