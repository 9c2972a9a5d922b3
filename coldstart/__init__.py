"""Choose the questions that teach a recommender most about a new user."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coldstart.data import read_ratings
    from coldstart.design import select

__version__ = "0.1.0"
__all__ = ["read_ratings", "select"]

# Names load on first use, so that `coldstart --help` never waits for NumPy, pandas or Numba.
_HOMES = {"read_ratings": "data", "select": "design"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'coldstart' has no attribute {name!r}")
    return getattr(import_module(f"coldstart.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
