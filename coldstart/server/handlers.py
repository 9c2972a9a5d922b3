"""Answering one visitor's request: from their replies to a screen, more tiles, or picks."""

from functools import cached_property, partial
from typing import Any

from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError
from coldstart.base.list_options import LIST_OPTIONS
from coldstart.inference.evidence import ITEM_LISTS
from coldstart.onboarding import Interview, Pick, Profile, Question, Screen
from coldstart.onboarding.flow import KINDS
from coldstart.onboarding.replies import replies_of
from coldstart.server import schemas
from coldstart.server.deployment import RATINGS, Deployment, OnlyCategories
from coldstart.server.guard import client_errors


class Handler:
    """One request's replies, and the deployment that answers them even if a reload comes."""

    def __init__(self, served: Deployment, replies: schemas.Replies) -> None:
        self.served, self._replies, self._model = served, replies, served.model
        self.only: OnlyCategories = None
        if replies.only_categories is not None:
            self.only = frozenset(self._kept(replies.only_categories, are_categories=True))

    def _kept(self, names: list[Id], are_categories: bool = False) -> list[Id]:
        return self.served.without_gone(names, self._replies.ignore_unknown, are_categories)

    @cached_property
    @client_errors()
    def arm(self) -> str:
        return self.served.arm_of(self._replies.visitor, self._replies.arm, self._replies.began_in)

    @cached_property
    @client_errors()
    def profile(self) -> Profile:
        replies, (low, high, _) = self._replies, self._model.scale
        given = {answer.item: answer.rating for answer in replies.answers}
        answers = {item: given[item] for item in self._kept(list(given))}
        for item, rating in answers.items():
            if not self._model.scale_known and not low <= rating <= high:
                raise InputError(
                    f"the rating {rating:g} of item {item!r} is off the scale: {low:g} to {high:g}"
                )
        lists = {name: self._kept(getattr(replies, name)) for name in ("skipped", *ITEM_LISTS)}
        categories = self._kept(replies.categories, are_categories=True)
        return self._model.fold_in(answers, **lists, categories=categories)

    def screen(self) -> Screen | None:
        with client_errors():
            interview = self.served.start(self.arm, self.only)
            shown = self._still_shown(interview) if self._replies.shown else []
            interview.resume(self.profile, self._replies.screens, shown=shown)
        return interview.next_screen()

    def _still_shown(self, interview: Interview) -> list[Id]:
        """Drop hidden items from `shown`, which would otherwise come back with their titles."""
        replies, items = self._replies, self._model.parameters.items
        if interview.plan.flow.has_categories_at(replies.screens or 0):
            return self._kept(list(map(str, replies.shown)), are_categories=True)
        positions, within = items.positions(self._kept(replies.shown)), interview.plan.within
        is_visible = self.served.findable.allowed[positions] & (within is None or within[positions])
        return list(items.ids[positions[is_visible]])

    def more(self, count: int, after: Id | None) -> list[Id]:
        """Find more tiles. No grid need be open, as a pick may ask for more like it too."""
        items, shown = self._model.parameters.items, self._replies.shown
        if not shown and (screen := self.screen()) and KINDS[screen.kind].grows:
            shown = screen.items
        with client_errors():
            growth = self.served.start(self.arm, self.only).plan.growth
            on_show = tuple(items.positions(self._kept(shown)).tolist())
            tapped = items.positions(self._kept([] if after is None else [after])).tolist()
        evidence = self.profile.evidence
        if after is not None and not tapped:  # it went with a reload
            return []
        return list(items.ids[list(growth.tiles(evidence, on_show, count, *tapped))])

    def questions(self, count: int) -> list[Question]:
        with client_errors():
            interview = self.served.start(RATINGS, self.only)
        interview.resume(self.profile)
        return interview.next_questions(count)

    @client_errors()
    def picks(self, count: int, exclude: list[Id], pool: list[Id] | None) -> list[Pick]:
        profile, offered = self.profile, self.served.visible
        if pool is not None:
            offered &= self._model.pool(self._kept(pool))
        options = _pick_options(dict(self.served.options), vars(self._replies))
        return profile.picks(count, self._kept(exclude), offered, self.only, **options)

    def record(self, event: str, shown: Ids, **details: object) -> str | None:
        """Write one line of the record, as docs/live.md describes it, and say how that went.

        Only ids that the model knows are written, so no other text of a request gets in.
        """
        if (recorder := self.served.recorder) is None:
            return None
        if (visitor := self._replies.visitor) is None:
            return "no visitor"
        line: dict[str, object] = {
            "visitor": visitor,
            "arm": self.arm,
            "model": self._model.fingerprint,
        }
        line |= {"event": event, **details, "shown": list(map(str, shown))}
        if event != "more":
            # Ids are text, so that a column has one type whatever the catalogue's are.
            line["said"] = {
                name: [{"item": str(item), "rating": rating} for item, rating in entries]
                if name == "answers"
                else list(map(str, entries))
                for name, entries in replies_of(
                    self._model.parameters, self.profile.evidence
                ).items()
            }
        return "written" if recorder.write(line) else "failed"


def _pick_options(*sources: dict[str, Any]) -> dict[str, Any]:
    """The options of a list that are set. A later source overrides an earlier one."""
    names = ("discovery", *LIST_OPTIONS)
    return {name: each[name] for each in sources for name in names if each.get(name) is not None}


def fixed_questions(served: Deployment, k: int) -> list[Question]:
    """One list of k items for everyone, within the operator's limits."""
    ask = partial(served.model.questionnaire, k, exclude=served.exclude, **served.limits)
    with client_errors():  # whether the limits allow this k
        ask("none")
    fixed = "answer-aware" if served.openings[RATINGS].adapts else served.strategy
    return ask(fixed, goal=served.options.get("goal")).questions


def warmed_up(served: Deployment) -> Deployment:
    """Answer some made-up requests, so that no user waits for indexes or for compiled code."""
    model, (first, *others) = served.model, served.model.fold_in().top(3, pool=served.visible)
    answers = [schemas.Answer(item=item, rating=model.scale.high) for item in others[1:]]
    for arm in served.arms:
        for number in range(min(served.openings[arm].screens, 5)):
            replies = schemas.Replies(favourites=[first], liked=others[:1], screens=number)
            replies.arm = arm if served.has_arms else None
            Handler(served, replies).screen()
    handler = Handler(served, schemas.Replies(shown=[first]))
    handler.questions(1)
    handler.more(1, first)
    handler.more(1, None)
    model.fold_in().picks(1, **_pick_options(dict(served.options)))  # a bad option fails here
    replies = schemas.Replies(favourites=[first], liked=others[:1], answers=answers)
    Handler(served, replies).picks(1, [], None)
    if model.fingerprint and model.has_titles:  # both are computed on first use
        model.find("a", 1)
    return served
