"""Parsing a column's cells as ids or as numbers."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coldstart.base.arrays import Codes, Floats, Id, Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.words import THUMBS, are_thumbs, simplified
from coldstart.data.tables.table import MISSING, Table
from coldstart.data.vocabulary import Vocabulary, plain

ONE_A_ROW = "a list of items needs a row for each, as pandas' DataFrame.explode gives"
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
# Up to 15 digits, which every JSON reader keeps whole.
_WHOLE_NUMBER = "0|-?[1-9][0-9]{0,14}"
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?E\+\d\d", re.IGNORECASE)
_FORCED_TEXT = re.compile(r'^="(.*)"$')
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_FULL_WIDTH = {0xFF01 + offset: 0x21 + offset for offset in range(25)}
_MONEY = "$€£¥₹"
_IN_THE_RED = re.compile(rf"^[-(][{_MONEY}] ?([\d.,]+)\)?$")  # -$5 and ($5)
_SPACED = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3})")


def distinct(table: Table, at: int) -> tuple[list[Id], Codes]:
    """A column's different values, None among them if it has gaps, and each row's index there."""
    column = table.columns[at]
    if not isinstance(column, np.ndarray) and pa.types.is_nested(column.type):
        raise InputError(f"{table.label(at)} holds lists, not single ids or numbers; {ONE_A_ROW}")
    if isinstance(column, np.ndarray):
        import pandas as pd

        codes, uniques = pd.factorize(column)
        return [*map(plain, uniques), None], (codes % (len(uniques) + 1)).astype(np.int32)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_null(column.type) or not len(column):
        return [None], np.zeros(len(column), dtype=np.int32)
    chunks = pc.dictionary_encode(column, null_encoding="encode").chunks
    return chunks[-1].dictionary.to_pylist(), np.concatenate([c.indices.to_numpy() for c in chunks])


def describe_cell(table: Table, column: int, values: list[Id], codes: Codes, index: int) -> str:
    """Describe, for an error, the first cell that holds one of a column's `distinct` values."""
    row = int(np.argmax(codes == index))
    return f"{table.locate(row)}: {table.label(column)} is {str(values[index]).strip()!r:.60}"


def clean_id(value: object) -> Id:
    """An id without its padding, or None for a gap. "NA" and "null" are ids like any other."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        value = value.strip().removeprefix("\ufeff")
        return (_FORCED_TEXT.sub(r"\1", value) if value.startswith("=") else value) or None
    if isinstance(value, float | Decimal):
        return None if value != value else int(value) if float(value).is_integer() else float(value)
    return value


def read_ids(table: Table, column: int, report: Report) -> tuple[Vocabulary, Codes]:
    """The sorted ids of a column, and each row's position among them: −1 for a gap."""
    if not table.typed and (numbered := _numbered_ids(table.columns[column])):
        return numbered
    found, codes = distinct(table, column)
    rounded = (
        value
        for value in found
        if (isinstance(value, float) and abs(value) > 2**53)
        or (isinstance(value, str) and "+" in value and _SCIENTIFIC.fullmatch(value.strip()))
    )
    if (example := next(rounded, None)) is not None:
        report.warn(
            f"{table.label(column)} has ids such as {example}, which a spreadsheet or a float has "
            "rounded, so different ids may have merged; export that column as text"
        )
    vocabulary, positions = sorted_ids([clean_id(value) for value in found], table.typed)
    return vocabulary, positions[codes]


def _numbered_ids(text: Untyped) -> tuple[Vocabulary, Codes] | None:
    """Parse ids quickly with a look-up table, if they are all small plain numbers."""
    if not pc.all(pc.ascii_is_decimal(text)).as_py():
        return None
    lengths = pc.binary_length(text)
    if pc.max(lengths).as_py() > 7:
        return None
    numbers = text.cast(pa.int64()).to_numpy()
    counts = np.bincount(numbers)
    ids = np.flatnonzero(counts)
    digits = 1 + np.searchsorted(10 ** np.arange(1, 7), ids, side="right")
    if counts[ids] @ digits != pc.sum(lengths).as_py():
        return None  # some have leading zeros
    return Vocabulary(ids), (np.cumsum(counts > 0, dtype=np.int32) - 1).take(numbers)


