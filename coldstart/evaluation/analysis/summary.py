"""The schema of a sweep's summary, which `to_dict` returns and `--json` prints."""

from typing import TypedDict

from coldstart.base.arrays import Id, Untyped
from coldstart.base.list_options import LIST_OPTIONS
from coldstart.base.version import __version__
from coldstart.evaluation.analysis.answer import Answer
from coldstart.evaluation.analysis.paired_test import Difference, Spread
from coldstart.evaluation.analysis.plan import LiveTest
from coldstart.evaluation.analysis.rows import Gain, Row, Shown, ShownScreen
from coldstart.evaluation.settings import Hook
from coldstart.evaluation.sweep import Sweep
from coldstart.statistics import Decision


class ArmComparison(Difference, Spread):
    """The arm `b` against the first arm, `a`. See docs/evaluate.md."""

    a: str
    b: str
    p_value: float
    online_users_per_arm: int | None
    verdict: str


class Provenance(TypedDict):
    """The data, options and version that are needed to repeat a sweep."""

    data: str
    implicit: bool
    has_titles: bool
    has_times: bool
    fingerprint: str
    size: dict[str, int]
    options: dict[str, object]
    costs: dict[str, float]
    seeds: list[int]
    lists: dict[str, tuple[Id, ...]]
    version: str


class Summary(Provenance):
    """A sweep's results. `differences` has each arm's score minus the `baseline` arm's."""

    answer: Answer
    decision: Decision | None
    is_planned: bool
    exploring: list[Decision]
    rivals: list[Decision]
    gains: list[Gain]
    spread: Spread | None
    live_test: LiveTest | None
    verdict: str
    verdicts: dict[str, str]
    decisions: list[str]
    metric: str
    results: list[Row]
    baseline: str
    differences: dict[str, dict[str, Difference]]
    questionnaires: dict[str, list[Shown]]
    screens: dict[str, list[ShownScreen]]
    comparisons: list[ArmComparison]
    correction: str | None


def provenance(sweep: Sweep) -> Provenance:
    ratings, settings = sweep.ratings, dict[str, Untyped]()
    for name, value in vars(sweep.settings).items():
        settings |= dict.fromkeys(LIST_OPTIONS) | value if name == "list_options" else {name: value}
    is_paper = sweep.settings.protocol == "paper"
    names = (
        ["protocol", "paper_size"]
        if is_paper
        else [name for name in settings if name not in ("paper_size", "listed")]
    )
    options = {
        name: settings[name].name if isinstance(settings[name], Hook) else settings[name]
        for name in names
    }
    return {
        "data": ratings.name,
        "implicit": ratings.implicit,
        "has_titles": bool(ratings.catalogue.titles),
        "has_times": ratings.last_day is not None,
        "fingerprint": ratings.fingerprint,
        "size": {"ratings": len(ratings), "users": len(ratings.users), "items": len(ratings.items)},
        "options": options | {"liked_at": ratings.liked_at},
        "costs": sweep.costs._asdict(),
        "seeds": list(sweep.seeds),
        "lists": {
            cell.arm.name: cell.arm.fixed_items for cell in sweep.cells if cell.arm.fixed_items
        },
        "version": __version__,
    }
