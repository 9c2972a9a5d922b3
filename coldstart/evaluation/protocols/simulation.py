"""Simulated users, who reply to screens from the part of their log that they know.

How they tap, search and choose categories is an assumption: no log records it.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Id, Positions
from coldstart.data import Ratings
from coldstart.evaluation.protocols.effort import COUNTED_AS, COUNTS
from coldstart.evaluation.settings import Settings
from coldstart.model import Model
from coldstart.onboarding import Interview, Profile, Screen
from coldstart.onboarding.flow import KINDS
from coldstart.onboarding.grid_growth import MOST_ADDED_BY_TAPS, TILES_PER_TAP

NAMING = ("uniform", "popular")
# A user chooses up to three categories, of which they like at least two items, and this many times
# the usual share.
_MOST_CATEGORIES, _FAN_RATIO = 3, 1.5
_FAVOURITES = 3
_GROWING_TAPS = MOST_ADDED_BY_TAPS // TILES_PER_TAP


class Population:
    """The settings and the item counts that one seed's simulated users share."""

    def __init__(self, training: Ratings, model: Model, settings: Settings, seed: int) -> None:
        self.model, self.settings, self.seed, self._training = model, settings, seed, training
        self.liked_at, self.plays = training.like_threshold, training.implicit

    @cached_property
    def item_counts(self) -> dict[Id, int]:
        counts = np.bincount(self._training.item_codes, minlength=len(self._training.items))
        return dict(zip(self._training.items, counts.tolist(), strict=True))

    @cached_property
    def category_shares(self) -> dict[str, float]:
        tally: Counter[str] = Counter()
        for item, count in self.item_counts.items():
            tally.update(dict.fromkeys(self.model.describe(item).categories, count))
        return {name: count / len(self._training) for name, count in tally.items()}


class SimulatedUser:
    """A simulated new user, who replies from the `known` part of their log alone."""

    def __init__(self, code: int, known: dict[Id, float], population: Population) -> None:
        self.code, self._known, self._population = code, known, population
        # Asked yes or no on a log of ratings, a user says yes to what they liked.
        as_logged = population.plays or not population.model.implicit
        self.answers = known if as_logged else dict.fromkeys(self.liked, 1.0)

    @cached_property
    def liked(self) -> list[Id]:
        population = self._population
        return [
            item
            for item, value in self._known.items()
            if population.plays or value >= population.liked_at
        ]

    @cached_property
    def _habits(self) -> tuple[list[Id], set[Id]]:
        """The liked items in the order in which they come to mind, and those noticed on a grid."""
        population, liked = self._population, self.liked
        order, luck = np.random.default_rng([population.seed, self.code, 2]).random((2, len(liked)))
        if population.settings.naming == "popular":
            order = order - [population.item_counts[item] for item in liked]
        noticed = {
            item
            for item, draw in zip(liked, luck.tolist(), strict=True)
            if draw >= population.settings.missed_taps
        }
        return [liked[at] for at in np.argsort(order).tolist()], noticed

    @property
    def favourites(self) -> list[Id]:
        """The likes that come to mind first, whether or not a screen asks for them."""
        return self._habits[0][:_FAVOURITES]

    def _will_name(self, room: int, named_before: int) -> int:
        population = self._population
        if (shares := population.settings.named) is None:
            return room
        draw = np.random.default_rng([population.seed, self.code, 3]).random() * sum(shares)
        return int(np.clip(np.searchsorted(np.cumsum(shares), draw) - named_before, 0, room))

    def reply_to(self, screen: Screen, interview: Interview) -> tuple[Hashable, ...]:
        """What to pick; or for each item its rating or thumb, with None for a skip."""
        kind = KINDS[screen.kind]
        if kind.gives == "replies":
            return tuple(map(self.answers.get, screen.items))
        if kind.one_by_one:
            return tuple(
                item in self.liked if item in self._known else None for item in screen.items
            )
        if kind.gives == "liked":
            return tuple(item for item in screen.items if item in self._habits[1])
        if kind.gives == "favourites":
            feedback = set(interview.profile().positives)
            unsaid = [item for item in self._habits[0] if item not in feedback]
            return tuple(
                unsaid[: self._will_name(screen.size, len(interview.profile().favourites))]
            )
        if kind.gives != "categories":
            raise NotImplementedError(f"simulated users cannot give {kind.gives} on one screen")
        model, usual = self._population.model, self._population.category_shares
        tally = Counter(name for item in self.liked for name in model.describe(item).categories)
        keen = [
            name
            for name in screen.items
            if tally[name] > max(_FAN_RATIO * usual[name] * len(self.liked), 1)
        ]
        return tuple(sorted(keen, key=tally.__getitem__, reverse=True)[:_MOST_CATEGORIES])


