"""Parsing dates and times as seconds since 1970."""

import re
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa

from coldstart.base.arrays import Codes, Floats, Untyped
from coldstart.base.errors import InputError
from coldstart.data.catalogue import DAY
from coldstart.data.report import Report
from coldstart.data.schema.cells import describe_cell, distinct, read_numbers
from coldstart.data.tables.names import pattern
from coldstart.data.tables.options import Format
from coldstart.data.tables.table import MISSING, Table, looks_numeric

_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2\d\d(\d\d)?(?!\d)")
_YEAR_FIRST = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?")
_WITH_UNITS = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?")
_YEAR_LAST = re.compile(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?")
# A zone's name beside its offset, as Go and JavaScript write it. pandas would take GMT+2 for −2.
_ZONE_NAME = re.compile(
    r"(?<=[+-]\d{4}) ([A-Z+-]\w{1,4}( m=\S+)?|\(.*\))$|(GMT|UTC?) ?(?=[+-]\d)", re.IGNORECASE
)
_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_CENTURY, _TWO_YEARS = 36_525 * DAY, 730 * DAY
_YEAR_TWO = np.datetime64("0002", "s").astype(float)


def read_times(table: Table, column: int, form: Format, report: Report) -> Floats:
    """Parse a column of times, with NaN for a blank. A time with no zone counts as UTC."""
    days = _read_column(table, column, form, report)
    clock = table.cells(column + 1) if column + 1 < len(table.columns) else []
    is_clock = any(clock) and all(_CLOCK.fullmatch(cell) for cell in clock if cell)
    # Beside a time that has its hour already, or under such a name, 3:45 is a duration.
    if (
        is_clock
        and not np.nansum(days % DAY)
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
    sample = table.sample(column)
    is_year_first = _most(_YEAR_FIRST.fullmatch, sample)
    packed = is_year_first or _most(_YEAR_LAST.fullmatch, sample)
    if _most(looks_numeric, sample) and not packed and not any(map(_DAY_AND_MONTH.match, sample)):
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
    elif is_year_first:
        texts = [text.ljust(14, "0") if text.isdecimal() else text for text in texts]
    else:
        texts = [_YEAR_LAST.sub(r"\1/\2/\3", text) for text in texts]
    return _parse(texts, codes, table, column, form.date_order, report)


def _most(fits: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(map(bool, map(fits, cells))) >= len(cells)


def _seconds(cells: Untyped) -> Floats:
    if not pa.types.is_timestamp(cells.type):
        cells = cells.cast(pa.timestamp("s"))
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
    seconds: Floats = cells.cast(pa.int64()).to_numpy() / per_second
    return seconds


def _from_numbers(numbers: Floats, report: Report) -> Floats:
    """Convert to seconds from the unit of most rows. A row that is plainly in another keeps it."""
    sizes = np.abs(numbers[:: max(len(numbers) // 100_000, 1)])
    if not (sizes := sizes[sizes > 0]).size:
        return numbers
    is_day = (sizes > 30_000) & (sizes < 60_000)
    if is_day.mean() > 0.5 and np.count_nonzero(~is_day) <= max(len(sizes) // 10, 1):
        report.guesses["time unit"] = "spreadsheet days"
        return np.where(numbers < 1e6, np.round((numbers - 25_569) * DAY, 3), numbers)
    limits = [1e11, 1e14, 1e17]  # of each unit: the year 5138, and 1973 in the next
    if unit := int(np.digitize(np.median(sizes), limits)):
        report.guesses["time unit"] = _UNITS[unit]
    seconds: Floats = numbers / 1000**unit
    odd = np.flatnonzero((seconds < 60 * DAY) | (seconds >= limits[0]))
    own = numbers[odd] / 1000.0 ** np.digitize(np.abs(numbers[odd]), limits)
    # Seconds among milliseconds fall early in 1970, and unlike a true date not at a midnight.
    is_too_small = (own > 5e8) & (own < time.time() + _TWO_YEARS) & (seconds[odd] % DAY != 0)
    seconds[odd] = np.where(is_too_small | (np.abs(seconds[odd]) >= limits[0]), own, seconds[odd])
    return seconds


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
        seconds = np.array((times - pd.Timestamp(0, tz="UTC").as_unit("s")).dt.total_seconds())
        for index in np.flatnonzero(times.isna() & given.notna()).tolist():
            try:  # it is in another format than the first, or too old for a column of nanoseconds
                seconds[index] = pd.Timestamp(ordered[index]).timestamp()
            except (ValueError, OverflowError):
                raise InputError(f"{at(index)}, which is not a date") from None
    for index in np.flatnonzero(seconds < _YEAR_TWO).tolist():
        if "0001" not in texts[index]:  # pandas puts a date with no year in the year 1
            raise InputError(f"{at(index)}, which has no year")
    # A year of two digits is never far ahead: 12/25/55 is in 1955.
    for index in np.flatnonzero(seconds > time.time() + _TWO_YEARS).tolist():
        if not re.search(r"[2-9]\d{3}", texts[index]):
            seconds[index] -= _CENTURY
    return np.asarray(seconds[codes], dtype=np.float64)


def _date_order(dates: list[re.Match[str]]) -> str | None:
    if any(int(date[1]) > 12 for date in dates):
        return "dmy"
    if any(int(date[3]) > 12 for date in dates):
        return "mdy"
    # Nobody puts the month first with dots, and it makes no difference where the two are equal.
    return "dmy" if all(date[2] == "." or int(date[1]) == int(date[3]) for date in dates) else None
