"""Charts: each arm's gain, paired differences between arms, and quality against effort."""

import math
from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from coldstart.evaluation.analysis.rows import Row
from coldstart.evaluation.analysis.summary import Summary
from coldstart.evaluation.reports.text import baseline_of, compared, label, reference_of
from coldstart.reporting.charts import (
    BLUE,
    Chart,
    Styles,
    as_plain_text,
    difference_chart,
    draw_differences,
    panel_height,
)
from coldstart.statistics import LABELS, Decision

_COLOURS = {
    "none": "#8a8f98",
    "popular": "#e08a00",
    "answer-aware": "#009e73",
    "adaptive": BLUE,
}
_OTHER_COLOURS = ("#cc79a7", "#56b4e9", "#8c564b", "#d62728", "#7f5fc4", "#9a9a20", "#222222")
_MARKERS = "osD^vP"
_WAYS = {"mse": "lower is better", "ndcg": "higher is better"}


def metrics_of(summary: Summary) -> list[str]:
    """Return the run's metrics, with the one that decides first."""
    first = summary["decision"]["metric"] if summary["decision"] else summary["metric"]
    return sorted(summary["differences"], key=lambda metric: metric != first)


def tests_of(summary: Summary, metric: str) -> list[Decision]:
    """Each arm's difference in one metric. It has a bar only if it was tested, as in the tables."""
    tests = compared(summary)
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


def gains(summary: Summary) -> Figure:
    """The answer's chart: each arm's change with its interval, and the arm to ship in blue."""
    answer, rows = summary["answer"], {label(row): row for row in summary["results"]}
    rows.pop(answer["against"], None)
    figure = Chart(figsize=(5.6, 1 + 0.4 * len(rows)), layout="constrained")
    axes, names = figure.subplots(), []
    for place, (name, row) in enumerate(rows.items()):
        axes.barh(place, row["change"], 0.6, color=BLUE if name == answer["ship"] else "#b6bdc9")
        axes.hlines(place, row["change_low"], row["change_high"], color="#1d2330", linewidth=1)
        seconds = "" if math.isnan(row["seconds"]) else f" ({row['seconds']:.0f} s)"
        names.append((name.replace("@", "\n@") if len(name) > 16 else name) + seconds)
    axes.set_yticks(range(len(rows)), names, fontsize=9)
    axes.invert_yaxis()
    # With few seeds an interval can be so long that it would squash every bar.
    reach = max([1, *(3 * row["change"] for row in rows.values())])
    axes.set_xlim(right=min(axes.get_xlim()[1], reach))
    axes.axvline(0, color="#566072", linewidth=0.8)
    axes.xaxis.set(major_locator=MaxNLocator(5), major_formatter=PercentFormatter(1))
    metric = answer["metric"]
    axes.set_xlabel(f"{LABELS[metric]} against {reference_of(summary)}\n({_WAYS[metric]})")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    return as_plain_text(figure)


def overview(summary: Summary, rows: Sequence[Row]) -> Figure:
    """A column for each metric, with the differences above and the efforts below."""
    metrics, styles = metrics_of(summary), styles_of(rows)
    height = panel_height(tests_of(summary, metrics[0]))
    figure = Chart(figsize=(6 * len(metrics), height + 4.6), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[height, 4.6])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    uppers, lowers = (part.subplots(1, len(metrics), squeeze=False)[0] for part in (above, below))
    for metric, upper, lower in zip(metrics, uppers, lowers, strict=True):
        draw_differences(upper, tests_of(summary, metric), styles)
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
    return as_plain_text(figure)


def differences(summary: Summary, rows: Sequence[Row], metric: str) -> Figure:
    return difference_chart(tests_of(summary, metric), styles_of(rows))


def efforts(rows: Sequence[Row], metric: str) -> Figure:
    names = list(styles_of(rows))
    figure = Chart(figsize=(4.8, 3.4 + 0.11 * len(names)), layout="constrained")
    _draw_efforts(axes := figure.subplots(), rows, metric)
    figure.legend(
        axes.lines, names, loc="outside lower center", ncols=2, frameon=False, fontsize=8.5
    )
    return as_plain_text(figure)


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
