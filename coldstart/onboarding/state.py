"""An interview's state, and its saved form, which is plain data by id."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from coldstart.base.arrays import Id
from coldstart.base.errors import InputError, check_count
from coldstart.inference.evidence import ITEM_LISTS, Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.onboarding.flow import Flow
from coldstart.onboarding.plan import Plan
from coldstart.onboarding.replies import evidence_of, known_only, replies_of

VERSION = 1


class Turn(NamedTuple):
    """One screen as it was on show, and what the user did there; perhaps nothing yet.

    Attributes:
        screen: The screen's number in the flow.
        shown: Its items or categories, by position.
        feedback: One reply, or all that a `pick` said.
        ends_screen: Whether the next turn is on a later screen.
    """

    screen: int
    shown: tuple[int, ...] = ()
    feedback: Evidence = Evidence()
    ends_screen: bool = False


class State:
    """An interview's turns so far, as an immutable linked list.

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
        if any(turn.feedback):
            replied = turn.feedback.asked
            in_order = [at for at in turn.shown if at in replied] + replied
            self.evidence = self.evidence.plus(turn.feedback)
            self.asked = tuple(dict.fromkeys([*self.asked, *in_order]))

    def after(self, turn: Turn) -> "State":
        return State(turn, self.known, self)

    @property
    def finished(self) -> int:
        """The number of finished screens."""
        return self.turn.screen + self.turn.ends_screen

    @property
    def open_screen(self) -> tuple[int, ...]:
        """The items of the unfinished screen, which must stay as they are; or none."""
        return () if self.turn.ends_screen else self.turn.shown

    def turns(self) -> list[Turn]:
        states = [self]
        while states[-1].before:
            states.append(states[-1].before)
        return [state.turn for state in reversed(states)]


def names_on(parameters: Parameters, flow: Flow, screen: int, shown: Sequence[int]) -> list[Id]:
    """The ids of a screen's items, or the names of its categories."""
    names = parameters.categories.names if flow.has_categories_at(screen) else parameters.items.ids
    return [names[at] for at in shown]


def positions_on(
    parameters: Parameters, flow: Flow, screen: int, names: Sequence[Id]
) -> tuple[int, ...]:
    known = parameters.categories if flow.has_categories_at(screen) else parameters.items
    return tuple(dict.fromkeys(map(known.position, names)))


def saved(state: State, parameters: Parameters, plan: Plan) -> dict[str, Any]:
    flow, only = plan.flow, plan.constraints.only_categories
    turns = [
        {
            "screen": turn.screen,
            "shown": names_on(parameters, flow, turn.screen, turn.shown),
            "said": replies_of(parameters, turn.feedback),
            "ends_screen": turn.ends_screen,
        }
        for turn in state.turns()
    ]
    known = replies_of(parameters, state.known)
    data = {"version": VERSION, "flow": str(flow), "known": known, "turns": turns}
    return data | ({"only_categories": only} if only else {})


def evidence_from(
    replies: Mapping[str, Any], likelihoods: Likelihoods, ignore_unknown: bool
) -> Evidence:
    """Read what `replies_of` gave, perhaps on another model."""
    for name in replies.keys() - {"answers", "skipped", "categories", *ITEM_LISTS}:
        raise KeyError(name)
    if ignore_unknown:
        replies = known_only(likelihoods.parameters, replies)
    return evidence_of(likelihoods, **{**replies, "answers": dict(replies.get("answers", ()))})


def restored(
    data: Mapping[str, Any], likelihoods: Likelihoods, plan: Plan, ignore_unknown: bool
) -> State:
    parameters, flow = likelihoods.parameters, plan.flow
    evidence = partial(evidence_from, likelihoods=likelihoods, ignore_unknown=ignore_unknown)
    try:
        if data["version"] > VERSION:
            raise InputError(f"the saved state has version {data['version']}; upgrade coldstart")
        if data["flow"] != str(flow):
            raise InputError(f"the saved state is of the flow {data['flow']!r:.80}, not {flow}")
        if (only := data.get("only_categories")) and {*map(str.casefold, only)} != {
            *map(str.casefold, plan.constraints.only_categories)
        }:
            raise InputError(
                f"the saved state needs an interview with only_categories={only!r:.200}"
            )
        known, states = evidence(data["known"]), list[State]()
        for entry in data["turns"]:
            screen = check_count(entry["screen"], "a screen's number", 0)
            names = entry["shown"]
            if ignore_unknown:
                kind = "categories" if flow.has_categories_at(screen) else "shown"
                names = known_only(parameters, {kind: names})[kind]
            shown = positions_on(parameters, flow, screen, names)
            turn = Turn(screen, shown, evidence(entry["said"]), bool(entry["ends_screen"]))
            states.append(State(turn, known, states[-1] if states else None))
        return states[-1]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"this is not what `Interview.state` gave ({error!r:.80})") from None
