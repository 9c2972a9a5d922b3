"""The items most like a given one."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.inference.parameters import Parameters

_SPARE = 20  # more than are asked for, as the search by content is approximate
_WELL_KNOWN = 2000  # items among which to look, where the neighbours run out


class Similar:
    """The finder of similar items: by the log and by content, and failing those by metadata."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters

    def find(self, item: int, count: int, allowed: Mask) -> tuple[Positions, Floats]:
        """Up to `count` allowed items and their scores from 0 to 1, best first."""
        parameters = self._parameters
        positions, similarities = (table[item] for table in parameters.neighbours)
        # A bestseller shares users with everything, and so counts for less beside a smaller item.
        lesser = np.minimum(parameters.novelty[positions] / parameters.novelty[item], 1)
        scores = np.minimum(similarities * parameters.tuning.similarity_scale, 1) * lesser
        if parameters.content:
            positions, scores = self._with_content(item, count, allowed, positions, scores)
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

    def _with_content(
        self, item: int, count: int, allowed: Mask, neighbours: Positions, scores: Floats
    ) -> tuple[Positions, Floats]:
        """Add the items that are similar in content, which counts less the better this is known."""
        parameters, source = self._parameters, np.array([[item]])
        assert parameters.content is not None
        (nearest,) = parameters.content.index.nearest(source, count + _SPARE, allowed)
        positions = np.setdiff1d(np.append(nearest, neighbours[scores > 0]), [-1, item])
        by_log = np.zeros(len(positions))
        by_log[np.searchsorted(positions, neighbours[scores > 0])] = scores[scores > 0]
        similarities = parameters.content.similarities(source, positions[None])[0, 0]
        by_content = parameters.coldness[item] * similarities / (1 + similarities)
        return positions, by_log + (1 - by_log) * by_content

    def _others(self, item: int, count: int, allowed: Mask, found: Positions) -> Positions:
        parameters, is_wanted = self._parameters, np.zeros(len(allowed), bool)
        known = parameters.by_popularity
        if parameters.users or parameters.content:  # else no item is better known than another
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
