"""Designing a screen as a whole: each next item is worth most given those already on it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.inference.acquisition import DISCOUNT_POWER, Acquisition, GreedyDesign
from coldstart.inference.evidence import Evidence
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.flow import Step
from coldstart.onboarding.rules import Rules
from coldstart.picks.candidates import answers_to

_MOST_OF_A_SERIES = 2
_NICHE_CANDIDATES = 100
# Tiles kept for favourites and for chosen categories; and how well a tile must answer a favourite.
_NICHE_TILES, _CHOSEN_TILES, _CLOSE_ENOUGH = 4, 12, 0.99


class ScreenDesigner(NamedTuple):
    scorer: Scorer
    acquisition: Acquisition
    rules: Rules

    def spread(
        self, evidence: Evidence, step: Step, pending: Sequence[int], shortlist: Positions
    ) -> Iterator[int]:
        """The permitted items of the shortlist and of the user's niche, in the order to show."""
        posterior, question = self.scorer.likelihoods.posterior(evidence), step.form.question
        tastes = self.scorer.tastes([evidence], [posterior])
        (niche,) = self.scorer.niches(tastes, _NICHE_CANDIDATES)
        is_candidate = np.zeros(len(self.rules.allowed), bool)
        is_candidate[shortlist] = is_candidate[niche[niche >= 0]] = True
        is_candidate[[*evidence.settled, *pending]] = False
        positions = np.flatnonzero(is_candidate & self.rules.allowed)
        posterior = self.acquisition.anticipate(posterior, pending, question)
        design = GreedyDesign(self.acquisition, posterior, positions, question)
        (chances,) = self.scorer.probabilities(tastes, positions[None], question)
        weights, taken = self._weights(design, chances, question), np.zeros(len(positions))

        series = self.scorer.parameters.kinship.series
        shown, held_back, asked = list(pending), [], [*evidence.asked, *pending]
        parts = Counter(series[shown].tolist())
        reserved = (
            []
            if question == "rate"
            else _reserved_places(self.scorer.parameters, evidence, asked, positions)
        )
        for _ in positions:
            merits = design.gains * weights + taken
            if reserved and (kept := np.where(reserved[0], merits, -np.inf)).max() > -np.inf:
                merits = kept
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

    def _weights(self, design: GreedyDesign, chances: Floats, question: str) -> Floats:
        """The design goes by θ, which cannot know that a fan has seen what few others have."""
        # Leaning to well-known items does not help ratings to rank, and on sparse logs it hurts.
        discount = 0 if (question, self.acquisition.goal) == ("rate", "ranking") else DISCOUNT_POWER
        weights: Floats = np.sqrt(chances / (design.probabilities + 1e-9)) * chances**discount
        return weights


def _reserved_places(
    parameters: Parameters, evidence: Evidence, asked: list[int], positions: Positions
) -> list[Mask]:
    """For each of a screen's first places, the candidates that it is kept for.

    The tiles after a search or a choice of categories show that the user was heard. Favourites take
    turns, and so do categories, until enough tiles in all have answered them.
    """
    items, places = np.append(positions, asked).astype(np.intp)[None], []
    quotas: list[tuple[Mask, int]] = []
    if evidence.favourites:
        favourites = np.array([sorted(evidence.favourites)])
        quotas.append((answers_to(parameters, favourites, items)[0] >= _CLOSE_ENOUGH, _NICHE_TILES))
    if evidence.categories:
        categories = np.array([sorted(evidence.categories)])
        quotas.append((parameters.categories.members(categories, items)[0] > 0, _CHOSEN_TILES))
    for answers, quota in quotas:
        had = int(answers[:, len(positions) :].any(axis=0).sum())
        places += [answers[turn % len(answers), : len(positions)] for turn in range(had, quota)]
    return places
