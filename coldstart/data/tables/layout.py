"""Telling title lines, the header and the data apart in rows of text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables.names import is_known
from coldstart.data.tables.table import MISSING, Table, looks_numeric

MAX_COLUMNS = 100_000
WORD2VEC = "word2vec text"

Cells = Sequence[str]
Row = tuple[int, list[str]]  # a line number and the cells on that line

_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]")


class Layout(NamedTuple):
    """A table's column names, its width, and the last line before its data."""

    names: list[str] | None
    width: int
    last_skipped: int


def is_filler(cells: Cells) -> bool:
    """An empty row, a comment, or the fence around text pasted from Markdown."""
    first = cells[0].lstrip() if cells else ""
    if first in ("%", "%%MatrixMarket") or first.startswith(("```", "% ")):
        return True
    if first.startswith("# ") or (first.startswith("#") and len(cells) == 1 and " " in first):
        return not any(map(looks_numeric, cells[1:]))
    return not any(cell.strip() for cell in cells)


def usual_width(rows: Iterable[Cells]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_layout(
    sample: Sequence[Row], header: bool | None, report: Report, commas: bool = False
) -> Layout:
    """Find the header and where the data begin. `commas` says that commas are the delimiter."""
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in sample]
    data = [row for row in rows if not is_filler(row[1])]
    if rows and rows[0][1][:1] == ["%%MatrixMarket"]:
        data = data[1:]  # the line of sizes
    elif len(data) > 1 and gives_sizes(data[0][1], data[1][1]):
        report.guesses["format"], data, header = WORD2VEC, data[1:], False
    if not data:
        raise InputError("the file is empty")
    width = usual_width(cells for _, cells in data)
    if width > MAX_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
    named = None if header is False else _named_header(rows[:30], width)
    line, first = named or next((row for row in data if not _is_title(row[1], width)), data[0])
    below = [cells for at, cells in data if at > line]
    if header is None:
        header = (
            named is not None
            or _words_above_numbers(first, below)
            or _numbered_columns(first, below)
        )
    report.guesses["header"] = f"line {line}" if header else "none"
    titles = [(at, cells) for at, cells in data if at < line]
    if titles:
        report.guesses["title"] = " / ".join(" ".join(cells).strip() for _, cells in titles)[:200]
        if not header or any(looks_numeric(cells[0]) for _, cells in titles):
            report.drop("above the table", len(titles), f"line {titles[0][0]}")
    if not header:
        return Layout(None, max(width, len(first)), line - 1)
    names = first[1:] if first[0] == "#" and len(first) > width else first
    if _has_row_names(below, len(names), commas):
        names = ["", *names]
    return Layout(names, len(names), line)


def gives_sizes(first: Cells, second: Cells) -> bool:
    """Tell whether the first row has word2vec's two sizes: the vectors' number and length."""
    fractional = any("." in cell for cell in second[1:])
    return (
        len(first) == 2 < len(second)
        and first[0].isdecimal()
        and first[1] == str(len(second) - 1)
        and fractional
    )


def _has_row_names(rows: Sequence[Cells], named: int, commas: bool) -> bool:
    """Tell whether rows begin with R's row names, which have no heading."""
    if not rows or not all(len(cells) == named + 1 and cells[-1] for cells in rows):
        return False
    labels = [cells[0] for cells in rows]
    if commas and all(cells[-1].isdecimal() and cells[-2].isdecimal() for cells in rows):
        return len(rows) > 2 and labels == [str(row + 1) for row in range(len(rows))]
    return len(set(labels)) == len(rows)


def _named_header(rows: Sequence[Row], width: int) -> Row | None:
    """The row that most looks like column names, above the first full row with a number."""
    best, most = None, min(width, 2) - 1
    for line, cells in rows:
        known = sum(map(is_known, cells[:50]))
        if known > most and not any(map(looks_numeric, cells)) and not cells[0].startswith("%"):
            best, most = (line, cells), known
        if sum(map(bool, cells)) >= width and any(map(looks_numeric, cells)):
            break
        if best and len(best[1]) >= width and all(best[1][1:]):
            break
    return best


