"""Arms: the sign-ups that an offline or a live test compares."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError
from coldstart.data import read_item_list
from coldstart.data.vocabulary import Vocabulary
from coldstart.onboarding.context import Strategy
from coldstart.onboarding.flow import Flow
from coldstart.onboarding.plan import Questionnaire
from coldstart.onboarding.strategies import STRATEGIES, FixedList, load_strategy

_OWN_K = re.compile(r"(.+)[@:](?:k=)?(\d+)")
_OWN_FLOW = re.compile(r"(.+)@([^@:/\\.]*)")
_FUNCTION = re.compile(r"(.+):([A-Za-z_]\w*)")

ArmSpec = str | os.PathLike[str] | Strategy | Questionnaire | Ids
ArmSpecs = ArmSpec | Iterable[ArmSpec] | Mapping[str, ArmSpec]


@dataclass(frozen=True)
class Arm:
    """One sign-up to test: a strategy or a fixed list, perhaps with its own k or flow."""

    name: str
    strategy: Strategy
    k: int | None = None
    builtin: str | None = None
    flow: Flow | None = None  # in place of k ratings, one at a time

    @property
    def fixed_items(self) -> tuple[Id, ...]:
        return self.strategy.items if isinstance(self.strategy, FixedList) else ()

    def counts(self, wanted: Iterable[int]) -> set[int]:
        """Return the numbers of questions to score this arm at. A fixed list stops at its end."""
        if self.k is not None:
            return {self.k}
        return {min(k, len(self.fixed_items) or k) for k in wanted}

    def screens(self, k: int | None, flow: str | None) -> tuple[int | None, str | None]:
        """Return this arm's own k and flow, or its list's length, or else the given defaults."""
        if self.flow:
            return None, str(self.flow)
        own = self.k or len(self.fixed_items)
        return (own, None) if own else (k, flow)

    @property
    def identity(self) -> str | None:
        """A key for caching this arm's results; None if its strategy is a user's function."""
        return repr(self.fixed_items) if self.fixed_items else self.builtin


def parse_arms(specs: ArmSpecs, items: Vocabulary, ignore_unknown: bool = False) -> list[Arm]:
    """Parse arms from text with commas, a list of arms, or a mapping from names to arms.

    With `ignore_unknown`, a list goes on without the items that are not there, and warns of them.
    """
    if isinstance(specs, str):
        specs = [spec.strip() for spec in specs.split(",") if spec.strip()]
    if isinstance(specs, Questionnaire | os.PathLike) or callable(specs):
        specs = [specs]
    named = specs.items() if isinstance(specs, Mapping) else [(None, spec) for spec in specs]
    arms: list[Arm] = []
    for name, spec in named:
        arm = _parse(spec, items)
        if isinstance(arm.strategy, FixedList):
            arm = _with_known_items(arm, str(name or arm.name), items, ignore_unknown)
        name = stem = str(name or arm.name)
        while name in (earlier.name for earlier in arms):
            name = f"{stem} ({len(arms) + 1})" if name == stem else f"{name}'"
        arms.append(replace(arm, name=name))
    if not arms:
        raise InputError("name at least one strategy")
    return arms


def _parse(spec: ArmSpec, items: Vocabulary) -> Arm:
    if callable(spec):
        return Arm(getattr(spec, "__name__", type(spec).__name__), spec)
    if not isinstance(spec, str | os.PathLike):
        listed = spec.items if isinstance(spec, Questionnaire) else list(spec)
        return Arm("list", _fixed_list(listed, "the list"))
    text = str(spec)
    if text in STRATEGIES:
        return Arm(text, STRATEGIES[text], builtin=text)
    if Path(text).is_file():
        return Arm(Path(text).name, _fixed_list(read_item_list(text, items), text))
    if own_k := _OWN_K.fullmatch(text):
        arm, k = _parse(own_k[1], items), int(own_k[2])
        if arm.fixed_items and k > len(arm.fixed_items):
            raise InputError(f"{arm.name} lists only {len(arm.fixed_items)} items, not {k}")
        return replace(arm, name=f"{arm.name}@{k}", k=k)
    if own_flow := _OWN_FLOW.fullmatch(text):
        arm, flow = _parse(own_flow[1], items), Flow.parse(own_flow[2])
        if arm.fixed_items and flow.questions > len(arm.fixed_items):
            raise InputError(
                f"{arm.name} lists only {len(arm.fixed_items)} items, not {flow.questions}"
            )
        return replace(arm, name=f"{arm.name}@{own_flow[2]}", k=flow.questions, flow=flow)
    if function := _FUNCTION.fullmatch(text):
        return Arm(function[2], load_strategy(text))
    raise InputError(
        f"unknown strategy {text!r}, and no such file; choose from {', '.join(STRATEGIES)}, "
        "a file that lists items, or your own as file.py:function"
    )


def _fixed_list(ids: list[Id], name: str) -> FixedList:
    if not ids:
        raise InputError(f"{name} is empty")
    return FixedList(tuple(ids))


def _with_known_items(arm: Arm, name: str, items: Vocabulary, ignore_unknown: bool) -> Arm:
    """The arm with its list's ids as the model has them."""
    if unknown := ", ".join([str(item) for item in arm.fixed_items if item not in items][:5]):
        if not ignore_unknown:
            raise InputError(f"{name} has unknown items: {unknown}")
        warnings.warn(f"{name} goes on without items that have gone: {unknown}", stacklevel=3)
    known = Vocabulary(items.ids[items.positions(at for at in arm.fixed_items if at in items)])
    if (repeat := known.first_repeat()) is not None:
        raise InputError(f"{name} has the item {repeat} repeated")
    return replace(arm, strategy=FixedList(tuple(known)), k=arm.k and min(arm.k, len(known)))
