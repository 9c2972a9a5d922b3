"""A table as it was found, before its columns have any meaning; and where its header is."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coldstart.data import names as known_names
from coldstart.data.report import Report

MAX_COLUMNS = 100_000
SAMPLE_ROWS = 200

# A line number and the cells on that line.
Row = tuple[int, list[str]]

_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|average|mean)\s*:?", re.IGNORECASE)


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


@dataclass(frozen=True)
class Table:
    """Columns are Arrow arrays, or NumPy object arrays where a DataFrame mixed types.

    `names` is None without a header. `typed` says that the source told text from numbers, so that
    an id "42" stays text. `locate` turns a row index into words such as "line 7".
    """

    columns: list[Any]
    names: list[str] | None
    locate: Callable[[int], str] = lambda row: f"row {row + 1}"
    typed: bool = False

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def label(self, column: int) -> str:
        return (self.names and self.names[column]) or f"column {column + 1}"

    def labels(self) -> str:
        return ", ".join(self.label(column) for column in range(min(len(self.columns), 20)))

    def cells(self, column: int, rows: slice = slice(SAMPLE_ROWS)) -> list[str]:
        values = self.columns[column][rows]
        values = values.tolist() if isinstance(values, np.ndarray) else values.to_pylist()
        return ["" if value is None else str(value).strip() for value in values]

    def is_numeric(self, column: int) -> bool:
        """Whether at least half of the filled cells in a sample are numbers."""
        cells = [cell for cell in self.cells(column) if cell.lower() not in MISSING]
        return 2 * sum(map(looks_numeric, cells)) >= len(cells)

    def find(self, wanted: str | int) -> int:
        """A column by its name, in any case, or by its number from 1."""
        text, names = str(wanted).strip(), self.names or []
        for candidates, name in ((names, text), ([name.lower() for name in names], text.lower())):
            if name in candidates:
                return candidates.index(name)
        if text.isdecimal() and 1 <= int(text) <= len(self.columns):
            return int(text) - 1
        raise ValueError(f"there is no column {text!r}; the columns are {self.labels()}")

    def without_totals(self, report: Report) -> "Table":
        """Drop closing rows with a label such as "Total" that stands nowhere else."""
        while len(self) > 1 and not self.typed:
            last = [self.cells(at, slice(-1, None))[0] for at in range(min(len(self.columns), 3))]
            column = next((at for at, cell in enumerate(last) if cell), 0)
            if not _TOTAL.fullmatch(last[column]):
                break
            if pc.any(pc.equal(self.columns[column][:-1], last[column])).as_py():
                break
            report.drop("a totals row", 1, self.locate(len(self) - 1))
            return replace(self, columns=[c[:-1] for c in self.columns]).without_totals(report)
        return self


MISSING = frozenset(
    ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "–", "—", "?", "\\n")
)


class Layout(NamedTuple):
    """The table has `width` columns, and its data follow line `last_skipped`."""

    names: list[str] | None
    width: int
    last_skipped: int


def is_filler(cells: Sequence[str]) -> bool:
    """An empty row, a comment, or the fence around text pasted from Markdown."""
    first = cells[0].lstrip() if cells else ""
    comment = first.startswith("# ") or (first.startswith("#") and len(cells) == 1 and " " in first)
    return comment or first.startswith("```") or not any(cell.strip() for cell in cells)


def usual_width(rows: Iterable[Sequence[str]]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_layout(sample: Sequence[Row], header: bool | None, report: Report) -> Layout:
    """Tell the title lines, the header and the data apart."""
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in sample]
    data = [row for row in rows if not is_filler(row[1])]
    if not data:
        raise ValueError("the file is empty")
    width = usual_width(cells for _, cells in data)
    if width > MAX_COLUMNS:
        raise ValueError(f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
    named = None if header is False else _named_header(rows[:30], width)
    line, first = named or next((row for row in data if not _is_title(row[1], width)), data[0])
    below = [cells for at, cells in data if at > line]
    if header is None:
        header = named is not None or _looks_like_header(first, below)
    report.guesses["header"] = f"line {line}" if header else "none"
    titles = [(at, cells) for at, cells in data if at < line]
    if titles:
        report.guesses["title"] = " / ".join(" ".join(cells).strip() for _, cells in titles)[:200]
        if not header or any(looks_numeric(cells[0]) for _, cells in titles):
            report.drop("above the table", len(titles), f"line {titles[0][0]}")
    if not header:
        return Layout(None, max(width, len(first)), line - 1)
    names = first[1:] if first[0] == "#" and len(first) > width else first
    if _has_row_names(below, len(names)):
        names = ["", *names]
    return Layout(names, len(names), line)


def _has_row_names(rows: Sequence[Sequence[str]], named: int) -> bool:
    """R writes no name above its row names. An unquoted 4,5 also makes one field too many."""
    if not rows or not all(len(cells) == named + 1 and cells[-1] for cells in rows):
        return False
    labels = [cells[0] for cells in rows]
    if all(cells[-1].isdecimal() and cells[-2].isdecimal() for cells in rows):
        return len(rows) > 2 and labels == [str(row + 1) for row in range(len(rows))]
    return len(set(labels)) == len(rows)


def _named_header(rows: Sequence[Row], width: int) -> Row | None:
    """The row that most looks like column names, above the first full row with a number."""
    best, most = None, min(width, 2) - 1
    for line, cells in rows:
        known = sum(map(known_names.is_known, cells[:50]))
        if known > most and not any(map(looks_numeric, cells)):
            best, most = (line, cells), known
        if sum(map(bool, cells)) >= width and any(map(looks_numeric, cells)):
            break
        if best and len(best[1]) >= width and all(best[1][1:]):
            break
    return best


def _is_title(cells: Sequence[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if width == 1 or looks_numeric(filled[0]):
        return False
    lone = len(filled) == 1 and bool(cells[0])
    return lone or len(cells) < width - 1 or (len(cells) < width and any(map(looks_numeric, cells)))


def _looks_like_header(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    numbers_below = any(looks_numeric(cell) for cells in below[:20] for cell in cells)
    if not any(map(looks_numeric, first)):
        words = [at for at, cell in enumerate(first) if cell.lower() not in MISSING]
        return numbers_below and any(
            looks_numeric(cells[at]) for cells in below[:20] for at in words if at < len(cells)
        )
    # Wide tables and matrices have whole numbers for column names, beside a corner cell.
    corner, *labels = first
    if len(set(labels)) < max(len(labels), 2) or any(
        re.fullmatch(r"-?\d*[.,]\d*[1-9]", cell) for cell in labels
    ):
        return False
    if not corner or known_names.is_known(corner):
        return all(cells[0] != corner for cells in below)
    values = [
        cell.replace(",", ".") for cells in below for cell in cells[1:] if looks_numeric(cell)
    ]
    digits = max((len(value.split(".")[0]) for value in values), default=9)
    return len(labels) > 2 and all(label.isdecimal() and len(label) > digits for label in labels)


def data_rows(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    return (row for row in rows if row[0] > layout.last_skipped and not is_filler(row[1]))


def table_of_rows(rows: Iterable[Row], layout: Layout, report: Report) -> Table:
    """Gather rows of text, which may be ragged, into columns."""
    chunks: list[list[Any]] = [[] for _ in range(layout.width)]
    lines, short = [np.empty(0, dtype=int)], []
    remaining = data_rows(rows, layout)
    while batch := list(islice(remaining, max(1_000_000 // layout.width, 1))):
        for line, cells in batch:
            if len(cells) < layout.width:
                short.append(line)
                cells += [""] * (layout.width - len(cells))
            elif len(cells) > layout.width and any(cell.strip() for cell in cells[layout.width :]):
                raise ValueError(
                    f"line {line} has {len(cells)} fields where {layout.width} are expected "
                    f"({' | '.join(cells)[:80]}); quote values that hold the delimiter, "
                    "or pass --delimiter"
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
    return Table(arrays, layout.names, lambda row: f"line {numbers[row]}")