def sorted_ids(values: list[Id], typed: bool) -> tuple[Vocabulary, Codes]:
    """Sort and number the ids. Text becomes integers only if no id changes by it."""
    for suffix in () if typed else ("", ".0"):  # pandas writes 7.0 once a column has a gap
        pattern = re.compile(f"({_WHOLE_NUMBER}){re.escape(suffix)}")
        if all(value is None or pattern.fullmatch(value) for value in values):
            values = [value and int(value.removesuffix(suffix)) for value in values]
            break
    present = set(values) - {None}
    try:
        ids = sorted(present)
    except TypeError:
        ids = sorted(present, key=repr)
    positions = {key: at for at, key in enumerate(ids)} | {None: -1}
    return Vocabulary(ids), np.array([positions[value] for value in values], dtype=np.int32)


def read_numbers(
    table: Table,
    column: int,
    decimal: str | None,
    report: Report,
    gaps: frozenset[str] = MISSING,
    hint: str = "",
    hint_for_words: str = "",
) -> Floats:
    """A column as floats, with NaN for the cells named in `gaps`. The hints end an error."""
    cells = table.columns[column]
    if not isinstance(cells, np.ndarray) and (decimal != "," or table.typed):
        try:
            numbers: Floats = _cast(cells)
            if not np.isinf(numbers).any():
                return numbers
        except pa.ArrowException:
            pass
    found, codes = distinct(table, column)
    texts = [plain_number(value) for value in found]
    if are_thumbs(text for text in texts if text not in gaps):
        return np.array([np.nan if text in gaps else THUMBS[simplified(text)] for text in texts])[
            codes
        ]
    at = partial(describe_cell, table, column, found, codes)
    decimal = decimal or _decimal_mark(texts, at)
    if decimal == ",":
        report.guesses["decimal"] = "comma"
    numbers = np.array([np.nan if text in gaps else _number(text, decimal) for text in texts])
    if np.isinf(numbers).any():
        if hint_for_words and not np.isfinite(numbers).any():
            hint = hint_for_words
        raise InputError(f"{at(int(np.isinf(numbers).argmax()))}, which is not a number{hint}")
    return numbers[codes]


def _cast(cells: Untyped) -> Untyped:
    if pa.types.is_temporal(cells.type):
        raise pa.ArrowInvalid("dates are not numbers")
    if cells.type == pa.float32():  # by way of text, so that 3.7 stays 3.7
        cells = cells.cast(pa.string())
    return cells.cast(pa.float64(), safe=False).to_numpy()


def plain_number(value: object) -> str:
    """A cell without a sign of money, spaces between thousands, or unusual digits."""
    text = "" if value is None else str(value).strip().lower().replace("−", "-")
    text = text.translate(_FULL_WIDTH)
    text = _IN_THE_RED.sub(r"-\1", _SPACED.sub("", _FORCED_TEXT.sub(r"\1", text)))
    return text.strip(_MONEY).strip()


def check_points(table: Table, column: int) -> None:
    """Refuse a column in which each point stands before three digits, as in 1.234 and 12."""
    cells = enumerate(map(plain_number, table.cells(column)))
    dotted = {row: cell for row, cell in cells if "." in cell}
    if dotted and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in dotted.values()):
        row = min(dotted)
        raise InputError(
            f"{table.locate(row)}: in {table.label(column)}, the point of {dotted[row]} may be "
            "decimal or may group thousands; pass `decimal='.'` or `decimal=','`"
        )


def _decimal_mark(texts: list[str], at: Callable[[int], str]) -> str:
    """Tell the decimal mark, and refuse if a comma could also be grouping thousands."""
    commas = [index for index, text in enumerate(texts) if "," in text and text[-1].isdigit()]
    if any(not _GROUPED["."].fullmatch(texts[index]) for index in commas):
        return ","
    significant = (text for text in texts if re.search(r"\d\.\d|,.*,", text))
    if commas and all(map(_EITHER_WAY.fullmatch, significant)):
        raise InputError(
            f"{at(commas[0])}, where the comma may be decimal or may group thousands; "
            "pass `decimal=','` or `decimal='.'`"
        )
    return "."


def _number(text: str, decimal: str) -> float:
    """Parse a number. Infinity stands for text that is not a finite number."""
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    try:
        return np.inf if "_" in text else float(text.replace(decimal, "."))
    except ValueError:
        return _WORDS.get(text, np.inf)
