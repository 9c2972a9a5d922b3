"""How alike items are: for `similar`, for the tiles that a tap brings, and for reranking."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, first_allowed, top_k
from coldstart.inference.scorer import Scorer

_SPARE = 40  # candidates beyond those asked for, as the search is approximate


def similarities(scorer: Scorer, rows: Positions, items: Positions) -> Floats:
    """Return how alike some items are to some others, from 0 to 1.

    This is the correlation of their likes, halved for items with no category in common. People
    judge likeness by kind: Toy Story shares more viewers with Independence Day than with Shrek.
    """
    covariance = scorer.covariance
    by_kind = (1 + covariance.categories.dots(rows, items)) / 2
    correlations = np.minimum(np.maximum(covariance.correlations(rows, items), 0), 1)
    return np.asarray(correlations * by_kind * scorer.parameters.popularity.presence[items])


def closeness(scorer: Scorer, rows: Positions, items: Positions, closest: int) -> Floats:
    """Return `similarities` on a common scale: 1 for the few items `closest` to each row."""
    found, last = similarities(scorer, rows, items), -min(closest, len(items))
    return np.asarray(np.minimum(found / np.maximum(np.sort(found)[:, last, None], 1e-9), 1) ** 2)


def most_similar(scorer: Scorer, item: int, count: int, allowed: Mask) -> tuple[Positions, Floats]:
    """Return up to `count` allowed items that are like one item, and their `similarities`."""
    allowed, row = allowed.copy(), np.array([item])
    allowed[item] = False
    rough = scorer.covariance.search(row, np.ones(1), allowed)
    found = np.flatnonzero(rough > 0)
    keys = rough[found] * scorer.parameters.popularity.presence[found]
    found = found[top_k(keys / scorer.covariance.reply_deviations[found], count + _SPARE)]
    allowed[found] = False
    found = np.append(found, first_allowed(scorer.most_liked, allowed, max(count - len(found), 0)))
    (scores,) = similarities(scorer, row, found)
    best = np.argsort(-scores, kind="stable")[:count]
    return found[best], scores[best].astype(float)
