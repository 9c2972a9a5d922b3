"""Wide tables: a row for each user and a column for each item, or the reverse."""

import re

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.cells import clean_id, read_ids, read_numbers, sorted_ids
from coldstart.data.schema.columns import DATE
from coldstart.data.schema.entries import GAP_HINT, RawLog, gap_markers
from coldstart.data.tables import names
from coldstart.data.tables.names import pattern
from coldstart.data.tables.options import Format
from coldstart.data.tables.table import MISSING, Table
from coldstart.data.vocabulary import Vocabulary

_MOST_COLUMNS_OF_A_LOG = 6
_ROLES = ("user", "item", "rating", "count")


def looks_wide(table: Table) -> bool:
    """Tell whether a table has a column for each item."""
    if not table.names:
        return _all_on_one_scale(table)
    if len(table.names) < 3:
        return False
    corner, *labels = table.names
    known = [
        label
        for label in labels
        if len(label) > 1 and any(names.rank(label, role) is not None for role in _ROLES)
    ]
    # Among many items, one may well be called Stars or Game.
    if known and not (4 * len(known) < len(labels) and _all_on_one_scale(table)):
        return False
    columns, first = range(1, min(len(table.names), 50)), table.cells(0)
    if len(set(first)) < len(first) or not all(map(table.is_numeric, columns)):
        return False
    if names.is_index(corner) and len(labels) < 5 and table.is_numeric(0):
        # Row numbers beside a few full columns are a log that pandas or R has saved.
        return not all(all(table.cells(column)) for column in columns)
    return (
        names.is_index(corner) or names.is_known(corner) or labels[0].isdecimal() or len(labels) > 4
    )


def _all_on_one_scale(table: Table) -> bool:
    """Tell whether there are many columns, and all but the first hold ratings."""
    if len(table.columns) <= _MOST_COLUMNS_OF_A_LOG:
        return False
    columns = [
        {cell for cell in table.cells(at) if cell.lower() not in MISSING}
        for at in range(1, min(len(table.columns), 50))
    ]
    if not all(
        re.fullmatch(r"-?(100|\d{0,2})([.,]\d+)?", cell) for cells in columns for cell in cells
    ):
        return False
    highest = [
        max((abs(float(cell.replace(",", "."))) for cell in cells), default=0) for cells in columns
    ]
    return (
        highest[0] <= max(highest[1:])
        and len({cell.partition(".")[0] for cells in columns for cell in cells}) <= 25
    )


def wide_entries(
    table: Table,
    user_column: str | int | None,
    form: Format,
    missing: str | float | None,
    report: Report,
) -> RawLog:
    """Read a wide table. If `user_column` is "none", row numbers serve as ids."""
    if user_column is None:
        id_column = 0 if _starts_with_ids(table) else None
    else:
        id_column = None if user_column == "none" else table.find(user_column)
    corner = table.label(0) if user_column is None and id_column == 0 else ""
    by_item = names.rank(corner, "item") is not None or names.rank(corner, "title") in (0, 0.5)
    report.guesses["layout"] = f"wide, one {'item' if by_item else 'user'} a row"
    report.guesses["id column"] = "none" if id_column is None else table.label(id_column)
    columns = _item_columns(table, id_column, report)
    texts, marker = gap_markers(missing)
    cells = np.column_stack(
        [read_numbers(table, at, form.decimal, report, texts, GAP_HINT) for at in columns]
    )
    if _starts_with_counts(cells, marker):
        report.warn(f"left out {table.label(columns[0])}, which counts each row's ratings")
        columns, cells = columns[1:], cells[:, 1:]
    if (odd := _off_the_scale(cells, marker)) is not None:
        report.warn(f"left out {table.label(columns.pop(odd))}, which is off the others' scale")
        cells = np.delete(cells, odd, axis=1)
    if missing is None and not np.isnan(marker := _likely_marker(cells)):
        report.guesses["missing"] = f"{marker:g}"
        report.warn(
            f"took the {(cells == marker).sum():,} cells of {marker:g} as not rated; "
            "to keep them, pass `missing='none'`"
        )

    down, down_codes = Vocabulary(np.arange(len(table))), np.arange(len(table), dtype=np.int32)
    if id_column is not None:
        down, down_codes = read_ids(table, id_column, report)
    header = [
        clean_id(table.names[at]) if table.names else str(number)
        for number, at in enumerate(columns)
    ]
    across, across_codes = sorted_ids(header, typed=False)
    rows, places = np.nonzero(~np.isnan(cells))
    sides = [(down, down_codes[rows]), (across, across_codes[places])]
    (users, user_codes), (items, item_codes) = reversed(sides) if by_item else sides
    entries = RawLog(users, items, user_codes, item_codes, cells[rows, places])
    has_id, is_rated = down_codes[rows] >= 0, entries.values != marker
    report.count(len(rows), "filled cells")
    report.drop("no id", int((~has_id).sum()))
    report.drop(f"marked as missing by {marker:g}", int((has_id & ~is_rated).sum()), usual=True)
    entries.keep(has_id & is_rated)
    return entries


