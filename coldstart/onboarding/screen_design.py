"""Designing a screen as a whole: each next item is worth most given those already on it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, distinct_in_rows, each_row, padded
from coldstart.inference.acquisition import DISCOUNT_POWER, Acquisition, GreedyDesign
from coldstart.inference.evidence import Evidence
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior
from coldstart.inference.scorer import UNSAID, Scorer
from coldstart.onboarding.constraints import Rules
from coldstart.onboarding.flow import Step
from coldstart.picks.rerank import answers_to

_MOST_OF_A_SERIES = 2
_KEPT_FOR_PICKS = 5  # the places in a list of ten that passed tiles cannot take
_NICHE_CANDIDATES = 100
# Tiles kept for favourites and for chosen categories; and how well a tile must answer a favourite.
_NICHE_TILES, _CHOSEN_TILES, _CLOSE_ENOUGH = 4, 12, 0.99


class _Offer(NamedTuple):
    """One user's candidates, the chance of a reply to each, and those kept for the first places."""

    posterior: Posterior
    positions: Positions
    chances: Floats
    reserved: list[Mask]


class ScreenDesigner:
    def __init__(self, scorer: Scorer, acquisition: Acquisition, rules: Rules) -> None:
        self.scorer, self.acquisition, self.rules = scorer, acquisition, rules
        self._prepared: dict[tuple[Evidence, Step], _Offer] = {}

    def prepare(self, users: Sequence[Evidence], step: Step, shortlist: Positions) -> None:
        """Score the candidates of many users at once, before `spread` is asked about each."""
        self._prepared = {}
        for batch in self.scorer.batches(users):
            together = [users[at] for at in batch]
            for said, offer in zip(
                together, self._offers(together, step, (), shortlist), strict=True
            ):
                self._prepared[said, step] = offer

    def spread(
        self, evidence: Evidence, step: Step, pending: Sequence[int], shortlist: Positions
    ) -> Iterator[int]:
        """The permitted items of the shortlist and of the user's niche, in the order to show."""
        offer = None if pending else self._prepared.pop((evidence, step), None)
        posterior, positions, chances, reserved = offer or next(
            self._offers([evidence], step, pending, shortlist)
        )
        question = step.form.question
        posterior = self.acquisition.anticipate(posterior, pending, question)
        design = GreedyDesign(self.acquisition, posterior, positions, question)
        weights, taken = self._weights(design, chances, question), np.zeros(len(positions))
        for_picks = self._kept_for_picks(chances, question)

        series = self.scorer.parameters.kinship.series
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
            if is_too_many or not self.rules.permits(position, asked):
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

    def _offers(
        self, users: Sequence[Evidence], step: Step, pending: Sequence[int], shortlist: Positions
    ) -> Iterator[_Offer]:
        scorer, question = self.scorer, step.form.question
        posteriors = [scorer.likelihoods.posterior(said) for said in users]
        tastes = scorer.tastes(users, posteriors)
        found = np.hstack(
            [np.tile(shortlist, (len(users), 1)), scorer.niches(tastes, _NICHE_CANDIDATES)]
        )
        is_open = tastes.verdicts[each_row(found), found] == UNSAID
        for position in pending:
            is_open &= found != position
        found = distinct_in_rows(np.where(is_open & self.rules.allowed[found], found, -1))
        chances = scorer.probabilities(tastes, found, question)
        reserved = _reserved_places(scorer.parameters, users, pending, found, question)
        for user, posterior in enumerate(posteriors):
            own = found[user] >= 0
            places = [place[own] for place in reserved[user]]
            yield _Offer(posterior, found[user, own], chances[user, own], places)

    def _kept_for_picks(self, chances: Floats, question: str) -> Positions:
        """Only some passed tiles come back, so the likeliest picks are the last to be shown."""
        may_return = self.scorer.parameters.tuning.pass_weight < 1
        matters = may_return and (question, self.acquisition.goal) == ("grid", "ranking")
        return np.argsort(-chances, kind="stable")[: _KEPT_FOR_PICKS * matters]

    def _weights(self, design: GreedyDesign, chances: Floats, question: str) -> Floats:
        """The design goes by θ, which cannot know that a fan has seen what few others have."""
        # Leaning to well-known items does not help ratings to rank, and on sparse logs it hurts.
        discount = 0 if (question, self.acquisition.goal) == ("rate", "ranking") else DISCOUNT_POWER
        weights: Floats = np.sqrt(chances / (design.probabilities + 1e-9)) * chances**discount
        return weights


def _reserved_places(
    parameters: Parameters,
    users: Sequence[Evidence],
    pending: Sequence[int],
    positions: Positions,
    question: str,
) -> list[list[Mask]]:
    """For each user and each of a screen's first places, the candidates that it is kept for.

    The tiles after a search or a choice of categories show that the user was heard. Favourites take
    turns, and so do categories, until enough tiles in all have answered them.
    """
    places: list[list[Mask]] = [[] for _ in users]
    if question == "rate":
        return places
    items = np.hstack([positions, padded([[*said.asked, *pending] for said in users])])
    quotas: list[tuple[Positions, Mask, int]] = []
    if (favourites := padded([sorted(said.favourites) for said in users])).size:
        answers = answers_to(parameters, favourites, items) >= _CLOSE_ENOUGH
        quotas.append((favourites, answers, _NICHE_TILES))
    if (chosen := padded([sorted(said.categories) for said in users])).size:
        quotas.append((chosen, parameters.categories.members(chosen, items) > 0, _CHOSEN_TILES))
    for interests, answers, quota in quotas:
        offered, asked = np.split(answers & (items >= 0)[:, None], [positions.shape[1]], axis=2)
        had, counts = asked.any(axis=1).sum(axis=1), (interests >= 0).sum(axis=1)
        for user in np.flatnonzero(counts):
            places[user] += [offered[user, turn % counts[user]] for turn in range(had[user], quota)]
    return places
