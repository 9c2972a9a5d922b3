"""Binary files: Parquet, Feather, and SciPy's sparse matrices."""

import fnmatch
import io
import json
import zipfile
import zlib
from functools import partial
from pathlib import Path

import pyarrow as pa
from scipy import sparse

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.knowledge import KNOWLEDGE
from coldstart.data.report import Report
from coldstart.data.tables import sources
from coldstart.data.tables.frames import from_arrow
from coldstart.data.tables.parts import partitions
from coldstart.data.tables.table import Table

MAX_ROWS = 200_000_000


def _check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"it has more rows than the limit of {MAX_ROWS:,}")


def refuse_lakes(names: list[str]) -> None:
    for sign, lake in KNOWLEDGE["lakes"].items():
        if fnmatch.filter([f"/{name}" for name in names], f"*/{sign}"):
            raise InputError(
                f"this is a {lake} table, whose files may hold rows that were deleted; read it "
                "with a library for that format, and pass the DataFrame or save it as Parquet"
            )


def parquet_parts(folder: Path, names: list[str]) -> list[str]:
    return [
        str(folder / name)
        for name in sorted(map(Path, names))
        if name.suffix in (".parquet", ".pq") and not any(part[0] in "._" for part in name.parts)
    ]


def from_parquet(source: bytes | list[str], report: Report, folder: Path | None = None) -> Table:
    import pyarrow.parquet as pq

    report.guesses["format"] = f"Parquet, {len(source)} part(s)" if folder else "Parquet"
    try:
        # One at a time, as a process may have only so many files open.
        files = [pa.py_buffer(source)] if isinstance(source, bytes) else source
        described = [pq.read_metadata(file) for file in files]
        _check_rows(sum(each.num_rows for each in described))
        if len({frozenset(each.schema.to_arrow_schema().names) for each in described}) > 1:
            raise InputError(
                "its Parquet files have different columns; give the one file or folder that you "
                "mean"
            )
        parts = [pq.ParquetFile(file).read() for file in files]
        if folder:
            parts = [
                _with_partitions(part, Path(str(path)).relative_to(folder))
                for part, path in zip(parts, source, strict=True)
            ]
        return from_arrow(pa.concat_tables(parts, promote_options="permissive"))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet data are damaged or do not match ({error})") from None


def _with_partitions(part: Untyped, path: Path) -> Untyped:
    for name, value in partitions(path.as_posix()).items():
        if name not in part.column_names:
            part = part.append_column(name, pa.repeat(pa.scalar(value, pa.string()), len(part)))
    return part


def from_lenskit(path: Path, names: list[str], member: str | None, report: Report) -> Table | None:
    """A saved data set, or its table of interactions; None for anything else.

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
    table = from_parquet(load(member), report)
    report.guesses["format"] = f"a LensKit data set, with {member}"
    for at, label in enumerate(table.names or []):
        if table.names and (entity := label.removesuffix("_num")) != label:
            entities = from_parquet(load(f"{entity}.parquet"), Report())
            ids = entities.columns[entities.find(f"{entity}_id")]
            table.columns[at], table.names[at] = ids.take(table.columns[at]), f"{entity}_id"
    return table


def from_feather(data: bytes, report: Report) -> Table:
    report.guesses["format"] = "Feather"
    try:
        opened = pa.ipc.open_file if data.startswith(b"ARROW1") else pa.ipc.open_stream
        table = opened(pa.py_buffer(data)).read_all()
        _check_rows(len(table))
        table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Feather data are damaged ({error})") from None
    return from_arrow(table)


def from_npz(data: bytes, report: Report) -> sparse.sparray:
    report.guesses["format"] = "a sparse matrix, one user a row"
    try:
        matrix = sparse.load_npz(io.BytesIO(data))
        _check_rows(max(matrix.shape))
        if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices
            matrix.check_format()
    except InputError:
        raise
    except (ValueError, KeyError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"the sparse matrix is damaged ({error})") from None
    return matrix
