"""Popularity that fades with age: choosing a half-life, and each item's factor for it."""

import math
from numbers import Real

import numpy as np

from coldstart.base.arrays import Codes, Floats, Mask
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.data.catalogue import DAY

HalfLife = float | str | None  # in days, "auto", or None for none

_HALF_LIVES = (730, 365, 180, 90, 45, 21, 10, 5, 2)
_LAST_STRETCH, _FEWEST_IN_IT, _LIST = 0.15, 200, 20
_LEAST_GAIN = 1.03  # of a half-life over the best longer one, or over none
_FLOOR = 0.05  # what is left of an item's odds when nobody has chosen it for long


def check_half_life(half_life: HalfLife, log: Ratings) -> None:
    if half_life is None or half_life == "auto":
        return
    if not isinstance(half_life, Real) or not 0 < float(half_life) < math.inf:
        raise InputError(
            f"`half_life=` is a positive number of days, auto or none, not {half_life!r:.40}"
        )
    if log.last_day is None:
        raise InputError("a half-life needs a log with times; see `time_column=`")


def chosen_half_life(log: Ratings, half_life: HalfLife) -> float | None:
    """Return the half-life in days, or None. For "auto", choose it on the log."""
    if half_life is None or log.last_day is None:
        return None
    if half_life != "auto":
        return float(half_life)
    return _best_half_life(*_dated(log, log.is_like(log.values)))


def recency(log: Ratings, half_life: float | None, counted: Mask | bool = True) -> Floats | None:
    """Return each item's recent share of the `counted` entries, over its share of all time."""
    if half_life is None:
        return None
    (items, days), size = _dated(log, counted), len(log.items)
    faded = _faded_counts(items, days, half_life, size)
    # One more user, of the average age, keeps a single recent one from counting for much.
    ratios = (faded * len(items) / faded.sum() + 1) / (np.bincount(items, minlength=size) + 1)
    return np.asarray(np.maximum(ratios, _FLOOR))


def _dated(log: Ratings, counted: Mask | bool) -> tuple[Codes, Floats]:
    """Return the entries' items and days. A date after the log's end is not trusted."""
    assert log.times is not None
    assert log.last_day is not None
    kept = (log.times // DAY <= log.last_day) & counted
    return log.item_codes[kept], log.times[kept] / DAY


def _faded_counts(items: Codes, days: Floats, half_life: float, size: int) -> Floats:
    return np.bincount(items, np.exp2((days - days.max()) / half_life), size).astype(float)


def _best_half_life(items: Codes, days: Floats) -> float | None:
    """Choose the half-life whose most-liked list best predicts the log's last stretch."""
    is_late, size = days > np.quantile(days, 1 - _LAST_STRETCH), items.max(initial=0) + 1
    if is_late.sum() < _FEWEST_IN_IT:
        return None
    later, earlier = np.bincount(items[is_late], minlength=size), (items[~is_late], days[~is_late])

    def gain(half_life: float) -> float:
        best = np.argsort(-_faded_counts(*earlier, half_life, size), kind="stable")[:_LIST]
        return float(later[best] @ (1 / np.log2(np.arange(len(best)) + 2)))

    chosen, to_beat = None, gain(math.inf)
    for half_life in _HALF_LIVES:
        # The root is about the noise in such a count.
        if (own := gain(half_life)) > max(_LEAST_GAIN * to_beat, to_beat + math.sqrt(to_beat)):
            chosen, to_beat = half_life, own
    return chosen
