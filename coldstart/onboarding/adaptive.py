"""The strategies `adaptive` and `answer-aware`, which allow for what a user can answer."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np

from coldstart.base.arrays import Positions
from coldstart.inference.evidence import Evidence, Reply
from coldstart.onboarding.context import Chooser, History, StrategyContext
from coldstart.onboarding.flow import Step

_SHORTLIST = 256  # items weighed anew at each step, which caps a step's cost
_REHEARSED_QUESTIONS = 2000  # simulated users × k; more of them stopped improving the list


def _by_opening_gain(context: StrategyContext, kind: str = "rate") -> tuple[Positions, Positions]:
    """The items worth weighing anew at each step, and the rest."""
    order = context.opening_order(kind)
    size = max(_SHORTLIST, 4 * context.k)
    return order[:size], order[size:]


def _is_for_latent_factors(context: StrategyContext, step: Step) -> bool:
    """Whether a screen asks for ratings, of a model whose score takes its latent factors in."""
    return step.form.question == "rate" and context.designer.scorer.weights["latent"] != 0


def adaptive(context: StrategyContext) -> Chooser:
    """Ask what is worth most to this user, given all their replies so far."""

    def choose(history: History) -> Iterator[int]:
        if context.goal == "ratings" and _is_for_latent_factors(context, history.screen):
            shortlist, reserve = lists()
            merits = context.merit(context.posterior(history), shortlist)
            yield from shortlist[np.argsort(-merits, kind="stable")]
            yield from reserve
        else:
            yield from context.designer.spread(history.evidence, history.screen, history.pending)
            yield from context.by_popularity

    lists = cache(lambda: _by_opening_gain(context))
    return choose


def answer_aware(context: StrategyContext) -> Positions:
    """Build one list for everyone, by each item's mean gain over simulated users.

    Rehearsal knows that the same people skip similar items, and so spreads the list over audiences.
    """
    first = context.screens[0]
    shortlist, reserve = _by_opening_gain(context, first.kind)
    if not _is_for_latent_factors(context, first):
        designed = context.designer.spread(Evidence(), first, context.include)
        return np.concatenate(
            [np.fromiter(islice(designed, context.k), np.intp), shortlist, reserve]
        )
    users = max(_REHEARSED_QUESTIONS // max(context.k, 10), 8) if context.counts.any() else 1
    candidates = np.concatenate([shortlist, np.setdiff1d(context.include, shortlist)]).astype(
        np.intp
    )
    columns = {position: column for column, position in enumerate(candidates.tolist())}
    ratings = context.simulate(candidates, users)

    def replies_to(chosen: list[int]) -> Counter[tuple[Reply, ...]]:
        rows = ratings[:, [columns[position] for position in chosen]].tolist()
        values = ([None if math.isnan(value) else value for value in row] for row in rows)
        return Counter(tuple(zip(chosen, row, strict=True)) for row in values)

    chosen = list(context.include)
    while len(chosen) < context.k:
        merits = np.zeros(len(candidates))
        for replies, count in replies_to(chosen).items():
            merits += count * context.merit(context.posterior(History(replies)), candidates)
        order = candidates[np.argsort(-merits, kind="stable")]
        position = next((int(at) for at in order if context.permits(at, chosen)), None)
        if position is None:
            break
        chosen.append(position)
    return np.concatenate([np.array(chosen, dtype=np.intp), shortlist, reserve])
