"""A team's own table of figures by visitor."""

import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Unpack
from unicodedata import normalize

import numpy as np

from coldstart.base.arrays import Floats, Source
from coldstart.base.errors import InputError
from coldstart.data.knowledge import words
from coldstart.data.meaning.cells import (
    check_points,
    clean_id,
    distinct,
    plain_number,
    read_numbers,
)
from coldstart.data.report import Report
from coldstart.data.tables import names
from coldstart.data.tables.formats import read_table
from coldstart.data.tables.options import Expected, Format, FormatOptions
from coldstart.data.tables.table import MISSING, looks_numeric

if TYPE_CHECKING:
    import pandas as pd

_YES_OR_NO = dict.fromkeys(words("truths"), 1.0) | dict.fromkeys(words("falsehoods"), 0.0)
_ARM = re.compile(
    r"((ab|test|exp|experiment)\W?_?)?(arm|variant|variation|group|treatment|bucket)(\W?_?(id|name))?"
)
_MADE_INERT = re.compile(r"^'(?=[=+@-])")  # as our own --csv writes an id that looks like a formula


def unpadded(visitor: str) -> str:
    """As a spreadsheet saves an id such as 007."""
    return (visitor.lstrip("0") or "0") if visitor.isdecimal() else visitor


def _word(value: object) -> str:
    return "" if value is None else str(value).strip().lower().removesuffix("\ufe0f")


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
        arms = self._take(found[0] if named is None else table.find(named))
        # OLD and Old are one arm, under its commonest spelling.
        usual: dict[str, str] = {}
        spellings = arms.value_counts().index
        return arms.map(
            {arm: usual.setdefault(normalize("NFKC", arm).casefold(), arm) for arm in spellings}
        )

    def visitors(self, named: str | None, known: Collection[str] = ()) -> "pd.Series[str] | None":
        """The column with most of the `known` ids, which are `unpadded`, or else with most ids.

        One that is named like ids comes before any other.
        """
        table = self._table
        if named is not None:
            return self._take(table.find(named))

        def merit(column: int) -> tuple[float, float]:
            cells, label = table.sample(column), table.label(column)
            ranks = (names.rank(label, role) for role in ("user", "visitor", "id"))
            rank = min(
                (at + one for at, one in enumerate(ranks) if one is not None), default=np.inf
            )
            if not known:
                return len(cells) * (rank < np.inf), -rank
            found = sum(unpadded(cell.removesuffix(".0")) in known for cell in cells)
            # Row numbers match small ids by chance, and so may a count of orders.
            return found + len(table) * (found > 0 and rank < np.inf), -rank

        columns = [at for at in self._free if not (table.names and names.is_index(table.names[at]))]
        best = max(columns or self._free, key=merit, default=None)
        return self._take(best) if best is not None and (known or merit(best)[0]) else None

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
            looks_numeric(plain_number(cell)) or _word(cell) in _YES_OR_NO for cell in cells
        )
        return not is_other and 2 * readable > len(cells)

    def _numbers(self, column: int) -> Floats:
        values, codes = distinct(self._table, column)
        said = list(map(_word, values))
        if all(word in _YES_OR_NO or word in MISSING for word in said):
            meanings = _YES_OR_NO | {
                "x": float(sum(_YES_OR_NO.get(word, 0) for word in {*said}) < 2)
            }
            return np.array([meanings.get(word, np.nan) for word in said])[codes]
        is_continental = self._report.guesses.get("delimiter") == "semicolon"
        if self._form.decimal is None and (is_continental or "€" in "".join(said)):
            check_points(self._table, column)
        hint = "; a metric holds numbers, or yes and no"
        return read_numbers(self._table, column, self._form.decimal, self._report, hint=hint)
