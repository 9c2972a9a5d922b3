"""Reading one table from many files: Spark's parts, daily exports and Delta Lake folders."""

import re
import zipfile
from bisect import bisect_right
from itertools import accumulate
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import pyarrow as pa

from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables import sources
from coldstart.data.tables.delta import Partition, live_files
from coldstart.data.tables.names import KNOWN_NAMES
from coldstart.data.tables.table import Table

_ADVICE = "read it with a library for that format, and pass the DataFrame or save it as Parquet"


def names_inside(path: Path) -> list[str]:
    """The files in a folder or a zip, at any depth. Anything else has none."""
    if path.is_dir():
        return [entry.relative_to(path).as_posix() for entry in path.rglob("*") if entry.is_file()]
    if path.is_file() and path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    return []


def load_parts(path: Path, names: list[str], report: Report) -> dict[str, bytes]:
    """The contents of a folder's or a zip's files, if their names differ only in their numbers."""
    names = [name for name in names if not any(map(sources.is_clutter, PurePosixPath(name).parts))]
    patterns = {re.sub(r"=[^/]*/|(?<![^/])part[-_.][^/]*$|\d+", "#", name) for name in names}
    if len(patterns) != 1 or (len(names) < 2 and not partitions(names[0])):
        return {}
    contents, total = {}, 0
    packed = sum(
        at.stat().st_size for at in (map(path.joinpath, names) if path.is_dir() else [path])
    )
    for name in names:
        file, member = (path / name, None) if path.is_dir() else (path, name)
        data = sources.load(file, member, "", report)
        sources.check_size(total := total + len(data), packed)
        if data.strip():  # Spark writes an empty file for an empty partition
            contents[name] = data
    report.guesses.pop("member", None)
    return contents


def partitions(name: str) -> Partition:
    """Return the columns that Hive-style folder names hold, as in date=2024-01-01."""
    steps = (step.partition("=") for step in PurePosixPath(name).parts[:-1])
    return {
        column: None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for column, _, value in steps
        if value
    }


def joined(parts: dict[str, Table], files: dict[str, Partition], report: Report) -> Table:
    """Concatenate parts. Later ones may lack the header, or order the columns differently."""
    report.guesses["parts"] = f"{len(parts)} files"
    (first_name, first), arrow = next(iter(parts.items())), []
    labels = first.names or [str(at) for at in range(len(first.columns))]
    for name, part in parts.items():
        own = part.names or labels
        if len(own) != len(part.columns) or (sorted(own) != sorted(labels) and not part.typed):
            raise InputError(
                f"{name} has the columns {part.labels()}, but {first_name} has {first.labels()}; "
                "keep only the parts of one table together"
            )
        extra = {key: value for key, value in files[name].items() if key not in own}
        repeated = [pa.repeat(pa.scalar(value), len(part)) for value in extra.values()]
        arrow.append(pa.table([*part.columns, *repeated], [*own, *extra]))
    try:
        whole = pa.concat_tables(arrow, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"its parts do not match ({error})") from None
    names, starts = list(parts), [0, *accumulate(map(len, parts.values()))]

    def locate(row: int) -> str:
        at = bisect_right(starts, row) - 1
        return f"{names[at]}, {parts[names[at]].locate(row - starts[at])}"

    rejoined = tuple(
        start + row
        for start, part in zip(starts, parts.values(), strict=False)
        for row in part.rejoined
    )
    return Table(whole.columns, first.names and whole.column_names, locate, first.typed, rejoined)


def data_files(path: Path, names: list[str], unwanted: str) -> tuple[dict[str, Partition], bool]:
    """Return a folder's or a zip's files in order, and whether one Delta Lake log lists them all.

    Hidden files are left out, and `unwanted` ones unless all are. In a lake, the log decides.
    """
    whole = path.resolve()
    files = {name: partitions(name) for name in names if not re.search(r"(^|/)[._]", name)}
    logged: dict[str, Partition] = {}
    for root in _delta_tables(path, names):
        logged = _logged_files(root, whole)
        files = {name: files[name] for name in files if root not in (whole / name).parents} | logged
    if logged and logged.keys() == files.keys():
        return logged, True
    kept = [name for name in files if not re.search(unwanted, name, re.IGNORECASE)] or list(files)
    kept.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    return {name: files[name] for name in kept}, False


def _delta_tables(path: Path, names: list[str]) -> list[Path]:
    """Find the Delta Lake tables in or around a folder, and refuse any other lake."""
    whole, roots = path.resolve(), []
    # A partition's log is in a folder above it. A hidden table has no say in the others.
    above = [folder for folder in whole.parents if _is_partition(whole.relative_to(folder))]
    marks = [whole / name for name in names]
    marks += [
        mark for folder in above for sign in KNOWN_NAMES["lakes"] for mark in folder.glob(sign)
    ]
    for sign, lake in KNOWN_NAMES["lakes"].items():
        for root in {mark.parents[1] for mark in marks if mark.match(sign)}:
            if any(part[0] in "._" for part in root.parts[len(whole.parts) :]):
                continue
            if lake != "Delta Lake" or not path.is_dir():
                raise InputError(f"this {lake} table may hold rows that were deleted; {_ADVICE}")
            roots.append(root)
    return roots


def _is_partition(steps: Path) -> bool:
    return all("=" in step or step == "data" for step in steps.parts)


def _logged_files(root: Path, folder: Path) -> dict[str, Partition]:
    """Return a Delta Lake table's files. If `folder` is one of its partitions, only those in it."""
    try:
        live = live_files(root)
    except (ValueError, LookupError, AttributeError, TypeError, pa.ArrowException) as error:
        raise InputError(f"cannot follow its Delta Lake log ({error}); {_ADVICE}") from None
    chosen = partitions("/".join([*folder.parts[len(root.parts) :], "file"]))
    return {
        file.as_posix().removeprefix(f"{folder.as_posix()}/"): {
            column: value for column, value in values.items() if column not in chosen
        }
        for file, values in live.items()
        if folder in file.parents or all(str(values.get(at)) == chosen[at] for at in chosen)
    }
