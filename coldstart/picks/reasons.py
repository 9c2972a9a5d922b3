"""Why an item was picked, in words that are true."""

from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.inference.affinity import PLAIN
from coldstart.inference.scorer import CLUES, FEW_NEIGHBOURS, PASSED, Scorer, Tastes

WIDELY_LIKED, NEXT_BEST = "widely liked", "the next best match"
SHOWN_EARLIER = "; shown earlier, in case it is new to you"
_PLAIN_LOG_ODDS = 0.15  # the least that a like must add to be named


class Reason(NamedTuple):
    """The sentence, and the item or the category that it names. `passed` is as in `Pick`."""

    reason: str
    because_of: Id | None = None
    category: str | None = None
    passed: bool = False


def reasons_for(scorer: Scorer, tastes: Tastes, picks: Positions) -> list[Reason]:
    """For the one user of `tastes`: whichever like or category raised each pick most."""
    parameters, (said,), (likes,) = scorer.parameters, tastes.evidence, tastes.likes
    by_neighbours, by_factors = _raised_by_likes(scorer, tastes, picks)
    leanings, ranks = tastes.leanings[0], scorer.like_ranks[picks]
    widely = min(max(len(parameters.items) // 100, 25), len(parameters.items) // 3)

    def because_of(effects: Floats) -> Reason:
        like = likes[effects.argmax()]
        verb = "picked" if like in said.liked + said.favourites else "liked"
        item = parameters.items.ids[like]
        return Reason(f"because you {verb} {parameters.catalogue.title(item)}", item)

    def reason(place: int) -> Reason:
        is_raised = ranks[place] > place  # or else it stands as high for anyone
        categories = parameters.categories.of(picks[place])
        chosen = [at for at in categories.tolist() if at in said.categories]
        closest = by_neighbours[:, place].max(initial=0) * is_raised
        if chosen and closest < leanings[chosen].max():
            name = parameters.categories.names[chosen[leanings[chosen].argmax()]]
            return Reason(f"because you chose {name}", category=name)
        if closest > _PLAIN_LOG_ODDS:
            return because_of(by_neighbours[:, place])
        if leanings[categories].max(initial=0) > PLAIN:
            name = parameters.categories.names[categories[leanings[categories].argmax()]]
            return Reason(f"because you like {name}", category=name)
        if ranks[place] < widely and parameters.counts[picks[place]]:
            return Reason(WIDELY_LIKED)
        if by_factors[:, place].max(initial=0) > 0:
            return because_of(by_factors[:, place])
        return Reason(NEXT_BEST)

    was_passed = (tastes.verdicts[0, picks] == PASSED).tolist()
    return [
        each._replace(reason=each.reason + SHOWN_EARLIER * passed, passed=passed)
        for each, passed in zip(map(reason, range(len(picks))), was_passed, strict=True)
    ]


def _by_neighbour_share(scorer: Scorer, likes: Positions, picks: Positions) -> Floats:
    """What each like adds to the scorer's clue of that name."""
    neighbours, similarities = scorer.parameters.neighbours.of(picks)
    weights = similarities**4 / ((similarities**4).sum(axis=1, keepdims=True) + FEW_NEIGHBOURS)
    own = (weights * (neighbours == likes[:, None, None])).sum(axis=2)
    whole = own.sum(axis=0)
    return np.asarray(np.sqrt(whole) - np.sqrt(np.maximum(whole - own, 0)))


def _raised_by_likes(scorer: Scorer, tastes: Tastes, picks: Positions) -> tuple[Floats, Floats]:
    """Both of shape (likes, picks), and 0 for a pick that the replies have not raised at all.

    The first is in log-odds. The second only says which like points most in the pick's direction.
    """
    parameters, tuning, (likes,) = scorer.parameters, scorer.parameters.tuning, tastes.likes
    clues = scorer.clues(tastes, picks[None])
    values = dict(zip(CLUES, clues.values[:, 0], strict=True))
    is_raised = scorer.likes_from(clues)[0] > scorer.like_shares[picks]
    pulls = parameters.neighbours.of(tastes.likes)[1] ** 2 * scorer.voices(tastes.likes)[..., None]
    parts = parameters.neighbours.among(tastes.likes, picks[None], pulls)[0]
    parts /= tastes.pulls[0, picks] + 1e-30
    # Without one like, each of the others would count for more.
    others = (1 - parts) * np.sqrt(len(likes) / max(len(likes) - 1, 1))
    without = np.log1p(others * np.expm1(values["neighbours"]))
    by_neighbours = tuning.neighbours * (values["neighbours"] - without)
    by_neighbours += tuning.neighbour_share * _by_neighbour_share(scorer, likes, picks)
    for weight, groups in ((tuning.series, "series"), (tuning.creator, "creators")):
        if (kin := parameters.kinship.groups.get(groups)) is not None:
            by_neighbours += weight * (kin[likes, None] == kin[picks])
    rows = parameters.loadings if parameters.exposure_factors else parameters.vectors
    usual = scorer.usual_loadings if parameters.exposure_factors else 0
    by_factors = (rows[likes] - usual) @ rows[picks].T * (values["factors"] > _PLAIN_LOG_ODDS)
    return by_neighbours * is_raised, by_factors * is_raised