def _item_columns(table: Table, id_column: int | None, report: Report) -> list[int]:
    others = [at for at in range(len(table.columns)) if at != id_column]
    header = table.names
    columns = [
        at
        for at in others
        if not header or (header[at] and not pattern("total").fullmatch(header[at]))
        if not any(map(DATE.match, table.cells(at, slice(1))))
    ]
    if left_out := [table.label(at) for at in others if at not in columns and any(table.cells(at))]:
        report.warn(f"left out {', '.join(left_out)}: a column of totals or times, or with no name")
    if not columns:
        raise InputError(
            "a wide table needs a column for each item; if this is not one, pass `wide=False`"
        )
    return columns


def _starts_with_ids(table: Table) -> bool:
    if table.names:
        corner, *labels = table.names
        numbered = not corner.isdecimal() and all(label.isdecimal() for label in labels[:3])
        if numbered or names.is_index(corner) or names.is_known(corner) or names.ends_in_id(corner):
            return True
    first = table.cells(0)
    if not table.is_numeric(0):
        return True
    if not all(cell.isdecimal() for cell in first) or len(set(first)) < max(len(first), 3):
        return False
    # Whole numbers that never repeat are ids if they are in order, or too many to be ratings.
    return first == sorted(first, key=int) or (bool(table.names) and len(first) > 11)


def _starts_with_counts(cells: Floats, marker: float) -> bool:
    """Tell whether the first column counts each row's ratings, as in the Jester files."""
    rest = cells[:, 1:]
    rated = (((rest != gap) & ~np.isnan(rest)).sum(axis=1) for gap in (marker, 99, 0))
    return min(rest.shape) > 2 and any(np.array_equal(cells[:, 0], counts) for counts in rated)


def _off_the_scale(cells: Floats, marker: float) -> int | None:
    """Find the one column, such as an age, whose values all lie above the others' scale."""
    values = np.where(cells == marker, np.nan, cells)
    high = np.flatnonzero((values > 10).any(axis=0))
    if len(high) != 1 or cells.shape[1] < 4:
        return None
    own = values[:, high[0]]
    return int(high[0]) if not (own <= 10).any() and len(np.unique(own[own > 10])) > 2 else None


def _likely_marker(cells: Floats) -> float:
    """Find the code for "not rated": 99, or a 0 or −1 in a table that has no blanks."""
    levels = np.unique(cells[~np.isnan(cells)])
    if len(levels) < 2:
        return np.nan
    for marker, rest in ((levels[-1], levels[:-1]), (levels[0], levels[1:])):
        if abs(marker) in (99, 999, 9999) and abs(marker) > 3 * np.abs(rest).max():
            return float(marker)
    below_scale = levels[0] in (0, -1) and levels[1] > 0
    return float(levels[0]) if below_scale and not np.isnan(cells).any() else np.nan
