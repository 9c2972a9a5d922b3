"""Type aliases that all the packages use, and a few helpers for padded arrays."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Positions = NDArray[np.intp]  # rows of another array
Codes = NDArray[np.int32]  # positions, where there may be hundreds of millions of them
Mask = NDArray[np.bool_]

Id = Any  # of an item or a user, as the caller gave it: usually a number or text
Ids = Iterable[Id]
Source = Any  # a path, or a table or matrix of any of several libraries
Untyped = Any  # an object of a library that ships no types, such as Arrow, implicit or Surprise
Progress = Callable[[str, float], None]  # told a stage and the share done


def padded(lists: Sequence[Sequence[int]]) -> Positions:
    """Stack lists of positions as rows, padding the shorter ones with −1."""
    width = max(map(len, lists))
    return np.array([[*row, *[-1] * (width - len(row))] for row in lists], np.intp)


def each_row(table: NDArray[Any]) -> Positions:
    """Return row numbers as a column, to index a different set of columns in each row."""
    return np.arange(len(table))[:, None]


def top_k(keys: Floats, count: int) -> Positions:
    """Return the positions of the `count` highest keys, in no order.

    Of equal keys, the first are taken. Which ones `np.argpartition` takes depends on the processor.
    """
    if not 0 < count < len(keys):
        return np.arange(min(count, len(keys)))
    best = np.flatnonzero(keys >= np.partition(keys, -count)[-count])
    return best if len(best) == count else best[np.argsort(-keys[best], kind="stable")[:count]]


def unit_rows(rows: Floats) -> Floats:
    """Scale each row to a length of 1. A row of zeros stays as it is."""
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12))


def first_allowed(order: Positions, allowed: Mask, count: int) -> Positions:
    """Return the first allowed positions of an order. Only tight limits need a pass over it all."""
    start = order[: 2 * count]
    searched = start if np.count_nonzero(allowed[start]) >= count else order
    return searched.compress(allowed[searched])[:count]
