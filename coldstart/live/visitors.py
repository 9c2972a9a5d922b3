"""Collecting a live test's visitors from a record or a table, and joining their metrics."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.data.tables.formats import is_path
from coldstart.live.reading import record_files
from coldstart.live.record import Record
from coldstart.live.visitor_table import VisitorTable, unpadded


class Visitors(NamedTuple):
    """A live test's visitors: `table` has their ids and arms, and `metrics` the same rows."""

    table: pd.DataFrame
    metrics: pd.DataFrame
    counted: dict[str, int]  # whatever was left out or filled in, by the names of `NOTES`
    skipped: tuple[str, ...] = ()  # a record's files that were not read, with the reasons


NOTES = {
    "missing": "visitors who count as 0, for not being in the results",
    "blank": "figures that count as 0, for being blank",
    "unknown": "rows of the results that are of no visitor here",
    "repeated": "rows that repeat another, and count once",
    "in_two_arms": "visitors who crossed over to another arm, and count in their first",
    "no_test": "visitors left out for having come only while one sign-up had all the traffic",
    "no_arm": "rows left out for having no arm or no visitor",
    "periods": "periods with different shares, within which the arms were compared",
    "arm_changes": "changes of the arms, which redraw returning visitors and weaken any effect",
    "torn_lines": "torn lines of the record, which were passed over",
}


def taps_in(table: pd.DataFrame) -> "pd.Series[int]":
    """Each recorded visitor's taps on tiles, thumbs and categories."""
    return table.liked + table.disliked + table.categories


def is_record(source: Source) -> bool:
    """Tell whether a source is a record, and not a team's table. An empty folder is one."""
    if isinstance(source, Record) or not is_path(source):
        return isinstance(source, Record)
    path = Path(source).expanduser()
    return bool(record_files(path).own) or (path.is_dir() and not any(path.iterdir()))


def from_record(record: Record) -> Visitors:
    table, in_two_arms, torn_lines, outside_test, skipped = record.visits_in_test
    if not len(table):
        raise InputError(f"the record {record.name} has no visitor who saw a screen")
    counted = {"in_two_arms": in_two_arms, "torn_lines": torn_lines}
    counted |= {"no_test": outside_test} if outside_test else {}
    return Visitors(table, table[[]], counted, skipped)


def from_table(
    source: VisitorTable,
    arm_column: str | None,
    visitor_column: str | None,
    control: str | None,
    metrics: Sequence[str] | None,
) -> Visitors:
    """Read visitors from a table. `metrics` is None if they are in a separate table."""
    arms = source.arms(arm_column, control)
    ids = source.visitors(visitor_column, is_needed=metrics is None)
    source.refuse_pooled_experiments()
    if visitor_column is None:
        source.refuse_totals(arms)
    table = pd.DataFrame({"visitor": arms.index.astype(str) if ids is None else ids, "arm": arms})
    values = pd.DataFrame({} if metrics is None else source.metrics(metrics), index=table.index)
    counted = {"no_arm": int(table.isna().any(axis=1).sum())}
    if not len(table := table.dropna()):
        raise InputError("no visitor in it has an arm")
    counted["in_two_arms"] = int((table.drop_duplicates().visitor.value_counts() > 1).sum())
    if counted["in_two_arms"]:
        table = _in_first_arms(table, source)
    if (started := source.times(only_starts=True)) is not None:
        table = table.assign(started=started[table.index])
    values = _one_row_each(table.visitor, values.loc[table.index])
    counted |= {"blank": int(values.isna().to_numpy().sum()), "repeated": len(table) - len(values)}
    return Visitors(table.loc[values.index], values.fillna(0), counted)


def _in_first_arms(table: pd.DataFrame, source: VisitorTable) -> pd.DataFrame:
    """Keep each visitor's rows in their first arm. Dropping them would lose the keenest."""
    ordered = table
    if (times := source.times()) is None:
        warnings.warn(
            "some visitors are in two arms, and there is no column of times; took each one's first "
            "row as their first arm",
            stacklevel=4,
        )
    else:
        ordered = table.iloc[np.argsort(times[table.index], kind="stable")]
    return table[table.arm == ordered.groupby("visitor").arm.transform("first").loc[table.index]]


def with_results(
    visitors: Visitors, source: VisitorTable, visitor_column: str | None, metrics: Sequence[str]
) -> Visitors:
    """Join the metrics, counting a visitor with none as 0. Dropping them would bias the test."""
    own = pd.Index(visitors.table.visitor.str.strip(), dtype=object)
    bare = own.map(unpadded)
    ids = source.visitors(visitor_column, set(bare))
    assert ids is not None
    if not bare.equals(own) and bare.is_unique and not ids.str.match(r"0\d+$", na=False).any():
        own = bare  # the table has lost its leading zeros
    values = _one_row_each(ids.dropna(), pd.DataFrame(source.metrics(metrics)).loc[ids.notna()])
    rows = pd.Index(ids[values.index], dtype=object).get_indexer(own)
    if (rows < 0).all():
        raise InputError(
            f"it matches no visitor: its ids look like {ids.iloc[0]!r:.60}, and the test's like "
            f"{own[0]!r:.60}; name their column with `visitor_column=`"
        )
    matched = values.iloc[rows[rows >= 0]].set_axis(visitors.table.index[rows >= 0])
    counted = {
        "missing": int((rows < 0).sum()),
        "blank": int(matched.isna().to_numpy().sum()),
        "repeated": visitors.counted.get("repeated", 0) + int(ids.notna().sum()) - len(values),
        "unknown": max(len(values) - len(matched), 0) + int(ids.isna().sum()),
    }
    everyone = matched.reindex(visitors.table.index).fillna(0)
    return visitors._replace(metrics=everyone, counted=visitors.counted | counted)


def _one_row_each(ids: "pd.Series[str]", values: pd.DataFrame) -> pd.DataFrame:
    """Drop repeated rows, and refuse a visitor whose rows have different figures."""
    if not ids.duplicated().any():
        return values
    is_new = ~values.assign(**{"\0": ids}).duplicated()
    if len(repeated := ids[is_new][ids[is_new].duplicated()]):
        raise InputError(
            f"the visitor {repeated.iloc[0]!r:.60} has rows with different figures; add them up, "
            "to one row for each visitor"
        )
    return values[is_new]
