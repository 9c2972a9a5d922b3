"""Optimal design for people who have seen few items: `adaptive` and `answer-aware`."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from coldstart.base.arrays import Positions
from coldstart.inference.evidence import Evidence, Reply
from coldstart.onboarding.context import Brief, Chooser, History
from coldstart.onboarding.flow import Step

_SHORTLIST = 256  # items weighed anew at each step, which caps a step's cost
_REHEARSED_QUESTIONS = 2000  # simulated users × k; more of them stopped improving the list


def _by_opening_gain(brief: Brief, kind: str = "rate") -> tuple[Positions, Positions]:
    """The items worth weighing anew at each step, and the rest."""
    order = brief.opening_order(kind)
    size = max(_SHORTLIST, 4 * brief.k)
    return order[:size], order[size:]


def adaptive(brief: Brief) -> Chooser:
    """Ask what is worth most to this user, given all their replies so far."""
    return Adaptive(brief)


class Adaptive:
    def __init__(self, brief: Brief) -> None:
        kinds = {step.kind for step in brief.screens}
        self._brief, self._lists = brief, {kind: _by_opening_gain(brief, kind) for kind in kinds}

    def __call__(self, history: History) -> Iterator[int]:
        brief, (shortlist, reserve) = self._brief, self._lists[history.screen.kind]
        if self._follows_niches(history.screen):
            yield from brief.spread(history, shortlist)
        else:
            merits = brief.merit(brief.posterior(history), shortlist)
            yield from shortlist[np.argsort(-merits, kind="stable")]
        yield from reserve

    def prepare(self, users: Sequence[Evidence], step: Step) -> None:
        """These users are about to get this screen, and scoring them together is quicker."""
        if step.kind in self._lists and self._follows_niches(step):
            self._brief.designer.prepare(users, step, self._lists[step.kind][0])

    def _follows_niches(self, step: Step) -> bool:
        return (step.form.question, self._brief.goal) != ("rate", "ratings")


def answer_aware(brief: Brief) -> Positions:
    """One list for everyone: each next item is worth most on average to simulated users.

    Rehearsal knows that the same people skip similar items, and so spreads the list over audiences.
    """
    first = brief.screens[0]
    shortlist, reserve = _by_opening_gain(brief, first.kind)
    if first.form.question != "rate":
        designed = brief.spread(History(pending=brief.include, screen=first), shortlist)
        return np.concatenate([np.fromiter(islice(designed, brief.k), np.intp), shortlist, reserve])
    users = max(_REHEARSED_QUESTIONS // max(brief.k, 10), 8) if brief.counts.any() else 1
    candidates = np.concatenate([shortlist, np.setdiff1d(brief.include, shortlist)]).astype(np.intp)
    columns = {position: column for column, position in enumerate(candidates.tolist())}
    ratings = brief.simulate(candidates, users)

    def replies_to(chosen: list[int]) -> Counter[tuple[Reply, ...]]:
        rows = ratings[:, [columns[position] for position in chosen]].tolist()
        values = ([None if math.isnan(value) else value for value in row] for row in rows)
        return Counter(tuple(zip(chosen, row, strict=True)) for row in values)

    chosen = list(brief.include)
    while len(chosen) < brief.k:
        merits = np.zeros(len(candidates))
        for replies, count in replies_to(chosen).items():
            merits += count * brief.merit(brief.posterior(History(replies)), candidates)
        order = candidates[np.argsort(-merits, kind="stable")]
        position = next((int(at) for at in order if brief.permits(at, chosen)), None)
        if position is None:
            break
        chosen.append(position)
    return np.concatenate([np.array(chosen, dtype=np.intp), shortlist, reserve])
