"""Flows, which list a sign-up's screens as in "search3+grid12x2", and the kinds of screen."""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

from coldstart.base.arrays import Id
from coldstart.base.errors import InputError, check_choice
from coldstart.inference.acquisition import GOALS

RECOMMENDED_FLOW = "search3+grid12x2"
MAX_QUESTIONS = 500
MAX_SCREEN_SIZE = 100

_STEP = re.compile(r"([a-z]+)([0-9]{1,9})(?:x([0-9]{1,9}))?")


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of screen: what it shows, what reply it takes, and what that costs the user.

    Attributes:
        shows: Items, which a strategy chooses; categories; or nothing, as a search box does.
        gives: The field of `Evidence` that takes what the user chooses or answers.
        rest: The field that takes the items that were shown and not chosen, if any.
        one_by_one: Whether each item gets a reply of its own. If not, one `pick` ends the screen.
        grows: Whether `Interview.more` can add to it.
        question: For items, the question of `Acquisition` by which they are valued.
        cost: What one reply takes: a "tap", a "rating" or a "search".
        one: One such screen in words, with its `size`.
        several: A run of `count` of them, with room for `total` in all.
        how_to_type: What to tell a user in the terminal.
    """

    shows: Literal["items", "categories", "nothing"]
    gives: str
    rest: str | None = None
    one_by_one: bool = False
    grows: bool = False
    question: str = ""
    cost: Literal["tap", "rating", "search"] = "tap"
    one: str
    several: str
    how_to_type: str

    def in_words(self, size: int, count: int, implicit: bool) -> str:
        """Describe a run of `count` such screens. On implicit feedback, a rating is a yes or no."""
        words = self.one if count == 1 else self.several
        task = "for a yes or no" if implicit else "to rate"
        return words.format(size=size, count=count, total=size * count, task=task)


KINDS = {
    "rate": Kind(
        shows="items",
        gives="replies",
        one_by_one=True,
        question="rate",
        cost="rating",
        one="{size} {task}",
        several="{total} items {task}",
        how_to_type="{rate}. Enter or s skips (haven't seen it)",
    ),
    "thumbs": Kind(
        shows="items",
        gives="liked",
        one_by_one=True,
        question="thumbs",
        one="{size} for thumbs",
        several="{total} items for thumbs",
        how_to_type="y if you liked it, n if you did not. Enter or s skips (haven't seen it)",
    ),
    "grid": Kind(
        shows="items",
        gives="liked",
        rest="passed",
        grows=True,
        question="grid",
        one="a grid of {size}",
        several="{count} grids of {size}",
        how_to_type="Type the numbers of those you know and like, such as 1 4 7. Enter picks none",
    ),
    "search": Kind(
        shows="nothing",
        gives="favourites",
        cost="search",
        one="a search for up to {size} favourites",
        several="a search for up to {total} favourites",
        how_to_type="Name your favourites by {named_by}. Enter moves on",
    ),
    "categories": Kind(
        shows="categories",
        gives="categories",
        one="a choice among {size} categories",
        several="a choice among {total} categories",
        how_to_type="Type the numbers of the categories that you like. Enter picks none",
    ),
}


@dataclass(frozen=True)
class Screen:
    """One screen to show a user.

    Attributes:
        kind: "rate", "thumbs", "grid", "search" or "categories".
        size: How many items or categories it has room for; for a search, the most favourites.
        items: The ids still to be replied to, or the names of categories. A search has none.
        number: How many screens of the flow come before it.
    """

    kind: str
    size: int
    items: list[Id]
    number: int


class Step(NamedTuple):
    """One screen of a flow, before it is filled."""

    kind: str
    size: int

    @property
    def form(self) -> Kind:
        return KINDS[self.kind]


ONE_RATING = Step("rate", 1)


@dataclass(frozen=True)
class Flow:
    """The screens of a sign-up, in order."""

    steps: tuple[Step, ...]

    @classmethod
    def parse(cls, text: object) -> "Flow":
        steps: list[Step] = []
        for part in text.split("+") if isinstance(text, str) else [""]:
            if not (found := _STEP.fullmatch(part.strip().lower())) or found[1] not in KINDS:
                raise InputError(
                    f"cannot read the flow {text!r:.80}: a screen is one of {', '.join(KINDS)}, "
                    "then its size, "
                    f"then perhaps xN to repeat it, as in {RECOMMENDED_FLOW}"
                )
            size, repeats = int(found[2]), int(found[3] or 1)
            if not 1 <= size <= MAX_SCREEN_SIZE or not 1 <= repeats <= MAX_QUESTIONS - len(steps):
                raise InputError(
                    f"{found[0]} is out of range: a flow has 1 to {MAX_QUESTIONS} screens, of "
                    f"size 1 to {MAX_SCREEN_SIZE}"
                )
            steps += [Step(found[1], size)] * repeats
        flow = cls(tuple(steps))
        if flow.questions > MAX_QUESTIONS:
            raise InputError(
                f"the flow shows {flow.questions:,} items, and the limit is {MAX_QUESTIONS}"
            )
        return flow

    @property
    def questions(self) -> int:
        """How many items a strategy must find for it."""
        return sum(step.size for step in self.showing("items"))

    def showing(self, what: str) -> list[Step]:
        """The screens that show "items", "categories" or "nothing"."""
        return [step for step in self.steps if step.form.shows == what]

    def has_categories_at(self, screen: int) -> bool:
        return screen < len(self.steps) and self.steps[screen].form.shows == "categories"

    @property
    def only_rates(self) -> bool:
        return all(kind == "rate" for kind, _ in self.steps)

    def goal(self, wanted: str | None) -> str:
        """The goal that was asked for, or else the one that suits these screens."""
        if wanted is None:
            return "ratings" if self.only_rates else "ranking"
        check_choice("goal", wanted, GOALS)
        return wanted

    def without(self, what: str) -> "Flow":
        """Return the flow without the screens that show `what`."""
        return Flow(tuple(step for step in self.steps if step.form.shows != what))

    def in_words(self, implicit: bool = False) -> str:
        """Describe the flow, as in "a search for up to 3 favourites, then 2 grids of 12"."""
        return ", then ".join(
            step.form.in_words(step.size, len(list(run)), implicit)
            for step, run in groupby(self.steps)
        )

    def __str__(self) -> str:
        runs = ((step, len(list(run))) for step, run in groupby(self.steps))
        return "+".join(f"{kind}{size}" + f"x{count}" * (count > 1) for (kind, size), count in runs)
