"""Designing a screen as a whole: each next item is worth most given those already on it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from coldstart.base.arrays import Codes, Floats, Positions
from coldstart.base.compiling import compiled
from coldstart.inference.acquisition import DISCOUNT_POWER, Acquisition, GreedyDesign
from coldstart.inference.evidence import Evidence
from coldstart.inference.niche import row_of
from coldstart.onboarding.flow import Step
from coldstart.onboarding.rules import Rules
from coldstart.onboarding.series import series_of

_MOST_OF_A_SERIES = 2
# A tile's merit falls by this much for each unit of similarity to another tile on the screen.
_REDUNDANCY = 3.0
# At 1 a fan's grid would hold little but their niche. This ranks as well, and leaves room for more.
_NICHE_POWER = 0.5


def spread(
    acquisition: Acquisition,
    rules: Rules,
    evidence: Evidence,
    step: Step,
    pending: Sequence[int],
    shortlist: Positions,
) -> Iterator[int]:
    """The permitted items of the shortlist and of the user's niche, in the order to show them."""
    likelihoods = acquisition.likelihoods
    parameters, niches = likelihoods.parameters, likelihoods.niches
    neighbours, similarities = parameters.neighbours
    affinity = niches.affinity(evidence)
    positions = np.sort(np.concatenate([shortlist, niches.favoured(affinity)]))
    positions = positions[rules.allowed[positions] & (np.diff(positions, prepend=-1) > 0)]
    posterior = acquisition.anticipate(likelihoods.posterior(evidence), pending, step.form.question)
    design = GreedyDesign(acquisition, posterior, positions, step.form.question)

    # θ alone does not know that a fan will have seen an item that few others have.
    plain = design.probabilities.astype(float).clip(1e-9, 1 - 1e-9)
    shifts, boosts = niches.effects(affinity, positions)
    likely = expit(logit(ndtr(ndtri(plain) + shifts)) + boosts)
    # Leaning toward well-known items does not help ratings to rank, and on sparse logs it hurts.
    discount = (
        0 if (step.form.question, acquisition.goal) == ("rate", "ranking") else DISCOUNT_POWER
    )
    weights = (likely / plain) ** _NICHE_POWER * likely**discount
    closed = evidence.settled.union(pending)

    def series(position: int) -> tuple[str, ...]:
        title = parameters.catalogue.titles.get(str(parameters.items.ids[position]))
        return series_of(title) if title else (str(position),)

    shown, held_back = list(pending), []
    parts, taken = Counter(map(series, shown)), [*evidence.asked, *pending]
    for _ in positions:
        position = int(positions[row := _take_best(design.gains, weights)])
        if position in closed:
            continue
        if parts[stem := series(position)] >= _MOST_OF_A_SERIES or not rules.permits(
            position, taken
        ):
            held_back.append(position)
            continue
        yield position
        design.add(row)
        _crowd(neighbours[position], similarities[position], positions, weights)
        shown.append(position)
        taken.append(position)
        parts[stem] += 1
        if len(shown) % step.size == 0:  # a list for everyone goes on to the next screen
            parts.clear()
    yield from held_back


@compiled
def _take_best(gains: Floats, weights: Floats) -> int:
    """The row of highest merit among those not yet taken, which have a weight below 0."""
    best, highest = 0, -np.inf
    for row in range(len(gains)):
        if weights[row] >= 0 and gains[row] * weights[row] > highest:
            best, highest = row, gains[row] * weights[row]
    weights[best] = -1
    return best


@compiled
def _crowd(neighbours: Codes, similarities: Floats, positions: Positions, weights: Floats) -> None:
    for place, neighbour in enumerate(neighbours):
        row = row_of(neighbour, positions)
        if row >= 0:
            weights[row] *= math.exp(-_REDUNDANCY * similarities[place])
