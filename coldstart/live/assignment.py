"""Assigning visitors to arms by a hash, so that every worker gives the same answer."""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

from coldstart.base.errors import InputError

Shares = str | Iterable[float]


def shares_of(given: Shares | None, arms: Sequence[str]) -> dict[str, float]:
    """Parse shares such as "90,10" or [0.9, 0.1], and scale them to add up to 1."""
    parts = given.replace("%", "").split(",") if isinstance(given, str) else given
    try:
        weights = [1.0] * len(arms) if parts is None else [float(part) for part in parts]
    except (TypeError, ValueError):
        weights = []
    if len(weights) != len(arms) or not all(0 <= w < math.inf for w in weights) or not any(weights):
        example = ",".join([str(max(110 - 10 * len(arms), 10)), *["10"] * (len(arms) - 1)])
        raise InputError(
            f"`shares=` takes a number for each of {', '.join(arms)}, such as {example}, "
            f"not {given!r:.60}"
        )
    return {arm: weight / sum(weights) for arm, weight in zip(arms, weights, strict=True)}


class Assignment:
    """The assignment of visitors to arms. A test with another `name` assigns them anew."""

    def __init__(self, arms: Sequence[str], shares: Shares | None, name: str | None) -> None:
        for arm in arms:
            if "," in arm:
                raise InputError(f"an arm's name cannot have a comma, as {arm!r:.80} does")
        self._arms, self._name = list(arms), ",".join(arms) if name is None else name
        planned = shares_of(shares, arms)
        self._ends = list(accumulate(planned.values()))[:-1]
        self.split = ",".join(f"{arm}={share:.6g}" for arm, share in planned.items())

    def arm_of(self, visitor: str | None, named: str | None, began_in: str | None = None) -> str:
        """The arm that is `named`, or else the visitor's own; with neither, the first.

        A visitor's own arm is the one that their sign-up `began_in`, whatever the shares are now.
        If they have not begun, or that arm is no longer served, it comes from their id.
        """
        if named is not None:
            # In an address, an unescaped + arrives as a space.
            for spelling in (named, named.replace(" ", "+")):
                if spelling in self._arms:
                    return spelling
            raise InputError(f"unknown arm {named!r:.80}; the arms are {', '.join(self._arms)}")
        if began_in in self._arms:
            return began_in
        if visitor is None:
            return self._arms[0]
        digest = hashlib.sha256(f"{self._name}:{visitor}".encode()).digest()
        return self._arms[bisect_right(self._ends, int.from_bytes(digest[:6]) / 2**48)]


def planned_in(split: str) -> dict[str, float]:
    """Parse `Assignment.split` back into shares by arm."""
    pairs = (part.rpartition("=") for part in split.split(","))
    return {arm: float(share) for arm, _, share in pairs}
