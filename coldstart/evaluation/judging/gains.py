"""A sign-up's gain in two parts: that of its screens, and that of its choice of items."""

from collections.abc import Sequence
from typing import TypedDict

from coldstart.evaluation.running.sweep import Sweep
from coldstart.onboarding.flow import Flow


class Gain(TypedDict):
    """NDCG@10 of `arm` over that of `against`, with an uncorrected 95 % interval."""

    question: str
    arm: str
    against: str
    ratio: float
    low: float
    high: float


def gains_of(sweep: Sweep, at: int, among: Sequence[int]) -> list[Gain]:
    """Those parts of this cell's gain for which the cells `among` have both arms.

    The screens are judged with popular items on them, so that the strategy gets no credit for them.
    """
    cell = sweep.cells[at]
    if cell.arm.flow is None or cell.only_rates:
        return []

    def find(strategy: str, flow: Flow | None) -> int | None:
        wanted = strategy, flow, cell.lam
        others = ((place, sweep.cells[place]) for place in among)
        found = (n for n, each in others if (each.arm.builtin, each.arm.flow, each.lam) == wanted)
        return next(found, None)

    popular, unprompted = find("popular", cell.arm.flow), cell.arm.flow.without("items")
    alone = "favourites" if not unprompted.showing("categories") else str(unprompted)
    questions = {
        "the screens, over no sign-up": (popular, find("none", None)),
        f"the screens, over {alone} alone": (popular, find("none", unprompted)),
        "the choice of items, over popular ones": (at, popular),
    }
    gains: list[Gain] = []
    for question, (arm, against) in questions.items():
        if arm is not None and against is not None and arm != against:
            ratio, low, high, _ = sweep.panel.ratio(
                sweep.values(arm, "ndcg"), sweep.values(against, "ndcg")
            )
            gains.append(
                Gain(
                    question=question,
                    arm=sweep.cells[arm].label,
                    against=sweep.cells[against].label,
                    ratio=ratio,
                    low=low,
                    high=high,
                )
            )
    return gains
