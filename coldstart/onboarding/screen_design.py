"""Filling a screen by weighted A-optimal design on the covariance that the replies have left.

The design is among the user's likeliest items, and is aimed at those: it shrinks the sum of their
variances, each weighted by the square of its probability.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, top_k
from coldstart.design.dual import DualGains
from coldstart.inference.evidence import Evidence
from coldstart.inference.ridge import Measurement, Ridge
from coldstart.inference.scorer import Scorer
from coldstart.inference.user import User
from coldstart.onboarding.constraints import Constraints
from coldstart.onboarding.flow import Step
from coldstart.picks.candidates import candidates
from coldstart.picks.similar import closeness

# Candidates, beyond twice the size of the screen. All users share a first screen, so it has more.
_LIKELIEST, _LIKELIEST_AT_FIRST = 60, 300
_TILE_NOISE = 0.1  # less than a reply's, so that a tile leaves little to learn from its like
_MOST_OF_A_SERIES = 2
_KEPT_FOR_PICKS = 5  # the places in a list of ten that passed tiles cannot take
_FAVOURITE_TILES, _CHOSEN_TILES = 4, 12  # tiles kept for favourites, and for chosen categories


class ScreenDesigner:
    """The greedy designer of one screen at a time, for one model and set of limits."""

    def __init__(self, scorer: Scorer, constraints: Constraints) -> None:
        self.scorer, self.constraints = scorer, constraints

    def spread(
        self,
        evidence: Evidence,
        step: Step,
        pending: Sequence[int],
        shortlist: Positions | None = None,
        left_out: Sequence[int] = (),
    ) -> Iterator[int]:
        """Yield the permitted items among the likeliest and a shortlist, in the order to show.

        `pending` are the items that are on show already, and have no reply yet.
        """
        user, question = User(self.scorer, evidence), step.form.question
        is_open = self.constraints.allowed.copy()
        is_open[[*evidence.settled, *pending, *left_out]] = False
        size = _LIKELIEST if user.measurements else _LIKELIEST_AT_FIRST
        items = candidates(user, is_open, size + 2 * step.size)
        if shortlist is not None:
            items = np.union1d(items, shortlist[is_open[shortlist]])
        if not len(items):
            return
        chances = self.scorer.score(user, items, question)
        design = tile_design(user, items, chances, pending)
        reserved = [] if question == "rate" else _reserved_places(user, items, pending)
        # The likeliest picks are shown last, as only some passed tiles may return.
        may_return = question == "grid" and self.scorer.parameters.tuning.pass_weight < 1
        for_picks = top_k(chances, _KEPT_FOR_PICKS * may_return)

        series, is_taken = self.scorer.parameters.franchises, np.zeros(len(items), bool)
        asked, held_back, shown = [*evidence.asked, *pending], [], len(pending)
        parts = Counter(series[list(pending)].tolist())
        for _ in items:
            gains = design.of_adding()
            if reserved and (reserved[0] & ~is_taken).any():
                gains[~reserved[0]] = -1
            else:
                gains[for_picks] = 0
            gains[is_taken] = -2
            row = int(gains.argmax())
            position, is_taken[row] = int(items[row]), True
            is_too_many = parts[series[position]] >= _MOST_OF_A_SERIES
            if is_too_many or not self.constraints.permits(position, asked):
                held_back.append(position)
                continue
            yield position
            design.add(row)
            del reserved[:1]
            asked.append(position)
            parts[series[position]] += 1
            if (shown := shown + 1) % step.size == 0:  # a list for everyone has several screens
                parts.clear()
        yield from held_back


def tile_design(user: User, items: Positions, chances: Floats, pending: Sequence[int]) -> DualGains:
    """Return the design problem of a screen. `chances` are those of a tap or an answer."""
    covariance, ridge = user.scorer.covariance, user.ridge
    if pending:  # only the noise of their replies matters here, and not what they will be
        expected = [Measurement(_TILE_NOISE, row, 0) for row in pending]
        ridge = Ridge(covariance, user.measurements + expected)
    # An item that the user is unlikely to know is a noisy measurement of their taste.
    relative = (chances + 1e-12) / (chances.max() + 1e-12)
    noise = _TILE_NOISE * covariance.noise[items] / relative
    return DualGains(_shared_part(ridge.covariance(items)), relative**2, noise)


def _shared_part(covariance: Floats) -> Floats:
    """Leave out the variance that an item shares with no other, as a tile is asked for the others.

    As in factor analysis, the variance that it does share is judged by its largest covariance.
    """
    variances = covariance.diagonal().copy()
    np.fill_diagonal(covariance, 0)
    np.fill_diagonal(covariance, np.minimum(variances, 2 * np.abs(covariance).max(axis=1)))
    return covariance


def _reserved_places(user: User, items: Positions, pending: Sequence[int]) -> list[Mask]:
    """For each of a screen's first places, mark the candidates that it is kept for.

    The tiles after a search or a choice of categories show that the user was heard. Favourites take
    turns, and so do categories, until enough tiles in all have answered them.
    """
    scorer, evidence = user.scorer, user.evidence
    shown = np.array([*evidence.asked, *pending], np.intp)
    both, places = np.append(items, shown), list[Mask]()
    favourites = np.array(user.likes[: min(len(evidence.favourites), _FAVOURITE_TILES)], np.intp)
    for is_close, quota in (
        (closeness(scorer, favourites, both, _FAVOURITE_TILES) == 1, _FAVOURITE_TILES),
        (scorer.covariance.categories.dots(user.chosen, both) > 0, _CHOSEN_TILES),
    ):
        answered = np.count_nonzero(is_close[:, len(items) :].any(axis=0))
        turns = range(answered, quota if len(is_close) else 0)
        places += [is_close[turn % len(is_close), : len(items)] for turn in turns]
    return places
