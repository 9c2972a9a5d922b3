"""`InputError`, and checks of arguments that several packages share."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """The caller's data or arguments are at fault, in the way that the message says.

    Any other `ValueError` from this package is a bug in it. A message writes an option as a
    keyword between backticks, such as `implicit=True`, which the command line shows as a flag.
    """


class UnknownOptionError(InputError, TypeError):
    """An unknown keyword argument. It is also a `TypeError`, as in Python itself."""


def check_count(value: object, name: str, low: int = 1, high: float = math.inf) -> int:
    """Return `value` if it is a whole number from `low` to `high`, and raise otherwise."""
    name = f"`{name}`" if "_" in name else name
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number of at least {low}, not {value}")
    if int(value) > high:
        raise InputError(f"{name} is {value}, and the limit is {high:,}")
    return int(value)


def check_share(value: object, name: str) -> None:
    """Refuse anything but a number from 0 to 1."""
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"`{name}` must be from 0 to 1, not {value!r:.40}")


def check_choice(name: str, given: object, known: Collection[str]) -> None:
    """Refuse a value that is not one of those `known`."""
    if not isinstance(given, str) or given not in known:
        raise InputError(f"unknown {name} {given!r:.80}; choose from {', '.join(known)}")


def check_options(function: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse a mistyped keyword among a function's `**options`, naming the nearest one."""
    for name in given:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, 1)
            advice = f"did you mean {nearest[0]!r}?" if nearest else f"see help({function})"
            raise UnknownOptionError(f"{function}() has no option {name!r}; {advice}")
