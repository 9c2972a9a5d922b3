"""A team's own table of figures by visitor."""

import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np

from coldstart.base.arrays import Floats, Source
from coldstart.base.errors import InputError
from coldstart.data.meaning.cells import clean_id, distinct, plain_number, read_numbers
from coldstart.data.report import Report
from coldstart.data.tables import names
from coldstart.data.tables.formats import read_table
from coldstart.data.tables.options import Expected, Format, FormatOptions
from coldstart.data.tables.table import MISSING, looks_numeric

if TYPE_CHECKING:
    import pandas as pd

_YES_OR_NO = {
    **dict.fromkeys(re.split(" ", "1 1.0 yes y true t on x ✓ ✔ ja j wahr oui vrai si sí sim"), 1.0),
    **dict.fromkeys(re.split(" ", "0 0.0 no n false f off ✗ nein falsch non faux não"), 0.0),
}
_ARM = re.compile(
    r"((ab|test|exp|experiment)\W?_?)?(arm|variant|variation|group|treatment|bucket)(\W?_?(id|name))?"
)
_MADE_INERT = re.compile(r"^'(?=[=+@-])")  # as our own --csv writes an id that looks like a formula


class Figures:
    """The table as it was found. Its first row names the columns."""

    def __init__(self, source: Source, **form: Unpack[FormatOptions]) -> None:
        self._form, self._report = Format.of("outcomes", {"header": True} | form), Report()
        self._table = read_table(source, self._form, self._report, Expected())
        if not len(self._table):
            raise InputError("there are no rows in it, only a header")
        self._free = list(range(len(self._table.columns)))

    def _take(self, column: int) -> "pd.Series[str]":
        """As text, with nothing for a blank."""
        import pandas as pd

        self._free = [at for at in self._free if at != column]
        values, codes = distinct(self._table, column)
        texts = [None if (one := clean_id(value)) is None else str(one) for value in values]
        texts = [_MADE_INERT.sub("", text) if text and text[0] == "'" else text for text in texts]
        return pd.Series(np.array(texts, object)[codes])

    def arms(self, named: str | None) -> "pd.Series[str]":
        table = self._table
        found = [at for at in self._free if _ARM.fullmatch(table.label(at).lower())]
        if named is None and len(found) != 1:
            raise InputError(
                f"cannot tell which of {table.labels()} holds the arms; name it with `arm_column=`"
            )
        return self._take(found[0] if named is None else table.find(named))

    def visitors(self, named: str | None, known: Collection[str] = ()) -> "pd.Series[str] | None":
        """The column that has most of the `known` ids, or else the one that is named like ids."""
        table = self._table
        if named is not None:
            return self._take(table.find(named))
        labels = [table.label(at) * (at in self._free) for at in range(len(table.columns))]
        by_name = names.best_fits(labels, "user") or names.best_fits(labels, "id")

        def matches(column: int) -> tuple[int, bool]:
            cells = {cell.removesuffix(".0") for cell in table.sample(column)}
            return sum(cell in known for cell in cells), column in by_name

        if known:
            return self._take(max(self._free, key=matches))
        return self._take(by_name[0]) if by_name else None

    def metrics(self, named: Sequence[str]) -> dict[str, Floats]:
        """Those that are named, or else all of numbers or of yeses and noes. NaN is a blank."""
        table = self._table
        columns = [table.find(name) for name in named] or list(filter(self._is_metric, self._free))
        if not columns:
            raise InputError(f"none of {table.labels()} holds a metric; name one with `metric=`")
        return {table.label(at): self._numbers(at) for at in columns}

    def _is_metric(self, column: int) -> bool:
        label, cells = self._table.label(column), self._table.sample(column)
        is_other = names.is_index(label) or names.ends_in_id(label)
        is_other |= names.rank(label, "time") is not None or label.startswith("column ")
        readable = sum(
            looks_numeric(plain_number(cell)) or cell.lower() in _YES_OR_NO for cell in cells
        )
        return not is_other and 2 * readable > len(cells)

    def _numbers(self, column: int) -> Floats:
        values, codes = distinct(self._table, column)
        words = ["" if value is None else str(value).strip().lower() for value in values]
        if all(word in _YES_OR_NO or word in MISSING for word in words):
            return np.array([_YES_OR_NO.get(word, np.nan) for word in words])[codes]
        hint = "; a metric holds numbers, or yes and no"
        return read_numbers(self._table, column, self._form.decimal, self._report, hint=hint)
