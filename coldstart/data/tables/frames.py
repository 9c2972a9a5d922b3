"""Tables that are already in memory: pandas, Polars, Arrow, arrays, and lists of rows."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coldstart.base.arrays import Source, Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables.names import best_fits, is_known, rank
from coldstart.data.tables.table import Table


def from_memory(source: Source) -> Table:
    import pandas as pd

    if hasattr(source, "collect_schema") and hasattr(source, "collect"):  # a lazy Polars frame
        source = source.collect()
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source)
    if hasattr(source, "__arrow_c_stream__") and not isinstance(source, pd.Series):
        return from_arrow(pa.table(source))
    if (
        isinstance(source, Mapping)
        and source
        and all(np.ndim(values) == 1 for values in source.values())
    ):
        return from_rows(
            [list(source), *zip(*_equally_long(source.values(), "column"), strict=True)],
            header=True,
        )
    if isinstance(source, np.ndarray) and (source.ndim == 2 or source.dtype.names):
        return _from_pandas(pd.DataFrame(source))
    if isinstance(source, list | tuple | set | Iterator):
        return from_rows(list(source))
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, a DataFrame, a list of rows or a "
        "sparse matrix"
    )


def _equally_long(sequences: Iterable[Untyped], what: str) -> list[Untyped]:
    listed = list(sequences)
    for number, one in enumerate(listed, start=1):
        if not isinstance(one, list | tuple) and np.ndim(one) != 1:
            raise InputError(f"{what} {number} is {one!r:.60}, not a tuple or a list")
        if len(one) != len(listed[0]):
            raise InputError(
                f"{what} {number} has {len(one)} values, but the first has {len(listed[0])}"
            )
    return listed


def from_rows(rows: list[Untyped], header: bool = False) -> Table:
    """Make a table of tuples, lists or dictionaries. The first row may name the columns."""
    import pandas as pd

    if not rows:
        raise InputError("there are no rows in it")
    if all(isinstance(row, Mapping) for row in rows):
        return _from_pandas(pd.DataFrame(rows, dtype=object))
    first, *rest = _equally_long(rows, "row")
    if header or (all(isinstance(cell, str) for cell in first) and sum(map(is_known, first)) > 1):
        return _from_pandas(pd.DataFrame(rest, columns=list(first), dtype=object))
    return _from_pandas(pd.DataFrame(rows, dtype=object))


def _from_pandas(frame: Untyped) -> Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for _, series in frame.items():
        try:
            column = _plain(pa.table({"": pa.array(series, from_pandas=True)}).column(0))
            numbers = series.dtype == object and pa.types.is_floating(column.type)
            columns.append(series.to_numpy() if numbers else column)
        except (pa.ArrowException, OverflowError):
            columns.append(series.to_numpy(dtype=object))
    if list(frame.columns) == list(range(frame.shape[1])):
        return Table(columns, None, typed=True)
    return _flat([str(name) for name in frame.columns], columns)


def from_arrow(table: Untyped) -> Table:
    return _flat(table.column_names, table.columns)


def _flat(names: list[str], columns: list[Untyped]) -> Table:
    pairs = [
        pair for name, column in zip(names, columns, strict=True) for pair in _fields(name, column)
    ]
    return Table([column for _, column in pairs], [name for name, _ in pairs], typed=True)


def with_a_row_for_each_item(table: Table, item_column: object, report: Report) -> Table:
    """Explode an event's list of items, as in GA4, into rows. An empty list keeps its row."""
    names = table.names or []
    lacks_items = item_column is None and not best_fits(names, "item")
    for at, (name, column) in enumerate(zip(names, table.columns, strict=False)):
        inner = getattr(getattr(column, "type", None), "value_type", pa.null())
        is_wanted = lacks_items and rank(name, "basket") is not None
        if pa.types.is_struct(inner) and (is_wanted or str(item_column).startswith(f"{name}.")):
            lengths = pc.list_value_length(column).fill_null(0).to_numpy()
            rows = np.repeat(np.arange(len(table)), np.maximum(lengths, 1))
            has_item = lengths[rows] > 0
            items = pc.list_flatten(column).take(pa.array(has_item.cumsum() - 1, mask=~has_item))
            fields = _flat([name], [items])
            rest = replace(table, columns=table.columns[:at] + table.columns[at + 1 :]).take(rows)
            report.guesses["rows"] = f"one for each of {name}"
            labels = [*names[:at], *names[at + 1 :], *(fields.names or [])]
            return replace(rest, columns=rest.columns + fields.columns, names=labels)
    return table


def _fields(name: str, column: Untyped) -> Iterator[tuple[str, Untyped]]:
    """A struct's fields as columns of their own, such as user.id."""
    kind = getattr(column, "type", pa.null())
    if pa.types.is_struct(kind) and rank(name, "category") is None:
        for field in kind:
            yield from _fields(f"{name}.{field.name}", pc.struct_field(column, [field.name]))
    else:
        yield name, _plain(column)


def _plain(column: Untyped) -> Untyped:
    """Cast a column to a type that Arrow can compute on. UUIDs become text."""
    kind = getattr(column, "type", pa.null())
    if pa.types.is_dictionary(kind) and pa.types.is_string_view(kind.value_type):
        chunks = [
            chunk.dictionary.cast(pa.large_string()).take(chunk.indices) for chunk in column.chunks
        ]
        return pa.chunked_array(chunks, pa.large_string())
    if getattr(kind, "extension_name", None) == "arrow.uuid":
        return pa.chunked_array([[one and str(one) for one in column.to_pylist()]], pa.string())
    return column.cast(pa.large_string()) if pa.types.is_string_view(kind) else column
