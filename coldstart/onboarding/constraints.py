"""The limits that a product team puts on a questionnaire."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np

from coldstart.base.arrays import Id, Mask
from coldstart.base.errors import InputError, check_count
from coldstart.data.vocabulary import listed
from coldstart.inference.parameters import Parameters
from coldstart.onboarding.flow import MAX_QUESTIONS, ONE_RATING, Flow


class Limits(TypedDict, total=False):
    """The keywords that limit which items `Model.questionnaire` and `Model.interview` ask about.

    include: Items that must be asked. They come first.
    pool: The only other items that may be asked.
    max_per_category: One cap for every category of the catalogue, or a cap for some by name.
        An item counts toward each of its categories.
    """

    include: Iterable[Id]
    pool: Iterable[Id] | None
    max_per_category: int | Mapping[str, int] | None


@dataclass(frozen=True)
class InterviewRequest:
    """An interview's length, goal, seed and limits, by position. Equal requests share one plan.

    With no `flow`, each of the k questions is a rating on a screen of its own. `only` are the
    categories that one user keeps to.
    """

    k: int
    goal: str
    seed: int
    include: tuple[int, ...] = ()
    exclude: frozenset[int] = frozenset()
    pool: frozenset[int] | None = None
    caps: int | frozenset[tuple[str, int]] | None = None
    flow: Flow | None = None
    only: frozenset[int] | None = None


def interview_request(
    parameters: Parameters,
    k: int | None,
    flow: str | None,
    goal: str | None,
    seed: int,
    exclude: Iterable[Id],
    only_categories: Iterable[str] | None = None,
    **limits: Unpack[Limits],
) -> InterviewRequest:
    def positions(items: Iterable[Id]) -> list[int]:
        return list(parameters.items.positions(items).tolist())

    pool, max_per_category = limits.get("pool"), limits.get("max_per_category")
    caps: int | frozenset[tuple[str, int]] | None = None
    if isinstance(max_per_category, Mapping):
        caps = frozenset(
            (name, check_count(cap, "a cap", 0)) for name, cap in max_per_category.items()
        )
    elif max_per_category is not None:
        caps = check_count(max_per_category, "max_per_category")
    if flow is not None and k is not None:
        raise InputError("give either k or `flow=`, which says itself how many questions there are")
    screens = None if flow is None else Flow.parse(flow)
    only = map(parameters.categories.position, listed(only_categories))
    return InterviewRequest(
        screens.questions if screens else check_count(10 if k is None else k, "k"),
        (screens or Flow(())).goal(goal),
        seed,
        tuple(dict.fromkeys(positions(limits.get("include", ())))),
        frozenset(positions(exclude)),
        None if pool is None else frozenset(positions(pool)),
        caps,
        screens,
        None if only_categories is None else frozenset(only),
    )


class Constraints:
    """A request's limits, checked against a model. They say which item may be asked next.

    Attributes:
        allowed: The items that may be asked about.
        within: The items in the user's own categories, or None if they keep to none.
        only_categories: The names of those categories.
    """

    def __init__(self, parameters: Parameters, asked_for: InterviewRequest) -> None:
        self.k, self.include = asked_for.k, asked_for.include
        self._parameters = parameters
        self.allowed = parameters.listed & (asked_for.pool is None)
        self.allowed[list(asked_for.exclude)] = False
        # Hardly anyone could answer about an item that nobody has rated. But a small log lacks most
        # items, so there those like the user's favourites are worth a tile.
        has_small_log = parameters.popularity.has_small_log
        by_content = parameters.content and has_small_log and asked_for.goal == "ranking"
        if not by_content and np.count_nonzero(self.allowed & ~parameters.latent.is_cold) >= self.k:
            self.allowed &= ~parameters.latent.is_cold
        self.allowed[[*(asked_for.pool or frozenset()) - asked_for.exclude, *self.include]] = True
        for position in asked_for.exclude.intersection(self.include):
            raise InputError(
                f"item {parameters.items.ids[position]!r} is both included and excluded"
            )
        length = f"the flow shows {self.k} items" if asked_for.flow else f"k is {self.k}"
        shorten = "shorten the flow" if asked_for.flow else "lower k"
        if len(self.include) > self.k:
            most = f"the flow's {self.k}" if asked_for.flow else f"k = {self.k}"
            raise InputError(f"{len(self.include)} items are included, more than {most}")
        if self.k > (available := int(self.allowed.sum())):
            raise InputError(f"{length}, but only {available} items may be asked; {shorten}")
        check_count(self.k, "k", 0, MAX_QUESTIONS)
        self.flow = asked_for.flow or Flow((ONE_RATING,) * self.k)
        self._caps = self._caps_by_name(asked_for.caps)
        self._count_kinds()
        if min(self._room(self.include).values(), default=0) < 0 or not self._can_finish(
            self.include
        ):
            raise InputError(
                f"no way was found to ask {self.k} questions within the caps on categories, "
                f"counting the included items; raise the caps, widen the pool or {shorten}"
            )
        self.within: Mask | None = None
        self.only_categories = sorted(
            parameters.categories.names[at] for at in asked_for.only or ()
        )
        if asked_for.only is not None:
            self._narrow(parameters.categories.holding(sorted(asked_for.only)))

    def _narrow(self, within: Mask) -> None:
        """Keep to one user's categories. If few items are left, there are fewer questions."""
        self.within, self.allowed = within, self.allowed & within
        self.include = tuple(at for at in self.include if within[at])
        self.k = min(self.k, int(self.allowed.sum()))
        self._count_kinds()
        while not self._can_finish(self.include):
            self.k -= 1

    def _count_kinds(self) -> None:
        """How many items there are with each set of capped categories."""
        if not self._caps:
            self._kinds: dict[tuple[str, ...], int] = {(): int(self.allowed.sum())}
            return
        kinds = Counter(map(self._categories, np.flatnonzero(self.allowed).tolist()))
        self._kinds = dict(sorted(kinds.items(), key=lambda kind: len(kind[0])))

    def _caps_by_name(self, caps: int | frozenset[tuple[str, int]] | None) -> dict[str, int]:
        if caps is None:
            return {}
        known = self._parameters.categories
        if not known.names:
            raise InputError(
                "a cap per category needs a catalogue with a category or genres column"
            )
        if isinstance(caps, int):
            return dict.fromkeys(known.names, caps)
        return {known.names[known.position(name)]: cap for name, cap in caps}

    def _categories(self, position: int) -> tuple[str, ...]:
        names = self._parameters.catalogue.categories.get(
            str(self._parameters.items.ids[position]), ()
        )
        return tuple(sorted(name for name in names if name in self._caps))

    def permits(self, position: int, asked: Sequence[int]) -> bool:
        if position in asked or not self.allowed[position]:
            return False
        if not self._caps:
            return True
        room = self._room(asked)
        if any(room[name] < 1 for name in self._categories(position)):
            return False
        # Answers that a user volunteered may have left no way to finish. Then any item will do.
        return self._can_finish([*asked, position]) or not self._can_finish(asked)

    def _room(self, asked: Sequence[int]) -> Counter[str]:
        """How many more items each category may have; below 0 where it has too many."""
        room = Counter(self._caps)
        room.subtract(name for position in asked for name in self._categories(position))
        return room

    def _can_finish(self, asked: Sequence[int]) -> bool:
        """Whether k questions fit within the caps, taking items of few categories first."""
        used, room = Counter(map(self._categories, asked)), self._room(asked)
        needed = self.k - len(asked)
        for kind, count in self._kinds.items():
            if needed <= 0:
                break
            taken = max(min(needed, count - used[kind], *(room[name] for name in kind)), 0)
            room.subtract(dict.fromkeys(kind, taken))
            needed -= taken
        return needed <= 0
