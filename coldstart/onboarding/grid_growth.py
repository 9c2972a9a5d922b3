"""More tiles for an open grid: some like one that was tapped, or some that cover new ground."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from coldstart.base.arrays import Positions
from coldstart.inference.evidence import Evidence
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.constraints import Rules
from coldstart.picks.similar import Similar

MAX_TILES = 200  # on one grid
# What the page does unless told otherwise, and so what simulated users meet.
TILES_PER_TAP, MOST_ADDED_BY_TAPS = 3, 18

_MOST_OF_A_SERIES = 3
_CLOSEST = 30  # items like the tapped one, which are nearly always enough
_WELL_KNOWN, _NICHE = 600, 50  # candidates for new ground
_IN_A_CHOSEN_CATEGORY, _LATER_IN_A_SERIES = 10.0, 0.5  # times a candidate's worth
# New ground is worth (the chance of a tap) ** this × (1 − closeness to the tiles so far).
_CHANCE_POWER = 0.3


class Growth:
    """For one plan's limits. It is the same whichever strategy filled the grid."""

    def __init__(self, scorer: Scorer, rules: Rules) -> None:
        self._scorer, self._parameters, self._rules = scorer, scorer.parameters, rules
        self._most_alike = lru_cache(maxsize=2048)(self._find_alike)

    def tiles(
        self, evidence: Evidence, shown: tuple[int, ...], count: int, after: int | None
    ) -> tuple[int, ...]:
        """Up to `count` more for a grid that has `shown`, of which `evidence` may have the taps."""
        count, taken = min(count, MAX_TILES - len(shown)), evidence.settled.union(shown)
        asked, series = list({*evidence.asked, *shown}), self._parameters.kinship.series
        parts = series[list(shown)].tolist()
        offers = (
            self._new_ground(evidence, shown)
            if after is None
            else self._alike(after, evidence.categories, len(taken) + count)
        )
        added: list[int] = []
        held_back: list[int] = []
        while len(added) < count and (position := next(offers, None)) is not None:
            if position in taken or not self._rules.permits(position, asked + added):
                continue
            taken.add(position)
            # Three sequels would say nothing that the tap has not.
            if parts.count(own := int(series[position])) >= _MOST_OF_A_SERIES:
                held_back.append(position)
                continue
            added.append(position)
            parts += [own] * _MOST_OF_A_SERIES
        for position in held_back:
            if len(added) < count and self._rules.permits(position, asked + added):
                added.append(position)
        return tuple(added)

    def _alike(self, item: int, chosen: tuple[int, ...], most_needed: int) -> Iterator[int]:
        """Where the item is in a category that the user chose, others of that come first."""
        if shared := tuple(at for at in self._parameters.categories.of(item) if at in chosen):
            yield from self._most_alike(item, _CLOSEST, shared)
        # Looking beyond the neighbours takes a pass over the catalogue, so it waits until needed.
        yield from self._most_alike(item, None)
        yield from self._most_alike(item, _CLOSEST)
        yield from self._find_alike(item, 4 * _CLOSEST + most_needed)

    def _find_alike(self, item: int, count: int | None, within: tuple[int, ...] = ()) -> list[int]:
        """With no `count`, the closest of its neighbours alone."""
        categories, allowed = self._parameters.categories, self._rules.allowed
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

    def _new_ground(self, evidence: Evidence, shown: tuple[int, ...]) -> Iterator[int]:
        """Each next tile is the likeliest tap that is not much like any before it."""
        scorer, parameters = self._scorer, self._parameters
        untapped = tuple(set(shown) - evidence.settled)
        evidence = evidence._replace(passed=evidence.passed + untapped)
        tastes = scorer.tastes([evidence], [scorer.likelihoods.posterior(evidence)])
        (niche,), before = scorer.niches(tastes, _NICHE), list(evidence.settled)
        known, is_chosen = self._by_fame, parameters.categories.holding(evidence.categories)
        if evidence.categories:
            known = known[np.argsort(~is_chosen[known], kind="stable")]
        known = known[: _WELL_KNOWN + len(before)]
        positions = np.setdiff1d(np.append(known, niche[niche >= 0]), before)
        worth = scorer.probabilities(tastes, positions[None])[0] ** _CHANCE_POWER
        worth[is_chosen[positions]] *= _IN_A_CHOSEN_CATEGORY
        worth[parameters.kinship.previous[positions] >= 0] *= _LATER_IN_A_SERIES
        rows = parameters.directions[positions]
        closeness = (rows @ parameters.directions[before].T).max(axis=1, initial=0)
        for _ in positions:
            row = int(np.where(worth >= 0, worth * (1.01 - closeness), -1).argmax())
            yield int(positions[row])
            worth[row], closeness = -1, np.maximum(closeness, rows @ rows[row])

    @cached_property
    def _by_fame(self) -> Positions:
        order = self._parameters.by_popularity
        return order.compress(self._rules.allowed[order])
