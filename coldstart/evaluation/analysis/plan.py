"""The analysis plan, which is fixed before a run so that no result can influence it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypedDict

from coldstart.base.errors import InputError, check_choice
from coldstart.evaluation.options import SweepOptions
from coldstart.evaluation.settings import Cell
from coldstart.live.statistics import live_test_size
from coldstart.statistics import LABELS

GOAL_OF = {"mse": "ratings", "ndcg": "ranking"}


class LiveTest(TypedDict):
    """The sample size of a live test, and the rates that it was computed for."""

    base_rate: float
    smallest_change: float
    visitors_per_arm: int


class AnalysisPlan(NamedTuple):
    """Which cells are tabled, and any one comparison that decides. Cells are given by their index.

    Attributes:
        tabled: The cells that were asked for. Others only serve a curve, or as a baseline.
        arm: The cell to decide on; None if no test was planned, or there is only the baseline.
        against: The baseline.
        metric: The one that was named, if any.
        live_test: Its size, if that was asked for.
        no_sign_up: The cell that asks nothing, if gains are stated over it and not over `against`.
    """

    tabled: range
    arm: int | None
    against: int
    metric: str | None = None
    live_test: LiveTest | None = None
    no_sign_up: int | None = None

    @property
    def reference(self) -> int:
        return self.against if self.no_sign_up is None else self.no_sign_up

    @property
    def is_planned(self) -> bool:
        return self.arm is not None

    @property
    def decided(self) -> list[int]:
        """The cells that the decision is between."""
        return list(self.tabled) if self.arm is None else [self.against, self.arm]


def largest_k(cells: Sequence[Cell], among: Sequence[int]) -> list[int]:
    """For each arm and λ, the cell with the largest k."""
    return list({(cells[at].arm.name, cells[at].lam): at for at in among}.values())


def plan_analysis(
    cells: Sequence[Cell], tabled: range, against: int, options: SweepOptions, implicit: bool
) -> AnalysisPlan:
    """Make the plan. `against` is the baseline, unless the options name another."""
    by_name = {
        cells[at].arm.name: at
        for at in [against, *largest_k(cells, tabled)]
        if cells[at].lam == cells[against].lam
    }

    def named(option: str, name: str) -> int:
        for spelling in (name, Path(name).name):
            if spelling in by_name:
                return by_name[spelling]
        for at in largest_k(cells, tabled):
            if cells[at].label == name:
                return at
        raise InputError(
            f"`{option}=` names {name!r}, which is not in this run; "
            f"choose from {', '.join(by_name)}"
        )

    if (name := options.get("against")) is not None:
        against = named("against", str(name))
    others = [at for at in largest_k(cells, tabled) if at in by_name.values() and at != against]
    arm = others[-1] if others else None
    if (name := options.get("arm")) is not None and (arm := named("arm", str(name))) == against:
        raise InputError(f"{name} is the baseline too; name another by `against=`")
    return AnalysisPlan(tabled, arm, against, _metric(options, implicit), _live_test(options))


def _metric(options: SweepOptions, implicit: bool) -> str | None:
    if (name := options.get("metric")) is None:
        return None
    check_choice("metric", metric := str(name).lower().removesuffix("@10"), LABELS)
    if metric == "mse" and implicit:
        raise InputError("plays and clicks have no MSE; leave out `metric=`")
    return metric


def _live_test(options: SweepOptions) -> LiveTest | None:
    base_rate, change = options.get("base_rate"), options.get("smallest_change")
    if base_rate is None and change is None:
        return None
    if base_rate is None or change is None:
        raise InputError("to size a live test, give both `base_rate=` and `smallest_change=`")
    size = live_test_size(base_rate, change)
    return {"base_rate": base_rate, "smallest_change": change, "visitors_per_arm": size}
