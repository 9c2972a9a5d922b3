"""The Prometheus metrics of /metrics, and their sharing among forked workers."""

import json
import mmap
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import prometheus_client as prometheus
from prometheus_client import values
from prometheus_client.multiprocess import MultiProcessCollector

from coldstart.base.arrays import Untyped

Key = tuple[str, ...]

_ENTRY = np.dtype([("key", "S152"), ("count", float)])
_ENTRIES = 4096  # for each row: several times what the routes and the longest flow need
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0)


class SharedCounters:
    """Counters in memory that forked processes share. Each writes its own row, with no lock.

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


class Metrics:
    """The server's metrics, in their own registry so that they clash with none of a host app."""

    def __init__(self) -> None:
        self._registry = registry = prometheus.CollectorRegistry()
        self._counters: SharedCounters | None = None
        self._totals: dict[tuple[str, ...], float] = {}
        self.requests = prometheus.Counter(
            "coldstart_requests", "Requests answered.", ["route", "status"], registry=registry
        )
        self.seconds = prometheus.Histogram(
            "coldstart_request_seconds",
            "Time to answer.",
            ["route"],
            registry=registry,
            buckets=_SECONDS,
        )
        self.screens = prometheus.Counter(
            "coldstart_screens",
            "Screens reached, from 1; the last is done.",
            ["screen", "kind"],
            registry=registry,
        )
        self.reloads = prometheus.Counter(
            "coldstart_reloads", "Reloads tried.", ["result"], registry=registry
        )
        self.record_lines = prometheus.Counter(
            "coldstart_record_lines", "Lines for the record.", ["result"], registry=registry
        )
        families = self.requests, self.seconds, self.screens, self.reloads, self.record_lines
        self._families = {next(iter(each.describe())).name: each for each in families}

    @contextmanager
    def kept_in(self, counters: SharedCounters) -> Iterator[None]:
        """Inside this block, the counts of all forked processes add up."""
        metrics = self

        class SharedValue:
            """One metric's value in shared memory, in place of prometheus_client's own store."""

            def __init__(
                self,
                _kind: str,
                family: str,
                name: str,
                _names: object,
                labels: Sequence[str],
                *_: object,
            ) -> None:
                self._key = (family, name, *labels)

            def inc(self, amount: float) -> None:
                counters.add(self._key, amount)

            def get(self) -> float:
                return metrics._totals.get(self._key, 0.0)

            def get_exemplar(self) -> None:
                return None

        library: Untyped = values
        usual, library.ValueClass, self._counters = library.ValueClass, SharedValue, counters
        try:
            yield
        finally:
            library.ValueClass, self._counters = usual, None

    def text(self) -> bytes:
        if self._counters:
            self._totals = dict(self._counters.totals())
            for family, name, *labels in self._totals:  # some were met by other workers alone
                self._families[family].labels(*labels[: -1 if name.endswith("_bucket") else None])
        elif "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            return prometheus.generate_latest(self)
        return prometheus.generate_latest(self._registry)

    def collect(self) -> Iterator[prometheus.Metric]:
        """Collect our metrics from the folder in which a host app's workers keep theirs."""
        collector: Untyped = MultiProcessCollector
        return (family for family in collector(None).collect() if family.name in self._families)