def _is_title(cells: Cells, width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if width == 1 or looks_numeric(filled[0]):
        return False
    lone = len(filled) == 1 and bool(cells[0])
    return lone or len(cells) < width - 1 or (len(cells) < width and any(map(looks_numeric, cells)))


def _words_above_numbers(first: Cells, below: Sequence[Cells]) -> bool:
    if any(
        looks_numeric(cell) or re.fullmatch(r"[A-Za-z]{0,2}\d{5,}[A-Za-z]?", cell) for cell in first
    ):
        return False  # a number, or an id such as an ISBN
    for column, name in enumerate(first):
        cells = [row[column] for row in below[:20] if column < len(row)]
        filled = [cell for cell in cells if cell.lower() not in MISSING]
        if name.lower() not in MISSING and 2 * sum(map(looks_numeric, filled)) > len(filled):
            return True
    return False


def _numbered_columns(first: Cells, below: Sequence[Cells]) -> bool:
    """Tell whether the first row is a header of whole numbers, as in a wide table."""
    corner, *labels = first
    if not labels or len(set(labels)) < len(labels) or any(map(_FRACTION.fullmatch, labels)):
        return False
    if not any(map(looks_numeric, labels)):
        return False
    over_numbers = (
        not looks_numeric(corner) and below and all(looks_numeric(row[0]) for row in below)
    )
    if not corner or is_known(corner) or (over_numbers and len(labels) > 3):
        return all(row[0] != corner for row in below)
    wholes = (re.split("[.,]", cell)[0] for row in below for cell in row[1:] if looks_numeric(cell))
    digits = max(map(len, wholes), default=99)
    return len(labels) > 2 and all(label.isdecimal() and len(label) > digits for label in labels)


def table_of_rows(
    rows: Iterable[Row], layout: Layout, report: Report, stray_commas: bool = False
) -> Table:
    """Gather rows of text, which may be ragged, into columns."""
    chunks: list[list[Untyped]] = [[] for _ in range(layout.width)]
    lines, short, rejoined = [np.empty(0, dtype=int)], [], []
    remaining = (row for row in rows if row[0] > layout.last_skipped and not is_filler(row[1]))
    while batch := list(islice(remaining, max(1_000_000 // layout.width, 1))):
        for line, cells in batch:
            if len(cells) < layout.width:
                short.append(line)
                cells += [""] * (layout.width - len(cells))
            elif len(cells) > layout.width and any(cell.strip() for cell in cells[layout.width :]):
                if stray_commas:
                    rejoined.append(line)
                    # The reader dropped any space after a comma. A number such as 20,000 had none.
                    cells[layout.width - 1] = re.sub(
                        r"(?<=\d), (?=\d{3})", ",", ", ".join(cells[layout.width - 1 :])
                    )
                    continue
                raise InputError(
                    f"line {line} has {len(cells)} fields where {layout.width} are expected "
                    f"({' | '.join(cells)[:80]}); quote values that hold the delimiter, "
                    "or pass `delimiter=`"
                )
        columns = zip(*(cells for _, cells in batch), strict=False)
        for chunk, cells_down in zip(chunks, columns, strict=False):
            chunk.append(pa.array(cells_down, pa.string()))
        lines.append(np.array([line for line, _ in batch]))
    if short:
        report.warn(
            f"{len(short):,} line(s) have fewer than {layout.width} fields (first at line "
            f"{short[0]}); their last fields were taken as empty"
        )
    numbers = np.concatenate(lines)
    arrays = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return Table(
        arrays,
        layout.names,
        lambda row: f"line {numbers[row]}",
        rejoined=tuple(np.searchsorted(numbers, rejoined).tolist()),
    )
