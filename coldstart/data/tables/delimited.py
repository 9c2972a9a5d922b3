"""Reading delimited text: a regular file with PyArrow, and an irregular one with `csv`."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables.layout import (
    Layout,
    Row,
    find_layout,
    gives_sizes,
    is_filler,
    table_of_rows,
    usual_width,
)
from coldstart.data.tables.options import Format, ReaderHints
from coldstart.data.tables.sources import MAX_LINE_BYTES
from coldstart.data.tables.table import SAMPLE_ROWS, Table

_DELIMITERS = {"::": "::", "\t": "tab", ";": "semicolon", ",": "comma", "|": "pipe", " ": "spaces"}
_STAND_IN = "\x1f"  # for a delimiter of several characters
_NUMBERED = re.compile(r"[A-Za-z_]*-?\d+(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([eE][-+]?\d+)?")


def read_delimited(data: bytes, form: Format, report: Report, hints: ReaderHints) -> Table:
    """Read UTF-8 text."""
    declared = re.match(rb'"?sep=(.)"?[\r\n]', data)
    if declared:
        data = data[declared.end() - 1 :]
    head = b"\n".join(lines := _head(data))
    # word2vec's tokens may hold any mark but a space, and are never quoted.
    is_word2vec = len(lines) > 1 and gives_sizes(*(line.decode().split() for line in lines[:2]))
    delimiter = form.delimiter or (
        declared[1].decode() if declared else " " if is_word2vec else _guess(head, hints.spaces)
    )
    report.guesses["delimiter"] = _DELIMITERS.get(delimiter, delimiter.strip(_STAND_IN) or "none")
    # Files with `::` know no quoting, and their titles may well start with a quotation mark.
    quoted = (delimiter != "::" or b'"::"' in head.split(b"\n", 1)[0]) and not is_word2vec
    if len(delimiter.encode()) > 1:
        data, head = (text.replace(delimiter.encode(), _STAND_IN.encode()) for text in (data, head))
        delimiter = _STAND_IN
    sample = list(_rows(head, delimiter, quoted, strict=False))
    layout = find_layout(sample, form.header, report, commas=delimiter == ",")
    if hints.log:
        refuse_other_shapes(sample, layout)
    table = _read_regular(data, delimiter, quoted, layout, sample)
    return (
        _read_rough(
            data, delimiter, quoted, layout, report, hints.stray_commas and delimiter == ","
        )
        if table is None
        else table
    )


def _head(data: bytes) -> list[bytes]:
    size = 65536
    while size < len(data) and size < 4 * MAX_LINE_BYTES and len(data[:size].splitlines()) < 12:
        size *= 4
    lines = data[:size].splitlines()
    return (lines[:-1] if size < len(data) else lines)[:SAMPLE_ROWS]


def _guess(head: bytes, spaces: bool) -> str:
    """The delimiter that gives most rows the same number of fields."""
    shares, cells, widths, lines_split = {}, {}, {}, {}
    for delimiter in _DELIMITERS if spaces else list(_DELIMITERS)[:-1]:
        if delimiter.encode() not in head:
            continue
        text, single = head, delimiter
        if delimiter == "::":
            text, single = head.replace(b"::", _STAND_IN.encode()), _STAND_IN
        rows = _rows(text.replace(b'\\"', b""), single, delimiter != "::", strict=False)
        filled = [row for _, row in rows if not is_filler(row)]
        split = [row for row in filled if len(row) > 1]
        if split and 2 * len(split) >= len(filled) - 2:
            width = widths[delimiter] = usual_width(split)
            # Spaces stand inside many a field, so they must do clearly better than the others.
            weight = 0.6 if delimiter == " " else 1.0
            ragged = sum(len(row) != width for row in split)
            shares[delimiter] = weight * (len(split) - (1 - weight / 2) * ragged) / len(filled)
            cells[delimiter] = [cell for row in split for cell in row]
            lines_split[delimiter] = len(split)
    for rival in [
        mark for mark in "| " if lines_split.get(mark, 0) >= lines_split.get(",", np.inf)
    ]:
        with_commas = [cell for cell in cells[rival] if "," in cell]
        if len(cells[rival]) > len(with_commas) and all(map(_DECIMAL_COMMA.fullmatch, with_commas)):
            shares.pop(",", None)
    if widths.get("|", 0) > widths.get(",", np.inf) + 1:  # a title's comma, among many more pipes
        shares["|"] += 1e-6
    if (
        spaces
        and widths.get(" ", 0) > widths.get("\t", np.inf)
        and all(map(_NUMBERED.fullmatch, cells[" "][widths[" "] :]))
    ):
        lines = head.decode(errors="replace").splitlines()
        if len({len(line.split()) for line in lines if line.strip()}) == 1:
            return " "  # spaces between some fields, and tabs between others
    return max(shares, key=shares.__getitem__, default=_STAND_IN)


def _rows(data: bytes, delimiter: str, quoted: bool, strict: bool) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(
        lines,
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=strict,
    )
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        text = data.splitlines()[start - 1][:80].decode(errors="replace")
        raise InputError(f"line {start} has a quotation mark that is not closed: {text}") from None


def _read_regular(
    data: bytes, delimiter: str, quoted: bool, layout: Layout, sample: list[Row]
) -> Table | None:
    """Read with PyArrow; return None if lines are ragged or oddly quoted."""
    has_quotes = quoted and b'"' in data
    if has_quotes and not _plainly_quoted(data, delimiter):
        return None
    if any(mark in data for mark in b"#%`") and re.search(rb"[\r\n][#%`]", data):
        return None
    if delimiter == " " and (b"  " in data or b"\t" in data):
        return None
    names = [str(column) for column in range(layout.width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(
                skip_rows=layout.last_skipped, column_names=names, block_size=4 * 2**20
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=has_quotes and '"'),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes:
        lines = max(data.count(b"\n"), data.count(b"\r")) + (not data.endswith((b"\n", b"\r")))
        if lines != len(table) + layout.last_skipped:
            return None
    first = table.column(0)
    if pyarrow.compute.min(pyarrow.compute.binary_length(first)).as_py() == 0:
        return None  # perhaps a row of nothing but delimiters
    if any(cells and is_filler(cells) for line, cells in sample if line > layout.last_skipped):
        return None

    def locate(row: int) -> str:
        lines = enumerate(io.TextIOWrapper(io.BytesIO(data), encoding="utf-8"), start=1)
        filled = (at for at, line in lines if at > layout.last_skipped and line != "\n")
        return f"line {next(islice(filled, row, None))}"

    return Table(table.columns, layout.names, locate)


def _plainly_quoted(data: bytes, delimiter: str) -> bool:
    """Whether each quotation mark opens a field, closes one, or is doubled inside one."""
    text = np.frombuffer(data, np.uint8)
    marks = np.flatnonzero(text == ord('"'))
    before, after = marks[::2] - 1, marks[1::2] + 1
    neighbours = text[np.concatenate([before[before >= 0], after[after < len(text)]])]
    return len(marks) % 2 == 0 and bool(
        np.isin(neighbours, list(f'{delimiter}"\r\n'.encode())).all()
    )


def _read_rough(
    data: bytes, delimiter: str, quoted: bool, layout: Layout, report: Report, stray_commas: bool
) -> Table:
    """Try standard quoting, then backslash escapes and padding, then quotes as mere characters."""
    mark = re.escape(delimiter.encode())
    attempts: list[tuple[Callable[[], bytes], bool]] = [(lambda: data, quoted)]
    if quoted and b'"' in data:
        padding = rb'(?<=") +(?=' + mark + rb"|\r|\n|$)"
        attempts.append((lambda: re.sub(padding, b"", data.replace(b'\\"', b'""')), True))
        if delimiter in ("\t", "|", _STAND_IN) and not re.search(b'"' + mark + b'"', data):
            attempts.append((lambda: data, False))
    failures = []
    for text, quoting in attempts:
        try:
            return table_of_rows(
                _rows(text(), delimiter, quoting, strict=True), layout, report, stray_commas
            )
        except ValueError as failure:
            failures.append(failure)
    raise failures[b'\\"' in data and len(failures) > 1]


def refuse_other_shapes(sample: Sequence[Row], layout: Layout) -> None:
    """Refuse logs that are not tables, and say how to convert them."""
    rows = [(line, cells) for line, cells in sample if not is_filler(cells)]
    line, first = rows[0]
    if len(rows) > 1 and len(first) == 1 and re.fullmatch(r"\w*\d+:", first[0].strip()):
        raise InputError(
            f"line {line}, {first[0].strip()}, heads a block of one item's ratings, as in the "
            "Netflix Prize files; "
            "put the item on every line, for example with: "
            """awk -F'[:,]' '/:/ {item = $1; next} {print $1 "," item "," $2 "," $3}'"""
        )
    data = [cells for line, cells in rows if line > layout.last_skipped]
    widths = Counter(len(cells) for cells in data)
    one_line_each = len(data) > 3 and len({cells[0] for cells in data}) == len(data)
    ids_alone = not any(re.search(r"[.:]", cell) or not cell for cells in data for cell in cells)
    is_ragged = len(widths) > 2 or max(widths.values(), default=0) < 0.7 * len(data)
    if one_line_each and ids_alone and is_ragged and len(layout.names or ()) < 3:
        raise InputError(
            "each line seems to hold a user and then a list of items; write one pair a line "
            "instead, for example with: "
            """awk -F'[ ,\\t]+' '{for (i = 2; i <= NF; i++) print $1 "," $i}'"""
        )
