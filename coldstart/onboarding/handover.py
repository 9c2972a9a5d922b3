"""A profile in the coordinates of the team's own model."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.inference.evidence import Evidence
from coldstart.inference.scorer import Scorer

# In a row for implicit's ALS, where a yes is 1. A chosen category is a weak yes to its leaders.
_DISLIKED_VALUE, _PASSED_VALUE = -1.0, -0.25  # the latter at a pass weight of 1
_CATEGORY_VALUE, _CATEGORY_ITEMS = 0.3, 10


def in_host(scorer: Scorer, said: Evidence, theta: Floats) -> tuple[Floats, float]:
    """The user's vector and bias; with no host, θ and 0."""
    if (host := scorer.parameters.host) is None:
        return theta.copy(), 0.0
    return host.user(theta, lambda: _row(scorer, said, host.item_count))


def _row(scorer: Scorer, said: Evidence, host_items: int) -> dict[int, float]:
    def leaders(categories: Iterable[int]) -> set[int]:
        best = scorer.leanings.leaders(np.fromiter(categories, np.intp))[:, :_CATEGORY_ITEMS]
        return set(best[best >= 0].tolist())

    # A yes to an item that only the catalogue has is shared among its categories' leaders.
    stand_ins: dict[int, float] = defaultdict(float)
    for position in [at for at in said.likes(scorer.parameters.liked_at) if at >= host_items]:
        for at in (alike := leaders(scorer.parameters.categories.of(position))):
            stand_ins[at] += 1 / len(alike)
    return (
        stand_ins
        | dict.fromkeys(leaders(said.categories), _CATEGORY_VALUE)
        | dict.fromkeys(said.passed, _PASSED_VALUE * scorer.likelihoods.taps.pass_weight(said))
        | dict.fromkeys(said.disliked, _DISLIKED_VALUE)
        | dict.fromkeys(said.liked + said.favourites, 1.0)
        | dict(said.rated())
    )
