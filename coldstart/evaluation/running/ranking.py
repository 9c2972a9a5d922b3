"""Ten picks for each of many profiles: our own as they ship, or by the team's scores."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, padded
from coldstart.data.vocabulary import Vocabulary
from coldstart.model import Model
from coldstart.onboarding import Profile
from coldstart.picks.picker import Picker
from coldstart.picks.request import PickRequest, scores_in_order

TOP = 10

# From profiles, and perhaps for each the items to leave out, to each one's picks. Items are given
# by their positions in the model, and −1 stands where they run out.
Ranking = Callable[[Sequence[Profile], Sequence[Positions] | None], Positions]


def own_ranking(model: Model, among: Mask, request: PickRequest) -> Ranking:
    """What `Profile.top` gives from `among` the model's items."""
    picker = Picker(model.pool().ranker.scorer, among)

    def rank(profiles: Sequence[Profile], left_out: Sequence[Positions] | None) -> Positions:
        evidence = [profile.evidence for profile in profiles]
        return picker.lists(evidence, [each.posterior for each in profiles], request, left_out)

    return rank


def teams_ranking(
    scorer: Callable[[Profile], object],
    items: Vocabulary,
    model: Model,
    among: Mask,
    request: PickRequest,
) -> Ranking:
    """By the team's scores, one for each of the log's `items`; composed only if that is asked."""
    picker, in_model = (
        Picker(model.pool().ranker.scorer, among),
        model.parameters.items.positions(items.ids),
    )

    def picks_of(profile: Profile, scores: Floats, left_out: Positions) -> list[int]:
        said, allowed = profile.evidence, among.copy()
        allowed[left_out] = False
        if request.variety or request.max_passed is not None:
            allowed &= scores > -np.inf
            own = replace(request, allowed=allowed, scores=scores, variety=request.variety or 0)
            return list(picker.lists([said], [profile.posterior], own)[0])
        allowed[[*said.liked, *said.disliked, *said.favourites, *dict(said.rated())]] = False
        candidates = in_model[allowed[in_model]]
        return list(candidates[np.argsort(-scores[candidates], kind="stable")[:TOP]])

    def rank(profiles: Sequence[Profile], left_out: Sequence[Positions] | None) -> Positions:
        rows_of: dict[Profile, list[int]] = {}
        for row, profile in enumerate(profiles):
            rows_of.setdefault(profile, []).append(row)
        lists, scores = {}, np.full(len(among), -np.inf)
        for profile, rows in rows_of.items():  # the team's function may be slow
            scores[in_model] = scores_in_order(scorer(profile), items, len(items))
            for row in rows:
                lists[row] = picks_of(profile, scores, left_out[row] if left_out else in_model[:0])
        return padded([lists[row] for row in range(len(profiles))])

    return rank
