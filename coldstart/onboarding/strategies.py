"""The strategies by name, and the simplest of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np

from coldstart.base.arrays import Id, Positions
from coldstart.base.errors import InputError
from coldstart.base.functions import load_function
from coldstart.onboarding.answerable import adaptive, answer_aware
from coldstart.onboarding.designs import maxvol, optimal, weighted
from coldstart.onboarding.protocol import Brief, Chooser, History, Order, Strategy
from coldstart.onboarding.tree import tree


@dataclass(frozen=True)
class FixedList:
    """A questionnaire that someone has already written."""

    items: tuple[Id, ...]

    def __call__(self, brief: Brief) -> Positions:
        return brief.positions(self.items)


def _random(brief: Brief) -> Positions:
    return np.random.default_rng(brief.seed).permutation(brief.candidates)


def _helf(brief: Brief) -> Positions:
    """The harmonic mean of entropy and log frequency (Rashid, Karypis and Riedl, 2008)."""
    top = brief.by_popularity[0]
    users = max(brief.counts[top] / brief.seen_share[top], 2)
    frequency = np.log(np.maximum(brief.counts, 1)) / np.log(users)
    harmonic = frequency * brief.entropy / np.maximum(frequency + brief.entropy, 1e-12)
    return np.argsort(-harmonic, kind="stable")


def _none(_: Brief) -> list[int]:
    return []


def _popular(brief: Brief) -> Order | Chooser:
    """After a choice of categories, those take turns with their most popular items."""
    order, categories = brief.by_popularity, brief.designer.scorer.parameters.categories

    def choose(history: History) -> Iterator[int]:
        chosen = (order[categories.holding([at])[order]] for at in history.evidence.categories)
        yield from (at for turn in zip_longest(*chosen) for at in turn if at is not None)
        yield from order

    return choose if brief.designer.rules.flow.showing("categories") and categories.names else order


def _needing_a_log(name: str, strategy: Strategy, brief: Brief) -> Order | Chooser:
    if not brief.counts.any():
        raise InputError(f"the strategy {name} needs a log; pass ratings= to from_factors")
    return strategy(brief)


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
    if strategy not in STRATEGIES:
        raise InputError(f"unknown strategy {strategy!r}; choose from {', '.join(STRATEGIES)}")
    return STRATEGIES[strategy]


def load_strategy(spec: str) -> Strategy:
    """A user's function, from `file.py:function` or `package.module:function`."""
    return load_function(spec, "strategy", "the brief")


def exactly(strategy: str | Strategy, time_limit: float) -> Strategy:
    """The same strategy, searching until its list is proven the best or the seconds run out."""
    if strategy != "weighted-a-optimal":
        raise InputError("`exact=True` goes with `strategy='weighted-a-optimal'` alone")
    return partial(weighted, method="exact", time_limit=time_limit)
