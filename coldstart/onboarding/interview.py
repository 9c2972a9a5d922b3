"""`Interview`: one user's way through the screens of a flow."""

from collections.abc import Mapping, Sequence
from copy import copy
from itertools import takewhile
from typing import Any

from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError, check_count
from coldstart.data.vocabulary import listed
from coldstart.inference.evidence import Evidence
from coldstart.onboarding.flow import ONE_RATING, Screen, Step
from coldstart.onboarding.plan import (
    Plan,
    Question,
    Questionnaire,  # noqa: F401  (for old pickles)
)
from coldstart.onboarding.profile import Profile
from coldstart.onboarding.replies import replies_of
from coldstart.onboarding.state import (
    State,
    Turn,
    evidence_from,
    names_on,
    positions_on,
    restored,
    saved,
)
from coldstart.picks.ranker import Ranker


class Interview:
    """One user's sign-up. `Model.interview` makes one.

    Call `next_screen` until it gives None. End a grid, a search or a choice of categories with
    `pick`. On the other screens, reply to each item with `answer`, `like`, `dislike` or `skip`.
    A call that raises `InputError` changes nothing.

    Attributes:
        plan: What all the users of this sign-up share, for the package's own parts.
    """

    def __init__(self, ranker: Ranker, plan: Plan, known: Evidence, min_gain: float) -> None:
        self._ranker, self.plan, self._likelihoods = ranker, plan, ranker.scorer
        self._parameters, self._steps = ranker.scorer.parameters, plan.flow.steps
        self._state, self._min_gain = State(Turn(screen=0), known), min_gain
        self._filled: tuple[State, int, tuple[int, ...]] | None = None

    @property
    def flow(self) -> str:
        """The screens, such as "search3+grid12x2", less those that this model cannot fill."""
        return str(self.plan.flow)

    @property
    def screens(self) -> int:
        """How many screens the flow has."""
        return len(self._steps)

    @property
    def adapts(self) -> bool:
        """Whether the strategy chooses items by the replies so far."""
        return self.plan.adaptive

    @property
    def asked(self) -> list[Id]:
        """The items that were shown and replied to so far, in order."""
        return [self._parameters.items.ids[position] for position in self._state.asked]

    def next_screen(self) -> Screen | None:
        """What to show now, or None when the interview is over. Asking again gives the same."""
        number, shown = self._current()
        if number >= len(self._steps):
            return None
        step = self._steps[number]
        shown = self._unanswered(shown) if step.form.one_by_one else shown
        return Screen(step.kind, step.size, self._names(number, shown), number)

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
            positions = self.plan.screen(state.evidence, state.asked, Step("rate", ahead))
        positions = positions[:count]
        return self.plan.describe(state.evidence, positions, [self._steps[number]] * len(positions))

    def answer(self, item: Id, rating: float) -> None:
        """Record a rating. A second reply about an item replaces the first.

        Args:
            item: Its id. It need not be on the screen.
            rating: On the model's scale; for plays and clicks, 1 for yes and 0 for no.

        Raises:
            InputError: For an unknown item, or a rating off the scale.
        """
        reply = self._likelihoods.answer.checked(item, rating)
        self._reply(reply[0], Evidence(replies=(reply,)))

    def skip(self, item: Id) -> None:
        """Record "haven't seen it" about an item.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        position = self._parameters.items.position(item)
        self._reply(position, Evidence(replies=((position, None),)))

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
        number, shown = self._current()
        if number >= len(self._steps):
            raise InputError("the interview is over, so there is no screen to pick from")
        step = self._steps[number]
        if step.form.one_by_one:
            calls = "answer" if step.form.gives == "replies" else "like, dislike"
            raise InputError(
                f"this is a {step.kind} screen: reply to each item with {calls} or skip"
            )
        picked = positions_on(self._parameters, self.plan.flow, number, listed(chosen))
        if step.form.shows != "nothing":
            for name in self._names(number, [at for at in picked if at not in shown]):
                raise InputError(f"{name!r:.80} was not on the screen")
        elif len(picked) > step.size:
            raise InputError(f"this search takes up to {step.size} favourites, not {len(picked)}")
        feedback: dict[str, Any] = {step.form.gives: picked}
        if step.form.rest:
            spoken_of = self._state.evidence.settled.union(picked)
            feedback[step.form.rest] = tuple(at for at in shown if at not in spoken_of)
        self._state = self._state.after(Turn(number, shown, Evidence(**feedback), ends_screen=True))

    def more(self, n: int = 3, after: Id | None = None) -> list[Id]:
        """Add tiles to the open grid. From now on they are at the end of the screen's `items`.

        Args:
            n: How many. Fewer come where the limits leave fewer, or the grid reaches 200 tiles.
            after: The id of an item that the user has just tapped or found, to get tiles like it.
                Without one the tiles cover new ground, for a user who knows none of those on show.

        Returns:
            The ids of the new tiles, none of which has been shown before.

        Raises:
            InputError: For an unknown item, or if the screen is no grid.

        Examples:
            >>> import coldstart
            >>> interview = coldstart.fit("demo").interview(flow="grid12")
            >>> tapped = interview.next_screen().items[0]
            >>> alike = interview.more(after=tapped)
            >>> interview.pick([tapped, alike[0]])
            >>> len(interview.profile().passed)
            13
        """
        state, count, (number, shown) = self._state, check_count(n, "n"), self._current()
        if number >= len(self._steps):
            raise InputError("the interview is over, so there is no grid to add tiles to")
        if not (step := self._steps[number]).form.grows:
            raise InputError(f"only a grid can grow, and this is a {step.kind} screen")
        position = None if after is None else self._parameters.items.position(after)
        added = self.plan.growth.tiles(state.evidence, shown, count, position)
        self._state = state.after(Turn(number, shown + added))
        return self._names(number, added)

    def back(self) -> Id | None:
        """Undo the last reply.

        Returns:
            The item that it was about or, for a `pick`, the list that was picked. None if there is
            nothing to undo.
        """
        state = self._state
        while state.before and not state.turn.ends_screen and not any(state.turn.feedback):
            state = state.before  # a screen was shown, and nothing was said
        if not state.before:
            return None
        on_show, turn = self._state.turn, state.turn
        grid_is_open = not turn.ends_screen and on_show.screen == turn.screen
        self._state = state.before
        if grid_is_open and on_show.shown != self._state.open_screen:  # its added tiles stay
            self._state = self._state.after(Turn(turn.screen, on_show.shown))
        form = self._steps[min(turn.screen, len(self._steps) - 1)].form
        if turn.ends_screen and not form.one_by_one:
            return self._names(turn.screen, getattr(turn.feedback, form.gives))
        return self._parameters.items.ids[turn.feedback.asked[0]]

    def copy(self) -> "Interview":
        """An interview that goes on from here by itself. A copy of a new one needs no planning."""
        return copy(self)

    def state(self) -> dict[str, Any]:
        """The screens so far, the replies to each and the screen now on show, for `resume`.

        Returns:
            Plain lists and dictionaries of ids, which JSON can hold.

        Examples:
            >>> import coldstart, json
            >>> first, later = (coldstart.fit("demo").interview(flow="thumbs3") for _ in range(2))
            >>> first.like(first.next_question())
            >>> later.resume(json.loads(json.dumps(first.state())))
            >>> later.next_screen() == first.next_screen()
            True
        """
        state, (number, shown) = self._state, self._current()
        if shown and not state.open_screen:
            state = state.after(Turn(number, shown))
        return saved(state, self._parameters, self.plan)

    def resume(
        self,
        profile: Profile | Mapping[str, Any],
        screens: int | None = None,
        *,
        shown: Ids = (),
        ignore_unknown: bool = False,
    ) -> None:
        """Carry on from a saved state, or from replies that were kept elsewhere.

        Args:
            profile: What `state` gave, for the same flow and `only_categories`. Or all the replies
                so far, from `fold_in`; `back` cannot undo those.
            screens: With a profile, how many screens are finished. By default, one for each item
                replied to, as far as the flow begins with screens of one item.
            shown: With a profile, what is on the open screen, in order, if one is open.
            ignore_unknown: Leave out the items and categories that have gone with retraining.

        Raises:
            InputError: For an unknown item, or a state that is damaged or of another flow.
        """
        if isinstance(profile, Mapping):
            self._state = restored(profile, self._likelihoods, self.plan, ignore_unknown)
            return
        feedback = profile.evidence
        if profile.parameters is not self._parameters:  # its positions are another model's
            replies = replies_of(profile.parameters, feedback)
            feedback = evidence_from(replies, self._likelihoods, ignore_unknown)
        if screens is None:
            singles = takewhile(
                lambda step: step.form.shows == "items" and step.size == 1, self._steps
            )
            screens = min(len(feedback.asked), len(list(singles)))
        number = check_count(screens, "screens", 0)
        on_show = positions_on(self._parameters, self.plan.flow, number, listed(shown))
        if on_show and (number >= len(self._steps) or self._steps[number].form.shows == "nothing"):
            raise InputError(
                f"shown lists items, but after {number} finished screens none is on show; "
                "say how many are finished in screens"
            )
        is_over = bool(on_show) and self._is_answered(number, on_show, feedback.asked)
        self._state = State(Turn(number, on_show, feedback, is_over), Evidence())

    def profile(self) -> Profile:
        """What is known of the user so far."""
        return Profile(self._ranker, self._state.evidence, self.plan.within)

    @staticmethod
    def prepare(interviews: Sequence["Interview"]) -> None:
        """Do nothing. Screens need no preparing, and this is kept for programs that call it.

        Args:
            interviews: Copies of one interview.
        """

    def _names(self, number: int, shown: Sequence[int]) -> list[Id]:
        return names_on(self._parameters, self.plan.flow, number, shown)

    def _reply(self, position: int, feedback: Evidence) -> None:
        state, number = self._state, self._state.finished
        if self._steps[number : number + 1] == (ONE_RATING,):
            # Whichever new item it was about, it uses up the question.
            turn = Turn(number, feedback=feedback, ends_screen=position not in state.asked)
        else:
            number, shown = self._current()
            is_last = bool(shown) and self._is_answered(number, shown, [*state.asked, position])
            turn = Turn(number, shown, feedback, is_last)
        self._state = state.after(turn)

    def _is_answered(self, number: int, shown: tuple[int, ...], asked: list[int]) -> bool:
        """Whether replies to these items end the screen."""
        return self._steps[number].form.one_by_one and set(shown) <= set(asked)

    def _unanswered(self, shown: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(at for at in shown if at not in self._state.asked)

    def _open_questions(self) -> tuple[int, tuple[int, ...]]:
        number, shown = self._current()
        if number < len(self._steps) and not (step := self._steps[number]).form.one_by_one:
            raise InputError(
                f"the next screen is of the kind {step.kind}; use next_screen and pick"
            )
        return number, self._unanswered(shown)

    def _current(self) -> tuple[int, tuple[int, ...]]:
        """The number and contents of the screen to show, passing by any with nothing to ask."""
        state = self._state
        if state.open_screen:
            return state.finished, state.open_screen
        if self._filled is None or self._filled[0] is not state:
            self._filled = state, *self._next_worth_showing()
        return self._filled[1:]

    def _next_worth_showing(self) -> tuple[int, tuple[int, ...]]:
        state, empty_steps = self._state, set()
        for number, step in enumerate(self._steps[state.finished :], state.finished):
            shown = (
                () if step in empty_steps else self.plan.screen(state.evidence, state.asked, step)
            )
            if step.form.shows == "nothing" or (shown and self._adds_enough(step, shown)):
                return number, shown
            empty_steps.add(step)
        return len(self._steps), ()

    def _adds_enough(self, step: Step, shown: tuple[int, ...]) -> bool:
        if (
            not self._min_gain
            or step.form.shows != "items"
            or shown[0] in self.plan.constraints.include
        ):
            return True
        questions = self.plan.describe(self._state.evidence, shown, [step] * len(shown))
        return sum(question.gain for question in questions) >= self._min_gain
