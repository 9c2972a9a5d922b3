"""Cells that only seem to say something, and blanks that only seem to say nothing."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from coldstart.base.arrays import Codes, Mask
from coldstart.data.knowledge import words
from coldstart.data.meaning.cells import distinct
from coldstart.data.meaning.columns import Roles
from coldstart.data.report import Report
from coldstart.data.tables.table import Table
from coldstart.data.vocabulary import Vocabulary

Placeholders = str | Iterable[object] | None

_FEWEST = 10  # ids, and rows of one id, to judge by
# Times the rows of the largest ordinary id. A user 0 is often real, and an item 0 the bestseller.
_TOO_MANY_FOR_A_WORD, _TOO_MANY_FOR_A_NUMBER, _TOO_MANY_FOR_ANYONE = 1.5, 3, 5


def placeholder_rows(
    ids: Vocabulary, codes: Codes, role: str, given: Placeholders, report: Report
) -> dict[str, Mask]:
    """For each id that stands for nobody or nothing, its rows. NULL does if it has far too many."""
    if given is not None:
        listed = given.split(",") if isinstance(given, str) else given
        named = [ids.find(str(name).strip()) for name in listed if given != "none"]
        return {str(ids.ids[at]): codes == at for at in named if at is not None}
    sample = codes[:: max(len(codes) // 200_000, 1)]
    counts = np.bincount(sample[sample >= 0], minlength=len(ids))
    largest = {str(ids.ids[at]): at for at in np.argsort(-counts, kind="stable")[:_FEWEST]}
    suspects = {name: at for name, at in largest.items() if name.lower() in words("placeholders")}
    others = [(counts[at], name) for name, at in largest.items() if name not in suspects]
    if len(ids) < _FEWEST or len(others) < 2:
        return {}
    (most, name), (next_most, _) = others[:2]
    if role == "user" and most > max(len(sample) / 5, _TOO_MANY_FOR_ANYONE * next_most, _FEWEST):
        report.warn(
            f"the user {name!r:.60} has {most / len(sample):.0%} of the rows; if it stands for "
            f"many people, pass `placeholders={name!r:.60}`, and otherwise `placeholders='none'`"
        )

    def has_too_many(name: str, count: int) -> bool:
        if name.lstrip("-").isdecimal():
            return role == "user" and count >= max(_TOO_MANY_FOR_A_NUMBER * most, _FEWEST)
        return name[0] in "(\\" or count >= max(_TOO_MANY_FOR_A_WORD * most, _FEWEST)

    return {name: codes == at for name, at in suspects.items() if has_too_many(name, counts[at])}


def filled_down(table: Table, roles: Roles, report: Report) -> Table:
    """An export of orders gives the status, and often more, on each order's first line alone."""
    for role in roles.keys() & {"user", "event", "time"}:
        at = roles[role]
        is_blank = np.array([not cell for cell in table.cells(at)])
        keys = (*roles.unused[:20], roles["user"]) if is_blank.any() else ()
        if (key := next((key for key in keys if _groups(table, key, is_blank)), None)) is None:
            continue
        (values, codes), groups = distinct(table, at), distinct(table, key)[1]
        stays = np.array([bool(str(value or "").strip()) for value in values])[codes]
        stays[1:] |= groups[1:] != groups[:-1]
        sources = np.maximum.accumulate(np.arange(len(codes)) * stays)
        column = table.columns[at]
        filled = (
            column[sources] if isinstance(column, np.ndarray) else column.take(pa.array(sources))
        )
        table = replace(table, columns=[*table.columns[:at], filled, *table.columns[at + 1 :]])
        report.guesses[f"blank {table.label(at)}"] = (
            f"as on the first line of its {table.label(key)}"
        )
    return table


def _groups(table: Table, key: int, is_blank: Mask) -> bool:
    """Whether the blanks are just where this column repeats the line above."""
    cells = np.array(table.cells(key), object)
    goes_on = np.append(False, (cells[1:] == cells[:-1]) & (cells[1:] != ""))
    return bool(goes_on.any() and is_blank[goes_on].all() and goes_on[is_blank].mean() > 0.7)
