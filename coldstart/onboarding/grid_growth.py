"""Growing an open grid: with tiles like a tapped one, or with diverse new ones."""

from collections.abc import Iterator
from functools import lru_cache

from coldstart.inference.evidence import Evidence
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.constraints import Constraints
from coldstart.onboarding.flow import Step
from coldstart.onboarding.screen_design import ScreenDesigner
from coldstart.picks.similar import most_similar

MAX_TILES = 200  # on one grid
# What the page does unless told otherwise, and so what simulated users meet.
TILES_PER_TAP, MOST_ADDED_BY_TAPS = 3, 18

_MOST_OF_A_SERIES = 3
_RECENT = 24  # tiles, whose closest items are no new ground
_CLOSEST = 30  # items like the tapped one, which are nearly always enough


class GridGrowth:
    """The source of more tiles, within one plan's limits and whatever the strategy."""

    def __init__(self, scorer: Scorer, constraints: Constraints) -> None:
        self._scorer, self._parameters, self._constraints = scorer, scorer.parameters, constraints
        self._most_alike = lru_cache(maxsize=2048)(self._find_alike)

    def tiles(
        self, evidence: Evidence, shown: tuple[int, ...], count: int, after: int | None = None
    ) -> tuple[int, ...]:
        """Return up to `count` more tiles: like the item `after`, or else diverse ones."""
        count, taken = min(count, MAX_TILES - len(shown)), evidence.settled.union(shown)
        asked, series = list({*evidence.asked, *shown}), self._parameters.franchises
        parts = series[list(shown)].tolist()
        offers = (
            self._new_ground(evidence, shown, count)
            if after is None
            else self._alike(after, evidence.categories, len(taken) + count)
        )
        added: list[int] = []
        held_back: list[int] = []
        while len(added) < count and (position := next(offers, None)) is not None:
            if position in taken or not self._constraints.permits(position, asked + added):
                continue
            taken.add(position)
            # Three sequels would say nothing that the tap has not.
            if parts.count(own := int(series[position])) >= _MOST_OF_A_SERIES:
                held_back.append(position)
                continue
            added.append(position)
            parts += [own] * _MOST_OF_A_SERIES
        for position in held_back:
            if len(added) < count and self._constraints.permits(position, asked + added):
                added.append(position)
        return tuple(added)

    def _alike(self, item: int, chosen: tuple[int, ...], most_needed: int) -> Iterator[int]:
        """Yield items like this one, first those in a category that the user chose."""
        if shared := tuple(at for at in self._parameters.categories.of(item) if at in chosen):
            yield from self._most_alike(item, _CLOSEST, shared)
        yield from self._most_alike(item, _CLOSEST)
        yield from self._find_alike(item, 4 * _CLOSEST + most_needed)

    def _find_alike(self, item: int, count: int, within: tuple[int, ...] = ()) -> list[int]:
        allowed = self._constraints.allowed
        if within:
            allowed = allowed & self._parameters.categories.holding(within)
        return list(most_similar(self._scorer, item, count, allowed)[0].tolist())

    def _new_ground(self, evidence: Evidence, shown: tuple[int, ...], count: int) -> Iterator[int]:
        """Yield the tiles of a further grid, for a user who knows none of those on show."""
        untapped = tuple(sorted(set(shown) - evidence.settled))
        alike = [other for at in shown[-_RECENT:] for other in self._most_alike(at, _CLOSEST)]
        designer, step = ScreenDesigner(self._scorer, self._constraints), Step("grid", count)
        yield from designer.spread(evidence, step, untapped, left_out=alike)
        yield from designer.spread(evidence, step, untapped)
