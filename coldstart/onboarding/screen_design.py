"""Filling a screen by greedy optimal design: each item adds most to those already on it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, distinct_in_rows, each_row, padded
from coldstart.inference.acquisition import DISCOUNT_POWER, Acquisition, GreedyDesign
from coldstart.inference.evidence import Evidence
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior
from coldstart.inference.scorer import NO_FEEDBACK
from coldstart.onboarding.constraints import Constraints
from coldstart.onboarding.flow import Step
from coldstart.picks.rerank import closeness_to_likes

_MOST_OF_A_SERIES = 2
_KEPT_FOR_PICKS = 5  # the places in a list of ten that passed tiles cannot take
_RELATED_CANDIDATES = 100
# Tiles kept for favourites and for chosen categories; and how well a tile must answer a favourite.
_FAVOURITE_TILES, _CHOSEN_TILES, _CLOSE_ENOUGH = 4, 12, 0.99


class _ScreenCandidates(NamedTuple):
    """One user's candidates, the probability of a reply to each, and the reserved places."""

    posterior: Posterior
    positions: Positions
    probabilities: Floats
    reserved: list[Mask]


class ScreenDesigner:
    """The greedy designer of one screen at a time, for one model, goal and set of limits."""

    def __init__(self, acquisition: Acquisition, constraints: Constraints) -> None:
        self.scorer = acquisition.scorer
        self.acquisition = acquisition
        self.constraints = constraints
        self._prepared: dict[tuple[Evidence, Step], _ScreenCandidates] = {}

    def prepare(self, users: Sequence[Evidence], step: Step, shortlist: Positions) -> None:
        """Score the candidates of many users at once, before `spread` is asked about each."""
        self._prepared = {}
        for rows in self.scorer.split_into_batches(users):
            together = [users[at] for at in rows]
            for feedback, offer in zip(
                together, self._candidates(together, step, (), shortlist), strict=True
            ):
                self._prepared[feedback, step] = offer

    def spread(
        self, evidence: Evidence, step: Step, pending: Sequence[int], shortlist: Positions
    ) -> Iterator[int]:
        """Yield the permitted items of the shortlist and related items, in the order to show."""
        offer = None if pending else self._prepared.pop((evidence, step), None)
        posterior, positions, probabilities, reserved = offer or next(
            self._candidates([evidence], step, pending, shortlist)
        )
        question = step.form.question
        posterior = self.acquisition.anticipate(posterior, pending, question)
        design = GreedyDesign(self.acquisition, posterior, positions, question)
        weights, taken = self._weights(design, probabilities, question), np.zeros(len(positions))
        for_picks = self._kept_for_picks(probabilities, question)

        series = self.scorer.parameters.franchises
        shown, held_back, asked = list(pending), [], [*evidence.asked, *pending]
        parts = Counter(series[shown].tolist())
        for _ in positions:
            merits = design.gains * weights + taken
            if reserved and (kept := np.where(reserved[0], merits, -np.inf)).max() > -np.inf:
                merits = kept
            else:
                merits[for_picks] = np.minimum(merits[for_picks], 0)
            row = int(merits.argmax())
            position, taken[row] = int(positions[row]), -np.inf
            is_too_many = parts[series[position]] >= _MOST_OF_A_SERIES
            if is_too_many or not self.constraints.permits(position, asked):
                held_back.append(position)
                continue
            yield position
            design.add(row)
            del reserved[:1]
            shown.append(position)
            asked.append(position)
            parts[series[position]] += 1
            if len(shown) % step.size == 0:  # a list for everyone goes on to the next screen
                parts.clear()
        yield from held_back

    def _candidates(
        self, users: Sequence[Evidence], step: Step, pending: Sequence[int], shortlist: Positions
    ) -> Iterator[_ScreenCandidates]:
        scorer, question = self.scorer, step.form.question
        posteriors = [scorer.posterior(feedback) for feedback in users]
        batch = scorer.batch(users, posteriors)
        related = scorer.related_items(batch, _RELATED_CANDIDATES, self.constraints.allowed)
        found = np.hstack([np.tile(shortlist, (len(users), 1)), related])
        is_open = batch.feedback_codes[each_row(found), found] == NO_FEEDBACK
        for position in pending:
            is_open &= found != position
        found = distinct_in_rows(np.where(is_open & self.constraints.allowed[found], found, -1))
        probabilities = scorer.score(batch, found, question)
        reserved = _reserved_places(scorer.parameters, users, pending, found, question)
        for user, posterior in enumerate(posteriors):
            own = found[user] >= 0
            places = [place[own] for place in reserved[user]]
            yield _ScreenCandidates(posterior, found[user, own], probabilities[user, own], places)

    def _kept_for_picks(self, probabilities: Floats, question: str) -> Positions:
        """Return the likeliest picks, which are shown last, as only some passed tiles return."""
        may_return = self.scorer.parameters.tuning.pass_weight < 1
        matters = may_return and (question, self.acquisition.goal) == ("grid", "ranking")
        return np.argsort(-probabilities, kind="stable")[: _KEPT_FOR_PICKS * matters]

    def _weights(self, design: GreedyDesign, probabilities: Floats, question: str) -> Floats:
        """Correct the design's gains by the full score, as θ alone misses narrow tastes."""
        # Favouring well-known items does not help ratings to rank, and on sparse logs it hurts.
        discount = 0 if (question, self.acquisition.goal) == ("rate", "ranking") else DISCOUNT_POWER
        weights: Floats = (
            np.sqrt(probabilities / (design.probabilities + 1e-9)) * probabilities**discount
        )
        return weights


def _reserved_places(
    parameters: Parameters,
    users: Sequence[Evidence],
    pending: Sequence[int],
    positions: Positions,
    question: str,
) -> list[list[Mask]]:
    """For each user and each of a screen's first places, mark the candidates it is kept for.

    The tiles after a search or a choice of categories show that the user was heard. Favourites take
    turns, and so do categories, until enough tiles in all have answered them.
    """
    places: list[list[Mask]] = [[] for _ in users]
    if question == "rate":
        return places
    items = np.hstack([positions, padded([[*feedback.asked, *pending] for feedback in users])])
    quotas: list[tuple[Positions, Mask, int]] = []
    if (favourites := padded([sorted(feedback.favourites) for feedback in users])).size:
        is_close = closeness_to_likes(parameters, favourites, items) >= _CLOSE_ENOUGH
        quotas.append((favourites, is_close, _FAVOURITE_TILES))
    if (chosen := padded([sorted(feedback.categories) for feedback in users])).size:
        quotas.append((chosen, parameters.categories.members(chosen, items) > 0, _CHOSEN_TILES))
    for interests, is_close, quota in quotas:
        offered, asked = np.split(is_close & (items >= 0)[:, None], [positions.shape[1]], axis=2)
        had, counts = asked.any(axis=1).sum(axis=1), (interests >= 0).sum(axis=1)
        for user in np.flatnonzero(counts):
            places[user] += [offered[user, turn % counts[user]] for turn in range(had[user], quota)]
    return places
