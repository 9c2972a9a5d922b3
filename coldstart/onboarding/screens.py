"""Designing a screen as a whole: each next item is worth most given those already on it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.acquisition import DISCOUNT_POWER, Acquisition, GreedyDesign
from coldstart.inference.evidence import Evidence
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.flow import Step
from coldstart.onboarding.rules import Rules
from coldstart.onboarding.series import series_of

_MOST_OF_A_SERIES = 2
_NICHE_CANDIDATES = 60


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

        shown, held_back = list(pending), []
        parts, asked = Counter(map(self._series, shown)), [*evidence.asked, *pending]
        for _ in positions:
            row = int((design.gains * weights + taken).argmax())
            position, taken[row] = int(positions[row]), -np.inf
            series = self._series(position)
            if parts[series] >= _MOST_OF_A_SERIES or not self.rules.permits(position, asked):
                held_back.append(position)
                continue
            yield position
            design.add(row)
            shown.append(position)
            asked.append(position)
            parts[series] += 1
            if len(shown) % step.size == 0:  # a list for everyone goes on to the next screen
                parts.clear()
        yield from held_back

    def _weights(self, design: GreedyDesign, chances: Floats, question: str) -> Floats:
        """The design goes by θ, which cannot know that a fan has seen what few others have."""
        # Leaning to well-known items does not help ratings to rank, and on sparse logs it hurts.
        discount = 0 if (question, self.acquisition.goal) == ("rate", "ranking") else DISCOUNT_POWER
        weights: Floats = np.sqrt(chances / (design.probabilities + 1e-9)) * chances**discount
        return weights

    def _series(self, position: int) -> tuple[str, ...]:
        parameters = self.scorer.parameters
        title = parameters.catalogue.titles.get(str(parameters.items.ids[position]))
        return series_of(title) if title else (str(position),)
