"""The entries of a log, from a table with one a row or from a wide users × items table."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coldstart.data import names
from coldstart.data.cells import Codes, clean_id, read_ids, read_numbers, sorted_ids
from coldstart.data.dates import read_times
from coldstart.data.options import Format
from coldstart.data.report import Report
from coldstart.data.roles import Roles
from coldstart.data.table import MISSING, Table, looks_numeric
from coldstart.data.vocabulary import Vocabulary

Values = NDArray[np.float64]


@dataclass
class Entries:
    """`kind` is "rating", "count" or "none". `time_error` says why the times could not be read."""

    users: Vocabulary
    items: Vocabulary
    user_codes: Codes
    item_codes: Codes
    values: Values
    kind: str = "rating"
    times: Values | None = None
    time_error: ValueError | None = None

    def keep(self, rows: NDArray[Any]) -> None:
        self.users, self.user_codes = _in_use(self.users, self.user_codes[rows])
        self.items, self.item_codes = _in_use(self.items, self.item_codes[rows])
        self.values = self.values[rows]
        self.times = None if self.times is None else self.times[rows]


def _in_use(vocabulary: Vocabulary, codes: Codes) -> tuple[Vocabulary, Codes]:
    used = np.bincount(codes, minlength=len(vocabulary)) > 0
    return Vocabulary(vocabulary.ids[used]), (used.cumsum() - 1).astype(np.int32)[codes]


def _gaps(missing: str | float | None) -> tuple[frozenset[str], float]:
    """The texts that mark a gap, and the number that does."""
    text = "" if missing is None else str(missing).strip().lower()
    return MISSING | {text}, float(text.replace(",", ".")) if looks_numeric(text) else np.nan


def long_entries(
    table: Table, roles: Roles, form: Format, missing: str | float | None, report: Report
) -> Entries:
    kind = next((role for role in ("rating", "count") if role in roles), "none")
    texts, marker = _gaps(missing)
    if table.names and kind != "none":
        texts |= {table.label(roles[kind]).lower()}  # files joined end to end repeat the header
    with ThreadPoolExecutor(2) as pool:
        ids = [pool.submit(read_ids, table, roles[role], report) for role in ("user", "item")]
        if kind == "none":
            values = np.ones(len(table))
        else:
            values = read_numbers(table, roles[kind], form.decimal, report, texts)
        dated = (
            pool.submit(read_times, table, roles["time"], form, report) if "time" in roles else None
        )
        (users, user_codes), (items, item_codes) = (job.result() for job in ids)
    entries = Entries(users, items, user_codes, item_codes, values, kind)
    try:
        entries.times = dated.result() if dated else None
    except ValueError as error:
        entries.time_error = error
    faults = {
        "no user or no item": (user_codes < 0) | (item_codes < 0),
        f"no {kind}": np.isnan(values),
        f"marked as missing by {missing}": values == marker,
    }
    bad = np.zeros(len(values), dtype=bool)
    for reason, rows in faults.items():
        if rows.any() and (rows := rows & ~bad).any():
            report.drop(reason, int(rows.sum()), table.locate(int(rows.argmax())))
            bad |= rows
    if bad.any():
        entries.keep(~bad)
        if not table.typed:  # the ids that kept the others from being integers may have gone
            entries.users, order = sorted_ids(list(map(str, entries.users)), typed=False)
            entries.user_codes = order[entries.user_codes]
            entries.items, order = sorted_ids(list(map(str, entries.items)), typed=False)
            entries.item_codes = order[entries.item_codes]
    return entries


def looks_wide(table: Table) -> bool:
    """A header of items over columns of numbers, with none called an item or a rating."""
    header = table.names
    if not header or len(header) < 3:
        return False
    if any(
        names.best_fits([name * (len(name) > 1) for name in header[1:]], role)
        for role in _LONG_ROLES
    ):
        return False
    corner = names.is_index(header[0]) or names.is_known(header[0]) or header[1].isdecimal()
    columns = range(1, min(len(header), 50))
    first = table.cells(0)
    one_row_each = len(set(first)) == len(first)
    return (corner or len(header) > 5) and one_row_each and all(map(table.is_numeric, columns))


_LONG_ROLES = ("user", "item", "rating", "count")


def wide_entries(
    table: Table, form: Format, missing: str | float | None, report: Report
) -> Entries:
    texts, marker = _gaps(missing)
    by_item = bool(table.names) and bool(names.best_fits([table.label(0)], "item"))
    report.guesses["layout"] = f"wide, one {'item' if by_item else 'user'} a row"
    labelled = _starts_with_ids(table)
    columns = [
        at
        for at in range(labelled, len(table.columns))
        if not table.names or table.names[at].lower() not in ("", "total", "sum", "mean", "average")
    ]
    if len(columns) < len(table.columns) - labelled:
        report.warn("left out the columns with no name, and those of totals")
    rows, values = [], []
    for at in columns:
        numbers = read_numbers(table, at, form.decimal, report, texts)
        rows.append(np.flatnonzero(~np.isnan(numbers) & (numbers != marker)).astype(np.int32))
        values.append(numbers[rows[-1]])
    down, down_codes = (
        read_ids(table, 0, report)
        if labelled
        else (Vocabulary(np.arange(len(table))), np.arange(len(table), dtype=np.int32))
    )
    header = [clean_id(table.names[at]) if table.names else str(at - labelled) for at in columns]
    across, across_codes = sorted_ids(header, typed=False)
    sides = [
        (down, down_codes[np.concatenate(rows)]),
        (across, np.repeat(across_codes, [len(filled) for filled in rows])),
    ]
    (users, user_codes), (items, item_codes) = reversed(sides) if by_item else sides
    entries = Entries(users, items, user_codes, item_codes, np.concatenate(values))
    kept = (user_codes >= 0) & (item_codes >= 0)
    report.drop("no user or no item", int((~kept).sum()))
    if missing is None and len(entries.values):
        full = len(entries.values) == len(table) * len(columns)
        marker = _likely_marker(entries.values, full)
        if not np.isnan(marker):
            report.guesses["missing"] = f"{marker:g}"
            count = int((entries.values == marker).sum())
            report.warn(
                f"took the {count:,} cells of {marker:g} as not rated; "
                "to keep them, pass --missing none"
            )
    entries.keep(kept & (entries.values != marker))
    return entries


def _starts_with_ids(table: Table) -> bool:
    """Without a telling name, the first column holds ids unless it looks like the next one."""
    if table.names and (names.is_index(table.names[0]) or names.is_known(table.names[0])):
        return True
    first = table.cells(0)
    if not table.is_numeric(0):
        return True
    if not all(cell.isdecimal() for cell in first):
        return False
    ids = list(map(int, first))
    return len(ids) > 2 and ids == sorted(set(ids))


def _likely_marker(values: Values, full: bool) -> float:
    """A value such as 99 far off the scale, or the 0 or −1 below it in a table with no blanks."""
    levels = np.unique(values)
    if len(levels) < 2:
        return np.nan
    for marker, rest in ((levels[-1], levels[:-1]), (levels[0], levels[1:])):
        if abs(marker) in (99, 999, 9999) and abs(marker) > 3 * np.abs(rest).max():
            return float(marker)
    return float(levels[0]) if full and levels[0] in (0, -1) and levels[1] > 0 else np.nan


def sparse_entries(matrix: Any, report: Report) -> Entries:
    """Stored cells, zeros too, are ratings, and positions are ids."""
    if matrix.ndim != 2:
        raise ValueError("a sparse matrix of ratings must be users × items")
    cells = matrix.tocoo(copy=True)
    cells.sum_duplicates()
    values = cells.data.astype(np.float64)
    if np.isinf(values).any():
        raise ValueError(f"row {cells.row[np.isinf(values).argmax()]} holds an infinity")
    kept = ~np.isnan(values)
    report.drop("no rating", int((~kept).sum()))
    users, items = (Vocabulary(np.arange(size)) for size in cells.shape)
    codes = (axis[kept].astype(np.int32) for axis in (cells.row, cells.col))
    return Entries(users, items, next(codes), next(codes), values[kept])
