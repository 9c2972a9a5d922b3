"""Placeholder ids, such as "guest", and blank cells that mean "the same as above"."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from coldstart.base.arrays import Codes, Id, Mask
from coldstart.data.report import Report
from coldstart.data.schema.cells import distinct
from coldstart.data.tables import names
from coldstart.data.tables.names import words
from coldstart.data.tables.table import Table, looks_numeric
from coldstart.data.vocabulary import Vocabulary

Placeholders = str | Iterable[object] | None

_FEWEST = 10  # ids, and rows of one id, to judge by
# Times the rows of the largest ordinary id. A user 0 is often real, and an item 0 the bestseller.
_TOO_MANY_FOR_A_WORD, _TOO_MANY_FOR_A_NUMBER, _TOO_MANY_FOR_ANYONE = 1.5, 3, 5


def placeholder_rows(
    ids: Vocabulary, codes: Codes, role: str, given: Placeholders, report: Report
) -> dict[str, Mask]:
    """Return the rows of each id that stands for nobody, such as an over-frequent NULL."""
    if given is not None:
        listed = given.split(",") if isinstance(given, str) else given
        named = [ids.find(str(name).strip()) for name in listed if given != "none"]
        return {str(ids.ids[at]): codes == at for at in named if at is not None}
    sample = codes[:: max(len(codes) // 200_000, 1)]
    counts = np.bincount(sample[sample >= 0], minlength=len(ids))
    largest = {str(ids.ids[at]): at for at in np.argsort(-counts, kind="stable")[:_FEWEST]}
    suspects = {name: at for name, at in largest.items() if name.lower() in words("placeholders")}
    others = [(counts[at], name) for name, at in largest.items() if name not in suspects]
    # Nobody is called (not set), however few the others are.
    sure = {name: codes == at for name, at in suspects.items() if name[0] in "(\\"}
    if len(ids) < _FEWEST or len(others) < 2:
        return sure
    (most, name), (next_most, _) = others[:2]

    def ask_about(name: str, count: int) -> None:
        report.warn(
            f"the {role} {name!r:.60} has {count / len(sample):.0%} of the rows; if it stands for "
            f"many, or none, pass `placeholders={name!r:.60}`, and otherwise `placeholders='none'`"
        )

    if role == "user" and most > max(len(sample) / 10, _TOO_MANY_FOR_ANYONE * next_most, _FEWEST):
        ask_about(name, most)
    for name, at in suspects.items():
        is_number = looks_numeric(name)
        times = _TOO_MANY_FOR_A_NUMBER if is_number else _TOO_MANY_FOR_A_WORD
        if is_number and role == "item":
            if counts[at] >= _TOO_MANY_FOR_ANYONE * max(most, _FEWEST):
                ask_about(name, counts[at])
        elif counts[at] >= max(times * most, _FEWEST):
            sure[name] = codes == at
    return sure


def filled_down(table: Table, columns: Iterable[int], keys: Sequence[int], report: Report) -> Table:
    """Fill the blanks that an export leaves below the first line of an order or a product.

    `keys` are the columns that may say which lines belong together.
    """
    for at in columns:
        is_blank = np.array([not cell for cell in table.cells(at)])
        fitting = (key for key in keys if _groups(table, key, is_blank))
        if is_blank.all() or not is_blank.any() or (key := next(fitting, None)) is None:
            continue
        stays = _is_filled(*distinct(table, at)) | ~_goes_on(table, key)
        filled = table.columns[at].take(np.maximum.accumulate(np.arange(len(table)) * stays))
        table = replace(table, columns=[*table.columns[:at], filled, *table.columns[at + 1 :]])
        report.guesses[f"blank {table.label(at)}"] = (
            f"as on the first line of its {table.label(key)}"
        )
    return table


def _is_filled(values: list[Id], codes: Codes) -> Mask:
    return np.array([value is not None and bool(str(value).strip()) for value in values])[codes]


def _goes_on(table: Table, key: int) -> Mask:
    """Mark the lines that have the same key as the line above, or a blank order number."""
    values, codes = distinct(table, key)
    is_an_order = names.rank(table.label(key), "order") is not None
    return np.where(
        _is_filled(values, codes), np.append(False, codes[1:] == codes[:-1]), is_an_order
    )


def _groups(table: Table, key: int, is_blank: Mask) -> bool:
    """Tell whether a column's blanks are on the lines that continue this key."""
    goes_on = _goes_on(Table([np.array(table.cells(key), object)], [table.label(key)]), 0)
    is_product = names.rank(table.label(key), "product") is not None  # a variant may have its own
    return bool((is_product or is_blank[goes_on].all()) and goes_on[is_blank].mean() > 0.7)
