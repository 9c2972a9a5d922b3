"""Reading any supported source as a `Table`. A file's contents tell its format."""

import io
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

from scipy import sparse

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables import columnar, folders, sources
from coldstart.data.tables.delimited import read_delimited
from coldstart.data.tables.frames import from_memory
from coldstart.data.tables.json_tables import as_text, from_json, looks_like_json
from coldstart.data.tables.layout import find_layout, table_of_rows
from coldstart.data.tables.options import Format, ReaderHints
from coldstart.data.tables.table import SAMPLE_ROWS, Table


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


@contextmanager
def prefixing_errors(source: Source) -> Iterator[None]:
    """Put the file's name in front of whatever goes wrong in reading it."""
    try:
        yield
    except ValueError as error:
        if not is_path(source):
            raise
        raise InputError(f"{'standard input' if str(source) == '-' else source}: {error}") from None


def read_table(source: Source, form: Format, report: Report, hints: ReaderHints) -> Table:
    found = read_table_or_matrix(source, form, report, hints)
    if not isinstance(found, Table):
        raise InputError("this is a sparse matrix, where a table is needed")
    return found


def read_table_or_matrix(
    source: Source, form: Format, report: Report, hints: ReaderHints
) -> Table | sparse.sparray:
    if not is_path(source):
        return source if sparse.issparse(source) else from_memory(source)
    path = Path(source).expanduser()
    names = folders.names_inside(path)
    if hints.log and (table := columnar.from_lenskit(path, names, form.member, report)):
        return table
    if form.member is None:
        files, is_lake = folders.data_files(path, names, hints.unwanted)
        parquet = {at: path / at for at in files if is_lake or at.endswith((".parquet", ".pq"))}
        if path.is_dir() and parquet:
            return folders.joined(columnar.from_parquet(parquet, report, is_lake), files, report)
        if pieces := folders.load_parts(path, list(files), report):
            return folders.joined(_from_parts(pieces, form, report, hints), files, report)
    data = sources.load(path, form.member, hints.name, report)
    if sources.is_sparse_matrix(data):
        return columnar.from_npz(data, report)
    return _from_bytes(data, form, report, hints)


def _from_parts(
    pieces: dict[str, bytes], form: Format, report: Report, hints: ReaderHints
) -> dict[str, Table]:
    if all(data.startswith(b"PAR1") for data in pieces.values()):
        return columnar.from_parquet(pieces, report)
    tables, rows = {}, 0
    for name, data in pieces.items():
        tables[name] = table = _from_bytes(data, form, report, hints)
        columnar.check_rows(rows := rows + len(table) * table.typed)
    return tables


def _from_bytes(data: bytes, form: Format, report: Report, hints: ReaderHints) -> Table:
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096]):
        return columnar.from_parquet({"": data}, report)[""]
    if data.startswith(sources.ARROW):
        return columnar.from_feather(data, report)
    if data.startswith(b"\x93NUMPY"):
        raise InputError("this is a dense NumPy array; load it with numpy.load, and pass the array")
    if sources.is_workbook(data):
        return _from_workbook(data, form, hints.name, report).without_totals(report)
    report.guesses["format"] = "delimited text"
    data = sources.to_utf8(data, form.encoding, report, hints.how_to_decode)
    if looks_like_json(data):
        return from_json(data, report)
    table = read_delimited(data, form, report, hints)
    return table.without_repeated_headers(report).without_totals(report)


def _from_workbook(data: bytes, form: Format, likely: str, report: Report) -> Table:
    import openpyxl

    report.guesses["format"] = "xlsx"
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong size
        filled = [sheet.title for sheet in book.worksheets if any(map(any, sheet.values))]
        sheet = book[sources.choose_member(filled, form.member, likely, report)]
        rows = (
            (line, list(map(as_text, cells))) for line, cells in enumerate(sheet.values, start=1)
        )
        sample = list(islice(rows, SAMPLE_ROWS))
        # A sheet does not store the empty cells that end a row.
        width = max(len(cells) for _, cells in sample)
        padded = (
            (line, cells + [""] * (width - len(cells))) for line, cells in chain(sample, rows)
        )
        sample = list(islice(padded, SAMPLE_ROWS))
        layout = find_layout(sample, form.header, report)
        return table_of_rows(chain(sample, padded), layout, report)
    except (KeyError, SyntaxError, OSError, zipfile.BadZipFile) as error:
        raise InputError(f"the workbook is damaged ({error})") from None
