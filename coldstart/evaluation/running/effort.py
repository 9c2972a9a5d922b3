"""What a sign-up costs its user, in seconds. The costs are assumed, unless a record gives them."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from coldstart.base.errors import InputError, check_choice

# What is counted of an interview, by what one of it costs.
COUNTED_AS = {"glance": "shown", "rating": "ratings", "tap": "taps", "search": "searches"}
COUNTS = (*COUNTED_AS.values(), "skips")


class Costs(NamedTuple):
    """Seconds for looking at an item, a tap or skip, giving a rating, and finding a favourite."""

    glance: float = 0.7
    tap: float = 1.0
    rating: float = 3.0
    search: float = 8.0

    @classmethod
    def of(cls, given: Mapping[str, float] | None, usual: "Costs") -> "Costs":
        if given is not None and not isinstance(given, Mapping):
            raise InputError("`costs=` takes seconds by name, such as {'search': 10}")
        for name, seconds in (given or {}).items():
            check_choice("cost", name, cls._fields)
            if not isinstance(seconds, Real) or not 0 <= float(seconds) < math.inf:
                raise InputError(f"the cost of a {name} must be 0 seconds or more, not {seconds!r}")
        return usual._replace(**{name: float(seconds) for name, seconds in (given or {}).items()})

    def seconds(self, counts: Mapping[str, float], yes_or_no: bool) -> float:
        """From the mean counts of an interview. A yes or no costs a tap, not a rating."""
        return (
            self.glance * counts["shown"]
            + self.tap * (counts["taps"] + counts["skips"])
            + (self.tap if yes_or_no else self.rating) * counts["ratings"]
            + self.search * counts["searches"]
        )
