"""A sign-up's one state: the screens shown and the replies to each, in order."""

from typing import NamedTuple

from coldstart.inference.evidence import Evidence


class Turn(NamedTuple):
    """One screen as it was on show, and what the user did there; perhaps nothing yet.

    Attributes:
        screen: Its number in the flow.
        shown: Its items or categories, by position.
        said: One reply, or all that a `pick` said.
        ends_screen: Whether the next turn is on a later screen.
    """

    screen: int
    shown: tuple[int, ...] = ()
    said: Evidence = Evidence()
    ends_screen: bool = False


class State:
    """The turns so far. It never changes: `after` gives a new one, which remembers this.

    Attributes:
        turn: The latest.
        before: The state before that turn. The first has none, and its turn cannot be undone.
        known: What was known before the sign-up, which uses up no question.
        evidence: All that was known and said.
        asked: The items that were shown and replied to, in order.
    """

    def __init__(self, turn: Turn, known: Evidence, before: "State | None" = None) -> None:
        self.turn, self.known, self.before = turn, known, before
        self.evidence: Evidence = before.evidence if before else known
        self.asked: tuple[int, ...] = before.asked if before else ()
        if any(turn.said):
            replied = turn.said.asked
            in_order = [at for at in turn.shown if at in replied] + replied
            self.evidence = self.evidence.plus(turn.said)
            self.asked = tuple(dict.fromkeys([*self.asked, *in_order]))

    def after(self, turn: Turn) -> "State":
        return State(turn, self.known, self)

    @property
    def finished(self) -> int:
        """How many screens are."""
        return self.turn.screen + self.turn.ends_screen

    @property
    def open_screen(self) -> tuple[int, ...]:
        """What is on show and must not change under the user's hands; or nothing."""
        return () if self.turn.ends_screen else self.turn.shown

    def turns(self) -> list[Turn]:
        states = [self]
        while states[-1].before:
            states.append(states[-1].before)
        return [state.turn for state in reversed(states)]
