"""The items most like a given one."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.inference.parameters import Parameters

_WELL_KNOWN = 2000  # items among which to look, where the neighbours run out


class Similar:
    """The finder of similar items: neighbours first, then by creator, categories and factors."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters

    def find(self, item: int, count: int, allowed: Mask) -> tuple[Positions, Floats]:
        """Up to `count` allowed items and their scores from 0 to 1, best first."""
        parameters = self._parameters
        positions, similarities = (table[item] for table in parameters.neighbours)
        # A bestseller shares users with everything, and so counts for less beside a smaller item.
        lesser = np.minimum(parameters.novelty[positions] / parameters.novelty[item], 1)
        scores = np.minimum(similarities * parameters.tuning.similarity_scale, 1) * lesser
        scores *= parameters.presence[positions]
        is_found = (scores > 0) & allowed[positions]
        positions, scores = positions[is_found], scores[is_found]
        if len(positions) < count:
            others = self._others(item, count, allowed, positions)
            below = scores.min(initial=1) * self._likeness(item, others)
            below *= parameters.presence[others]
            positions, scores = np.append(positions, others), np.append(scores, below)
        best = np.argsort(-scores, kind="stable")[:count]
        return positions[best].astype(np.intp), scores[best].astype(float)

    def _others(self, item: int, count: int, allowed: Mask, found: Positions) -> Positions:
        parameters, is_wanted = self._parameters, np.zeros(len(allowed), bool)
        known = parameters.by_popularity
        if parameters.counts[known[0]]:  # else the model has no log, and no item is better known
            known = _first_allowed(known, allowed, _WELL_KNOWN + count + len(found))
        is_wanted[known] = True
        for groups in parameters.item_groups.by_kind.values():
            is_wanted |= groups == groups[item]
        is_wanted[found] = is_wanted[item] = False
        return np.flatnonzero(is_wanted & allowed)

    def _likeness(self, item: int, others: Positions) -> Floats:
        """Average the cosine of two items' factors with what metadata they share; from 0 to 1."""
        parameters, own = self._parameters, self._parameters.categories.of(item)
        shared = [(1 + parameters.directions[others] @ parameters.directions[item]) / 2]
        shared += [
            groups[others] == groups[item] for groups in parameters.item_groups.by_kind.values()
        ]
        if len(own):
            shared.append(parameters.categories.members(own[None], others[None])[0].mean(axis=0))
        return np.asarray(np.mean(shared, axis=0))


def _first_allowed(order: Positions, allowed: Mask, count: int) -> Positions:
    """Return the first allowed items. Only tight limits need a pass over the catalogue."""
    start = order[: 2 * count]
    searched = start if np.count_nonzero(allowed[start]) >= count else order
    return searched.compress(allowed[searched])[:count]
