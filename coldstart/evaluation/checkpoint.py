"""Finished cells on disk, so that an interrupted sweep carries on where it stopped."""

import hashlib
import json
import warnings
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.files import PathLike, replacing
from coldstart.data import Ratings
from coldstart.evaluation.settings import Cell, Scores, Settings

_HOSTS = {"surprise": ["scikit-surprise"], "implicit": ["implicit"]}


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _digest(embedding: Floats) -> str:
    return hashlib.sha256(embedding.tobytes()).hexdigest()


class Checkpoint:
    """A sweep's finished cells on disk. Each file is named by a hash of all its inputs."""

    def __init__(self, folder: PathLike | None, ratings: Ratings, settings: Settings) -> None:
        self._folder = None if folder is None else Path(folder).expanduser()
        self.paths: set[Path] = set()
        if any(hook.identity is None for hook in settings.hooks):
            self._folder = None
        if self._folder:
            libraries = ["numpy", "scipy", "numba", *_HOSTS.get(str(settings.features), [])]
            versions = [metadata.version(name) for name in libraries]
            self._context = (
                ratings.fingerprint,
                ratings.liked_at,
                hashlib.sha256(
                    json.dumps(vars(ratings.catalogue) | {"guesses": 0}, default=_digest).encode()
                ).hexdigest(),
                settings,
                code_fingerprint(),
                versions,
            )

    def _path(self, seed: int, cell: Cell) -> Path | None:
        if self._folder is None or cell.arm.identity is None:
            return None
        key = repr((self._context, seed, cell.arm.identity, cell.flow, cell.lam, cell.is_curve))
        path = self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
        self.paths.add(path)
        return path

    def discard(self) -> None:
        """Remove this sweep's files, and no other's."""
        for path in self.paths:
            with suppress(OSError):
                path.unlink()

    def load(self, seed: int, cell: Cell) -> Scores | None:
        path = self._path(seed, cell)
        try:
            stored = json.loads(path.read_bytes()) if path else {}
            metrics = {
                name: np.array(values, float) for name, values in stored.pop("metrics").items()
            }
            return Scores(np.array(stored.pop("users"), np.intp), metrics, **stored)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def save(self, seed: int, cell: Cell, scores: Scores) -> None:
        if path := self._path(seed, cell):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path) as stream:
                    stream.write(json.dumps(vars(scores), default=np.ndarray.tolist).encode())
            except OSError as error:
                warnings.warn(f"this run cannot be resumed if it stops: {error}", stacklevel=2)
                self._folder = None
