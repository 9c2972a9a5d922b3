"""Taking up a retrained model: on SIGHUP or, if its file is watched, when that has changed."""

import ctypes
import gc
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from prometheus_client import Counter

from coldstart.cli.flags import with_flags
from coldstart.cli.output import notice

SECONDS_BETWEEN_LOOKS = 0.25

Stamp = tuple[int, int, int] | None


def stamp_of(path: Path | None) -> Stamp:
    """What changes when a file is written or replaced."""
    with suppress(OSError):
        if path:
            status = path.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
    return None


class Reloader:
    """`reload` gives the new model's fingerprint. `loaded` is the watched file's first stamp.

    `asked` gains an entry for each SIGHUP.
    """

    def __init__(
        self,
        reload: Callable[[], str],
        attempts: Counter,
        watched: Path | None,
        loaded: Stamp,
        asked: list[int],
    ) -> None:
        self._reload, self._attempts, self._watched = reload, attempts, watched
        self._loaded = self._seen = loaded
        self._asked = asked

    def reload_if_due(self, put_to_use: Callable[[], None] = lambda: None) -> None:
        before, self._seen = self._seen, stamp_of(self._watched)
        # A file that is still being copied gets time to settle.
        if not self._asked and not before == self._seen != self._loaded:
            return
        self._asked.clear()
        self._loaded = self._seen
        gc.disable()  # the collector would scan the half-built model again and again
        try:
            fingerprint = self._reload()
        except Exception as error:
            notice(f"Could not reload, so the old model is still served: {with_flags(str(error))}")
            self._attempts.labels("failed").inc()
            return
        finally:
            gc.enable()
            tidy_memory()
        put_to_use()
        notice(f"Now serving the model {fingerprint}")
        self._attempts.labels("done").inc()


def tidy_memory() -> None:
    """Free an old model, and spare the collector from scanning the one in use."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()
    with suppress(OSError, AttributeError, TypeError):  # glibc keeps freed memory unless asked
        ctypes.CDLL(None).malloc_trim(0)
