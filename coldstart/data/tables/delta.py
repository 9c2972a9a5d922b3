"""Replaying a Delta Lake log, to learn which files make up the table now."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from coldstart.base.arrays import Untyped

Partition = dict[str, str | int | None]  # the columns that are the same in all of a file's rows

_CHECKPOINT = re.compile(r"(\d+)\.checkpoint(?:\.\d+\.(\d+)|\.[\w-]+)?\.parquet")
# A table may declare these and still be plain Parquet. The use of the first three is checked.
_KNOWN_FEATURES = re.compile(
    "columnMapping|deletionVectors|v2Checkpoint|timestampNtz|typeWidening|vacuum|variant"
)


def live_files(root: Path) -> dict[Path, Partition]:
    """Return the files, oldest first, with their partition values. A clone's may lie anywhere.

    Raises:
        ValueError: If the log has a gap, or the files alone do not give the table's rows.
    """
    live: dict[str, Untyped] = {}
    latest: dict[str, Untyped] = {"protocol": {}}
    for actions in _versions(root / "_delta_log"):
        # A version's actions have no order, and one that removes and adds a file keeps it.
        for removed in (action["remove"] for action in actions if action.get("remove")):
            live.pop(unquote(removed["path"]), None)
        for action in actions:
            latest |= {kind: details for kind, details in action.items() if details}
            if added := action.get("add"):
                live[unquote(added["path"])] = added
    settings = dict(latest["metaData"].get("configuration") or {})
    if "sidecar" in latest or settings.get("delta.columnMapping.mode", "none") != "none":
        raise ValueError("it maps its columns, or has a checkpoint with sidecars")
    if any(added.get("deletionVector") for added in live.values()) or not live:
        raise ValueError("it deletes single rows, or lists no file")
    for feature in latest["protocol"].get("readerFeatures") or ():
        if not _KNOWN_FEATURES.match(feature):
            raise ValueError(f"it needs the feature {feature}")
    fields = json.loads(latest["metaData"]["schemaString"])["fields"]
    integers = {at["name"] for at in fields if at["type"] in ("byte", "short", "integer", "long")}
    files: dict[Path, Partition] = {}
    for name, added in sorted(live.items(), key=lambda pair: pair[1]["modificationTime"]):
        if not (file := root / name.removeprefix("file:")).is_file():
            raise ValueError(f"it lists {name}, which is not there")
        files[file] = {
            column: int(value) if value and column in integers else value or None
            for column, value in dict(added["partitionValues"]).items()
        }
    return files


def _versions(log: Path) -> Iterator[list[Untyped]]:
    """Yield the actions of the last checkpoint that has all its parts, then of later commits."""
    import pyarrow.parquet as pq

    names = sorted(file.name for file in log.glob("[0-9]*"))
    checkpoints = defaultdict(list)
    for found in filter(None, map(_CHECKPOINT.fullmatch, names)):
        checkpoints[int(found[1]), int(found[2] or 1)].append(log / found[0])
    complete = [(at, parts) for (at, count), parts in checkpoints.items() if len(parts) >= count]
    start, parts = max(complete, default=(-1, []))
    yield [action for part in parts for action in pq.read_table(part).to_pylist()]
    for version in range(start + 1, int(names[-1].partition(".")[0]) + 1):
        if not (commit := log / f"{version:020}.json").is_file():
            raise ValueError(f"version {version} is missing")
        yield list(map(json.loads, filter(bytes.strip, commit.read_bytes().splitlines())))
