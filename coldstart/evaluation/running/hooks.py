"""The team's own functions in a sweep: knowing them again, and saying which one failed."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import cloudpickle

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.base.functions import load_function


@dataclass(frozen=True)
class Hook:
    """A function of the training log. `identity` is None if it cannot be pickled."""

    name: str
    identity: str | None
    function: Callable[[Untyped], Untyped] = field(repr=False)

    @classmethod
    def of(cls, given: object, role: str) -> "Hook":
        function = (
            load_function(given, role, "the training log") if isinstance(given, str) else given
        )
        if not callable(function):
            raise InputError(f"`{role}=` takes a function of the training log, not {given!r:.60}")
        inner = getattr(function, "func", function)
        name = getattr(inner, "__name__", type(inner).__name__)
        identity = _identity(function, inner)
        if identity is None and isinstance(given, str):  # each worker then reads the file itself
            function = partial(_call_by_name, given, role)
            identity = _identity(function, inner)
        return cls(name, identity, function)


def _call_by_name(spec: str, role: str, log: object) -> object:
    return load_function(spec, role, "the training log")(log)


def _identity(function: object, inner: Untyped) -> str | None:
    """A hash of its code, the values that it refers to, and the file that it is in."""
    try:
        digest = hashlib.sha256(cloudpickle.dumps(function))
    except Exception:
        return None
    with suppress(TypeError, OSError):
        digest.update(Path(inspect.getfile(inner)).read_bytes())
    return digest.hexdigest()


@contextmanager
def blaming(name: str, seed: int, caught: type[Exception] = Exception) -> Iterator[None]:
    """Whatever goes wrong inside is reported as the fault of `name` on this seed."""
    try:
        yield
    except MemoryError:
        raise
    except caught as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{name} failed on seed {seed}: {cause}") from error
