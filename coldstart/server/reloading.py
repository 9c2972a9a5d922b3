"""Taking up a retrained model: on SIGHUP or, if its file is watched, when that has changed."""

import ctypes
import gc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from prometheus_client import Counter

POLL_SECONDS = 0.25

Stamp = list[tuple[int, int, int]] | None


def stamp_of(paths: list[Path]) -> Stamp:
    """What changes when one of these files is written or replaced."""
    with suppress(OSError):
        return [(each.st_ino, each.st_size, each.st_mtime_ns) for each in map(Path.stat, paths)]
    return None


@dataclass
class Reloader:
    """The reloader of the model, on SIGHUP or when a watched file has changed.

    Attributes:
        reload: Takes up the new model, and gives its fingerprint.
        attempts: Counts the reloads by their result.
        watched: The files of the model and of its catalogue, if they are watched.
        loaded: Their stamp when they were last read.
        asked: Gains an entry for each SIGHUP.
        tell: Passes a line on to the operator.
    """

    reload: Callable[[], str]
    attempts: Counter
    watched: list[Path]
    loaded: Stamp
    asked: list[int]
    tell: Callable[[str], None]
    _seen: Stamp = None

    def reload_if_due(self, put_to_use: Callable[[], None] = lambda: None) -> None:
        before, self._seen = self._seen, stamp_of(self.watched)
        # A file that is still being copied gets time to settle.
        if not self.asked and not before == self._seen != self.loaded:
            return
        self.asked.clear()
        self.loaded = self._seen
        gc.disable()  # the collector would scan the half-built model again and again
        try:
            fingerprint = self.reload()
        except Exception as error:
            self.tell(f"Could not reload, so the old model is still served: {error}")
            self.attempts.labels("failed").inc()
            return
        finally:
            gc.enable()
            tidy_memory()
        put_to_use()
        self.tell(f"Now serving the model {fingerprint}")
        self.attempts.labels("done").inc()


def tidy_memory() -> None:
    """Free an old model, and spare the collector from scanning the one in use."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()
    with suppress(OSError, AttributeError, TypeError):  # glibc keeps freed memory unless asked
        ctypes.CDLL(None).malloc_trim(0)
