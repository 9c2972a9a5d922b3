"""One user's way through the screens of a flow."""

from copy import copy
from itertools import takewhile
from typing import NamedTuple, Optional

from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError, check_count
from coldstart.data.vocabulary import listed
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.ranking import Ranker
from coldstart.onboarding.flow import ITEM_KINDS, ONE_RATING, Screen, Step
from coldstart.onboarding.plan import Plan, Question
from coldstart.onboarding.profile import Profile
from coldstart.onboarding.questionnaire import Questionnaire  # noqa: F401  (for old pickles)

_ITEM_BY_ITEM = ("rate", "thumbs")


class _State(NamedTuple):
    """An interview at one moment. Each reply makes a new state, which remembers the one before."""

    evidence: Evidence
    asked: tuple[int, ...] = ()
    finished: int = 0  # screens
    remaining: tuple[int, ...] = ()  # on a screen that is partly replied to
    latest: Id | None = None
    before: Optional["_State"] = None


class Interview:
    """One user's sign-up. `Model.interview` makes one.

    Call `next_screen` until it gives None. End a grid, a search or a choice of categories with
    `pick`. On the other screens, reply to each item with `answer`, `like`, `dislike` or `skip`.
    A call that raises `InputError` changes nothing.
    """

    def __init__(
        self, likelihoods: Likelihoods, ranker: Ranker, plan: Plan, known: Evidence, min_gain: float
    ) -> None:
        self._likelihoods, self._ranker, self._plan = likelihoods, ranker, plan
        self._parameters, self._steps = likelihoods.parameters, plan.flow.steps
        self._state, self._min_gain = _State(known), min_gain
        self._filled: tuple[_State, int, tuple[int, ...]] | None = None

    @property
    def flow(self) -> str:
        """The screens, such as "search3+grid12x2", less those that this model cannot fill."""
        return str(self._plan.flow)

    @property
    def screens(self) -> int:
        """How many screens the flow has."""
        return len(self._steps)

    @property
    def adapts(self) -> bool:
        """Whether the strategy chooses items by the replies so far."""
        return self._plan.adaptive

    @property
    def asked(self) -> list[Id]:
        """The items that were shown and replied to so far, in order."""
        return [self._parameters.items.ids[position] for position in self._state.asked]

    def next_screen(self) -> Screen | None:
        """What to show now, or None when the interview is over. Asking again gives the same."""
        number, positions = self._current()
        if number >= len(self._steps):
            return None
        kind, size = self._steps[number]
        names = (
            self._parameters.categories.names
            if kind == "categories"
            else self._parameters.items.ids
        )
        return Screen(kind, size, [names[at] for at in positions], number)

    def next_question(self) -> Id | None:
        """The id of the one item to ask about next, or None when the interview is over.

        Raises:
            InputError: If the next screen is a grid, a search or a choice of categories.
        """
        positions = self._open_questions()[1]
        return self._parameters.items.ids[positions[0]] if positions else None

    def next_questions(self, count: int) -> list[Question]:
        """Up to `count` questions to show together, chosen so that they do not repeat each other.

        Args:
            count: The most questions. Fewer come back near the end, and none after it.

        Raises:
            InputError: If the next screen is a grid, a search or a choice of categories.
        """
        state, count = self._state, check_count(count, "count")
        number, positions = self._open_questions()
        if not positions:
            return []
        ahead = len(list(takewhile(ONE_RATING.__eq__, self._steps[number : number + count])))
        if ahead > 1:
            positions = self._plan.screen(state.evidence, state.asked, Step("rate", ahead))
        positions = positions[:count]
        return self._plan.describe(
            state.evidence, positions, [self._steps[number].kind] * len(positions)
        )

    def answer(self, item: Id, rating: float) -> None:
        """Record a rating. A second reply about an item replaces the first.

        Args:
            item: Its id. It need not be on the screen.
            rating: On the model's scale; for plays and clicks, 1 for yes and 0 for no.

        Raises:
            InputError: For an unknown item, or a rating off the scale.
        """
        reply = self._likelihoods.answer.checked(item, rating)
        self._reply(reply[0], Evidence((reply,)))

    def skip(self, item: Id) -> None:
        """Record "haven't seen it" about an item.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        position = self._parameters.items.position(item)
        self._reply(position, Evidence(((position, None),)))

    def like(self, item: Id) -> None:
        """Record a thumb up for an item.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        position = self._parameters.items.position(item)
        self._reply(position, Evidence(liked=(position,)))

    def dislike(self, item: Id) -> None:
        """Record a thumb down for an item.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        position = self._parameters.items.position(item)
        self._reply(position, Evidence(disliked=(position,)))

    def pick(self, chosen: Ids = ()) -> None:
        """End a grid, a search or a choice of categories.

        Args:
            chosen: The tiles tapped, the favourites named or the categories chosen; perhaps none.
                The other tiles of a grid count as passed over.

        Raises:
            InputError: If one of them is unknown or not on the screen, if there are more favourites
                than the search has room for, or if the screen is of another kind.
        """
        state, (number, shown), chosen = self._state, self._current(), listed(chosen)
        if number >= len(self._steps):
            raise InputError("the interview is over, so there is no screen to pick from")
        kind, size = self._steps[number]
        if kind in _ITEM_BY_ITEM:
            calls = "answer" if kind == "rate" else "like, dislike"
            raise InputError(f"this is a {kind} screen: reply to each item with {calls} or skip")
        names = self._parameters.categories if kind == "categories" else self._parameters.items
        picked = {names.position(one): one for one in chosen}
        if kind == "search" and len(picked) > size:
            raise InputError(f"this search takes up to {size} favourites, not {len(picked)}")
        for position, one in picked.items():
            if kind != "search" and position not in shown:
                raise InputError(f"{one!r:.80} was not on the screen")
        if kind == "grid":
            unsaid = set(shown) - state.evidence.settled
            said = Evidence(
                liked=tuple(picked),
                passed=tuple(at for at in shown if at in unsaid and at not in picked),
            )
        else:
            said = (
                Evidence(favourites=tuple(picked))
                if kind == "search"
                else Evidence(categories=tuple(picked))
            )
        asked = tuple(dict.fromkeys(state.asked + shown)) if kind == "grid" else state.asked
        self._state = _State(state.evidence.plus(said), asked, number + 1, (), chosen, state)

    def back(self) -> Id | None:
        """Undo the last reply.

        Returns:
            The item that it was about or, for a `pick`, the list that was picked. None if there is
            nothing to undo.
        """
        undone = self._state
        self._state = undone.before or undone
        return undone.latest

    def copy(self) -> "Interview":
        """An interview that goes on from here by itself. A copy of a new one needs no planning."""
        return copy(self)

    def resume(self, profile: Profile, screens: int | None = None) -> None:
        """Carry on from replies that were kept elsewhere, as a server with no state must.

        Args:
            profile: All the replies so far, from `fold_in` on the same model.
            screens: How many screens are finished. By default, one for each item replied to, as far
                as the flow begins with screens of one item.
        """
        asked = tuple(profile.evidence.asked)
        if screens is None:
            singles = takewhile(
                lambda step: step.kind in ITEM_KINDS and step.size == 1, self._steps
            )
            screens = min(len(asked), len(list(singles)))
        self._state = _State(profile.evidence, asked, check_count(screens, "screens", 0))

    def profile(self) -> Profile:
        """What is known of the user so far."""
        return Profile(self._likelihoods, self._ranker, self._state.evidence)

    def _reply(self, position: int, said: Evidence) -> None:
        state = self._state
        number, remaining, is_new = state.finished, state.remaining, position not in state.asked
        if number < len(self._steps) and self._steps[number] == ONE_RATING:
            number += is_new  # whichever item it was about, it uses up the question
        elif number < len(self._steps):
            number, shown = self._current()
            remaining = shown  # a screen must not change under the user's hands
            if position in shown and self._steps[number].kind in _ITEM_BY_ITEM:
                remaining = tuple(at for at in shown if at != position)
                number += not remaining
        asked, item = state.asked + (position,) * is_new, self._parameters.items.ids[position]
        self._state = _State(state.evidence.plus(said), asked, number, remaining, item, state)

    def _open_questions(self) -> tuple[int, tuple[int, ...]]:
        number, positions = self._current()
        if number < len(self._steps) and (kind := self._steps[number].kind) not in _ITEM_BY_ITEM:
            raise InputError(f"the next screen is of the kind {kind}; use next_screen and pick")
        return number, positions

    def _current(self) -> tuple[int, tuple[int, ...]]:
        """The number and contents of the screen to show, passing by any with nothing to ask."""
        state = self._state
        if state.remaining:
            return state.finished, state.remaining
        if self._filled is None or self._filled[0] is not state:
            self._filled, barren = (state, len(self._steps), ()), set()
            for number, step in enumerate(self._steps[state.finished :], state.finished):
                shown = (
                    () if step in barren else self._plan.screen(state.evidence, state.asked, step)
                )
                if step.kind == "search" or (shown and self._is_worth_showing(step, shown)):
                    self._filled = state, number, shown
                    break
                barren.add(step)
        return self._filled[1:]

    def _is_worth_showing(self, step: Step, shown: tuple[int, ...]) -> bool:
        if (
            not self._min_gain
            or step.kind not in ITEM_KINDS
            or shown[0] in self._plan.rules.include
        ):
            return True
        questions = self._plan.describe(self._state.evidence, shown, [step.kind] * len(shown))
        return sum(question.gain for question in questions) >= self._min_gain
