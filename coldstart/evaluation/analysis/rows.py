"""Each arm's row of results, its usual questions, and the parts of its gain."""

import math
from collections.abc import Sequence
from typing import NotRequired, TypedDict, cast

import numpy as np

from coldstart.base.arrays import Floats, Id
from coldstart.evaluation.analysis.rule import Rule
from coldstart.evaluation.protocols.effort import COUNTS
from coldstart.evaluation.sweep import Sweep
from coldstart.onboarding.flow import ONE_RATING, Flow
from coldstart.statistics import BETTER, Estimate


class Row(TypedDict):
    """One arm at one k and λ, as docs/evaluate.md explains. NaN marks what does not apply."""

    strategy: str
    k: int
    lam: float | None
    mse: float
    mse_low: float
    mse_high: float
    ndcg: float
    ndcg_low: float
    ndcg_high: float
    versus_popular: float
    versus_popular_low: float
    versus_popular_high: float
    lift: float
    lift_low: float
    lift_high: float
    answered: float
    coverage: NotRequired[float]
    mse_zero: NotRequired[float]
    flow: str
    shown: float
    replies: float
    seconds: float
    catalogue_coverage: float
    overlap: float
    grows: bool
    interval_coverage: float
    niche_ndcg: float
    niche_ndcg_low: float
    niche_ndcg_high: float
    popularity: float
    favourites_answered: float
    flood: float
    change: float
    change_low: float
    change_high: float
    already_known: float


class Shown(TypedDict):
    """An item that was shown."""

    item: Id
    title: str


class ShownScreen(TypedDict):
    """A screen with the items that it most often showed."""

    kind: str
    size: int
    items: list[Shown]


def _rival_of(sweep: Sweep, at: int, identity: str, among: Sequence[int]) -> int | None:
    """The cell of `none` or `popular` to measure against, on the same screens if possible."""
    own = sweep.cells[at]
    cells = {
        place: cell
        for place in among
        if (cell := sweep.cells[place]).arm.identity == identity and cell.lam == own.lam
    }
    plain = [place for place, cell in cells.items() if cell.only_rates]
    same = [place for place, cell in cells.items() if cell.flow == own.flow]
    if identity == "none":
        return next(iter(plain), None)
    if same or own.only_rates:
        return next(iter(same), None)
    return max(plain, key=lambda place: cells[place].k, default=None)


def popular_on_same_screens(sweep: Sweep, at: int, among: Sequence[int]) -> int | None:
    rival = _rival_of(sweep, at, "popular", among)
    return rival if rival is not None and sweep.cells[rival].flow == sweep.cells[at].flow else None


def row_of(rule: Rule, at: int, metric: str) -> Row:
    """Compute one cell's row of results. Its lift and difference from `popular` are in `metric`."""
    sweep, among = rule.sweep, rule.plan.tabled
    cell, panel, scores = sweep.cells[at], sweep.panel, sweep.values(at, metric)

    def of(identity: str) -> Floats:
        rival = _rival_of(sweep, at, identity, among)
        return np.full(len(scores), np.nan) if rival is None else sweep.values(rival, metric)

    floor, rival, sign = of("none"), of("popular"), BETTER[metric]
    popular, unknown = _rival_of(sweep, at, "popular", among), Estimate(*[math.nan] * 4)
    estimates = {
        "mse": panel.estimate(sweep.values(at, "mse")).within(0, np.inf),
        "ndcg": panel.estimate(sweep.values(at, "ndcg")).within(0, 1),
        "versus_popular": unknown if popular is None else rule.test(at, popular, metric).estimate,
        "lift": panel.ratio(sign * (scores - floor), sign * (rival - floor)),
    }
    row: dict[str, object] = {"strategy": cell.arm.name, "k": cell.k, "lam": cell.lam}
    for name, (mean, low, high, _) in estimates.items():
        row |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    extra = "mse_zero" if sweep.settings.protocol == "paper" else "coverage"
    means = {
        name: panel.mean(sweep.values(at, name))
        for name in (*COUNTS, extra, "catalogue_coverage", "overlap")
    }
    others = means["taps"] + means["searches"]
    row |= {
        "answered": means["ratings"] + (0 if math.isnan(others) else others),
        extra: means[extra],
        "flow": cell.flow,
        "shown": means["shown"],
        "replies": means["ratings"] + means["skips"] + others,
        "seconds": sweep.costs.seconds(means, yes_or_no=not sweep.has("mse")),
        "catalogue_coverage": means["catalogue_coverage"],
        "overlap": means["overlap"],
        "grows": sweep.settings.grows(cell),
        "interval_coverage": means.get("coverage", math.nan),
    }
    niche = panel.estimate(np.where(sweep.is_niche, sweep.values(at, "ndcg"), np.nan)).within(0, 1)
    change = rule.test(at, rule.plan.reference).relative
    row |= {
        "niche_ndcg": niche.mean,
        "niche_ndcg_low": niche.low,
        "niche_ndcg_high": niche.high,
        "popularity": math.exp(panel.mean(sweep.values(at, "log_popularity"))),
        **{name: panel.mean(sweep.values(at, name)) for name in ("favourites_answered", "flood")},
        "change": change.mean,
        "change_low": change.low,
        "change_high": change.high,
        "already_known": panel.mean(sweep.values(at, "already_known")),
    }
    return cast(Row, row)


def effort_note(row: Row, rival: Row) -> str:
    """Compare two arms' seconds in a sentence, if their screens differ."""
    if row["flow"] == rival["flow"] or np.isnan(row["seconds"]):
        return ""
    return f" A user needs about {row['seconds']:.0f} s for it, against {rival['seconds']:.0f} s."


def questions_of(sweep: Sweep, at: int) -> list[Shown]:
    """On the first seed, the item most often asked at each step."""
    items = sweep.ratings.items.ids[sweep.scores[at][0].questions]
    return [{"item": item, "title": sweep.ratings.catalogue.title(item)} for item in items]


def screens_of(sweep: Sweep, at: int) -> list[ShownScreen]:
    """Return a cell's usual questions by screen. Single ratings are listed as one screen."""
    questions, flow = questions_of(sweep, at), sweep.cells[at].arm.flow
    if flow is None or set(flow.steps) == {ONE_RATING}:
        return [{"kind": "rate", "size": 1, "items": questions}] if questions else []
    screens: list[ShownScreen] = []
    for step in flow.steps:
        taken = step.size if step.form.shows == "items" else 0
        if questions or not taken:
            screens.append({"kind": step.kind, "size": step.size, "items": questions[:taken]})
        questions = questions[taken:]
    return screens


class Gain(TypedDict):
    """One part of a sign-up's gain: NDCG@10 of `arm` over `against`, with a 95 % interval."""

    question: str
    arm: str
    against: str
    ratio: float
    low: float
    high: float


def gains_of(rule: Rule, at: int) -> list[Gain]:
    """Split a cell's gain into that of its screens and that of its choice of items.

    The screens are judged with popular items on them, so that the strategy gets no credit for them.
    """
    sweep, cell = rule.sweep, rule.sweep.cells[at]
    if cell.arm.flow is None or cell.only_rates:
        return []

    def find(strategy: str, flow: Flow | None) -> int | None:
        wanted = strategy, flow, cell.lam
        others = enumerate(sweep.cells)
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
            change, low, high, _ = rule.test(arm, against, "ndcg").relative
            gains.append(
                Gain(
                    question=question,
                    arm=sweep.cells[arm].label,
                    against=sweep.cells[against].label,
                    ratio=1 + change,
                    low=1 + low,
                    high=1 + high,
                )
            )
    return gains
