"""The few weights that decide ranking. A model keeps its own, in its file."""

import math
from dataclasses import dataclass, fields

from coldstart.base.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Each is the weight of one of the scorer's clues, in the log-odds of a like.

    Attributes:
        factors: Of how far θ has moved those log-odds, on top of the move itself.
        categories: Of the user's leaning to the item's categories.
        neighbours: Of how close the item is to those that the user likes.
        refusals: Of how close it is to those shown in vain.
        liking: Of the log probability that it is liked once it is seen.
        fame: Of the log of its share of users, against a usual like's.
        level: Of the user having liked anything at all.
        similarity_scale: No weight, but what brings the similarities to the size of a cosine.
    """

    factors: float = 0.0
    categories: float = 0.8
    neighbours: float = 0.8
    refusals: float = -0.35
    liking: float = 0.4
    fame: float = 0.0
    level: float = -0.5
    similarity_scale: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not math.isfinite(getattr(self, field.name)):
                raise InputError(f"the tuning's {field.name} must be a finite number")


# For models of versions 1 and 2. Their similarities hold only what the factors do not explain.
UNTUNED = Tuning(similarity_scale=5.0)
