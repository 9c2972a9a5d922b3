"""Optimal design for people who have seen few items: `adaptive` and `answer-aware`."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from coldstart.model.batched import Array
from coldstart.model.belief import Reply, believe
from coldstart.onboarding.protocol import Brief, Chooser, History
from coldstart.onboarding.simulation import simulate_ratings

_SHORTLIST = 256
_REHEARSED_QUESTIONS = 2000


def _by_opening_gain(brief: Brief) -> tuple[Array, Array]:
    """The items worth weighing anew at each step, and the rest. This caps a step's cost."""
    order = brief._appraiser.opening_order
    order = order[brief._rules.allowed[order]]
    size = max(_SHORTLIST, 4 * brief.k)
    return order[:size], order[size:]


def adaptive(brief: Brief) -> Chooser:
    """Ask what is worth most to this user, given their answers and skips so far."""
    appraiser = brief._appraiser
    shortlist, reserve = _by_opening_gain(brief)

    def choose(history: History) -> Iterator[int]:
        belief = appraiser.anticipate(
            believe(appraiser.parameters, history.replies), history.pending
        )
        yield from shortlist[np.argsort(-appraiser.merits(belief, shortlist), kind="stable")]
        yield from reserve

    return choose


def answer_aware(brief: Brief) -> Array:
    """One list for everyone: each next item is worth most on average to simulated users.

    Rehearsal knows that the same people skip similar items, and so spreads the list over audiences.
    """
    appraiser, rules, parameters = brief._appraiser, brief._rules, brief._parameters
    shortlist, reserve = _by_opening_gain(brief)
    users = max(_REHEARSED_QUESTIONS // max(brief.k, 10), 8) if parameters.habits else 1
    candidates = np.concatenate([shortlist, np.setdiff1d(rules.include, shortlist)]).astype(np.intp)
    columns = {position: column for column, position in enumerate(candidates.tolist())}
    ratings = simulate_ratings(parameters, candidates, users, brief.seed)

    def replies_to(chosen: list[int]) -> Counter[tuple[Reply, ...]]:
        rows = ratings[:, [columns[position] for position in chosen]].tolist()
        values = ([None if math.isnan(value) else value for value in row] for row in rows)
        return Counter(tuple(zip(chosen, row, strict=True)) for row in values)

    chosen = list(rules.include)
    while len(chosen) < brief.k:
        merits = np.zeros(len(candidates))
        for replies, count in replies_to(chosen).items():
            merits += count * appraiser.merits(believe(parameters, replies), candidates)
        order = candidates[np.argsort(-merits, kind="stable")]
        position = next((int(at) for at in order if rules.permits(at, chosen)), None)
        if position is None:
            break
        chosen.append(position)
    return np.concatenate([np.array(chosen, dtype=np.intp), shortlist, reserve])
