"""A live test's summary as text and as a page."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike, replacing
from coldstart.data.tables.formats import is_path, naming
from coldstart.data.tables.options import FormatOptions
from coldstart.live.analysis import LiveSummary, summary_of
from coldstart.live.assignment import Shares
from coldstart.live.record import Record
from coldstart.live.visitor_table import Figures, joining_columns
from coldstart.live.visitors import (
    NOTES,
    Visitors,
    from_record,
    from_table,
    is_record,
    with_results,
)
from coldstart.reporting.tables import Table, differences_table, html_table, is_known, text_table
from coldstart.statistics import Decision

if TYPE_CHECKING:
    import pandas as pd


def outcomes(
    source: Source,
    results: Source = None,
    *,
    metric: str | Sequence[str] = (),
    control: str | None = None,
    shares: Shares | None = None,
    arm_column: str | None = None,
    visitor_column: str | None = None,
    **form: Unpack[FormatOptions],
) -> "Outcomes":
    """Compare the arms of a live test. Everyone who saw a first screen counts.

    Args:
        source: The folder of `serve --record`; or a table of visitors, their arms and their
            metrics, as a path or a DataFrame.
        results: A table of your own figures, with a row for each visitor. A visitor who is not in
            it counts as 0.
        metric: One column or several, of which the first decides; by default all that hold numbers
            or yeses and noes. With a record and no results, it may be "finished".
        control: The arm to compare with. By default the first that was served; in a table, one with
            a name such as "control", or else the first in alphabetical order.
        shares: Those that the arms were meant to have, in the order served; for a table, the
            control's and then the others' in alphabetical order. By default the record's, or equal.
        arm_column: The table's column of arms, if its name does not tell.
        visitor_column: Likewise, that of the visitors' ids, in either table or in both.
        **form: How the tables are written, as for `read_ratings`.

    Returns:
        Each arm's figures, and the differences from the control. Printing it shows them.

    Raises:
        InputError: If something cannot be read, or the results match no visitor.

    Examples:
        >>> table = {"arm": ["old", "new"] * 50, "returned": ["no", "yes", "no", "no"] * 25}
        >>> outcomes(table).comparisons[0]["difference"]
        0.5
    """
    metrics = [metric] if isinstance(metric, str) else list(metric)
    control = None if control is None else str(control)
    has_record, own_ids, results_ids = is_record(source), visitor_column, visitor_column
    with naming(results):
        figures = None if results is None else Figures(results, **form)
    if has_record:
        visitors = from_record(source if isinstance(source, Record) else Record(source))
    else:
        with naming(source):
            table = Figures(source, **form)
            if figures:
                own_ids, results_ids = joining_columns(table, figures, visitor_column)
            visitors = from_table(table, arm_column, own_ids, control, None if figures else metrics)
    if figures:
        with naming(results):
            visitors = with_results(visitors, figures, results_ids, metrics)
    elif has_record and metrics:
        if metrics != ["finished"]:
            raise InputError(f"a record has no metric {metrics[0]!r}; give its table by `results=`")
        visitors = visitors._replace(metrics=visitors.table[metrics].astype(float))
    name = Path(source).name if is_path(source) else source.name if has_record else "visitors"
    return Outcomes(summary_of(name, visitors, control, shares), visitors)


class Outcomes:
    """The figures of a live test. Intervals are 95 %."""

    def __init__(self, summary: LiveSummary, visitors: Visitors) -> None:
        self._summary, self._visitors = summary, visitors

    @property
    def comparisons(self) -> list[Decision]:
        """For each metric and each arm but the control, a dictionary like `Evaluation.decision`."""
        return self._summary["comparisons"]

    @property
    def verdict(self) -> str:
        """A sentence for each arm, on the first metric; or else the alarm of an uneven split."""
        return self._summary["verdict"]

    @property
    def visitors(self) -> "pd.DataFrame":
        """A row for each: `visitor`, `arm`, what a record tells of them, and the metrics."""
        import pandas as pd

        table, metrics, _ = self._visitors
        shown = table[["visitor", "arm"]].astype(str)
        if "started" in table:
            shown = shown.assign(
                started=pd.to_datetime(table.started.round(), unit="s", utc=True),
                **table[["finished", "screens", "seconds"]].round(3),
                taps=table.liked,
                favourites=table.favourites,
            )
        apart = {name: f"{name} (metric)" for name in shown}
        return shown.join(metrics.rename(columns=apart)).reset_index(drop=True)

    def to_dict(self) -> LiveSummary:
        """What `--json` prints. NaN stands for a figure that does not apply."""
        return deepcopy(self._summary)

    def report(self, path: PathLike, command: str | None = None) -> None:
        """Write one self-contained HTML page.

        Args:
            path: The file to write.
            command: Shown as the way to run it again.
        """
        with replacing(path) as stream:
            stream.write(page(self._summary, command).encode())

    def __repr__(self) -> str:
        return as_text(self._summary)


def _heading(summary: LiveSummary) -> str:
    visitors, arms = sum(row["visitors"] for row in summary["arms"]), len(summary["arms"])
    return f"{summary['data']}: {visitors:,} visitors in {arms} arm{'s' * (arms > 1)}"


def _tables(summary: LiveSummary) -> Iterator[Table]:
    rows = summary["arms"]

    def figure(value: float | None, form: str) -> str:
        return format(value, form) if is_known(value) else ""

    lines = {"visitors": [f"{row['visitors']:,}" for row in rows]}
    if rows[0]["finished"] is not None:
        reached = [row["reached"] or [] for row in rows]
        for at in range(max(map(len, reached))):
            lines[f"reached screen {at + 1}"] = [
                f"{n[at]:,}" if at < len(n) else "" for n in reached
            ]
        lines["finished"] = [f"{row['finished']:,}" for row in rows]
        lines["median seconds"] = [figure(row["median_seconds"], ".0f") for row in rows]
        lines["mean taps"] = [figure(row["taps"], ".1f") for row in rows]
        lines["mean favourites"] = [figure(row["favourites"], ".1f") for row in rows]
    means = [
        [f"mean of {name}", *(figure(row["means"][name], ".4f") for row in rows)]
        for name in rows[0]["means"]
    ]
    own = [[name, *cells] for name, cells in lines.items()]
    yield ["arm", *(row["arm"] for row in rows)], own + means
    if tests := differences_table(summary["comparisons"], "against"):
        yield tests


def _notes(summary: LiveSummary) -> list[str]:
    counted = summary["counted"]
    notes = [
        f"{text.capitalize()}: {counted[name]:,}."
        for name, text in NOTES.items()
        if counted.get(name)
    ]
    if len(summary["arms"][0]["means"]) > 1:
        notes.append("The first metric decides, and the others are exploring.")
    if summary["correction"] and summary["comparisons"]:
        notes.append("Intervals and p-values have Bonferroni's correction for the number of arms.")
    return notes


def as_text(summary: LiveSummary) -> str:
    alarm, tables = summary["alarm"], map(text_table, _tables(summary))
    ending = "" if alarm else summary["verdict"]
    parts = [_heading(summary), alarm, *tables, "\n".join(_notes(summary)), ending]
    return "\n\n".join(filter(None, parts))


def page(summary: LiveSummary, command: str | None) -> str:
    from coldstart.reporting import charts, html

    tests = summary["comparisons"]
    pictures = (
        html.picture(
            charts.differences([test for test in tests if test["metric"] == metric], {}),
            f"Differences in {metric}",
        )
        for metric in dict.fromkeys(test["metric"] for test in tests)
    )
    parts = [
        html.tag("h1", "Which sign-up did better?"),
        html.note(f"{_heading(summary)}. Everyone counts, whether or not they finished."),
        *(html.tag("p", line, "decision") for line in summary["verdict"].splitlines()),
        *map(html_table, _tables(summary)),
        *map(html.note, _notes(summary)),
        html.side_by_side(pictures),
        html.tag("h2", "To run it again"),
        html.facts(
            {
                "command": command,
                "control": summary["control"],
                "coldstart version": summary["version"],
            }
        ),
    ]
    return html.document(f"The live test {summary['data']}", parts)
