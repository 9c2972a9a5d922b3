"""One model with the operator's limits, made ready to answer requests."""

import warnings
from collections.abc import Container
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

from coldstart.arms import parse_arms
from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError
from coldstart.data.vocabulary import listed
from coldstart.inference.evidence import ITEM_LISTS
from coldstart.live.assignment import Assignment
from coldstart.model import Model
from coldstart.onboarding import Interview, Pick, Profile, Question, Screen, Strategy
from coldstart.onboarding.constraints import Limits
from coldstart.onboarding.flow import KINDS, RECOMMENDED_FLOW, Flow
from coldstart.server import schemas
from coldstart.server.guard import blaming_the_client
from coldstart.server.options import ServingOptions
from coldstart.server.sign_up import Only, SignUp
from coldstart.server.visibility import unhidden_items

_USUAL_K = 10
_SEARCHES_KEPT = 1024


class Deployment:
    """`before` is the one that it replaces, whose items and categories a reply may still name."""

    def __init__(
        self,
        model: Model,
        k: int | None,
        options: ServingOptions,
        before: "Deployment | None" = None,
    ) -> None:
        self.model, self._options, self._is_reload = model, options, before is not None
        self._categories = {name.casefold() for name in model.categories}
        self.gone_items: set[str] = set()
        self.gone_categories: set[str] = set()
        if before:
            known_before = (*before.gone_items, *map(str, before.model.parameters.items))
            self.gone_items = {key for key in known_before if key not in model}
            self.gone_categories = {
                *before.gone_categories,
                *map(str.casefold, before.model.categories),
            } - self._categories
        self._findable = unhidden_items(model, options, self._is_reload)
        self._visible = self._findable & model.pool()
        if not len(self._visible):
            raise InputError("the limits hide every item")
        self._exclude = [*self._still_there(options.get("exclude")), *~self._findable]
        self._limits: Limits = {
            "include": self._still_there(options.get("include")),
            "pool": None if options.get("pool") is None else self._still_there(options["pool"]),
            "max_per_category": options.get("max_per_category"),
        }
        for item in self._limits["include"]:
            if item in model and item not in self._findable:
                raise InputError(f"item {item!r} is in `include=`, but the limits hide it")
        self._strategy = options.get("strategy", "adaptive")
        self.has_arms = options.get("arms") is not None
        self._arms, self.k, self.ratings = self._interviews(k, options.get("flow"))
        self.sign_up = next(iter(self._arms.values()))
        if not self.has_arms and (options.get("shares"), options.get("test_name")) != (None, None):
            raise InputError("`shares=` and `test_name=` go with `arms=`")
        self.assignment = Assignment(
            list(self._arms), options.get("shares"), options.get("test_name")
        )
        # Typed letter by letter, most queries are beginnings that others have just sent.
        self.search_as_json = lru_cache(_SEARCHES_KEPT)(self._search)
        self.item_count = len(model.items)
        self._warm_up()

    def _still_there(self, items: Ids | None) -> list[Id]:
        """A mistyped id stops the server from starting; one that has gone stops no reload."""
        return [item for item in listed(items) if item in self.model or not self._is_reload]

    def _planned(self, k: int | None, flow: str | None, strategy: Strategy | None = None) -> SignUp:
        return SignUp(
            lambda only: self.model.interview(
                k,
                self._exclude,
                flow=flow,
                goal=self._options.get("goal"),
                strategy=strategy or self._strategy,
                only_categories=only,
                **self._limits,
            )
        )

    def _interviews(self, k: int | None, flow: str | None) -> tuple[dict[str, SignUp], int, SignUp]:
        """The arms by name, and then the k and the sign-up of /next, which asks for ratings."""
        if (specs := self._options.get("arms")) is not None:
            arms = {
                arm.name: self._planned(*arm.screens(k, flow), arm.strategy)
                for arm in parse_arms(specs, self.model.parameters.items, self._is_reload)
            }
        elif k is None and flow is None:
            usual = Flow.parse(RECOMMENDED_FLOW)
            usual = usual if self.model.has_titles else usual.without("nothing")
            with suppress(InputError):  # the limits leave too few items for the grids
                return self._interviews(None, str(usual))
            return self._interviews(_USUAL_K, None)
        else:
            only_one = self._planned(k, flow)
            strategy = self._strategy if isinstance(self._strategy, str) else "own"
            arms = {f"{strategy}@{only_one.usual.flow}": only_one}
        flows = [sign_up.usual.plan.flow for sign_up in arms.values()]
        if any(each.showing("nothing") for each in flows) and not self.model.has_titles:
            warnings.warn(
                "the model has no titles, so the page skips the search; fit it with `items=`",
                stacklevel=2,
            )
        if k is not None:
            return arms, k, self._planned(k, None)
        with suppress(InputError):
            return arms, _USUAL_K, self._planned(_USUAL_K, None)
        return arms, (fewer := max(flows[0].questions, 1)), self._planned(fewer, None)

    def _warm_up(self) -> None:
        """The first user should not have to wait for indexes, or for compiled code to load."""
        model, (first, *others) = self.model, self.model.fold_in().top(3, pool=self._visible)
        replies = schemas.RecommendRequest(
            favourites=[first],
            liked=others[:1],
            answers=[schemas.Answer(item=item, rating=model.scale.high) for item in others[1:]],
        )
        for arm, sign_up in self._arms.items():
            named: dict[str, object] = {"answers": [], "arm": arm if self.has_arms else None}
            for number in range(min(sign_up.usual.screens, 5)):
                self.screen(replies.model_copy(update=named | {"screens": number}))
        self.questions(schemas.Replies(), 1)
        for after in (first, None):
            self.more(schemas.MoreRequest(shown=[first], after=after), 1)
        model.fold_in().picks(1, **self._pick_options(replies))
        self.recommend(replies, 1)
        self.fingerprint = model.fingerprint
        if model.has_titles:
            self._search("a", 1, None)

    def _kept(
        self, request: schemas.Replies, names: list[Id], categories: bool = False
    ) -> list[Id]:
        """Less those that went with a reload. Other unknown ones stay, to be refused."""
        known: Container[Id] = self._categories if categories else self.model
        gone, key = (self.gone_categories, str.casefold) if categories else (self.gone_items, str)
        if not gone and not request.ignore_unknown:
            return names
        return [
            name
            for name in names
            if key(name) in known or not (request.ignore_unknown or key(name) in gone)
        ]

    @blaming_the_client()
    def _profile(self, replies: schemas.Replies) -> Profile:
        given = {answer.item: answer.rating for answer in replies.answers}
        answers = {item: given[item] for item in self._kept(replies, list(given))}
        low, high, _ = self.model.scale
        for item, rating in answers.items():
            if not self.model.scale_known and not low <= rating <= high:
                raise InputError(
                    f"the rating {rating:g} of item {item!r} is off the scale: {low:g} to {high:g}"
                )
        lists = {
            name: self._kept(replies, getattr(replies, name)) for name in ("skipped", *ITEM_LISTS)
        }
        return self.model.fold_in(
            answers, **lists, categories=self._kept(replies, replies.categories, categories=True)
        )

    def arm(self, visitor: str | None, named: str | None) -> tuple[str, SignUp]:
        """With no arms, the one sign-up is named after its strategy and flow."""
        with blaming_the_client():
            if named is not None and not self.has_arms:
                raise InputError(f"unknown arm {named!r:.80}: this server was given no arms")
            name = self.assignment.arm_of(visitor, named)
        return name, self._arms[name]

    def is_ready_for(self, request: schemas.Replies) -> bool:
        """Whether its sign-up has been planned for these categories."""
        return self.arm(request.visitor, request.arm)[1].is_ready_for(self.only(request))

    @blaming_the_client()
    def _opening(self, request: schemas.Replies) -> Interview:
        return self.arm(request.visitor, request.arm)[1].opening(self.only(request))

    def only(self, request: schemas.Replies) -> Only:
        """The categories that this visitor keeps to."""
        if request.only_categories is None:
            return None
        return frozenset(self._kept(request, request.only_categories, categories=True))

    def _still_shown(self, replies: schemas.Replies, interview: Interview) -> list[Id]:
        """`shown` comes back with titles, so it must not be a way round the limits."""
        plan, items = interview.plan, self.model.parameters.items
        if plan.flow.has_categories_at(replies.screens or 0):
            return self._kept(replies, list(map(str, replies.shown)), categories=True)
        positions, within = items.positions(self._kept(replies, replies.shown)), plan.rules.within
        is_visible = self._findable.allowed[positions] & (within is None or within[positions])
        return list(items.ids[positions[is_visible]])

    def screen(self, replies: schemas.Replies) -> tuple[Profile, Screen | None]:
        interview, profile = self._opening(replies), self._profile(replies)
        with blaming_the_client():
            shown = self._still_shown(replies, interview) if replies.shown else []
            interview.resume(profile, replies.screens, shown=shown)
        return profile, interview.next_screen()

    def more(self, request: schemas.MoreRequest, count: int) -> list[Id]:
        """It needs no open grid: the picks, too, may ask for more like one of them."""
        items, shown = self.model.parameters.items, request.shown
        if not shown and (screen := self.screen(request)[1]) and KINDS[screen.kind].grows:
            shown = screen.items
        with blaming_the_client():
            growth = self._opening(request).plan.growth
            on_show = tuple(items.positions(self._kept(request, shown)).tolist())
            after = [] if request.after is None else self._kept(request, [request.after])
            position = items.position(after[0]) if after else None
        evidence = self._profile(request).evidence
        if request.after is not None and not after:  # it went with a reload
            return []
        return list(items.ids[list(growth.tiles(evidence, on_show, count, position))])

    def questions(self, replies: schemas.Replies, count: int) -> list[Question]:
        with blaming_the_client():
            interview = self.ratings.opening(self.only(replies))
        interview.resume(self._profile(replies))
        return interview.next_questions(count)

    def questionnaire(self, k: int) -> list[Question]:
        with blaming_the_client():  # whether the limits allow this k
            self.model.questionnaire(k, "none", self._exclude, **self._limits)
        fixed = "answer-aware" if self.ratings.usual.adapts else self._strategy
        return self.model.questionnaire(
            k, fixed, self._exclude, goal=self._options.get("goal"), **self._limits
        ).questions

    def _pick_options(self, request: schemas.RecommendRequest) -> dict[str, Any]:
        """The request's own, and otherwise the operator's."""
        return {
            name: given[name]
            for given in (dict(self._options), vars(request))
            for name in ("discovery", "variety", "max_passed")
            if given.get(name) is not None
        }

    @property
    def passed_may_return(self) -> bool:
        return self.model.pass_weight < 1 and self._options.get("max_passed") != 0

    def recommend(self, request: schemas.RecommendRequest, n: int) -> tuple[Profile, list[Pick]]:
        profile, pool, only = self._profile(request), self._visible, self.only(request)
        with blaming_the_client():
            if request.pool is not None:
                pool &= self.model.pool(self._kept(request, request.pool))
            exclude = self._kept(request, request.exclude)
            return profile, profile.picks(n, exclude, pool, only, **self._pick_options(request))

    @blaming_the_client()
    def _search(self, query: str, n: int, only: Only) -> str:
        found = self.model.find(query, n, pool=self._findable, only_categories=only)
        matches = schemas.Matches(
            items=list(map(schemas.Item.of, found)), near_miss=found.near_miss
        )
        return matches.model_dump_json(exclude_defaults=True)

    @blaming_the_client()
    def categories_in(self, values: list[str] | None) -> Only:
        """Those of an address, where the parameter is repeated or has commas between names."""
        if values is None:
            return None
        names = [
            name
            for value in values
            for name in ([value] if value.casefold() in self._categories else value.split(","))
        ]
        known = self.model.parameters.categories
        return (
            frozenset(known.names[known.position(name)] for name in names if name.strip()) or None
        )

    @cached_property
    def sample_covers(self) -> list[str]:
        """A few of the best-known items', from which the page learns what shape they have."""
        parameters = self.model.parameters
        known = parameters.by_popularity[self._visible.allowed[parameters.by_popularity]]
        covers = (self.model.describe(item).cover for item in parameters.items.ids[known[:50]])
        return list(dict.fromkeys(filter(None, covers)))[:5]
