"""Reading JSON: one record a line, an array of records, or a table as pandas writes it."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import pyarrow as pa

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables.frames import from_rows
from coldstart.data.tables.names import is_known, rank
from coldstart.data.tables.table import Table

MAX_FIELDS = 1000
_MOST_NESTED_FIELDS, _DEEPEST = 200, 3
_COMMENTS = rb"(\s*(#|//|```).*\n)*\s*"


def looks_like_json(data: bytes) -> bool:
    if re.match(_COMMENTS + rb"(\[\s*)?\{\s*u?'", data):
        raise InputError(
            "its lines are Python dictionaries, not JSON, which has double quotes; in Python, pass "
            "[ast.literal_eval(line) for line in open(path)] in place of the file"
        )
    return bool(re.match(_COMMENTS + rb'((\[\s*)?\{\s*"|\[\s*\[)', data))


def as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)


def from_json(data: bytes, report: Report) -> Table:
    report.guesses["format"] = "JSON"
    if data.lstrip().startswith(b"["):
        return _from_document(_parsed(data, 1))
    lines = [
        (line, text)
        for line, text in enumerate(data.splitlines(), start=1)
        if text.strip() and not text.lstrip().startswith((b"#", b"//", b"```"))
    ]
    if len(lines) == 1 or not lines[0][1].rstrip().endswith(b"}"):
        with suppress(json.JSONDecodeError, RecursionError):
            return _from_document(json.loads(b"\n".join(text for _, text in lines)))
    numbers = [line for line, _ in lines]
    return _from_records(
        (_parsed(text, line) for line, text in lines), lambda row: f"line {numbers[row]}"
    )


def _parsed(text: bytes, line: int) -> Untyped:
    try:
        return json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        at = line - 1 + getattr(error, "lineno", 1)
        raise InputError(
            f"line {at} is not valid JSON: {text[:80].decode(errors='replace')}"
        ) from None


def _from_document(document: Untyped) -> Table:
    if isinstance(document, dict):
        values = list(document.values())
        if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
            return from_rows([document["columns"], *document["data"]], header=True)
        if len(wrapped := _wrapped_records(document, _DEEPEST)) == 1:
            document = wrapped[0]
        elif role := _mapped_to(document):
            document = [{"id": key, role: value} for key, value in document.items()]
        elif all(isinstance(value, dict | list) for value in values):
            document = _records_by_key(document)
        else:
            document = [document]
    if document and isinstance(document[0], list):
        return from_rows(document)
    return _from_records(iter(document), lambda row: f"record {row + 1}")


def _wrapped_records(value: Untyped, depth: int) -> list[Untyped]:
    """Find the lists of records inside an envelope, such as an API's reply."""
    if isinstance(value, list):
        return [value] if value and isinstance(value[0], dict) else []
    if not isinstance(value, dict) or depth < 0:
        return []
    if depth == _DEEPEST and any(rank(key, "user") is not None or key == "id" for key in value):
        return []
    return [found for inner in value.values() for found in _wrapped_records(inner, depth - 1)]


def _mapped_to(document: dict[str, Untyped]) -> str | None:
    """Return "title" or "vector" if the document maps ids to those, and otherwise None."""
    if len(document) < 2 or 4 * sum(map(is_known, document)) >= len(document):
        return None
    if all(isinstance(value, str) for value in document.values()):
        return "title"
    are_vectors = all(
        isinstance(value, list) and any(isinstance(number, float) for number in value)
        for value in document.values()
    )
    return "vector" if are_vectors else None


def _records_by_key(document: dict[str, Untyped]) -> list[dict[str, object]]:
    """Make records from a mapping of columns by name, or of records by label."""
    inner: dict[str, Untyped] = {
        key: value if isinstance(value, dict) else dict(enumerate(value))
        for key, value in document.items()
    }
    first = next(iter(inner.values()))
    if any(map(is_known, inner)):
        return [{name: column.get(row) for name, column in inner.items()} for row in first]
    if any(is_known(str(key)) for key in first):
        return [{"index": key, **record} for key, record in inner.items()]
    raise InputError(
        "it maps each user to their items, where records are needed; in Python, pass "
        "[(user, item, rating) for user, rated in json.load(file).items() for item, rating in "
        "rated.items()]"
    )


def _from_records(records: Iterator[object], locate: Callable[[int], str]) -> Table:
    fields: dict[str, list[object]] = {}
    count, outermost = 0, set[str]()
    for count, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise InputError(f"{locate(count - 1)} holds {record!r:.80}, not a JSON object")
        outermost.update(record)
        if len(outermost) > MAX_FIELDS:
            raise InputError(
                f"by {locate(count - 1)} there are more fields than the limit of {MAX_FIELDS:,}"
            )
        for name, value in _flattened(record, "", _DEEPEST):
            # Free-form details can have ever new keys, and are of no use here.
            if name in fields or name in record or len(fields) < _MOST_NESTED_FIELDS:
                values = fields.setdefault(name, [])
                values[count - 1 :] = [None] * (count - 1 - len(values)) + [value]
    columns = [_column(values + [None] * (count - len(values))) for values in fields.values()]
    return Table(columns, list(fields), locate, typed=True)


def _flattened(record: dict[str, object], prefix: str, depth: int) -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if not isinstance(value, dict):
            yield prefix + name, value
        elif len(value) == 1 and next(iter(value)).startswith("$"):  # MongoDB's {"$oid": …}
            yield from _flattened({name: next(iter(value.values()))}, prefix, depth)
        elif depth and not _is_category(name):
            yield from _flattened(value, f"{prefix}{name}.", depth - 1)
        else:
            yield prefix + name, json.dumps(value)


@lru_cache(maxsize=256)
def _is_category(name: str) -> bool:
    return rank(name, "category") is not None


def _column(values: list[object]) -> Untyped:
    try:
        return pa.chunked_array([pa.array(values)])
    except (pa.ArrowException, OverflowError):
        return pa.chunked_array([pa.array([as_text(value) for value in values])])
