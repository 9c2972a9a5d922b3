"""The way from a taste and a request to a list."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.base.errors import InputError, check_count
from coldstart.inference.scorer import Scorer, Taste
from coldstart.picks.composer import compose
from coldstart.picks.shortlist import Shortlister

_SHORTLIST = 120  # beyond the size of the list


@dataclass(frozen=True)
class PickRequest:
    """The size of a list and its filters. See `Profile.recommend`.

    Attributes:
        count: How many picks.
        allowed: For each item, whether the filters let it through; None if there are none.
        discovery: From 0 to 1.
    """

    count: int
    allowed: Mask | None = None
    discovery: float = 0.0

    def __post_init__(self) -> None:
        check_count(self.count, "n")
        if not isinstance(self.discovery, Real) or not 0 <= self.discovery <= 1:
            raise InputError(f"`discovery` must be from 0 to 1, not {self.discovery!r:.40}")


class Picker:
    """Makes lists of the items that are `allowed`."""

    def __init__(self, scorer: Scorer, allowed: Mask) -> None:
        self.scorer, self.allowed = scorer, allowed

    def __reduce__(self) -> tuple[object, ...]:
        return Picker, (self.scorer, self.allowed)

    @cached_property
    def _shortlister(self) -> Shortlister:
        return Shortlister(self.scorer, self.allowed)

    def pick(self, taste: Taste, request: PickRequest) -> tuple[Positions, Floats]:
        """The items and their scores, best first, less those that the user has seen."""
        said = taste.evidence
        is_open = self.allowed.copy() if request.allowed is None else self.allowed & request.allowed
        is_open[
            [*(at for at, _ in said.rated()), *said.liked, *said.disliked, *said.favourites]
        ] = False
        size = _SHORTLIST + len(said.passed) + 2 * request.count
        positions = self._shortlister.find(taste, is_open, size, request.discovery)
        scores = self.scorer.probabilities(taste, positions)
        if request.discovery:
            scores *= np.exp(-request.discovery * self.scorer.parameters.fame[positions])
        rows = compose(scores, request.count)
        return positions[rows], scores[rows]
