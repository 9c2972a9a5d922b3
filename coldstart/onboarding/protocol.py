"""What a strategy is given, and what it gives back."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from coldstart.data import Ratings
from coldstart.model.batched import Array
from coldstart.model.belief import Reply
from coldstart.onboarding.rules import Rules
from coldstart.onboarding.value import Appraiser


class History(NamedTuple):
    """An interview so far, by item position.

    `replies` are pairs of a position and its rating, which is None for a skip. `pending` are
    questions on the same screen that have no reply yet.
    """

    replies: tuple[Reply, ...] = ()
    pending: tuple[int, ...] = ()


class Brief:
    """What a strategy may know. Every array has one row an item, and a position is such a row.

    Attributes:
        k: How many questions there will be.
        seed: For whatever is random.
        items: The ids.
        vectors: The item vectors a_i, scaled so that θ ~ N(0, I).
        lam: The ridge penalty λ.
        counts: How many users have rated each item.
        log: The training ratings during an evaluation, and otherwise None.
    """

    def __init__(self, appraiser: Appraiser, rules: Rules, seed: int, log: Ratings | None) -> None:
        parameters = appraiser.parameters
        self._appraiser, self._rules, self._parameters = appraiser, rules, parameters
        self.k, self.seed, self.log = rules.k, seed, log
        self.items, self.counts = parameters.items.ids, parameters.counts
        self.vectors, self.lam = parameters.vectors, parameters.lam

    @cached_property
    def candidates(self) -> Array:
        """The positions that may be asked."""
        return np.flatnonzero(self._rules.allowed)

    def positions(self, items: Iterable[Any]) -> Array:
        return self._parameters.items.positions(items)


Order = Sequence[int] | Array
Chooser = Callable[[History], Iterable[int]]


class Strategy(Protocol):
    """A function that returns item positions, best first; or, to adapt, a function that does.

    The interview takes the first position that its limits permit and that has not been asked, so
    a strategy need not know of either.
    """

    def __call__(self, brief: Brief, /) -> Order | Chooser: ...
