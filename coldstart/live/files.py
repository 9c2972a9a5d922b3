"""Finding a record's files by what they hold, however they were renamed, rotated or packed."""

import json
import lzma
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from coldstart.base.errors import InputError
from coldstart.data.tables.sources import codec_of

BLOCK_BYTES = 32 * 2**20
_HEAD_BYTES, _LINES_JUDGED = 2**18, 20
_LINE_START = re.compile(
    rb'\{"version":\d+,"time":[\d.]+,"visitor":|\{"version":\d+,"time":[\d.]*$'
)


def record_files(path: Path, warn: bool = False) -> list[Path]:
    """The files of a record in a folder, at any depth; or the one file, if it is such a one.

    With `warn`, other files of JSON lines are named as skipped.
    """
    found = []
    for file in sorted(path.rglob("*.jsonl*")) if path.is_dir() else [path]:
        if file.is_file() and (file == path or file.name[0] != "."):
            if _is_record(file):
                found.append(file)
            elif warn and file != path:
                warnings.warn(
                    f"skipped {file}, which `coldstart serve` did not write", stacklevel=3
                )
    return found


def packing_of(path: Path) -> str | None:
    """The name of its compression, if it has any."""
    with path.open("rb") as stream:
        return codec_of(stream.read(16))


def blocks_of(path: Path, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """The unpacked contents."""
    try:
        codec = packing_of(path)
        with lzma.open(path) if codec == "lzma" else pa.input_stream(path, codec) as stream:
            while block := stream.read(size):
                yield block
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise InputError(f"{path} cannot be read ({error}); mend it, or move it away") from None


def _is_record(path: Path) -> bool:
    """By its first lines, any of which may be torn. One that is all blank has been emptied."""
    head = b""
    for block in blocks_of(path, _HEAD_BYTES):
        if len(head := (head + block).lstrip()) >= _HEAD_BYTES:
            break
    lines = [line.strip() for line in head.splitlines() if line.strip()][:_LINES_JUDGED]
    return any(map(_is_record_line, lines)) if lines else ".jsonl" in path.name


def _is_record_line(line: bytes) -> bool:
    try:
        return bool(json.loads(line).keys() >= {"version", "time", "visitor", "arm", "event"})
    except (ValueError, AttributeError, RecursionError):
        return bool(_LINE_START.match(line))
