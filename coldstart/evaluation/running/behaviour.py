"""What a record says of real people, in place of what the simulation assumes."""

import warnings
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike
from coldstart.evaluation.running.effort import Costs
from coldstart.live.record import Record

_ENOUGH_VISITORS = 30
_LONGEST = 4.0  # times the usual pace: such a visitor has left the tab open


class Behaviour(NamedTuple):
    """`named` has the shares of visitors who named 0, 1, 2, … favourites; None with no search."""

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