Exchange = tuple[Screen, tuple[Id, ...]]  # a screen, and what `SimulatedUser.reply_to` gave for it


class SignUpResult(NamedTuple):
    """The result of one interview, shared by the users at `rows`, who all replied alike."""

    rows: list[int]
    profile: Profile
    asked: list[Id]
    exchanges: tuple[Exchange, ...]

    @property
    def effort(self) -> dict[str, int]:
        effort = dict.fromkeys(COUNTS, 0)
        for screen, reply in self.exchanges:
            skips = reply.count(None)
            effort["shown"] += len(screen.items)
            effort["skips"] += skips
            effort[COUNTED_AS[KINDS[screen.kind].cost]] += len(reply) - skips
        return effort


def result_of_user(sign_ups: Sequence[SignUpResult]) -> Positions:
    """Return, for each user, the index of their result."""
    result_index = np.repeat(np.arange(len(sign_ups)), [len(result.rows) for result in sign_ups])
    return result_index[np.argsort([row for result in sign_ups for row in result.rows])]


class _Branch(NamedTuple):
    """An interview in progress, shared by the users who have replied alike so far."""

    interview: Interview
    rows: list[int]
    exchanges: tuple[Exchange, ...] = ()


def interview_all(
    model: Model,
    opening: Interview,
    users: Sequence[SimulatedUser],
    one_list: bool,
    grows: bool = False,
) -> list[SignUpResult]:
    """Interview all the users, who share one interview for as long as their replies agree.

    With `one_list` everyone is asked to rate the same items, so no screen need be worked out twice.
    If a grid `grows`, taps bring similar tiles as on the page, and those may be tapped in turn.
    """
    if one_list:
        return _rate_one_list(model, opening.copy(), users)
    sign_ups, branches = [], [_Branch(opening.copy(), list(range(len(users))))]
    while branches:
        going_on: list[_Branch] = []
        for branch in branches:
            interview, rows, exchanges = branch
            if interview.next_screen() is None:
                sign_ups.append(SignUpResult(rows, interview.profile(), interview.asked, exchanges))
            else:
                going_on += _through_screen(branch, users, _GROWING_TAPS * grows)
        branches = going_on
    return sign_ups


def _through_screen(
    branch: _Branch, users: Sequence[SimulatedUser], room: int, grown_from: tuple[Id, ...] = ()
) -> Iterator[_Branch]:
    """A branch for each way to finish the open screen. `room` more taps may make it grow."""
    screen = branch.interview.next_screen()
    assert screen is not None
    alike: dict[tuple[Hashable, ...], list[int]] = {}
    for row in branch.rows:
        alike.setdefault(users[row].reply_to(screen, branch.interview), []).append(row)
    for reply, rows in alike.items():
        interview = branch.interview.copy() if len(alike) > 1 else branch.interview
        taps = [item for item in reply if item not in grown_from][:room]
        if taps and KINDS[screen.kind].grows:
            for item in taps:
                interview.more(TILES_PER_TAP, after=item)
            grown = _Branch(interview, rows, branch.exchanges)
            yield from _through_screen(grown, users, room - len(taps), (*grown_from, *taps))
        else:
            _give(interview, screen, reply)
            yield _Branch(interview, rows, (*branch.exchanges, (screen, reply)))


def _rate_one_list(
    model: Model, rehearsal: Interview, users: Sequence[SimulatedUser]
) -> list[SignUpResult]:
    while (item := rehearsal.next_question()) is not None:
        rehearsal.skip(item)
    asked, sign_ups = rehearsal.asked, []
    screen = Screen("rate", len(asked), asked, 0)
    alike: dict[tuple[float | None, ...], list[int]] = {}
    for row, user in enumerate(users):
        alike.setdefault(tuple(map(user.answers.get, asked)), []).append(row)
    for ratings, rows in alike.items():
        answers = {
            item: rating for item, rating in zip(asked, ratings, strict=True) if rating is not None
        }
        profile = model.fold_in(answers, [item for item in asked if item not in answers])
        sign_ups.append(SignUpResult(rows, profile, asked, ((screen, ratings),)))
    return sign_ups


def _give(interview: Interview, screen: Screen, reply: tuple[Id, ...]) -> None:
    kind = KINDS[screen.kind]
    if not kind.one_by_one:
        interview.pick(reply)
        return
    for item, feedback in zip(screen.items, reply, strict=True):
        if feedback is None:
            interview.skip(item)
        elif kind.gives == "replies":
            interview.answer(item, feedback)
        else:
            (interview.like if feedback else interview.dislike)(item)
