"""Reading a team's own table of visitors, with their arms and metrics."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Unpack
from unicodedata import normalize

import numpy as np
import pandas as pd

from coldstart.base.arrays import Floats, Source
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.cells import check_points, clean_id, distinct, plain_number, read_numbers
from coldstart.data.schema.columns import is_time
from coldstart.data.schema.dates import read_times
from coldstart.data.tables import names
from coldstart.data.tables.formats import read_table
from coldstart.data.tables.names import words
from coldstart.data.tables.options import Format, FormatOptions, ReaderHints
from coldstart.data.tables.table import MISSING, looks_numeric

_YES_OR_NO = dict.fromkeys(words("truths"), 1.0) | dict.fromkeys(words("falsehoods"), 0.0)
_ARM = re.compile(
    r"((ab|test|exp|experiment)\W?_?)?(arm|variant|variation|group|treatment|bucket)(\W?_?(id|name))?"
)
# "none" in lower case is one of our own strategies.
_NO_ARM = re.compile(
    r"None|(?i:null|nil|n/?a|#n/a|<na>|nan|undefined|unassigned|\\n|[-–—?]|\((not set|none)\)"
    r"|[$_\[(]+multiple[_\])]*)"
)
_EXPERIMENT = re.compile(
    r"(experiment|exp|(ab|a/b|split)?\W?_?test|(feature)?\W?_?flag)\W?_?(id|name|key|slug)?"
)
_HEAD_COUNT = re.compile(
    r"((n|num|number|total|unique|exposed)(\W?_?of)?\W?_?)?"
    r"(visitors|users|participants|people|customers|members|subjects|units|exposures|uniques)"
    r"|(visitor|user)s?\W?_?count|sample\W?_?size|traffic|n"
)
_START = re.compile(r"start|expos|assign|enrol|^(date|day|time|timestamp)$")
_ANY_ID = 99  # the rank of a name such as unit_id, after all the known names of ids
_PLAIN_DATE = re.compile(r"20\d\d(0\d|1[0-2])[0-3]\d")
_MADE_INERT = re.compile(r"^'(?=[=+@-])")  # as our own --csv writes an id that looks like a formula


def unpadded(visitor: str) -> str:
    """Strip an id's leading zeros, as a spreadsheet does."""
    return (visitor.lstrip("0") or "0") if visitor.isdecimal() else visitor


def _id_rank(label: str) -> float:
    """How well a column's name fits visitors' ids; lower is better."""
    ranks = (names.rank(label, role) for role in ("user", "visitor", "id"))
    known = (at + rank for at, rank in enumerate(ranks) if rank is not None)
    return min(known, default=_ANY_ID if names.ends_in_id(label) else np.inf)


def _word(value: object) -> str:
    return "" if value is None else str(value).strip().lower().removesuffix("\ufe0f")


def joining_columns(
    table: "VisitorTable", results: "VisitorTable", named: str | None
) -> tuple[str | None, str | None]:
    """The names of the ids in each of the two; None where they must be found by their contents."""
    name = table.shared_ids(results) if named is None else named
    if name is None or table.has(name) == results.has(name):
        return name, name
    return (name, None) if table.has(name) else (None, name)


