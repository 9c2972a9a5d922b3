"""The analysis of a live test: each arm's means, its difference from the control, and a verdict."""

import time
from collections import Counter
from typing import TypedDict

import numpy as np
import pandas as pd

from coldstart.base.errors import InputError
from coldstart.base.version import __version__
from coldstart.live.assignment import Shares, planned_in, shares_of
from coldstart.live.statistics import difference_of_means, split_p_value, weighted_means
from coldstart.live.verdict import Comparison, alarm_of, verdict_of
from coldstart.live.visitors import Visitors, taps_in

UNEVEN_BELOW = 0.001
_CONTROLS = ("control", "ctrl", "baseline", "old", "original", "current", "default", "a", "0")


class ArmRow(TypedDict):
    """One arm's figures. All but `visitors` and `means` are None if there is no record."""

    arm: str
    visitors: int
    finished: int | None
    reached: list[int] | None
    median_seconds: float | None
    taps: float | None
    favourites: float | None
    means: dict[str, float]
    ratings: float | None


class LiveSummary(TypedDict):
    """A live test's results, as `outcomes --json` prints them."""

    data: str
    control: str
    arms: list[ArmRow]
    comparisons: list[Comparison]
    split_p_value: float
    alarm: str | None
    verdict: str
    correction: str | None
    counted: dict[str, int]
    version: str
    skipped: list[str]
    dates: list[str]


def summary_of(
    name: str, visitors: Visitors, control: str | None, shares: Shares | None
) -> LiveSummary:
    table, metrics = visitors.table, visitors.metrics
    expected = _expected(table, control, shares)
    members = {arm: (table.arm == arm).to_numpy() for arm in expected}
    control, *others = sorted(expected, key=lambda arm: arm != control)
    splits = table.split.factorize()[0] if "split" in table else np.zeros(len(table))
    periods = [splits == split for split in np.unique(splits)]
    comparisons: list[Comparison] = []
    for metric, column in metrics.items():
        values = column.to_numpy(float)
        for arm in others:
            pairs = [(values[at & members[control]], values[at & members[arm]]) for at in periods]
            estimate = difference_of_means(pairs, 0.05 / len(others))
            decision = estimate.as_decision(arm, control, str(metric), len(others))
            control_mean, mean = weighted_means(pairs)
            comparisons.append({**decision, "mean": mean, "control_mean": control_mean})
    counts = {arm: int(own.sum()) for arm, own in members.items()}
    split_p = split_p_value(np.array([*counts.values()], float), np.array([*expected.values()]))
    alarm = alarm_of(counts, expected, split_p) if split_p < UNEVEN_BELOW else None
    return {
        "data": name,
        "control": control,
        "arms": [
            _row(arm, table[members[arm]], metrics[members[arm]]) for arm in (control, *others)
        ],
        "comparisons": comparisons,
        "split_p_value": split_p,
        "alarm": alarm,
        "verdict": alarm or verdict_of(comparisons[: len(others)], metrics),
        "correction": "Bonferroni" if len(others) > 1 else None,
        "counted": visitors.counted | _changes(table),
        "version": __version__,
        "skipped": list(visitors.skipped),
        "dates": _dates(table),
    }


def _expected(table: pd.DataFrame, control: str | None, shares: Shares | None) -> dict[str, float]:
    """How many visitors each arm should have. A record's shares may have changed on the way."""
    expected: Counter[str] = Counter()
    for split in table.split.dropna().unique() if "split" in table else ():
        count = int((table.split == split).sum())
        expected.update({arm: share * count for arm, share in planned_in(split).items()})
    present = sorted(map(str, table.arm.unique()))
    if len(present) > 50:
        raise InputError(f"there are {len(present):,} arms, and the limit is 50; see `arm_column=`")
    if not expected:
        present.sort(key=lambda arm: arm != control if control else arm.lower() not in _CONTROLS)
    arms = list(dict.fromkeys([*expected, *present]))
    if control is not None and control not in arms:
        raise InputError(f"there is no arm {control!r:.80}; the arms are {', '.join(arms)}")
    if shares is not None or not expected:
        return {arm: share * len(table) for arm, share in shares_of(shares, arms).items()}
    return {arm: float(expected[arm]) for arm in arms}


def _changes(table: pd.DataFrame) -> dict[str, int]:
    """Count the periods of fixed shares and the changes of the arms, if there were any."""
    splits = table.split.dropna().unique() if "split" in table else ()
    lists = {tuple(planned_in(split)) for split in splits}
    changes = {"periods": len(splits)} if len(splits) > 1 else {}
    return changes | ({"arm_changes": len(lists) - 1} if len(lists) > 1 else {})


def _dates(table: pd.DataFrame) -> list[str]:
    """The first and the last day of arrivals. A small number under `time` is a duration."""
    started = table.get("started", pd.Series(dtype=float))
    started = started[started.between(1e9, 1e10)]
    ends = [started.min(), started.max()] if len(started) else []
    return [time.strftime("%Y-%m-%d", time.gmtime(end)) for end in ends]


def _row(arm: str, table: pd.DataFrame, metrics: pd.DataFrame) -> ArmRow:
    is_record = "finished" in table
    return {
        "arm": arm,
        "visitors": len(table),
        "finished": int(table.finished.sum()) if is_record else None,
        "reached": np.bincount(table.screens)[:0:-1].cumsum()[::-1].tolist() if is_record else None,
        "median_seconds": float(table.seconds.dropna().median()) if is_record else None,
        "taps": float(taps_in(table).mean()) if is_record else None,
        "favourites": float(table.favourites.mean()) if is_record else None,
        "means": {str(name): float(column.mean()) for name, column in metrics.items()},
        "ratings": float(table.answers.mean()) if is_record else None,
    }
