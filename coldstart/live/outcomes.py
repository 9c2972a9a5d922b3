"""`outcomes` and `Outcomes`: the results of a live test, as data, as text and as a page."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import groupby
from pathlib import Path
from typing import Unpack

import pandas as pd

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike
from coldstart.data.tables.formats import is_path, prefixing_errors
from coldstart.data.tables.options import FormatOptions
from coldstart.live.analysis import LiveSummary, summary_of
from coldstart.live.assignment import Shares
from coldstart.live.record import Record
from coldstart.live.verdict import Comparison
from coldstart.live.visitor_table import VisitorTable, joining_columns
from coldstart.live.visitors import (
    NOTES,
    Visitors,
    from_record,
    from_table,
    is_record,
    taps_in,
    with_results,
)
from coldstart.reporting import write_page
from coldstart.reporting.tables import Table, differences_table, is_known, text_table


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
            or yeses and noes. With a record, one may be "finished".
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
    with prefixing_errors(results):
        results_table = None if results is None else VisitorTable(results, **form)
    if has_record:
        visitors = from_record(source if isinstance(source, Record) else Record(source))
    else:
        with prefixing_errors(source):
            table = VisitorTable(source, **form)
            if results_table:
                own_ids, results_ids = joining_columns(table, results_table, visitor_column)
            visitors = from_table(
                table, arm_column, own_ids, control, None if results_table else metrics
            )
    # A record knows who finished, unless the results have a column of that name.
    is_recorded = has_record and not (results_table and results_table.has("finished"))
    wanted = [name for name in metrics if not (is_recorded and name == "finished")]
    if results_table and (wanted or not metrics):
        with prefixing_errors(results):
            visitors = with_results(visitors, results_table, results_ids, wanted)
    elif has_record and wanted:
        raise InputError(f"a record has no metric {wanted[0]!r}; give its table by `results=`")
    if wanted != metrics:
        place = min(metrics.index("finished"), visitors.metrics.shape[1])
        visitors.metrics.insert(place, "finished", visitors.table.finished.astype(float))
    name = Path(source).name if is_path(source) else source.name if has_record else "visitors"
    return Outcomes(summary_of(name, visitors, control, shares), visitors)


class Outcomes:
    """The figures of a live test. Intervals are 95 %."""

    def __init__(self, summary: LiveSummary, visitors: Visitors) -> None:
        self._summary, self._visitors = summary, visitors

    @property
    def comparisons(self) -> list[Comparison]:
        """For each metric and each arm but the control, a dictionary like `Evaluation.decision`.

        Its `difference` is `mean` less `control_mean`, both weighted by period if shares changed.
        """
        return self._summary["comparisons"]

    @property
    def verdict(self) -> str:
        """A sentence for each arm, on the first metric; or else why there is no verdict."""
        return self._summary["verdict"]

    @property
    def visitors(self) -> pd.DataFrame:
        """A row for each visitor: `visitor`, `arm`, what a record tells, and the metrics."""
        table, metrics = self._visitors.table, self._visitors.metrics
        shown = table[["visitor", "arm"]].astype(str)
        if "finished" in table:
            shown = shown.assign(
                started=pd.to_datetime(table.started.round(), unit="s", utc=True),
                **table[["finished", "screens", "seconds"]].round(3),
                taps=taps_in(table),
                favourites=table.favourites,
            )
            if table.answers.any() and "ratings" not in metrics:
                shown["ratings"] = table.answers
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
        from coldstart.reporting.charts import difference_chart

        summary = self._summary
        by_metric = groupby(_shown(summary), lambda test: test["metric"])
        settings = {"control": summary["control"], "coldstart version": summary["version"]}
        write_page(
            path,
            "live.html",
            {"command": command, **settings},
            summary=summary,
            heading=_heading(summary),
            tables=_tables(summary),
            notes=_notes(summary),
            charts={metric: difference_chart(list(tests), {}) for metric, tests in by_metric},
        )

    def __repr__(self) -> str:
        summary, alarm = self._summary, self._summary["alarm"]
        tables, notes = map(text_table, _tables(summary)), "\n".join(_notes(summary))
        parts = [_heading(summary), alarm, *tables, notes, "" if alarm else summary["verdict"]]
        return "\n\n".join(filter(None, parts))


def _heading(summary: LiveSummary) -> str:
    visitors, arms = sum(row["visitors"] for row in summary["arms"]), len(summary["arms"])
    days = " to ".join(dict.fromkeys(summary.get("dates", ())))  # an older pickle has none
    heading = f"{summary['data']}: {visitors:,} visitors in {arms} arm{'s' * (arms > 1)}"
    return f"{heading}, {days}" if days else heading


def _shown(summary: LiveSummary) -> list[Comparison]:
    """The comparisons that could be made. Under an alarm, none deserves trust."""
    return [at for at in summary["comparisons"] if is_known(at["p_value"]) and not summary["alarm"]]


def _tables(summary: LiveSummary) -> Iterator[Table]:
    rows = summary["arms"]

    def figure(value: object, form: str) -> str:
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
        has_ratings = any(row.get("ratings") for row in rows if row["visitors"])
        for kind in ["taps", "favourites"] + (["ratings"] if has_ratings else []):
            lines[f"mean {kind}"] = [figure(row.get(kind), ".1f") for row in rows]
    means = [
        [f"mean of {name}", *(figure(row["means"][name], ".4f") for row in rows)]
        for name in rows[0]["means"]
    ]
    if "periods" in summary["counted"] and "dates" in summary and _shown(summary):
        means = []  # plain ones would credit an arm with the weeks in which it had more visitors
        for test in _shown(summary):
            pair = {test["against"]: test["control_mean"], test["arm"]: test["mean"]}
            cells = (figure(pair.get(row["arm"]), ".4f") for row in rows)
            means.append([f"weighted mean of {test['metric']}", *cells])
    own = [[name, *cells] for name, cells in lines.items()]
    yield ["arm", *(row["arm"] for row in rows)], own + means
    if tests := differences_table(_shown(summary), "against"):
        yield tests


def _notes(summary: LiveSummary) -> list[str]:
    counted = summary["counted"]
    notes = [f"Skipped {file}." for file in summary.get("skipped", ())]
    notes += [
        f"{text.capitalize()}: {counted[name]:,}."
        for name, text in NOTES.items()
        if counted.get(name)
    ]
    if len(summary["arms"][0]["means"]) > 1:
        notes.append("Only the first metric decides.")
    if summary["correction"] and _shown(summary):
        notes.append("Intervals and p-values have Bonferroni's correction for the number of arms.")
    return notes
