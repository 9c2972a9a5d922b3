"""Finding a record's files, even rotated or compressed ones, and reading their lines as tables."""

import io
import json
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.data.tables.sources import UNPACKING_ERRORS, codec_of
from coldstart.inference.evidence import ITEM_LISTS
from coldstart.live.recorder import VERSION

BLOCK_BYTES = 32 * 2**20
_HEAD_BYTES, _LINES_JUDGED = 2**18, 20
_PART_OR_ARCHIVE = re.compile(r"\.jsonl|\.(zip|tar|tgz|7z|rar)\b", re.IGNORECASE)
_BLANKS = b" \t\r\n\0"  # a power cut can leave zeros
_BINARY = re.compile(rb"[\0-\x08]")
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
        **dict.fromkeys(["visitor", "arm", "split", "event", "kind", "after"], pa.string()),
    }
)
_NEEDED = ("version", "time", "visitor", "arm", "event")

File = Path | zipfile.Path


class Files(NamedTuple):
    """What a record's folder holds. Anything in `closed` may hide some of the record's lines."""

    own: list[File]
    foreign: list[File]  # text that the server did not write
    closed: list[File]  # a broken link, a locked folder, or an archive of another kind

    @property
    def skipped(self) -> tuple[str, ...]:
        """Each file that is not read, with the reason."""
        return (
            *(f"{file}, which cannot be opened; visitors may be missing" for file in self.closed),
            *(f"{file}, which `coldstart serve` did not write" for file in self.foreign),
        )


def record_files(path: Path) -> Files:
    """Sort the files in a folder, through subfolders, links and zips; or the one file."""
    found, seen = Files([], [], []), set()

    def visit(file: File) -> None:
        if isinstance(file, Path):
            if (target := os.path.realpath(file)) in seen:
                return
            seen.add(target)
            if os.path.lexists(file) and not os.access(file, os.R_OK):
                found.closed.append(file)
                return
            if _PART_OR_ARCHIVE.search(file.name) and file.is_file() and zipfile.is_zipfile(file):
                with _reading(file):
                    file = zipfile.Path(file)
        if file.is_dir():
            entries: list[File] = list(file.iterdir())
            for entry in sorted(entries, key=str):
                if entry.name != "lost+found" and (entry.name[:1] != "." or entry.is_dir()):
                    visit(entry)
        elif file.is_file() and (file == path or _PART_OR_ARCHIVE.search(file.name)):
            getattr(found, _kind_of(file)).append(file)

    visit(path)
    return found


def is_packed(file: File) -> bool:
    return not isinstance(file, Path) or _codec_of(file) is not None


def _codec_of(file: File) -> str | None:
    with file.open("rb") as stream:
        return codec_of(stream.read(16))


@contextmanager
def _reading(file: File) -> Iterator[None]:
    try:
        yield
    except UNPACKING_ERRORS as error:
        raise InputError(f"{file} cannot be read ({error}); mend it, or move it away") from None


def _unpacked(file: File, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    with _reading(file), file.open("rb") as raw:
        codec = _codec_of(file)
        with lzma.open(raw) if codec == "lzma" else pa.input_stream(raw, codec) as stream:
            while block := stream.read(size):
                yield block


def _kind_of(file: File) -> str:
    """Tell by its first lines which field of `Files` takes a file. A blank one has been emptied."""
    head = b""
    for block in _unpacked(file, _HEAD_BYTES):
        if len(head := (head + block).lstrip(_BLANKS)) >= _HEAD_BYTES:
            break
    lines = [line.strip() for line in head.splitlines() if line.strip()][:_LINES_JUDGED]
    is_own = any(map(_is_record_line, lines)) if lines else ".jsonl" in file.name
    if is_own and head[257:262] != b"ustar":  # a tar has whole lines between its headers
        return "own"
    return "closed" if _BINARY.search(head) else "foreign"


def _is_record_line(line: bytes) -> bool:
    try:
        return bool(json.loads(line).keys() >= {"version", "time", "visitor", "arm", "event"})
    except (ValueError, AttributeError, RecursionError):
        return bool(_LINE_START.match(line))


class Lines:
    """A record's lines, read as Arrow tables. `torn` counts the lines that could not be read."""

    def __init__(self, files: list[File]) -> None:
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


def _blocks(path: File) -> Iterator[bytes]:
    """Yield blocks of whole lines, and then whatever follows the last line's end."""
    rest = b""
    for block in _unpacked(path):
        whole, _, rest = (rest + block).rpartition(b"\n")
        if len(rest) > BLOCK_BYTES:
            raise InputError(f"{path} is no record: it has a line of over 32 MiB")
        yield whole
    yield rest
