"""Optimal design for people who have seen few items: `adaptive` and `answer-aware`."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from coldstart.base.arrays import Positions
from coldstart.inference.observations.answers import Reply
from coldstart.onboarding.protocol import Brief, Chooser, History

_SHORTLIST = 256  # items weighed anew at each step, which caps a step's cost
_REHEARSED_QUESTIONS = 2000  # simulated users × k; more of them stopped improving the list


def _by_opening_gain(brief: Brief, kind: str = "rate") -> tuple[Positions, Positions]:
    """The items worth weighing anew at each step, and the rest."""
    order = brief.opening_order(kind)
    size = max(_SHORTLIST, 4 * brief.k)
    return order[:size], order[size:]


def adaptive(brief: Brief) -> Chooser:
    """Ask what is worth most to this user, given all their replies so far."""
    lists = {kind: _by_opening_gain(brief, kind) for kind in {step.kind for step in brief.screens}}

    def choose(history: History) -> Iterator[int]:
        shortlist, reserve = lists[history.screen.kind]
        if (history.screen.form.question, brief.goal) == ("rate", "ratings"):
            merits = brief.merit(brief.posterior(history), shortlist)
            yield from shortlist[np.argsort(-merits, kind="stable")]
        else:
            yield from brief.spread(history, shortlist)
        yield from reserve

    return choose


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
