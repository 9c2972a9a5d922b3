"""Growing an open grid: with tiles like a tapped one, or with diverse new ones."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from coldstart.base.arrays import Positions
from coldstart.inference.evidence import Evidence
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.constraints import Constraints
from coldstart.picks.similar import Similar

MAX_TILES = 200  # on one grid
# What the page does unless told otherwise, and so what simulated users meet.
TILES_PER_TAP, MOST_ADDED_BY_TAPS = 3, 18

_MOST_OF_A_SERIES = 3
_CLOSEST = 30  # items like the tapped one, which are nearly always enough
_WELL_KNOWN, _RELATED = 600, 50  # candidates for new ground
_IN_A_CHOSEN_CATEGORY, _LATER_IN_A_SERIES = 10.0, 0.5  # times a candidate's worth
# New ground is worth (the chance of a tap) ** this × (1 − closeness to the tiles so far).
_PROBABILITY_POWER = 0.3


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
            self._diverse_tiles(evidence, shown)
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
        # Looking beyond the neighbours takes a pass over the catalogue, so it waits until needed.
        yield from self._most_alike(item, None)
        yield from self._most_alike(item, _CLOSEST)
        yield from self._find_alike(item, 4 * _CLOSEST + most_needed)

    def _find_alike(self, item: int, count: int | None, within: tuple[int, ...] = ()) -> list[int]:
        """Return `count` similar items; with no `count`, only the item's own neighbours."""
        categories, allowed = self._parameters.categories, self._constraints.allowed
        if count is None:
            positions, similarities = (table[item] for table in self._parameters.neighbours)
            count = min(int(np.count_nonzero(allowed[positions] & (similarities > 0))), _CLOSEST)
        if within:
            allowed = allowed & categories.holding(within)
        positions, scores = Similar(self._parameters).find(item, count, allowed)
        # Toy Story shares more viewers with Independence Day than with Shrek, but is not like it.
        if len(own := categories.of(item)) and len(positions):
            scores = scores * (1 + categories.members(own[None], positions[None])[0].mean(axis=0))
        return list(positions[np.argsort(-scores, kind="stable")].tolist())

    def _diverse_tiles(self, evidence: Evidence, shown: tuple[int, ...]) -> Iterator[int]:
        """Yield tiles by maximal marginal relevance: likely taps that are unlike those so far."""
        scorer, parameters = self._scorer, self._parameters
        untapped = tuple(set(shown) - evidence.settled)
        evidence = evidence._replace(passed=evidence.passed + untapped)
        batch = scorer.batch([evidence])
        (related,) = scorer.related_items(batch, _RELATED, self._constraints.allowed)
        before = list(evidence.settled)
        known, is_chosen = self._by_popularity, parameters.categories.holding(evidence.categories)
        if evidence.categories:
            known = known[np.argsort(~is_chosen[known], kind="stable")]
        known = known[: _WELL_KNOWN + len(before)]
        positions = np.setdiff1d(np.append(known, related[related >= 0]), before)
        worth = scorer.score(batch, positions[None])[0] ** _PROBABILITY_POWER
        worth[is_chosen[positions]] *= _IN_A_CHOSEN_CATEGORY
        worth[parameters.item_groups.previous[positions] >= 0] *= _LATER_IN_A_SERIES
        rows = parameters.directions[positions]
        closeness = (rows @ parameters.directions[before].T).max(axis=1, initial=0)
        for _ in positions:
            row = int(np.where(worth >= 0, worth * (1.01 - closeness), -1).argmax())
            yield int(positions[row])
            worth[row], closeness = -1, np.maximum(closeness, rows @ rows[row])

    @cached_property
    def _by_popularity(self) -> Positions:
        order = self._parameters.by_popularity
        return order.compress(self._constraints.allowed[order])
