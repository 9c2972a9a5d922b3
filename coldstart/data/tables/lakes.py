"""Tables of a data lake, whose folders keep the files of rows that were deleted."""

import json
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.knowledge import KNOWLEDGE

_ADVICE = "read it with a library for that format, and pass the DataFrame or save it as Parquet"


def current_files(path: Path, names: list[str]) -> list[str]:
    """Of the data files in a folder or a zip, those that no lake's log has removed."""
    whole = path.resolve()
    # A partition's log is in a folder above it. A hidden table has no say in the others.
    above = [folder for folder in whole.parents if _is_partition(whole.relative_to(folder))]
    marks = [whole / name for name in names]
    marks += [mark for folder in above for sign in KNOWLEDGE["lakes"] for mark in folder.glob(sign)]
    files = {whole / name: name for name in names}
    for sign, lake in KNOWLEDGE["lakes"].items():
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
