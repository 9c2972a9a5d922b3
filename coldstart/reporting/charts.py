"""The chart of differences between arms, and saving a chart."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from coldstart.base.errors import InputError
from coldstart.base.files import PathLike, replacing
from coldstart.statistics import BETTER, LABELS, Decision

BLUE = "#1f5fbf"
FORMATS = ("png", "svg", "pdf")


class Chart(Figure):
    """A figure that shows itself in a notebook or a page, without pyplot having been set up."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=150)
        return buffer.getvalue()

    def as_base64(self) -> str:
        return base64.b64encode(self._repr_png_()).decode()


Styles = dict[str, tuple[str, str]]  # each arm's colour and marker


def difference_chart(tests: Sequence[Decision], styles: Styles) -> Figure:
    """One narrow panel of one metric, which stays readable on a phone."""
    figure = Chart(figsize=(4.8, panel_height(tests)), layout="constrained")
    draw_differences(figure.subplots(), tests, styles)
    return as_plain_text(figure)


def panel_height(tests: Sequence[Decision]) -> float:
    return 1.2 + 0.38 * len(tests)


def draw_differences(axes: Axes, tests: Sequence[Decision], styles: Styles) -> None:
    if not tests:
        axes.set_axis_off()
        return
    axes.axvline(0, color="#566072", linewidth=0.8)
    for place, test in enumerate(tests):
        colour, marker = styles.get(test["arm"], (BLUE, "o"))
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


def as_plain_text(figure: Figure) -> Figure:
    """Turn off math text, so that a dollar sign in a name starts no formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    return figure


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"a plot's file name must end in .png, .svg or .pdf, unlike {path}")
    return suffix


def save(figure: Figure, path: PathLike) -> None:
    with replacing(path) as stream:
        figure.savefig(stream, format=format_of(path), dpi=120)
