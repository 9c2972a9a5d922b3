"""Parsing dates and times as seconds since 1970."""

import re
import warnings
from functools import partial

import numpy as np
import pyarrow as pa

from coldstart.base.arrays import Codes, Floats, Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.cells import describe_cell, distinct, read_numbers
from coldstart.data.tables.names import pattern
from coldstart.data.tables.options import Format
from coldstart.data.tables.table import MISSING, Table

_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d\d(\d\d)?(?!\d)")
_YEAR_FIRST = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?")
_WITH_UNITS = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?")
_YEAR_LAST = re.compile(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?")
_ZONE_NAME = re.compile(
    r"(?<=[+-]\d{4}) [A-Z+-]\w{1,4}( m=\S+)?$"
)  # Go names the zone after its offset


def read_times(table: Table, column: int, form: Format, report: Report) -> Floats:
    """Parse a column of times, with NaN for a blank. A time with no zone counts as UTC."""
    days = _read_column(table, column, form, report)
    clock = table.cells(column + 1) if column + 1 < len(table.columns) else []
    is_clock = any(clock) and all(_CLOCK.fullmatch(cell) for cell in clock if cell)
    # Beside a time that has its hour already, or under such a name, 3:45 is a duration.
    if (
        is_clock
        and not np.nansum(days % 86_400)
        and not pattern("duration").search(table.label(column + 1))
    ):
        report.guesses["time of day"] = table.label(column + 1)
        found, codes = distinct(table, column + 1)
        texts = [f"1970-01-01 {value or '0:00'}" for value in found]
        days = days + _parse(texts, codes, table, column + 1, None, report)
    return days


def _read_column(table: Table, column: int, form: Format, report: Report) -> Floats:
    cells = table.columns[column]
    if not isinstance(cells, np.ndarray) and pa.types.is_temporal(cells.type):
        return _seconds(cells)
    sample = [cell for cell in table.cells(column) if cell]
    packed = all(_YEAR_FIRST.fullmatch(cell) for cell in sample) or all(
        _YEAR_LAST.fullmatch(cell) for cell in sample
    )
    if table.is_numeric(column) and not packed and not any(map(_DAY_AND_MONTH.match, sample)):
        return _from_numbers(read_numbers(table, column, form.decimal, Report()), report)
    if not isinstance(cells, np.ndarray) and not packed:
        for zone in (None, "UTC"):
            try:
                cells[:1].cast(pa.timestamp("us", zone))
                return _seconds(cells.cast(pa.timestamp("us", zone)))
            except pa.ArrowException:
                continue
    found, codes = distinct(table, column)
    texts = [
        "" if value is None else _ZONE_NAME.sub("", " ".join(str(value).split())) for value in found
    ]
    if not packed:
        texts = [_WITH_UNITS.sub(r"\1-\2-\3 ", text).strip() for text in texts]
    elif all(map(_YEAR_FIRST.fullmatch, sample)):
        texts = [text.ljust(14, "0") if text.isdecimal() else text for text in texts]
    else:
        texts = [_YEAR_LAST.sub(r"\1/\2/\3", text) for text in texts]
    return _parse(texts, codes, table, column, form.date_order, report)


def _seconds(cells: Untyped) -> Floats:
    if not pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.timestamp("s"))
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
    seconds: Floats = cells.cast(pa.int64()).to_numpy() / per_second
    return seconds


def _from_numbers(numbers: Floats, report: Report) -> Floats:
    largest = np.fmax.reduce(numbers, initial=0.0)
    for unit, per_second in (("nanoseconds", 1e9), ("microseconds", 1e6), ("milliseconds", 1e3)):
        if largest > 1e8 * per_second:
            report.guesses["time unit"] = unit
            return numbers / per_second
    if 30_000 < np.fmin.reduce(numbers, initial=np.inf) <= largest < 60_000:
        report.guesses["time unit"] = "spreadsheet days"
        return np.round((numbers - 25_569) * 86_400, 3)
    return numbers


def _parse(
    texts: list[str], codes: Codes, table: Table, column: int, order: str | None, report: Report
) -> Floats:
    """Parse a column's distinct `texts`. `codes` gives each row's index among them."""
    import pandas as pd

    at = partial(describe_cell, table, column, texts, codes)
    matches = {
        index: match for index, text in enumerate(texts) if (match := _DAY_AND_MONTH.match(text))
    }
    if matches:
        order = order or _date_order(list(matches.values()))
        if order is None:
            raise InputError(
                f"{at(min(matches))}, where day and month could be either way round; "
                "pass `date_order='dmy'` or `date_order='mdy'`"
            )
        report.guesses["date order"] = order
    ordered = list(texts)
    for index, match in matches.items():
        month, day = (match[3], match[1]) if order == "dmy" else (match[1], match[3])
        if int(month) > 12:
            raise InputError(f"{at(index)}, which does not fit the date order {order}")
        # pandas' own `dayfirst` would turn year-first dates round as well.
        ordered[index] = f"{month}/{day}/{texts[index][match.end(3) + 1 :]}"
    given = pd.Series(ordered).where(lambda text: ~text.str.lower().isin(MISSING))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on each format that it has to infer
        times = pd.to_datetime(given, utc=True, errors="coerce")
        if (times.isna() & given.notna()).any():
            times = pd.to_datetime(given, utc=True, errors="coerce", format="mixed")
    if (unread := times.isna() & given.notna()).any():
        raise InputError(f"{at(int(unread.argmax()))}, which is not a date")
    seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return np.asarray(seconds, dtype=np.float64)[codes]


def _date_order(dates: list[re.Match[str]]) -> str | None:
    if any(int(date[1]) > 12 for date in dates):
        return "dmy"
    if any(int(date[3]) > 12 for date in dates):
        return "mdy"
    # Nobody puts the month first with dots, and it makes no difference where the two are equal.
    return "dmy" if all(date[2] == "." or int(date[1]) == int(date[3]) for date in dates) else None
