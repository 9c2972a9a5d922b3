"""Writing a record: JSON lines, in a file of its own for each process and day."""

import json
import logging
import os
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from coldstart.base.errors import InputError
from coldstart.base.files import PathLike

VERSION = 1
_SECONDS_A_DAY = 86_400


class Recorder:
    """The writer of a record. It buffers nothing, so a crash loses no line."""

    def __init__(self, folder: PathLike) -> None:
        if not str(folder).strip():
            raise InputError("`record=` takes a folder, and its name is empty")
        self._folder = Path(folder).expanduser().absolute()
        if self._folder.is_file():
            raise InputError(f"`record=` takes a folder, and {folder} is a file")
        self._folder.mkdir(parents=True, exist_ok=True)
        if not os.access(self._folder, os.W_OK):
            raise InputError(f"cannot write the record in {folder}")
        self._file: BinaryIO | None = None
        self._owner, self._is_torn, self._is_failing = (0, 0), False, False

    def write(self, fields: Mapping[str, object]) -> bool:
        """Write a line, and return whether it was written whole. A full disk raises no error."""
        now = time.time()
        text = json.dumps(
            {"version": VERSION, "time": round(now, 3), **fields}, separators=(",", ":")
        )
        try:
            file = self._current_file(now)
            line = b"\n" * self._is_torn + text.encode() + b"\n"
            self._is_torn = file.write(line) < len(line)
            is_written = not self._is_torn
        except OSError:
            is_written = False
        if not is_written and not self._is_failing:
            logging.getLogger("coldstart").warning("Cannot write the record; is its disk full?")
        self._is_failing = not is_written
        return is_written

    def _current_file(self, now: float) -> BinaryIO:
        """Return the open file; a new one after a fork, at midnight, or if it was moved away."""
        owner = os.getpid(), int(now // _SECONDS_A_DAY)
        if self._file is None or owner != self._owner or not _is_in_place(self._file):
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
            name = f"{time.strftime('%Y-%m-%d', time.gmtime(now))}-{secrets.token_hex(6)}.jsonl"
            opened = (self._folder / name).open("ab", buffering=0)
            self.close()
            self._file, self._owner, self._is_torn = opened, owner, False
        return self._file

    def close(self) -> None:
        if file := getattr(self, "_file", None):
            file.close()

    __del__ = close


def _is_in_place(file: BinaryIO) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), Path(file.name).stat())
    except OSError:
        return False
