"""The way from a taste and a request to a list."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, each_row, padded
from coldstart.inference.evidence import Evidence
from coldstart.inference.posterior import Posterior
from coldstart.inference.scorer import Scorer, Tastes
from coldstart.picks.candidates import candidates_for, passed_among
from coldstart.picks.composer import by_score, by_score_capped, compose
from coldstart.picks.request import PickRequest
from coldstart.picks.shortlist import Shortlister

_SHORTLIST = 60  # beyond the size of the list
_LONGEST = 5000  # a shortlist of half this size is not made longer


class Picker:
    """Makes lists of the items that are `allowed`."""

    def __init__(self, scorer: Scorer, allowed: Mask) -> None:
        self.scorer, self.allowed = scorer, allowed

    def __reduce__(self) -> tuple[object, ...]:
        return Picker, (self.scorer, self.allowed)

    @cached_property
    def shortlister(self) -> Shortlister:
        return Shortlister(self.scorer, self.allowed)

    def pick(self, tastes: Tastes, request: PickRequest, size: int = 0) -> tuple[Positions, Floats]:
        """For each user the items and their scores, best first; −1 where the items run out.

        `size` is that of the shortlist, if it must be longer than usual.
        """
        parameters = self.scorer.parameters
        # Discovery puts far more items in the running.
        size = size or (_SHORTLIST + 2 * request.count) * (4 if request.discovery else 1)
        variety = parameters.tuning.variety if request.variety is None else request.variety
        allowed = self.allowed if request.allowed is None else self.allowed & request.allowed
        allowed = np.broadcast_to(allowed, tastes.verdicts.shape)
        positions, scores = self.scored(tastes, request, size)
        most_passed = request.most_passed(is_composed=variety > 0)
        if variety and scores.size:
            candidates = candidates_for(parameters, tastes, positions, scores, allowed)
            columns, had_to_break = compose(candidates, request.count, variety, most_passed)
            # One creator may fill a shortlist, while there are others beyond it.
            if had_to_break.any() and 2 * size < min(int(allowed[0].sum()), _LONGEST):
                return self.pick(tastes, request, 8 * size)
        else:
            was_passed = passed_among(tastes, positions)
            columns = by_score_capped(scores, request.count, was_passed, most_passed)
        chosen = each_row(scores), columns
        positions, scores = positions[chosen], scores[chosen]
        if request.max_passed is not None:  # unlike the usual limit, it holds if the items run out
            was_passed = passed_among(tastes, positions)
            scores[was_passed & (was_passed.cumsum(axis=1) > most_passed)] = 0
            chosen = each_row(scores), by_score(scores, None)
            positions, scores = np.where(scores > 0, positions, -1)[chosen], scores[chosen]
        return positions, scores

    def scored(self, tastes: Tastes, request: PickRequest, size: int) -> tuple[Positions, Floats]:
        """A shortlist for each user, and its scores, which are 0 where it has no item."""
        positions = self.shortlister.find(tastes, request, size)
        if request.scores is not None:
            scores = _by_rank(request.scores, self.allowed, positions)
        else:
            scores = self.scorer.probabilities(tastes, positions) + 1e-300
        if request.discovery:
            scores *= np.exp(-request.discovery * self.scorer.parameters.fame[positions])
        return positions, np.where(positions >= 0, scores, 0)

    def lists(
        self,
        evidence: Sequence[Evidence],
        posteriors: Sequence[Posterior],
        request: PickRequest,
        left_out: Sequence[Positions] | None = None,
    ) -> Positions:
        """The items that `pick` gives, for any number of users, each with some items `left_out`."""
        lists: dict[int, list[int]] = {}
        for users in self.scorer.batches(evidence):
            distinct = {evidence[user]: posteriors[user] for user in users}
            tastes = self.scorer.tastes(list(distinct), list(distinct.values()))
            if len(distinct) < len(users):
                rows = {said: row for row, said in enumerate(distinct)}
                tastes = tastes.rows([rows[evidence[user]] for user in users])
            if left_out is not None:
                allowed = np.ones(tastes.verdicts.shape, bool)
                for row, user in zip(allowed, users, strict=True):
                    row[left_out[user]] = False
                request = replace(request, allowed=allowed)
            lists.update(zip(users, self.pick(tastes, request)[0].tolist(), strict=True))
        return padded([lists[user] for user in range(len(evidence))])


def _by_rank(scores: Floats, allowed: Mask, positions: Positions) -> Floats:
    """A team's scores may be on any scale, so each counts as ours usually do at the same rank."""
    ranks = np.searchsorted(np.sort(-scores[allowed]), -scores[positions])
    return np.asarray((ranks + 5.0) ** -0.5)
