"""Reading a catalogue's descriptions, embeddings, popularity and release dates."""

import ast
import json
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from coldstart.base.arrays import Floats, Id, Untyped
from coldstart.base.errors import InputError
from coldstart.data.catalogue import DAY
from coldstart.data.report import Report
from coldstart.data.schema.cells import read_numbers
from coldstart.data.schema.dates import read_times
from coldstart.data.tables.options import Format
from coldstart.data.tables.table import MISSING, Table
from coldstart.data.text import without_html

MAX_DESCRIPTION, MAX_EMBEDDING = 10_000, 4096  # characters, and numbers
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+")
_YEAR = re.compile(r"(-?\d{1,4})(?:\.0)?")


def read_descriptions(table: Table, column: int) -> list[str]:
    """Return each row's description as plain text, cut to `MAX_DESCRIPTION` characters."""

    def plain(cell: str) -> str:
        if cell[:2] in ('["', "['", "[]") and len(cell) <= 100 * MAX_DESCRIPTION:
            cell = _joined(cell)
        text = without_html(cell)[:MAX_DESCRIPTION]
        return "" if len(text) < 20 and text.lower() in MISSING else text

    return list(map(plain, table.cells(column, slice(None))))


def _joined(cell: str) -> str:
    """Join a list of paragraphs that JSON or Python has written as text."""
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            with warnings.catch_warnings(action="ignore"):  # of odd backslashes
                joined = " ".join(filter(None, parse(cell)))
            return joined.encode(errors="ignore").decode()
    return cell


def read_embeddings(table: Table, column: int, ids: Sequence[Id]) -> list[Floats | None]:
    """Return each row's embedding, or None for a blank. `ids` name the rows in an error."""
    cells = table.columns[column]
    cells = cells if isinstance(cells, np.ndarray) else cells.to_numpy(zero_copy_only=False)
    vectors: list[Floats | None] = []
    for item, cell in zip(ids, cells, strict=True):
        try:
            vectors.append(vector := _vector(cell))
        except (ValueError, TypeError):
            raise InputError(
                f"the embedding of item {item!r} is not a list of numbers: {cell!r:.60}"
            ) from None
        if vector is not None and not (np.abs(vector) < 1e15).all():
            raise InputError(f"the embedding of item {item!r} has a NaN, a gap or an infinity")
    lengths = Counter(len(vector) for vector in vectors if vector is not None)
    usual = max(lengths, key=lengths.__getitem__, default=0)
    for item, vector in zip(ids, vectors, strict=True):
        if vector is not None and len(vector) != usual:
            raise InputError(
                f"the embedding of item {item!r} has {len(vector)} numbers, and the others {usual}"
            )
    if usual > MAX_EMBEDDING:
        raise InputError(f"the embeddings have {usual:,} numbers; the limit is {MAX_EMBEDDING:,}")
    return vectors


def _vector(cell: Untyped) -> Floats | None:
    if np.ndim(cell) == 0:
        text = "" if cell is None else str(cell).strip()
        cell = [] if text.lower() in MISSING else re.sub(r"[][(){},;|]", " ", text).split()
    vector = np.array(cell, np.float32).ravel()
    return vector if vector.size else None


def read_popularity(table: Table, column: int, form: Format, report: Report) -> list[float]:
    """Return each row's count, or nothing, with a warning, if the column has no such counts."""
    cells = table.cells(column, slice(None))
    # A point or a comma is a thousands mark if it stands before three digits in every cell.
    if all(_GROUPED.fullmatch(cell) for cell in cells if re.search(r"\d[.,]\d", cell)):
        cells = [re.sub(r"[.,]", "", cell) for cell in cells]
    try:
        counts = read_numbers(_one_column(table, column, cells), 0, form.decimal, Report())
        if (counts < 0).any():
            raise InputError(f"{table.locate(int((counts < 0).argmax()))} has a count below 0")
    except InputError as error:
        report.warn(f"left out the catalogue's {table.label(column)} as popularity: {error}")
        return []
    return list(np.nan_to_num(counts).tolist())


def read_release_days(
    table: Table, column: int, form: Format, report: Report
) -> list[float | None]:
    """Return each row's release in days since 1970. A year alone stands for its last day."""
    cells = table.cells(column, slice(None))
    years = np.array([float(year[1]) if (year := _YEAR.fullmatch(at)) else np.nan for at in cells])
    days = np.floor((years - 1969) * 365.2425) - 1
    # A cell with no digit, such as "coming soon", has no date.
    dates = [at if re.search(r"\d", at) and not _YEAR.fullmatch(at) else None for at in cells]
    try:
        if any(dates):
            days = np.fmax(
                days, read_times(_one_column(table, column, dates), 0, form, Report()) // DAY
            )
    except InputError as error:
        report.warn(f"left out the catalogue's release dates, so no item counts as new: {error}")
        return []
    return [None if np.isnan(day) else day for day in days.tolist()]


def _one_column(table: Table, column: int, cells: Sequence[str | None]) -> Table:
    return Table([pa.chunked_array([cells], pa.string())], [table.label(column)], table.locate)
