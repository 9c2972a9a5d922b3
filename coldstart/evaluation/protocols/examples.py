"""Example users: three new users' whole sign-ups, for the report. No id of theirs is kept."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from coldstart.base.arrays import Id
from coldstart.data import Ratings
from coldstart.evaluation.protocols.simulation import Exchange, SimulatedUser
from coldstart.onboarding.flow import KINDS

_ENOUGH_LIKES = 8  # to have a taste that a reader can make out


class Entry(TypedDict):
    """An item or category on a screen, and the reply to it, which is None for a skip."""

    title: str
    said: float | bool | str | None


class SeenScreen(TypedDict):
    """One screen of an example user's sign-up."""

    kind: str
    entries: list[Entry]


class Picked(TypedDict):
    """One pick, and whether the log says that the user likes it."""

    title: str
    liked: bool


class ExampleUser(TypedDict):
    """One example user's sign-up in one arm. `likes` counts all their likes in the log."""

    likes: int
    screens: list[SeenScreen]
    picks: list[Picked]


def choose_examples(users: Sequence[SimulatedUser], item_counts: dict[Id, int]) -> dict[str, int]:
    """Choose a mainstream, a niche and a mixed user, by the popularity of their known likes.

    They are chosen before any sign-up, so that none is there for doing well.
    """
    able = [at for at, user in enumerate(users) if len(user.liked) >= _ENOUGH_LIKES]
    if len(able) < 3:
        able = [at for at, user in enumerate(users) if user.liked]
    logs = {at: np.log1p([item_counts[item] for item in users[at].liked]) for at in able}
    order = sorted(able, key=lambda at: logs[at].mean())
    if len(order) < 3:
        return {}
    tenth, third = len(order) // 10, len(order) // 3
    mixed = max(order[third:-third], key=lambda at: logs[at].std())
    return {"mainstream": order[-1 - tenth], "niche": order[tenth], "mixed": mixed}


def example_user(
    exchanges: Sequence[Exchange], picks: Sequence[Id], likes: set[Id], log: Ratings
) -> ExampleUser:
    """Record one user's sign-up. Ratings or thumbs given one at a time make one screen."""
    title = log.catalogue.title
    screens: list[SeenScreen] = []
    for screen, reply in exchanges:
        kind = KINDS[screen.kind]
        names = screen.items or reply
        said: Sequence[Id] = reply if kind.one_by_one else [name in reply for name in names]
        if log.implicit and kind.gives == "replies":  # the question is yes or no, not how often
            said = [count and "yes" for count in reply]
        titles = names if kind.shows == "categories" else map(title, names)
        entries = [Entry(title=each, said=value) for each, value in zip(titles, said, strict=True)]
        if kind.one_by_one and screens and screens[-1]["kind"] == screen.kind:
            screens[-1]["entries"] += entries
        elif entries or kind.shows == "nothing":
            screens.append({"kind": screen.kind, "entries": entries})
    picked = [Picked(title=title(item), liked=item in likes) for item in picks]
    return {"likes": len(likes), "screens": screens, "picks": picked}
