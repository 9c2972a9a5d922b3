"""The way from a taste and a request to a list."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, each_row, padded
from coldstart.base.errors import InputError, check_count
from coldstart.inference.evidence import Evidence
from coldstart.inference.posterior import Posterior
from coldstart.inference.scorer import Scorer, Tastes
from coldstart.picks.composer import compose
from coldstart.picks.shortlist import Shortlister

_SHORTLIST = 120  # beyond the size of the list
_CELLS_PER_BATCH = 500_000  # users × items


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

    def pick(self, tastes: Tastes, request: PickRequest) -> tuple[Positions, Floats]:
        """For each user the items and their scores, best first; −1 where the items run out."""
        size = _SHORTLIST + 2 * request.count
        positions = self._shortlister.find(tastes, request.allowed, size, request.discovery)
        scores = self.scorer.probabilities(tastes, positions)
        if request.discovery:
            scores *= np.exp(-request.discovery * self.scorer.parameters.fame[positions])
        scores[positions < 0] = -1
        chosen = each_row(scores), compose(scores, request.count)
        return positions[chosen], scores[chosen]

    def lists(
        self, evidence: Sequence[Evidence], posteriors: Sequence[Posterior], request: PickRequest
    ) -> Positions:
        """The items that `pick` gives, for any number of users."""
        step = int(np.clip(_CELLS_PER_BATCH // len(self.allowed), 1, 64))
        batches = (slice(start, start + step) for start in range(0, len(evidence), step))
        tastes = (self.scorer.tastes(evidence[batch], posteriors[batch]) for batch in batches)
        return padded([row for each in tastes for row in self.pick(each, request)[0].tolist()])
