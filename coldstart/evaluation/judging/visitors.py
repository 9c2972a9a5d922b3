"""A live test's visitors, each with an arm and their figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.data.tables.formats import is_path
from coldstart.evaluation.judging.figures import Figures, unpadded
from coldstart.live.record import Record

if TYPE_CHECKING:
    import pandas as pd


class Visitors(NamedTuple):
    """`table` has `visitor`, `arm` and what a record tells. `metrics` has the same rows."""

    table: "pd.DataFrame"
    metrics: "pd.DataFrame"
    counted: dict[str, int]  # whatever was left out or filled in, by the names of `NOTES`


NOTES = {
    "missing": "visitors who count as 0, for not being in the results",
    "blank": "figures that count as 0, for being blank",
    "unknown": "rows of the results that are of no visitor here",
    "repeated": "rows that repeat another, and count once",
    "in_two_arms": "visitors left out for being seen in two arms",
    "no_arm": "rows left out for having no arm or no visitor",
    "periods": "periods with different shares, within which the arms were compared",
    "torn_lines": "torn lines of the record, which were passed over",
}


def is_record(source: Source) -> bool:
    """A folder or a file of our lines, as against any other table."""
    if isinstance(source, Record) or not is_path(source):
        return isinstance(source, Record)
    if (path := Path(source).expanduser()).is_dir():
        has_tables = any(path.glob("*.csv")) or any(path.rglob("*.parquet"))
        return not has_tables or any(path.rglob("*.jsonl*"))
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(4096).lstrip().startswith(b'{"version":') or path.name.endswith(
            ".jsonl.gz"
        )


def from_record(record: Record) -> Visitors:
    table, in_two_arms, torn_lines = record.visits
    if not len(table):
        raise InputError(f"the record {record.name} has no visitor who saw a screen in one arm")
    return Visitors(table, table[[]], {"in_two_arms": in_two_arms, "torn_lines": torn_lines})


def from_table(
    figures: Figures,
    arm_column: str | None,
    visitor_column: str | None,
    metrics: Sequence[str] | None,
) -> Visitors:
    """With no column of ids, each row is a visitor. `metrics` is None if they are elsewhere."""
    import pandas as pd

    arms, ids = figures.arms(arm_column), figures.visitors(visitor_column)
    table = pd.DataFrame({"visitor": arms.index.astype(str) if ids is None else ids, "arm": arms})
    values = pd.DataFrame({} if metrics is None else figures.metrics(metrics), index=table.index)
    counted = {"no_arm": int(table.isna().any(axis=1).sum())}
    table = table.dropna()
    pairs = table.drop_duplicates()
    in_two = pairs.visitor[pairs.visitor.duplicated()].unique()
    table = table[~table.visitor.isin(in_two)]
    if not len(table):
        raise InputError("no visitor in it has one arm")
    values = _one_row_each(table.visitor, values.loc[table.index])
    counted |= {"in_two_arms": len(in_two), "blank": int(values.isna().to_numpy().sum())}
    counted["repeated"] = len(table) - len(values)
    return Visitors(table.loc[values.index], values.fillna(0), counted)


def with_results(
    visitors: Visitors, figures: Figures, visitor_column: str | None, metrics: Sequence[str]
) -> Visitors:
    """Everyone stays. Dropping those with no figures would favour an arm that drives people off."""
    import pandas as pd

    own = pd.Index(visitors.table.visitor.str.strip(), dtype=object)
    bare = own.map(unpadded)
    ids = figures.visitors(visitor_column, set(bare))
    assert ids is not None
    if not bare.equals(own) and bare.is_unique and not ids.str.match(r"0\d+$", na=False).any():
        own = bare  # the table has lost its leading zeros
    values = _one_row_each(ids.dropna(), pd.DataFrame(figures.metrics(metrics)).loc[ids.notna()])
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
    return Visitors(visitors.table, everyone, visitors.counted | counted)


def _one_row_each(ids: "pd.Series[str]", values: "pd.DataFrame") -> "pd.DataFrame":
    """A row may be repeated. Different figures could be meant as a sum, a mean or a correction."""
    if not ids.duplicated().any():
        return values
    is_new = ~values.assign(**{"\0": ids}).duplicated()
    if len(repeated := ids[is_new][ids[is_new].duplicated()]):
        raise InputError(
            f"the visitor {repeated.iloc[0]!r:.60} has rows with different figures; add them up, "
            "to one row for each visitor"
        )
    return values[is_new]
