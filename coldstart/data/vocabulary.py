"""`Vocabulary`: the mapping between ids and their positions in arrays."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coldstart.base.arrays import Id, Positions
from coldstart.base.errors import InputError


def plain(value: Id) -> Id:
    return value.item() if isinstance(value, np.generic) else value


def listed(ids: Id) -> list[Id]:
    """Return ids as a list. One id is a list of one, and a table gives its column `item`."""
    if ids is None or isinstance(ids, list | tuple):
        return list(ids or ())
    if "item" in getattr(ids, "columns", ()):
        return list(ids["item"])
    return [ids] if isinstance(ids, str) or not isinstance(ids, Iterable) else list(ids)


class Vocabulary:
    """An ordered set of ids. A look-up takes 42 or "42" where only one of them is present."""

    def __init__(self, ids: Iterable[Id]) -> None:
        values = ids.tolist() if hasattr(ids, "tolist") else map(plain, ids)
        self.ids: NDArray[np.object_] = np.fromiter(values, dtype=object)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Id]:
        return iter(self.ids)

    def __contains__(self, key: Id) -> bool:
        return self.find(key) is not None

    def __reduce__(self) -> tuple[object, ...]:
        return Vocabulary, (self.ids,)

    @cached_property
    def _positions(self) -> dict[Id, int]:
        exact = {key: position for position, key in enumerate(self.ids)}
        return exact | {str(key): at for key, at in exact.items() if str(key) not in exact}

    def find(self, key: Id) -> int | None:
        if isinstance(key, bool):  # True equals 1, but is not item 1
            key = str(key)
        try:
            position = self._positions.get(key)
        except TypeError:
            return None
        return self._positions.get(str(key)) if position is None else position

    def position(self, key: Id) -> int:
        position = self.find(key)
        if position is None:
            examples = ", ".join(map(repr, self.ids[:3]))
            raise InputError(f"unknown item {plain(key)!r:.80}; the ids look like {examples}")
        return position

    def positions(self, keys: Id | Iterable[Id]) -> Positions:
        keys = listed(keys)
        if set(map(type, keys)) <= {int, str}:  # the usual case needs none of `find`'s care
            with suppress(KeyError):
                return np.fromiter(map(self._positions.__getitem__, keys), np.intp, len(keys))
        return np.array([self.position(key) for key in keys], dtype=np.intp)

    def first_repeat(self) -> Id | None:
        seen: set[Id] = set()
        for key in self.ids:
            if key in seen:
                return key
            seen.add(key)
        return None
