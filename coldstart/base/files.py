"""Atomic writes: a file is either written whole, or stays as it was."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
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
    old = target.stat() if target.exists() else None
    try:
        opener = partial(os.open, mode=0o600 if old else 0o666)
        with open(scratch, "xb", opener=opener) as stream:
            if old:
                _copy_permissions(old, scratch)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _copy_permissions(old: os.stat_result, path: Path) -> None:
    """Give a file the group, owner and mode of the one it replaces, as far as the system allows."""
    with suppress(OSError, AttributeError):  # Windows has no chown
        os.chown(path, -1, old.st_gid)
        os.chown(path, old.st_uid, -1)  # only root may
    with suppress(OSError):  # some mounted file systems have no modes
        path.chmod(old.st_mode & 0o777)
