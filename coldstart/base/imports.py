"""Importing: names loaded on first use, optional extras, and a user's own function."""

import atexit
import gc
import inspect
import runpy
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

from coldstart.base.errors import InputError

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def on_first_use(package: str, homes: Mapping[str, str]) -> Callable[[str], object]:
    """Return a module's `__getattr__`, which imports each name from `homes` when it is used."""

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(homes[name])
        return module if homes[name] == f"{package}.{name}" else getattr(module, name)

    return find


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(f"this needs {module}: pip install 'coldstart-recsys[{extra}]'") from None


def load_function(spec: str, role: str, argument: str) -> Callable[[Any], Any]:
    """Import a user's function from `file.py:function` or `package.module:function`."""
    source, _, name = spec.rpartition(":")
    if not source:
        raise InputError(f"name the {role} as file.py:function, not {spec!r}")
    if not source.endswith(".py") and "" not in sys.path:
        sys.path.append("")  # a console script does not look in the working folder by itself
    try:
        found = (
            _run(source, Path(source).read_bytes())
            if source.endswith(".py")
            else vars(import_module(source))
        )
    except SyntaxError as error:
        raise InputError(f"{source} is not valid Python: {error}") from None
    if not callable(found.get(name)):
        raise InputError(f"{source} has no function {name!r}")
    function: Callable[[Any], Any] = found[name]
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise InputError(f"the {role} {name} must take one argument, {argument}") from None
    return function


@lru_cache(maxsize=8)
def _run(path: str, _contents: bytes) -> dict[str, Any]:
    """Run a file once for each version of it, so that its functions share its variables."""
    return runpy.run_path(path)


def collect_seldom() -> None:
    """Run the garbage collector less often, in a process that is our own.

    Importing Numba and pandas makes half a million objects. Scanning them again and again takes a
    tenth of a short run.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
