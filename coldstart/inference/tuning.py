"""The few weights that decide ranking. A model keeps its own, in its file."""

import math
from dataclasses import dataclass, fields

from coldstart.base.errors import InputError, check_share

ADDED_IN_VERSION_4 = ("neighbour_share", "passes", "pass_weight")


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Each is the weight of one of the scorer's clues, in the log-odds of a like.

    The defaults are what a model gets whose file or pickle is older than the weight.

    Attributes:
        factors: Of how far θ has moved those log-odds, on top of the move itself.
        categories: Of the user's leaning to the item's categories.
        neighbours: Of how close the item is to those that the user likes.
        neighbour_share: Of how many of the item's own neighbours the user likes.
        refusals: Of how close it is to those that they dislike.
        passes: Of how close it is to those that they passed over or skipped.
        liking: Of the log probability that it is liked once it is seen.
        fame: Of the log of its share of users, against a usual like's.
        level: Of the user having liked anything at all.
        series: Of its being of the same series as a like; or, with the sign turned, as a dislike.
        creator: Of its being by the creator of a like.
        pass_weight: κ, from 0 to 1: how far a tile that was passed over counts as a no.
        variety: No weight, but how strongly lists are composed by default, from 0 to 1.
        similarity_scale: No weight, but what brings the similarities to the size of a cosine.
    """

    factors: float = 0.0
    categories: float = 0.75
    neighbours: float = 0.8
    neighbour_share: float = 0.0
    refusals: float = -0.5
    passes: float = -0.5
    liking: float = 0.25
    fame: float = 0.0
    level: float = -0.3
    series: float = 0.7
    creator: float = 0.5
    pass_weight: float = 0.7
    variety: float = 0.3
    similarity_scale: float = 1.0

    def __post_init__(self) -> None:
        check_share(self.pass_weight, "pass_weight")
        for field in fields(self):
            if not math.isfinite(getattr(self, field.name)):
                raise InputError(f"the tuning's {field.name} must be a finite number")
        if not 0 <= self.variety <= 1:
            raise InputError(f"the tuning's variety must be from 0 to 1, not {self.variety}")


# For models of versions 1 and 2. Their similarities hold only what the factors do not explain.
UNTUNED = Tuning(similarity_scale=5.0, refusals=-0.35, level=-0.5)
