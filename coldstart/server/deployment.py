"""`Deployment`: one model with the operator's options, checked and prepared for serving."""

import warnings
from collections.abc import Callable, Container
from contextlib import suppress
from functools import cached_property, lru_cache, partial

from coldstart.arms import parse_arms
from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError
from coldstart.data.vocabulary import listed
from coldstart.live.assignment import Assignment
from coldstart.live.recorder import Recorder
from coldstart.model import Model
from coldstart.onboarding import Interview, Pool, Strategy
from coldstart.onboarding.constraints import Limits
from coldstart.onboarding.flow import RECOMMENDED_FLOW, Flow
from coldstart.server.options import ServingOptions
from coldstart.server.page_settings import Page
from coldstart.server.schemas import Item, Matches

OnlyCategories = frozenset[str] | None  # those that a visitor keeps to, if any
RATINGS = ""  # stands for an arm's name in /next, which asks for ratings whatever the flow
_USUAL_K = 10
_PLANS_PER_ARM = 64  # kept for visitors' different choices of categories


class Deployment:
    """One model with the operator's options. A reload makes a new one, from the one `before`.

    Attributes:
        arms: The names of the sign-ups. With no `arms=`, the only one is named after its flow.
        openings: For each arm and for `RATINGS`, an interview with no reply yet.
        findable: The items that a search may find, including those that a host lacks.
        visible: The items that may be picked.
    """

    def __init__(
        self,
        model: Model,
        k: int | None,
        options: ServingOptions,
        before: "Deployment | None" = None,
    ) -> None:
        self.model, self.options = model, options
        self.item_count, self._is_reload = len(model.items), before is not None
        self._categories = {name.casefold() for name in model.categories}
        # A sign-up that began before a reload may still name these.
        self._gone_items: set[str] = set()
        self._gone_categories: set[str] = set()
        if before:
            self._gone_items, self._gone_categories = before.gone_from(model)
        self.findable = self._unhidden_items()
        self.visible = self.findable & model.pool()
        if not len(self.visible):
            raise InputError("the limits hide every item")
        self.exclude = [*self._still_there(options.get("exclude")), *~self.findable]
        self.limits: Limits = {
            "include": self._still_there(options.get("include")),
            "pool": None if options.get("pool") is None else self._still_there(options["pool"]),
            "max_per_category": options.get("max_per_category"),
        }
        for item in self.limits["include"]:
            if item in model and item not in self.findable:
                raise InputError(f"item {item!r} is in `include=`, but the limits hide it")
        self.strategy = options.get("strategy", "adaptive")
        self.has_arms = options.get("arms") is not None
        self.openings: dict[str, Interview] = {}
        self._starts: dict[str, Callable[..., Interview]] = {}
        self._narrowed: dict[tuple[str, OnlyCategories], Interview] = {}
        self._plan_arms(k, options.get("flow"))
        self.arms, self.k = list(self.openings), self._plan_ratings(k)
        if not self.has_arms and (options.get("shares"), options.get("test_name")) != (None, None):
            raise InputError("`shares=` and `test_name=` go with `arms=`")
        self.assignment = Assignment(self.arms, options.get("shares"), options.get("test_name"))
        # Typed letter by letter, most queries are beginnings that others have just sent.
        self.search = lru_cache(1024)(self._search_as_json)
        self.page, folder = Page(options), options.get("record")
        self.recorder: Recorder | None = before.recorder if before else None
        if folder is not None and not before:
            self.recorder = Recorder(folder)

    def gone_from(self, newer: Model) -> tuple[set[str], set[str]]:
        """The items and categories served so far that a newer model lacks, or has no title for."""
        served, titles = self.model.parameters, newer.parameters.catalogue.titles
        items = {key for key in (*self._gone_items, *map(str, served.items)) if key not in newer}
        if titles:
            items |= {*self._gone_items, *served.catalogue.titles} - titles.keys()
        categories = self._gone_categories | self._categories
        return items, categories - {name.casefold() for name in newer.categories}

    def _left_the_catalogue(self) -> list[str]:
        """List the items that have left the catalogue: all untitled ones, if most have titles."""
        catalogue, keys = self.model.parameters.catalogue, map(str, self.model.parameters.items)
        untitled = [key for key in keys if key not in catalogue.titles]
        if len(untitled) <= len(catalogue.titles):
            return untitled
        return [key for key in untitled if key in self._gone_items or key in catalogue.withdrawn]

    def _unhidden_items(self) -> Pool:
        model, options, everything = self.model, self.options, ~self.model.pool([])
        hidden_categories = listed(options.get("hide_categories"))
        for name in hidden_categories if self._is_reload else ():
            if name.casefold() not in self._categories:
                raise InputError(
                    f"the new model has no category {name!r}, so what `hide_categories=` hid might "
                    "show; if its items have gone, restart without it"
                )
        hidden = self._known("hide", options.get("hide")) + self._left_the_catalogue()
        hidden += model.pool(everything, only_categories=hidden_categories)
        available, only = options.get("available"), options.get("only_categories")
        if only is not None and self._is_reload:
            only = [name for name in listed(only) if name.casefold() in self._categories]
        offered = everything if available is None else self._known("available", available)
        return model.pool(offered, hidden, only)

    def _known(self, option: str, items: Ids | None) -> list[Id]:
        """Drop unknown ids with a warning: a shop often lists more items than its model has."""
        if unknown := [item for item in listed(items) if item not in self.model]:
            warnings.warn(
                f"the model lacks {len(unknown):,} of the items in `{option}=`, such as "
                f"{unknown[0]!r}",
                stacklevel=2,
            )
        return [item for item in listed(items) if item in self.model]

    def _still_there(self, items: Ids | None) -> list[Id]:
        """Drop ids that went with a reload. At the start all stay, so that a typo is refused."""
        return self.without_gone(listed(items), self._is_reload, are_categories=False)

    def _plan(
        self, name: str | None, k: int | None, flow: str | None, strategy: Strategy | None = None
    ) -> None:
        start = partial(self.model.interview, k, self.exclude, flow=flow, **self.limits)
        start = partial(start, goal=self.options.get("goal"), strategy=strategy or self.strategy)
        opening = start()
        if name is None:
            name = f"{self.strategy if isinstance(self.strategy, str) else 'own'}@{opening.flow}"
        self.openings[name], self._starts[name] = opening, start

    def _plan_arms(self, k: int | None, flow: str | None) -> None:
        if (specs := self.options.get("arms")) is not None:
            for arm in parse_arms(specs, self.model.parameters.items, self._is_reload):
                self._plan(arm.name, *arm.screens(k, flow), arm.strategy)
        elif k is None and flow is None:
            usual = Flow.parse(RECOMMENDED_FLOW)
            usual = usual if self.model.has_titles else usual.without("nothing")
            try:
                self._plan(None, None, str(usual))
            except InputError:  # the limits leave too few items for the grids
                self._plan(None, _USUAL_K, None)
        else:
            self._plan(None, k, flow)
        if not self.model.has_titles and any("search" in at.flow for at in self.openings.values()):
            warnings.warn(
                "the model has no titles, so the page skips the search; fit it with `items=`",
                stacklevel=2,
            )

    def _plan_ratings(self, k: int | None) -> int:
        """Plan the interview of /next, and return its length."""
        if k is None:
            with suppress(InputError):
                return self._plan_ratings(_USUAL_K)
            k = max(self.openings[self.arms[0]].plan.flow.questions, 1)
        self._plan(RATINGS, k, None)
        return k

    def arm_of(self, visitor: str | None, named: str | None, began_in: str | None) -> str:
        if named is not None and not self.has_arms:
            raise InputError(f"unknown arm {named!r:.80}: this server was given no arms")
        return self.assignment.arm_of(visitor, named, began_in)

    def is_planned(self, arm: str, only: OnlyCategories) -> bool:
        """Whether `start` will be quick. Planning for new categories may take a while."""
        return only is None or (arm, only) in self._narrowed

    def start(self, arm: str, only: OnlyCategories) -> Interview:
        """Return an interview with no reply yet, for one request to go on with."""
        if not (opening := self.openings[arm] if only is None else self._narrowed.get((arm, only))):
            opening = self._starts[arm](only_categories=only)
            # A new dictionary, as another thread may be reading the old one.
            plans = [*self._narrowed.items(), ((arm, only), opening)]
            self._narrowed = dict(plans[-_PLANS_PER_ARM * len(self.openings) :])
        return opening.copy()

    def without_gone(self, names: list[Id], ignore_unknown: bool, are_categories: bool) -> list[Id]:
        """Drop the items or categories that went with a reload, or else all unknown ones."""
        known: Container[Id] = self._categories if are_categories else self.model
        gone = self._gone_categories if are_categories else self._gone_items
        if not gone and not ignore_unknown:
            return names
        keys = zip(names, map(str.casefold if are_categories else str, names), strict=True)
        kept = [(name, key) for name, key in keys if key not in gone]
        return [name for name, key in kept if key in known or not ignore_unknown]

    def _search_as_json(self, query: str, n: int, only: OnlyCategories) -> str:
        found = self.model.find(query, n, pool=self.findable, only_categories=only)
        matches = Matches(items=list(map(Item.of, found)), near_miss=found.near_miss)
        return matches.model_dump_json(exclude_defaults=True)

    @cached_property
    def sample_covers(self) -> list[str]:
        """A few popular items' covers, from which the page learns what shape they have."""
        parameters = self.model.parameters
        known = parameters.popularity.order[self.visible.allowed[parameters.popularity.order]]
        covers = (self.model.describe(item).cover for item in parameters.items.ids[known[:50]])
        return list(dict.fromkeys(filter(None, covers)))[:5]
