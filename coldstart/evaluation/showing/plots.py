"""Charts: paired differences between arms, and quality against effort."""

import io
import math
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from coldstart.base.errors import InputError
from coldstart.base.files import PathLike, replacing
from coldstart.evaluation.judging.rows import BETTER, LABELS, Row
from coldstart.evaluation.judging.summary import Summary
from coldstart.evaluation.judging.verdicts import Decision
from coldstart.evaluation.showing.display import baseline_of, label

FORMATS = ("png", "svg", "pdf")
_COLOURS = {
    "none": "#8a8f98",
    "popular": "#e08a00",
    "answer-aware": "#009e73",
    "adaptive": "#1f5fbf",
}
_OTHER_COLOURS = ("#cc79a7", "#56b4e9", "#8c564b", "#d62728", "#7f5fc4", "#9a9a20", "#222222")
_MARKERS = "osD^vP"
_WAYS = {"mse": "lower is better", "ndcg": "higher is better"}


class _Figure(Figure):
    """Shows itself in a notebook without pyplot having been set up."""

    def _repr_png_(self) -> bytes:
        return to_png(self)


Styles = dict[str, tuple[str, str]]  # each arm's colour and marker


def metrics_of(summary: Summary) -> list[str]:
    """The one that decides comes first."""
    first = summary["decision"]["metric"] if summary["decision"] else summary["metric"]
    return sorted(summary["differences"], key=lambda metric: metric != first)


def tests_of(summary: Summary, metric: str) -> list[Decision]:
    """Each arm's difference in one metric. It has a bar only if it was tested, as in the tables."""
    tests = [*filter(None, [summary["decision"]]), *summary["exploring"]]
    by_arm = {test["arm"]: test for test in tests if test["metric"] == metric}

    def untested(test: Decision) -> Decision:
        # `differences` may be from another arm, so go by way of one that was tested.
        known, tested = summary["differences"][metric], next(iter(by_arm.values()))
        lead = known[test["arm"]]["difference"] - known[tested["arm"]]["difference"]
        difference = tested["difference"] + lead
        return test | {
            "metric": metric,
            "difference": difference,
            "low": math.nan,
            "high": math.nan,
        }

    return [by_arm.get(arm) or untested(test) for arm, test in {t["arm"]: t for t in tests}.items()]


def overview(summary: Summary, rows: Sequence[Row]) -> Figure:
    """A column for each metric, with the differences above and the efforts below."""
    metrics, styles = metrics_of(summary), styles_of(rows)
    height = _height(tests_of(summary, metrics[0]))
    figure = _Figure(figsize=(6 * len(metrics), height + 4.6), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[height, 4.6])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    uppers, lowers = (part.subplots(1, len(metrics), squeeze=False)[0] for part in (above, below))
    for metric, upper, lower in zip(metrics, uppers, lowers, strict=True):
        _draw_differences(upper, tests_of(summary, metric), styles)
        _draw_efforts(lower, rows, metric)
    below.legend(
        lowers[0].lines,
        list(styles),
        loc="outside lower center",
        ncols=2 * len(metrics),
        frameon=False,
    )
    above.suptitle(
        f"{summary['data']}: against {baseline_of(summary)}, on the same users", fontsize=12
    )
    return _as_plain_text(figure)


def differences(tests: Sequence[Decision], styles: Styles) -> Figure:
    """One narrow panel of one metric, which stays readable on a phone."""
    figure = _Figure(figsize=(4.8, _height(tests)), layout="constrained")
    _draw_differences(figure.subplots(), tests, styles)
    return _as_plain_text(figure)


def efforts(rows: Sequence[Row], metric: str) -> Figure:
    names = list(styles_of(rows))
    figure = _Figure(figsize=(4.8, 3.4 + 0.11 * len(names)), layout="constrained")
    _draw_efforts(axes := figure.subplots(), rows, metric)
    figure.legend(
        axes.lines, names, loc="outside lower center", ncols=2, frameon=False, fontsize=8.5
    )
    return _as_plain_text(figure)


def _height(tests: Sequence[Decision]) -> float:
    return 1.2 + 0.38 * len(tests)


def styles_of(rows: Sequence[Row]) -> Styles:
    """A colour for each strategy, and a marker for each of its flows and penalties."""
    spare, colours = cycle(_OTHER_COLOURS), dict(_COLOURS)
    styles: Styles = {}
    for row in rows:
        strategy = row["strategy"].split("@")[0]
        colour = colours.get(strategy) or colours.setdefault(strategy, next(spare))
        used = sum(other == colour for other, _ in styles.values())
        styles.setdefault(label(row), (colour, _MARKERS[used % len(_MARKERS)]))
    return styles


def _draw_differences(axes: Axes, tests: Sequence[Decision], styles: Styles) -> None:
    if not tests:
        axes.set_axis_off()
        return
    axes.axvline(0, color="#566072", linewidth=0.8)
    for place, test in enumerate(tests):
        colour, marker = styles.get(test["arm"], (_COLOURS["adaptive"], "o"))
        axes.hlines(place, test["low"], test["high"], color=colour, linewidth=2.5, alpha=0.55)
        axes.plot(test["difference"], place, marker, color=colour)
    names, metric = (test["arm"] for test in tests), tests[0]["metric"]
    axes.set_yticks(
        range(len(tests)),
        [name.replace("@", "\n@") if len(name) > 16 else name for name in names],
        fontsize=9,
    )
    axes.set_ylim(len(tests) - 0.4, -0.6)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    way = {1: "   better →", -1: "   ← better"}.get(BETTER.get(metric, 0), "")
    axes.set_xlabel(f"difference in {LABELS.get(metric, metric)}{way}")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", alpha=0.25)


def _draw_efforts(axes: Axes, rows: Sequence[Row], metric: str) -> None:
    timed = not math.isnan(rows[0]["seconds"])
    for name, (colour, marker) in styles_of(rows).items():
        points = sorted((row for row in rows if label(row) == name), key=lambda row: row["k"])
        effort = [row["seconds"] if timed else row["k"] for row in points]
        quality = [row["mse"] if metric == "mse" else row["ndcg"] for row in points]
        axes.plot(
            effort,
            quality,
            marker=marker,
            color=colour,
            markersize=4 if len(points) > 1 else 7,
            linewidth=1.5,
        )
    axes.set_xlabel("estimated seconds for a user" if timed else "questions asked, k")
    axes.set_ylabel(f"{LABELS[metric]} ({_WAYS[metric]})")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def _as_plain_text(figure: Figure) -> Figure:
    """A dollar sign in a name must not start a formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    return figure


def to_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150)
    return buffer.getvalue()


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"a plot's file name must end in .png, .svg or .pdf, unlike {path}")
    return suffix


def save(figure: Figure, path: PathLike) -> None:
    with replacing(path) as stream:
        figure.savefig(stream, format=format_of(path), dpi=120)
