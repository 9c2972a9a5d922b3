"""Why an item was picked, in words that are true."""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Id, Positions
from coldstart.inference.leanings import PLAIN
from coldstart.inference.scorer import Scorer, Tastes

_PLAIN_SIMILARITY = 0.05


class Reason(NamedTuple):
    """The sentence, and the item or the category that it names."""

    reason: str | None = None
    because_of: Id | None = None
    category: str | None = None


def reasons_for(scorer: Scorer, tastes: Tastes, picks: Positions) -> list[Reason]:
    """For the one user of `tastes`."""
    parameters, (said,), (likes,), (leanings,) = (
        scorer.parameters,
        tastes.evidence,
        tastes.likes,
        tastes.leanings,
    )
    (similarities,) = parameters.neighbours.among(tastes.likes, picks[None])
    for_anyone = np.argsort(-scorer.likelihoods.taps.like_shares)[: len(picks)].tolist()
    reasons = []
    for place, position in enumerate(picks.tolist()):
        categories = parameters.categories.of(position)
        is_raised = position not in for_anyone[: place + 1]
        if is_raised and similarities[:, place].max(initial=0) > _PLAIN_SIMILARITY:
            like = likes[similarities[:, place].argmax()]
            item, verb = (
                parameters.items.ids[like],
                "picked" if like in said.liked + said.favourites else "liked",
            )
            reasons.append(Reason(f"because you {verb} {parameters.catalogue.title(item)}", item))
        elif leanings[categories].max(initial=0) > PLAIN:
            category = categories[leanings[categories].argmax()]
            name, verb = (
                parameters.categories.names[category],
                "chose" if category in said.categories else "like",
            )
            reasons.append(Reason(f"because you {verb} {name}", category=name))
        else:
            reasons.append(Reason())
    return reasons
