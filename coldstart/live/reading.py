"""Finding a record's files, even rotated or compressed ones, and reading their lines as tables."""

import io
import json
import lzma
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.tables.sources import codec_of
from coldstart.inference.evidence import ITEM_LISTS
from coldstart.live.recorder import VERSION

BLOCK_BYTES = 32 * 2**20
_HEAD_BYTES, _LINES_JUDGED = 2**18, 20
_LINE_START = re.compile(
    rb'\{"version":\d+,"time":[\d.]+,"visitor":|\{"version":\d+,"time":[\d.]*$'
)
_NAMES = pa.list_(pa.string())
_ANSWERS = pa.list_(pa.struct({"item": pa.string(), "rating": pa.float64()}))
SAID = pa.struct(
    {"answers": _ANSWERS, **dict.fromkeys(["skipped", *ITEM_LISTS, "categories"], _NAMES)}
)
_SCHEMA = pa.schema(
    {
        "version": pa.int64(),
        "time": pa.float64(),
        "screen": pa.int64(),
        "said": SAID,
        **dict.fromkeys(["visitor", "arm", "split", "event", "kind"], pa.string()),
    }
)
_NEEDED = ("version", "time", "visitor", "arm", "event")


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
    """Tell by its first lines whether a file is a record. A blank one has been emptied."""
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


class Lines:
    """A record's lines, read as Arrow tables. `torn` counts the lines that could not be read."""

    def __init__(self, files: list[Path]) -> None:
        self._files, self.torn = files, 0

    def __iter__(self) -> Iterator[Untyped]:
        self.torn = 0
        for path in self._files:
            for table in (table for block in _blocks(path) for table in self._parsed(block)):
                if (version := pc.max(table["version"]).as_py() or 0) > VERSION:
                    raise InputError(f"{path} is a record of version {version}; upgrade coldstart")
                if any(table[name].null_count for name in _NEEDED):
                    self.torn += len(table)
                    for name in _NEEDED:
                        table = table.filter(pc.is_valid(table[name]))
                    self.torn -= len(table)
                if len(table):
                    yield table

    def _parsed(self, block: bytes) -> Iterator[Untyped]:
        """Parse a block. One that fails is halved, until the torn line stands alone."""
        if not block.strip():
            return
        options = pa.json.ParseOptions(_SCHEMA, unexpected_field_behavior="ignore")
        try:
            yield pa.json.read_json(io.BytesIO(block), parse_options=options)
        except pa.ArrowInvalid:
            lines = block.strip().split(b"\n")
            if len(lines) == 1:
                self.torn += 1
                return
            for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
                yield from self._parsed(b"\n".join(half))


def _blocks(path: Path) -> Iterator[bytes]:
    """Yield blocks of whole lines, and then whatever follows the last line's end."""
    rest = b""
    for block in blocks_of(path):
        whole, _, rest = (rest + block).rpartition(b"\n")
        if len(rest) > BLOCK_BYTES:
            raise InputError(f"{path} is no record: it has a line of over 32 MiB")
        yield whole
    yield rest
