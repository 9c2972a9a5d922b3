"""Ten picks for each of many profiles: our own as they ship, or by the team's scores."""

from collections.abc import Callable, Sequence

import numpy as np

from coldstart.base.arrays import Mask, Positions, padded
from coldstart.data.vocabulary import Vocabulary
from coldstart.model import Model
from coldstart.onboarding import Profile
from coldstart.picks.request import PickRequest, scores_in_order

TOP = 10

# From profiles to each one's picks, by position in the log; −1 where the items run out.
Ranking = Callable[[Sequence[Profile]], Positions]


def own_ranking(model: Model, items: Vocabulary, among: Mask, variety: float | None) -> Ranking:
    """What `Profile.top` gives from `among` the log's items."""
    ids = items.ids[among]
    picker, in_log = model.pool(ids).ranker, np.full(len(model.parameters.items) + 1, -1)
    in_log[model.parameters.items.positions(ids)] = np.flatnonzero(among)

    def rank(profiles: Sequence[Profile]) -> Positions:
        evidence = [profile.evidence for profile in profiles]
        posteriors = [profile.posterior for profile in profiles]
        return in_log[picker.lists(evidence, posteriors, PickRequest(TOP, variety=variety))]

    return rank


def teams_ranking(
    scorer: Callable[[Profile], object],
    model: Model,
    items: Vocabulary,
    among: Mask,
    variety: float | None,
) -> Ranking:
    """By the team's scores, one for each item of the log; composed only if given a `variety`."""
    pool, in_model = model.pool(items.ids[among]), model.parameters.items.positions(items.ids)

    def rank(profile: Profile) -> list[int]:
        scores = scores_in_order(scorer(profile), items, len(items))
        if variety:
            ordered = np.full(len(model.parameters.items), -np.inf)
            ordered[in_model] = scores
            picks = profile.top(TOP, pool=pool, variety=variety, scores=ordered)
            return list(items.positions(picks))
        said = profile.evidence
        seen = [*said.liked, *said.disliked, *said.favourites, *dict(said.rated())]
        candidates = np.flatnonzero(among & ~np.isin(in_model, seen))
        return list(candidates[np.argsort(-scores[candidates], kind="stable")[:TOP]])

    return lambda profiles: padded(list(map(rank, profiles)))
