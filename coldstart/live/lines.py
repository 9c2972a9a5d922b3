"""Reading a record's lines into a table, a block at a time, past any that are torn."""

import io
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.inference.evidence import ITEM_LISTS
from coldstart.live.files import BLOCK_BYTES, blocks_of
from coldstart.live.recorder import VERSION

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


class Lines:
    """Iterating gives Arrow tables. `torn` then counts the lines that could not be read."""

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
        """A block that fails is halved, until the torn line stands alone."""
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
    """Whole lines; and last whatever follows the last line's end."""
    rest = b""
    for block in blocks_of(path):
        whole, _, rest = (rest + block).rpartition(b"\n")
        if len(rest) > BLOCK_BYTES:
            raise InputError(f"{path} is no record: it has a line of over 32 MiB")
        yield whole
    yield rest
