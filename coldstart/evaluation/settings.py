"""A sweep's settings, its cells, their scores, and the team's own functions in it."""

import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from coldstart.arms import Arm
from coldstart.base.arrays import Floats, Id, Positions, Untyped
from coldstart.base.errors import InputError
from coldstart.base.imports import load_function
from coldstart.base.list_options import LIST_OPTIONS, ListOptions, list_options_in
from coldstart.base.old_pickles import renamed
from coldstart.onboarding.flow import RECOMMENDED_FLOW
from coldstart.picks.request import PickRequest

TOP = 10  # picks in each list


@dataclass(frozen=True)
class Hook:
    """A team's own function of the training log. `identity` is None if it cannot be pickled."""

    name: str
    identity: str | None
    function: Callable[[Untyped], Untyped] = field(repr=False)

    @classmethod
    def of(cls, given: object, role: str) -> "Hook":
        function = (
            load_function(given, role, "the training log") if isinstance(given, str) else given
        )
        if not callable(function):
            raise InputError(f"`{role}=` takes a function of the training log, not {given!r:.60}")
        inner = getattr(function, "func", function)
        name = getattr(inner, "__name__", type(inner).__name__)
        identity = _identity(function, inner)
        if identity is None and isinstance(given, str):  # each worker then reads the file itself
            function = partial(_call_by_name, given, role)
            identity = _identity(function, inner)
        return cls(name, identity, function)


def _call_by_name(spec: str, role: str, log: object) -> object:
    return load_function(spec, role, "the training log")(log)


def _identity(function: object, inner: Untyped) -> str | None:
    """A hash of its code, the values that it refers to, and the file that it is in."""
    try:
        digest = hashlib.sha256(cloudpickle.dumps(function))
    except Exception:
        return None
    with suppress(TypeError, OSError):
        digest.update(Path(inspect.getfile(inner)).read_bytes())
    return digest.hexdigest()


@contextmanager
def attributing_errors(name: str, seed: int, caught: type[Exception] = Exception) -> Iterator[None]:
    """Report any error inside this block as a failure of `name` on this seed."""
    try:
        yield
    except MemoryError:
        raise
    except caught as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{name} failed on seed {seed}: {cause}") from error


@dataclass(frozen=True)
class Settings:
    """The checked `SweepOptions` that a seed's scores depend on.

    Only the future protocol has `known`, and only the holdout protocol `withheld_sets`. `listed`
    are the positions of the items that are never withheld. `named` has the shares of users who name
    0, 1, 2, … favourites, if a record gave them.
    """

    protocol: str = "future"
    known: float | None = None
    split: str = "folds"
    withheld_sets: int | None = None
    features: str | Hook = "builtin"
    factors: int | None = None
    recommender: Hook | None = None
    goal: str | None = None
    list_options: ListOptions = field(default_factory=ListOptions)
    half_life: float | str | None = None
    pass_weight: float | None = None
    max_users: int = 2000
    naming: str = "uniform"
    missed_taps: float = 0.0
    named: tuple[float, ...] | None = None
    grow: bool | None = None
    include: tuple[Id, ...] = ()
    exclude: tuple[Id, ...] = ()
    pool: tuple[Id, ...] | None = None
    max_per_category: int | Mapping[str, int] | None = None
    paper_size: tuple[int, int, int] = (500, 100, 20)
    listed: tuple[int, ...] = ()

    def __setstate__(self, state: dict[str, Untyped]) -> None:
        """Load a pickle. In older ones, each of the `ListOptions` is a field of its own."""
        others = {name: value for name, value in state.items() if name not in LIST_OPTIONS}
        vars(self).update({"list_options": list_options_in(state)} | others)

    @property
    def hooks(self) -> list[Hook]:
        return [hook for hook in (self.features, self.recommender) if isinstance(hook, Hook)]

    def pick_request(self) -> PickRequest:
        """Return the request for each user's list. Making it checks its options."""
        return PickRequest(TOP, options=self.list_options)

    def grows(self, cell: "Cell") -> bool:
        """Whether taps bring similar tiles in this arm."""
        has_grid = cell.arm.flow is not None and any(
            step.form.grows for step in cell.arm.flow.steps
        )
        return has_grid and (cell.flow == RECOMMENDED_FLOW if self.grow is None else self.grow)


class Cell(NamedTuple):
    """One condition of the experiment: an arm with its k and λ (None for the learned one).

    `is_curve` marks one that is only a point of a curve, so its lists need no closer look.
    """

    arm: Arm
    k: int
    lam: float | None
    is_curve: bool = False

    @property
    def label(self) -> str:
        return self.arm.name + (f", λ = {self.lam:g}" if self.lam else "")

    @property
    def flow(self) -> str:
        return str(self.arm.flow or "rate1" + f"x{self.k}" * (self.k > 1))

    @property
    def asks_nothing(self) -> bool:
        return self.arm.builtin == "none" and self.only_rates

    @property
    def only_rates(self) -> bool:
        return self.arm.flow is None or self.arm.flow.only_rates


@dataclass
class Scores:
    """One cell's scores on one seed: each metric for each of `users`, NaN where undefined.

    `questions` are the positions most often asked at each step. `examples` has three example users'
    sign-ups, by their kind of taste.
    """

    users: Positions
    metrics: dict[str, Floats]
    questions: list[int]
    examples: dict[str, Untyped] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __setstate__(self, state: dict[str, Untyped]) -> None:
        vars(self).update({"examples": {}} | renamed(state, {"people": "examples"}))
