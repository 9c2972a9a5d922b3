"""Counts that forked processes share, in memory alone: there is no file to lose or to pile up."""

import json
import mmap
from collections import Counter

import numpy as np

Key = tuple[str, ...]

_ENTRY = np.dtype([("key", "S152"), ("count", float)])
_ENTRIES = 4096  # for each row: several times what the routes and the longest flow need


class Ledger:
    """Each process writes in a row of its own, so nothing is locked, and a kill loses nothing.

    A row keeps its counts when its process ends, and the next to take it adds to them.
    """

    def __init__(self, rows: int) -> None:
        # Anonymous memory is shared over a fork, and takes no room until it is touched.
        self._table = np.frombuffer(mmap.mmap(-1, rows * _ENTRIES * _ENTRY.itemsize), _ENTRY)
        self._table = self._table.reshape(rows, _ENTRIES)
        self._lengths = np.frombuffer(mmap.mmap(-1, rows * 8), np.int64)
        self.take_row(0)

    def take_row(self, row: int) -> None:
        self._row, self._counts = row, self._table["count"][row]
        self._places = {key: place for place, (key, _) in enumerate(self._entries(row))}

    def add(self, key: Key, amount: float) -> None:
        if key not in self._places:
            if (place := len(self._places)) == _ENTRIES:
                return
            self._table[self._row, place] = json.dumps(key), 0.0
            self._places[key], self._lengths[self._row] = place, place + 1
        self._counts[self._places[key]] += amount

    def totals(self) -> Counter[Key]:
        totals: Counter[Key] = Counter()
        for row in np.flatnonzero(self._lengths).tolist():
            totals.update(dict(self._entries(row)))
        return totals

    def _entries(self, row: int) -> list[tuple[Key, float]]:
        entries = self._table[row, : self._lengths[row]].tolist()
        return [(tuple(json.loads(key)), count) for key, count in entries]
