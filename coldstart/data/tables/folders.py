"""Reading one table from many files: Spark's parts, daily exports and Delta Lake folders."""

import json
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from fnmatch import fnmatch
from itertools import accumulate
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import pyarrow as pa

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.tables import sources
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


def data_files(names: list[str], unwanted: str) -> list[str]:
    """Sort file names, dropping hidden ones, and `unwanted` ones unless all are."""
    names = [name for name in names if not re.search(r"(^|/)[._]", name)]
    names = [name for name in names if not re.search(unwanted, name, re.IGNORECASE)] or names
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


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


def partitions(name: str) -> dict[str, str | None]:
    """Return the columns that Hive-style folder names hold, as in date=2024-01-01."""
    steps = (step.partition("=") for step in PurePosixPath(name).parts[:-1])
    return {
        column: None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for column, _, value in steps
        if value
    }


def joined(parts: dict[str, Table], report: Report) -> Table:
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
        extra = {key: value for key, value in partitions(name).items() if key not in own}
        repeated = [pa.repeat(pa.scalar(value, pa.string()), len(part)) for value in extra.values()]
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


def current_files(path: Path, names: list[str]) -> list[str]:
    """Return the data files of a folder or zip, less those that a lake's log has removed."""
    whole = path.resolve()
    # A partition's log is in a folder above it. A hidden table has no say in the others.
    above = [folder for folder in whole.parents if _is_partition(whole.relative_to(folder))]
    marks = [whole / name for name in names]
    marks += [
        mark for folder in above for sign in KNOWN_NAMES["lakes"] for mark in folder.glob(sign)
    ]
    files = {whole / name: name for name in names}
    for sign, lake in KNOWN_NAMES["lakes"].items():
        for root in {mark.parents[1] for mark in marks if mark.match(sign)}:
            if any(part[0] in "._" for part in root.parts[len(whole.parts) :]):
                continue
            if lake != "Delta Lake" or not path.is_dir():
                raise InputError(f"this {lake} table may hold rows that were deleted; {_ADVICE}")
            live = _live_files(root)
            for lost in (file for file in live - files.keys() if file.is_relative_to(whole)):
                raise InputError(f"its Delta Lake log lists {lost.name}, which is not there")
            files = {at: name for at, name in files.items() if at in live or root not in at.parents}
    return list(files.values())


def _is_partition(steps: Path) -> bool:
    return all("=" in step or step == "data" for step in steps.parts)


def _live_files(root: Path) -> set[Path]:
    """Replay a Delta Lake log from its last checkpoint."""
    live: dict[str, Untyped] = {}
    try:
        for action in _actions(root / "_delta_log"):
            live.pop((action.get("remove") or {}).get("path", ""), None)
            live |= {added["path"]: added for added in filter(None, [action.get("add")])}
            settings = dict((action.get("metaData") or {}).get("configuration") or {})
            if action.get("sidecar") or settings.get("delta.columnMapping.mode", "none") != "none":
                raise ValueError("it maps its columns, or has a checkpoint with sidecars")
        if any(added.get("deletionVector") for added in live.values()) or not live:
            raise ValueError("it deletes single rows, or lists no file")
    except (ValueError, LookupError, AttributeError, TypeError, pa.ArrowException) as error:
        raise InputError(f"cannot follow its Delta Lake log ({error}); {_ADVICE}") from None
    return {root / unquote(name).removeprefix("file:") for name in live}


def _actions(log: Path) -> Iterator[Untyped]:
    import pyarrow.parquet as pq

    files = sorted(log.glob("[0-9]*"))
    checkpoints = [file for file in files if fnmatch(file.name, "*.checkpoint*.parquet")]
    version = max((int(file.name.partition(".")[0]) for file in checkpoints), default=-1)
    for file in (file for file in checkpoints if int(file.name.partition(".")[0]) == version):
        yield from pq.read_table(file).to_pylist()
    commits = [file for file in files if file.stem.isdecimal() and file.suffix == ".json"]
    for expected, file in enumerate((at for at in commits if int(at.stem) > version), version + 1):
        if int(file.stem) != expected:
            raise ValueError(f"version {expected} is missing")
        yield from map(json.loads, filter(bytes.strip, file.read_bytes().splitlines()))
