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
    """Return the columns of each row's `count` highest keys, in ascending order of column.

    Of equal keys, the first are taken. Which ones `np.argpartition` takes depends on the processor.
    """
    best = np.argpartition(-keys, min(count, keys.shape[1] - 1), axis=1)[:, :count]
    lowest = keys[each_row(best), best].min(axis=1, keepdims=True, initial=np.inf)
    is_tied = (keys >= lowest).sum(axis=1) > count
    best[is_tied] = np.argsort(-keys[is_tied], axis=1, kind="stable")[:, :count]
    return np.sort(best, axis=1)


def distinct_in_rows(table: Positions) -> Positions:
    """Sort each row and drop its repeats. The padding of −1 comes first."""
    table = np.sort(table, axis=1)
    table[:, 1:][table[:, 1:] == table[:, :-1]] = -1
    table.sort(axis=1)
    return table[:, (table >= 0).any(axis=0)]


def row_totals(columns: NDArray[Any], values: NDArray[Any], width: int) -> Floats:
    """Sum each row's values by their columns, into an array of shape (rows, width)."""
    cells = columns.reshape(len(columns), -1) + width * each_row(columns)
    totals = np.bincount(cells.ravel(), values.ravel(), width * len(columns))
    return totals.reshape(len(columns), width).astype(float, copy=False)
