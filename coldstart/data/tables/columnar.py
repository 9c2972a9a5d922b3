"""Binary files: Parquet, Feather, and SciPy's sparse matrices."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pyarrow as pa
from scipy import sparse

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables import sources
from coldstart.data.tables.frames import from_arrow
from coldstart.data.tables.table import Table

MAX_ROWS = 200_000_000


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"it has more rows than the limit of {MAX_ROWS:,}")


def from_parquet(
    parts: Mapping[str, bytes | Path], report: Report, may_differ: bool = False
) -> dict[str, Table]:
    """Read the Parquet parts of one table. Their rows are counted before any is read.

    Their columns `may_differ` where a log vouches that they are one table, which gained some.
    """
    import pyarrow.parquet as pq

    report.guesses["format"] = "Parquet"
    try:
        # One at a time, as a process may have only so many files open.
        files = {name: _in_arrow(at) if isinstance(at, bytes) else at for name, at in parts.items()}
        described = list(map(pq.read_metadata, files.values()))
        check_rows(sum(each.num_rows for each in described))
        layouts = {frozenset(each.schema.to_arrow_schema().names) for each in described}
        if len(layouts) > 1 and not may_differ:
            raise InputError("its Parquet files have different columns; give the one that you mean")
        return {name: from_arrow(pq.ParquetFile(file).read()) for name, file in files.items()}
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet data are damaged ({error})") from None


def _in_arrow(data: bytes) -> Untyped:
    """Copy bytes into Arrow's memory. Freeing Python's bytes at exit can abort the process."""
    stream = pa.BufferOutputStream()
    stream.write(data)
    return stream.getvalue()


def from_lenskit(path: Path, names: list[str], member: str | None, report: Report) -> Table | None:
    """Read a LensKit data set's interactions; return None if this is no such data set.

    There, `item_num` is the position of a row in item.parquet, which has the id.
    """
    if path.is_file() and path.suffix == ".parquet":
        path, member = path.parent, path.name
    elif not any(Path(name).name == "schema.json" for name in names):
        return None
    load = partial(sources.load, path, likely="", report=Report())
    try:
        schema = json.loads(load("schema.json"))
        name = schema.get("default_interaction") or next(iter(schema["relationships"]))
        member = member or f"{name}.parquet"
        if not schema["relationships"].get(Path(member).stem):
            return None
    except (OSError, ValueError, LookupError, AttributeError, TypeError, StopIteration):
        return None
    table = from_parquet({"": load(member)}, report)[""]
    report.guesses["format"] = f"a LensKit data set, with {member}"
    for at, label in enumerate(table.names or []):
        if table.names and (entity := label.removesuffix("_num")) != label:
            entities = from_parquet({"": load(f"{entity}.parquet")}, Report())[""]
            ids = entities.columns[entities.find(f"{entity}_id")]
            table.columns[at], table.names[at] = ids.take(table.columns[at]), f"{entity}_id"
    return table


def from_feather(data: bytes, report: Report) -> Table:
    report.guesses["format"] = "Feather"
    try:
        opened = pa.ipc.open_file if data.startswith(b"ARROW1") else pa.ipc.open_stream
        table = opened(_in_arrow(data)).read_all()
        check_rows(len(table))
        table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Feather data are damaged ({error})") from None
    return from_arrow(table)


def from_npz(data: bytes, report: Report) -> sparse.sparray:
    report.guesses["format"] = "a sparse matrix, one user a row"
    try:
        matrix = sparse.load_npz(io.BytesIO(data))
        check_rows(max(matrix.shape))
        if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices
            matrix.check_format()
    except InputError:
        raise
    except (ValueError, KeyError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"the sparse matrix is damaged ({error})") from None
    return matrix
