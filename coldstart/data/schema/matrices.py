"""Reading a matrix, or a table of embeddings with their ids."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coldstart.base.arrays import Floats, Id, Source, Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.cells import read_ids, read_numbers
from coldstart.data.tables import names
from coldstart.data.tables.formats import is_path, prefixing_errors, read_table
from coldstart.data.tables.layout import WORD2VEC
from coldstart.data.tables.options import Format, FormatOptions, ReaderHints
from coldstart.data.tables.table import Table, looks_numeric

_HINT = "; every column must hold numbers, but for one of ids (`id_column=`)"
_SAVETXT = re.compile(r"\d\.\d{18}e\+\d\d")
_NUMBER_BREAK = re.compile(r"[\s,;|]+")


def read_matrix(
    source: Source, *, id_column: str | int | None = None, **form: Unpack[FormatOptions]
) -> tuple[Floats, list[Id] | None]:
    """A matrix with one vector a row, and the rows' ids where a column holds them.

    The numbers may have a column each, or be lists in one column, as Spark writes them. word2vec's
    text format is read too.

    Args:
        source: A path or a DataFrame.
        id_column: A name, a number from 1, or "none".
        **form: How the file is written, as for `read_ratings`.

    Returns:
        The matrix, of shape (rows, d), and the ids or None.

    Raises:
        InputError: If it cannot be read, or holds anything but finite numbers.
    """
    file_format, report = Format.of("read_matrix", form), Report()
    with prefixing_errors(source):
        if is_path(source) and Path(source).suffix == ".npy":
            try:
                return np.load(source, mmap_mode="r", allow_pickle=False), None
            except (ValueError, EOFError):
                raise InputError("this is not a whole .npy file of numbers") from None
        table = read_table(
            source, file_format, report, ReaderHints("item|product", unwanted="user")
        )
        if not len(table):
            raise InputError("there are no rows in it")
        table = replace(
            table, columns=[_split_cells(table, at) for at in range(len(table.columns))]
        )
        table = _with_whole_ids(table)
        labels = _label_columns(table, id_column, report)
        columns = [at for at in range(len(table.columns)) if at not in labels]
        if not table.typed:  # a delimiter at the end of each line
            columns = [
                at for at in columns if at != columns[-1] or any(table.cells(at, slice(None)))
            ]
        lists = [at for at in columns if _holds_lists(table.columns[at])]
        if not columns:
            raise InputError(f"there are no columns of numbers among {table.labels()}")
        if lists:
            matrix = _stacked(table, lists[0])
        else:
            matrix = np.column_stack(
                [read_numbers(table, at, file_format.decimal, report, hint=_HINT) for at in columns]
            )
        if not np.isfinite(matrix).all():
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            where = table.label(lists[0] if lists else columns[column])
            raise InputError(
                f"{table.locate(int(row))}: {where} is empty or NaN; vectors must be finite"
            )
        if labels:
            ids, codes = read_ids(table, labels[-1], report)
            if (codes < 0).any():
                raise InputError(f"{table.locate(int(codes.argmin()))} has no id")
            return matrix, ids.ids[codes].tolist()
    guessing = not table.names and not table.typed and file_format.header is None
    if guessing and matrix.shape[1] > 1 and np.array_equal(matrix[0], np.arange(matrix.shape[1])):
        if (matrix % 1).any():
            report.warn(
                "took the first line, 0, 1, …, as a header; if it is data, pass `header=False`"
            )
            return matrix[1:], None
        report.warn("took the first line, 0, 1, …, as data; if it is a header, pass `header=True`")
    return matrix, None


def _split_cells(table: Table, column: int) -> Untyped:
    """Parse a column whose cells each hold a vector as text, such as "[0.1, 0.2]"."""
    first = table.cells(column, slice(1))[0]
    numbers = _NUMBER_BREAK.split(first.strip("[]{}() "))
    # With no brackets, 1,5 is one number and so is 1 234 567.
    is_vector = (
        first[:1] in "[{"
        or (first[:1] == "(" and len(numbers) > 1)
        or (len(numbers) > 1 and sum("." in part for part in numbers) > 1)
    )
    if (
        not first
        or not is_vector
        or not looks_numeric(numbers[0])
        or _holds_lists(table.columns[column])
    ):
        return table.columns[column]
    vectors = []
    for row, cell in enumerate(table.cells(column, slice(None))):
        try:
            vectors.append(np.array(_NUMBER_BREAK.split(cell.strip("[]{}() ")), float))
        except ValueError:
            cause = (
                "was cut short with ... when it was saved"
                if "..." in cell
                else "is not a list of numbers"
            )
            raise InputError(
                f"{table.locate(row)}: {table.label(column)} {cause}: {cell:.60}"
            ) from None
    return pa.chunked_array([pa.array(vectors)])


def _with_whole_ids(table: Table) -> Table:
    """Restore integer ids that numpy.savetxt has written as 7.000000000000000000e+00."""
    if table.typed or not all(_SAVETXT.fullmatch(cell) for cell in table.cells(0)):
        return table
    numbers = np.array(table.cells(0, slice(None)), float)
    if (numbers % 1).any() or numbers.max() > 2**53:
        return table
    ids = pa.chunked_array([numbers.astype(np.int64)]).cast(pa.string())
    return replace(table, columns=[ids, *table.columns[1:]])


def _holds_lists(column: Untyped) -> bool:
    return not isinstance(column, np.ndarray) and hasattr(column.type, "value_field")


def _label_columns(table: Table, wanted: str | int | None, report: Report) -> list[int]:
    """Return the columns that are no part of the vectors. The column of ids is the last."""
    if wanted == "none":
        return []

    def can_label(column: int) -> bool:
        cells = table.cells(column)
        whole = not table.is_numeric(column) or all(cell.isdecimal() for cell in cells)
        return not _holds_lists(table.columns[column]) and whole and len(set(cells)) == len(cells)

    header = table.names or []
    index = [at for at, name in enumerate(header) if names.is_index(name) and can_label(at)]
    if wanted is not None:
        return [*index, table.find(wanted)]
    words = [name * (len(name) > 1) for name in header]
    ids = [at for at in names.item_id_fits(words) if names.ends_in_id(header[at]) or can_label(at)]
    ids += [at for at, name in enumerate(header) if names.ends_in_id(name)]
    first = next((at for at in range(len(table.columns)) if at not in index), 0)
    if not ids and not _holds_lists(table.columns[first]) and not table.is_numeric(first):
        ids = [first]
    has_lists = any(map(_holds_lists, table.columns))
    if not ids and (report.guesses.get("format") == WORD2VEC or (has_lists and can_label(first))):
        ids = [first]
    if (
        not ids
        and len(table) > 2
        and len(table.columns) > 1
        and can_label(first)
        and not can_label(-1)
    ):
        if not header and _dwarfs_the_rest(table):
            report.warn(
                "took column 1 as the ids; if it is part of the vectors, pass `id_column='none'`"
            )
            return [first]
        if header or any("." in cell for cell in table.cells(-1)):
            report.warn(
                f"took {table.label(first)} as numbers; if it holds ids, pass "
                f"`id_column={first + 1}`, and otherwise `id_column='none'`"
            )
    last = len(table.columns) - 1
    if not ids and len(table) > 2 and last and can_label(last) and not can_label(first):
        report.warn(
            f"took {table.label(last)} as numbers; if it holds ids, pass `id_column={last + 1}`, "
            "and otherwise `id_column='none'`"
        )
    other_ids = [
        at for at in dict.fromkeys(ids[1:]) if at != ids[0] and names.ends_in_id(header[at])
    ]
    if other_ids and not has_lists:
        report.warn(
            f"left out {', '.join(map(table.label, other_ids))}: ids are no part of a vector"
        )
    return index + other_ids + ids[:1]


def _dwarfs_the_rest(table: Table) -> bool:
    """Whether the first column counts the rows or is far larger, and the rest are fractions."""
    rest = [table.cells(at) for at in range(1, min(len(table.columns), 20))]
    if not all(any(re.search(r"\.\d*[1-9]", cell) for cell in cells) for cells in rest):
        return False
    sizes = [len(cell.lstrip("-").partition(".")[0]) for cells in rest for cell in cells]
    return table.counts_rows(0) or max(map(len, table.cells(0))) > max(sizes)


def _stacked(table: Table, column: int) -> Floats:
    lists = table.columns[column]
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    if (odd := lengths != lengths[0]).any():
        row = int(odd.argmax())
        raise InputError(
            f"{table.locate(row)} has {lengths[row]} numbers, but the first has {lengths[0]}"
        )
    numbers: Floats = pc.list_flatten(lists).cast(pa.float64()).to_numpy()
    return numbers.reshape(len(lists), lengths[0])
