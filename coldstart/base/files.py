"""Atomic writes: a file is either written whole, or stays as it was."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():  # such as a pipe, which must not be replaced
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(2, "no such folder", str(Path(path).parent))
    scratch = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}")
    try:
        with scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
