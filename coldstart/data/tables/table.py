"""`Table`: columns as they were read, before any has a role."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from coldstart.base.arrays import Positions, Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables.names import pattern, words

SAMPLE_ROWS = 200
MISSING = frozenset(words("missing"))

_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


@dataclass(frozen=True)
class Table:
    """Columns as they were read: Arrow arrays, or object arrays where types were mixed.

    `names` is None without a header. `typed` says that the source told text from numbers, so that
    an id "42" stays text. `locate` turns a row's index into words such as "line 7". `rejoined` are
    the rows whose surplus fields were joined to their last one.
    """

    columns: list[Untyped]
    names: list[str] | None
    locate: Callable[[int], str] = lambda row: f"row {row + 1}"
    typed: bool = False
    rejoined: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def label(self, column: int) -> str:
        return (self.names and self.names[column]) or f"column {column + 1}"

    def labels(self) -> str:
        return ", ".join(self.label(column) for column in range(min(len(self.columns), 20)))

    def cells(self, column: int, rows: slice = slice(SAMPLE_ROWS)) -> list[str]:
        values = self.columns[column]
        if rows.step and rows.step > 1 and not isinstance(values, np.ndarray):
            # Arrow would join all its chunks into one to take rows from them.
            values = np.fromiter((values[row].as_py() for row in range(len(self))[rows]), object)
        else:
            values = values[rows]
        values = values.tolist() if isinstance(values, np.ndarray) else values.to_pylist()
        return ["" if value is None else str(value).strip() for value in values]

    @property
    def thinning(self) -> slice:
        """A slice that takes a few thousand rows, evenly spread."""
        return slice(None, None, max(len(self) // 2000, 1))

    def sample(self, column: int) -> list[str]:
        """Filled cells from all over the column."""
        cells = self.cells(column, self.thinning)
        return [cell for cell in cells if cell.lower() not in MISSING]

    def thinned(self) -> "Table":
        """Return an evenly spread sample of the rows, as text."""
        columns = [
            np.array(self.cells(at, self.thinning), object) for at in range(len(self.columns))
        ]
        return Table(columns, self.names)

    def is_numeric(self, column: int) -> bool:
        """Whether at least half of the filled cells in a sample are numbers."""
        cells = [cell for cell in self.cells(column) if cell.lower() not in MISSING]
        return 2 * sum(map(looks_numeric, cells)) >= len(cells)

    def counts_rows(self, column: int) -> bool:
        """Whether a column begins 0, 1, 2, … or 1, 2, 3, …"""
        cells = self.cells(column)
        return any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))

    def find(self, wanted: str | int) -> int:
        """A column by its name, in any case, or by its number from 1."""
        text, names = str(wanted).strip(), self.names or []
        for candidates, name in ((names, text), ([name.lower() for name in names], text.lower())):
            if name in candidates:
                return candidates.index(name)
        if text.isdecimal() and 1 <= int(text) <= len(self.columns):
            return int(text) - 1
        raise InputError(f"there is no column {text!r}; the columns are {self.labels()}")

    def take(self, rows: Positions) -> "Table":
        """Return a table of these rows. Errors still name their places in the file."""
        rejoined = tuple(np.flatnonzero(np.isin(rows, self.rejoined)).tolist())
        columns = [column.take(rows) for column in self.columns]
        return Table(columns, self.names, lambda row: self.locate(rows[row]), self.typed, rejoined)

    def without_repeated_headers(self, report: Report) -> "Table":
        """Drop the extra header lines of files that were joined end to end."""
        if not self.names or len(self.names) < 2 or looks_numeric(self.names[1] or "0"):
            return self
        is_header = pc.equal(self.columns[1], self.names[1])
        if not pc.any(is_header).as_py():
            return self
        is_header = pc.and_(is_header, pc.ends_with(self.columns[0], self.names[0]))  # after a BOM
        is_kept = ~is_header.fill_null(False).to_numpy()
        report.drop("the header again", int((~is_kept).sum()), usual=True)
        return self.take(np.flatnonzero(is_kept))

    def without_totals(self, report: Report) -> "Table":
        """Drop closing rows with a label such as "Total" that stands nowhere else."""
        if len(self) < 2:
            return self
        last = [self.cells(at, slice(-1, None))[0] for at in range(min(len(self.columns), 3))]
        column = next((at for at, cell in enumerate(last) if cell), 0)
        label = last[column]
        if (
            not pattern("total").fullmatch(label)
            or pc.any(pc.equal(self.columns[column][:-1], label)).as_py()
        ):
            return self
        report.drop("a totals row", 1, self.locate(len(self) - 1))
        return replace(self, columns=[cells[:-1] for cells in self.columns]).without_totals(report)
