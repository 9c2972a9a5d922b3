"""A sign-up's cost in seconds: assumed, or estimated from a live test's record."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError, check_choice
from coldstart.base.files import PathLike
from coldstart.live.record import Record

# What is counted of an interview, by what one of it costs.
COUNTED_AS = {"glance": "shown", "rating": "ratings", "tap": "taps", "search": "searches"}
COUNTS = (*COUNTED_AS.values(), "skips")
_ENOUGH_VISITORS = 30
_LONGEST = 4.0  # times the usual pace: such a visitor has left the tab open


class Costs(NamedTuple):
    """Seconds for looking at an item, a tap or skip, giving a rating, and finding a favourite."""

    glance: float = 0.7
    tap: float = 1.0
    rating: float = 3.0
    search: float = 8.0

    @classmethod
    def of(cls, given: Mapping[str, float] | None, usual: "Costs") -> "Costs":
        if given is not None and not isinstance(given, Mapping):
            raise InputError("`costs=` takes seconds by name, such as {'search': 10}")
        for name, seconds in (given or {}).items():
            check_choice("cost", name, cls._fields)
            if not isinstance(seconds, Real) or not 0 <= float(seconds) < math.inf:
                raise InputError(f"the cost of a {name} must be 0 seconds or more, not {seconds!r}")
        return usual._replace(**{name: float(seconds) for name, seconds in (given or {}).items()})

    def seconds(self, counts: Mapping[str, float], yes_or_no: bool) -> float:
        """Estimate an interview's seconds from its mean counts. A yes or no costs a tap."""
        return (
            self.glance * counts["shown"]
            + self.tap * (counts["taps"] + counts["skips"])
            + (self.tap if yes_or_no else self.rating) * counts["ratings"]
            + self.search * counts["searches"]
        )


class Behaviour(NamedTuple):
    """Real visitors' costs, and the shares of them who named 0, 1, 2, … favourites."""

    costs: Costs
    named: tuple[float, ...] | None

    @classmethod
    def of(cls, folder: PathLike) -> "Behaviour":
        from scipy.optimize import nnls

        table = Record(folder).visits.table
        done = table[table.finished]
        judged = done.answers + done.skipped + done.liked + done.disliked
        taps = judged - done.answers + done.categories
        counts = np.column_stack([judged + done.passed, taps, done.answers, done.favourites])
        is_usable = counts.any(axis=1)
        counts, seconds = counts[is_usable].astype(float), done.seconds.to_numpy()[is_usable]
        if not len(counts):
            raise InputError(f"nobody in the record {folder} has finished a sign-up with a reply")
        if len(counts) < _ENOUGH_VISITORS:
            warnings.warn(f"the seconds rest on only {len(counts)} visitors", stacklevel=2)
        paces = seconds / (counts @ (assumed := np.array(Costs())))
        is_usual = paces <= _LONGEST * np.median(paces)
        # Where the record cannot tell two costs apart, they keep their assumed ratio.
        prior: Floats = assumed * np.median(paces)
        costs = nnls(np.vstack([counts[is_usual], np.eye(4)]), np.append(seconds[is_usual], prior))[
            0
        ]
        named = np.bincount(table.favourites[table.searched])
        shares = tuple((named / named.sum()).round(4).tolist()) if named.any() else None
        return cls(Costs(*costs.round(2).tolist()), shares)