class VisitorTable:
    """A team's table with one visitor a row, and the rules for finding its columns."""

    def __init__(self, source: Source, **form: Unpack[FormatOptions]) -> None:
        self._form, self._report = Format.of("outcomes", {"header": True} | form), Report()
        self._table = read_table(source, self._form, self._report, ReaderHints())
        if not len(self._table):
            raise InputError("there are no rows in it, only a header")
        self._free = list(range(len(self._table.columns)))

    def _take(self, column: int) -> "pd.Series[str]":
        """Claim a column, and return it as text with None for a blank."""
        self._free = [at for at in self._free if at != column]
        values, codes = distinct(self._table, column)
        texts = [None if (one := clean_id(value)) is None else str(one) for value in values]
        texts = [_MADE_INERT.sub("", text) if text and text[0] == "'" else text for text in texts]
        return pd.Series(np.array(texts, object)[codes])

    def arms(self, named: str | None, control: str | None) -> "pd.Series[str]":
        """Return each row's arm; None for a visitor with no arm, or marked as in several."""
        table = self._table
        found = [at for at in self._free if _ARM.fullmatch(table.label(at).lower())]
        if named is None and len(found) != 1:
            raise InputError(
                f"cannot tell which of {table.labels()} holds the arms; name it with `arm_column=`"
            )
        arms = self._take(found[0] if named is None else table.find(named))
        spellings = set(arms.dropna())
        no_arms = {arm for arm in spellings if _NO_ARM.fullmatch(arm) and arm != control}
        if no_arms and len(spellings - no_arms) >= 2:
            self._report.warn(f"took {', '.join(sorted(no_arms))} for no arm, and left them out")
            arms = arms.mask(arms.isin(no_arms))
        # OLD and Old are one arm, under its commonest spelling.
        usual: dict[str, str] = {}
        common = arms.value_counts().index
        return arms.map(
            {arm: usual.setdefault(normalize("NFKC", arm).casefold(), arm) for arm in common}
        )

    def has(self, name: str) -> bool:
        with suppress(InputError):
            return self._table.find(name) >= 0
        return False

    def shared_ids(self, other: "VisitorTable") -> str | None:
        """Find a column of ids that both tables have, if no name says which holds the visitors.

        One that numbers the rows is taken only if no other column could hold ids.
        """
        table = self._table
        able = [] if self._names_visitors else list(filter(self._could_be_ids, self._free))
        able = [at for at in able if not table.counts_rows(at)] or able
        return min(filter(other.has, map(table.label, able)), key=_id_rank, default=None)

    def visitors(
        self, named: str | None, known: Collection[str] = (), is_needed: bool = False
    ) -> "pd.Series[str] | None":
        """The column with most of the `known` ids, which are `unpadded`, or else with most ids.

        One that is named like visitors comes before any other. If none is, and one `is_needed` to
        join another table, it must be the only column that could hold ids.
        """
        table = self._table
        if named is not None:
            return self._take(table.find(named))

        def merit(column: int) -> tuple[float, float]:
            cells, rank = table.sample(column), _id_rank(table.label(column))
            rank = rank if rank < _ANY_ID or self._varies(column) else np.inf
            if not known:
                return len(cells) * (rank < np.inf), -rank
            found = len({unpadded(cell.removesuffix(".0")) for cell in cells}.intersection(known))
            # Row numbers match small ids by chance, and so may a count of orders.
            return found + len(table) * (found > 0 and rank < np.inf), -rank

        if is_needed and not self._names_visitors:
            if len(found := list(filter(self._could_be_ids, self._free))) != 1:
                raise InputError(
                    f"cannot tell which of {table.labels()} holds the visitors' ids, by which the "
                    "results are joined; name it with `visitor_column=`"
                )
            return self._take(found[0])
        columns = [at for at in self._free if not (table.names and names.is_index(table.names[at]))]
        best = max(columns or self._free, key=merit, default=None)
        return self._take(best) if best is not None and (known or merit(best)[0]) else None

    @property
    def _names_visitors(self) -> bool:
        labels = self._table.names or []
        return any(names.best_fits(labels, role) for role in ("user", "visitor"))

    def _could_be_ids(self, column: int) -> bool:
        is_index = self._table.names is not None and names.is_index(self._table.names[column])
        return self._varies(column) and not is_index and not self._is_date(column)

    def _varies(self, column: int) -> bool:
        cells = self._table.sample(column)
        return 3 * len(set(cells)) > len(cells) > 0

    def _is_date(self, column: int) -> bool:
        table, cells = self._table, self._table.sample(column)
        if names.rank(table.label(column), "time") is not None:
            return True
        if _id_rank(table.label(column)) < np.inf:  # a long id is no Unix time
            return False
        return bool(cells) and (is_time(table, column) or all(map(_PLAIN_DATE.fullmatch, cells)))

    def times(self, only_starts: bool = False) -> Floats | None:
        """Parse the first column of dates that can be read; perhaps only one named as a start."""
        named = [at for at in self._free if _START.search(self._table.label(at).lower())]
        for column in filter(self._is_date, named if only_starts else self._free):
            with suppress(InputError):
                return read_times(self._table, column, self._form, Report())
        return None

    def refuse_pooled_experiments(self) -> None:
        for column in self._free:
            label, is_flag = self._table.label(column), self._is_metric(column)
            if _EXPERIMENT.fullmatch(label.lower()) and not (is_flag and label.isalpha()):
                found = sorted({_word(one) for one in distinct(self._table, column)[0]} - MISSING)
                if len(found) > 1:
                    raise InputError(
                        f"{label} names several experiments ({', '.join(found[:5]):.200}), whose "
                        "arms must not be pooled; keep the rows of one"
                    )

    def refuse_totals(self, arms: "pd.Series[str]") -> None:
        """Refuse a table whose rows are totals, by a count of people or a row an arm and day."""
        table = self._table
        for column in () if self._names_visitors else self._free:
            values, codes = distinct(table, column)
            label, pairs = table.label(column), len({*zip(codes.tolist(), arms, strict=True)})
            counts_people = _HEAD_COUNT.fullmatch(label.lower()) and table.is_numeric(column)
            is_by_day = self._is_date(column) and 3 < pairs == len(table) >= 1.5 * len(values)
            if is_by_day or (counts_people and not {*map(_word, values)} <= {"0", "1"}):
                raise InputError(
                    f"by its column {label}, each row is a total for many visitors; give one row "
                    "for each visitor or, if that is what it has, name their ids with "
                    "`visitor_column=`"
                )

    def metrics(self, named: Sequence[str]) -> dict[str, Floats]:
        """Read the named metrics, or else all the numeric or yes / no columns. NaN is a blank."""
        table = self._table
        columns = [table.find(name) for name in named] or list(filter(self._is_metric, self._free))
        if not columns:
            raise InputError(f"none of {table.labels()} holds a metric; name one with `metric=`")
        return {table.label(at): self._numbers(at) for at in columns}

    def _is_metric(self, column: int) -> bool:
        label, cells = self._table.label(column), self._table.sample(column)
        is_other = names.is_index(label) or names.ends_in_id(label)
        is_other |= self._is_date(column) or label.startswith("column ")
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
