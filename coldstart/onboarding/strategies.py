"""The built-in strategies by name: the baselines, and those that are an optimal design."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.base.errors import InputError, check_choice
from coldstart.base.imports import load_function
from coldstart.design import certify, select
from coldstart.onboarding.adaptive import adaptive, answer_aware
from coldstart.onboarding.context import (
    Certified,
    Chooser,
    History,
    Order,
    Strategy,
    StrategyContext,
)
from coldstart.onboarding.tree import tree

_EXACT_NODES = 1000

# From vectors and the rows that must be chosen, to k rows with those first.
Selector = Callable[[Floats, list[int]], Positions]


def _design(context: StrategyContext, vectors: Floats, pick: Selector) -> Positions:
    """Run a design. If it breaks a cap on categories, keep it up to there and design the rest."""
    candidates = context.candidates
    chosen = list(context.include)
    while len(chosen) < context.k:
        picked = candidates[pick(vectors[candidates], np.searchsorted(candidates, chosen).tolist())]
        for position in picked[len(chosen) :].tolist():
            if not context.permits(position, chosen):
                candidates = np.array(
                    [at for at in candidates if at in chosen or context.permits(at, chosen)]
                )
                break
            chosen.append(position)
    # The others stand in for items that a user has rated before the interview.
    return np.concatenate([chosen, context.by_popularity])


def _compact(vectors: Floats, most: int | None = None) -> Floats:
    """The same vectors in the coordinates of their principal axes, less those that are unused."""
    strengths, axes = np.linalg.eigh((vectors.T @ vectors).astype(float))
    used = max(int((strengths > 1e-6 * strengths[-1]).sum()), 1)
    compact: Floats = vectors @ axes[:, ::-1][:, : min(used, most or used)].astype(vectors.dtype)
    return compact


def optimal(context: StrategyContext, criterion: str, method: str) -> Positions:
    """The paper's plain design, as if anyone could rate anything."""

    def pick(vectors: Floats, include: list[int]) -> Positions:
        found = select(
            vectors, context.k, context.lam, criterion, method, include, node_limit=_EXACT_NODES
        )
        if method == "exact" and not found.optimal:
            warnings.warn(
                f"a-optimal-exact stopped within {found.gap:.2%} of the optimum", stacklevel=2
            )
        return found.indices

    return _design(context, _compact(context.vectors), pick)


def weighted(
    context: StrategyContext, method: str = "swap", time_limit: float | None = None
) -> Order:
    """Minimise the goal's tr(WΛ), weighing each item by its probability of an answer."""
    rows, precisions = context.measurements(np.arange(len(context.items)), context.screens[0].kind)
    vectors, designs, problems = rows * np.sqrt(precisions)[:, None], [], []

    def pick(candidates: Floats, include: list[int]) -> Positions:
        problems.append(candidates)
        designs.append(
            select(
                candidates,
                context.k,
                1.0,
                "a",
                method,
                include,
                weight=context.weight,
                time_limit=time_limit,
            )
        )
        return designs[-1].indices

    order = _design(context, vectors, pick)
    if not designs:
        return Certified(order.tolist(), lambda: 0.0)

    def gap() -> float:
        # The first design knew of no cap on categories, so its bound holds for every list.
        bound, objective = designs[0].lower_bound, designs[-1].objective
        if method == "exact":  # which stops at its tolerance, where the relaxation may prove more
            relaxed = certify(problems[0], designs[0].indices, weight=context.weight)
            bound = max(bound, relaxed.lower_bound)
        return max(1 - bound / objective, 0.0) if objective else 0.0

    return Certified(order.tolist(), gap)


def maxvol(context: StrategyContext) -> Positions:
    """Representative items (Liu et al., 2011); above the rank, rectangular (Fonarev et al., 2016).

    Those papers factor the zero-filled ratings, which favours popular items. The vectors here are
    the model's account of that same matrix.
    """
    vectors = _compact(context.zero_filled_factors(), most=context.k)

    def pick(rows: Floats, include: list[int]) -> Positions:
        # As λ → 0, exchanges under the D criterion are the maxvol algorithm.
        basis = np.linalg.qr(rows)[0]
        return select(basis, context.k, 1e-6, "d", "swap", include).indices

    return _design(context, vectors, pick)


@dataclass(frozen=True)
class FixedList:
    """A strategy that asks a given list of items."""

    items: tuple[Id, ...]

    def __call__(self, context: StrategyContext) -> Positions:
        return context.positions(self.items)


def _random(context: StrategyContext) -> Positions:
    return np.random.default_rng(context.seed).permutation(context.candidates)


def _helf(context: StrategyContext) -> Positions:
    """The harmonic mean of entropy and log frequency (Rashid, Karypis and Riedl, 2008)."""
    top = context.by_popularity[0]
    users = max(context.counts[top] / context.seen_share[top], 2)
    frequency = np.log(np.maximum(context.counts, 1)) / np.log(users)
    harmonic = frequency * context.entropy / np.maximum(frequency + context.entropy, 1e-12)
    return np.argsort(-harmonic, kind="stable")


def _none(_: StrategyContext) -> list[int]:
    return []


def _popular(context: StrategyContext) -> Order | Chooser:
    """Order by popularity. After a choice of categories, their top items take turns first."""
    order, categories = context.by_popularity, context.designer.scorer.parameters.categories

    def choose(history: History) -> Iterator[int]:
        chosen = (order[categories.holding([at])[order]] for at in history.evidence.categories)
        yield from (at for turn in zip_longest(*chosen) for at in turn if at is not None)
        yield from order

    return (
        choose
        if context.designer.constraints.flow.showing("categories") and categories.names
        else order
    )


def _needing_a_log(name: str, strategy: Strategy, context: StrategyContext) -> Order | Chooser:
    if not context.counts.any():
        raise InputError(f"the strategy {name} needs a log, and this model was made without one")
    return strategy(context)


STRATEGIES: dict[str, Strategy] = {
    "none": _none,
    "random": _random,
    "popular": partial(_needing_a_log, "popular", _popular),
    "helf": partial(_needing_a_log, "helf", _helf),
    "maxvol": maxvol,
    "tree": partial(_needing_a_log, "tree", tree),
    "a-optimal": partial(optimal, criterion="a", method="forward"),
    "a-optimal-exact": partial(optimal, criterion="a", method="exact"),
    "d-optimal": partial(optimal, criterion="d", method="forward"),
    "weighted-a-optimal": weighted,
    "answer-aware": answer_aware,
    "adaptive": adaptive,
}


def resolve(strategy: str | Strategy) -> Strategy:
    if callable(strategy):
        return strategy
    if not isinstance(strategy, str):
        raise InputError("a strategy is a name or a function; to ask given items, pass include=")
    check_choice("strategy", strategy, STRATEGIES)
    return STRATEGIES[strategy]


def load_strategy(spec: str) -> Strategy:
    """A user's function, from `file.py:function` or `package.module:function`."""
    return load_function(spec, "strategy", "the context")


def exactly(strategy: str | Strategy, time_limit: float) -> Strategy:
    """Return the strategy with an exact search, which stops at a proof or at the time limit."""
    if strategy != "weighted-a-optimal":
        raise InputError("`exact=True` goes with `strategy='weighted-a-optimal'` alone")
    return partial(weighted, method="exact", time_limit=time_limit)
