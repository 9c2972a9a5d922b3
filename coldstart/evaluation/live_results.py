"""`outcomes`: what a live test shows."""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike, replacing
from coldstart.data.tables.formats import is_path, naming
from coldstart.data.tables.options import FormatOptions
from coldstart.evaluation.judging.figures import Figures, joining_columns
from coldstart.evaluation.judging.live import LiveSummary, summary_of
from coldstart.evaluation.judging.visitors import (
    Visitors,
    from_record,
    from_table,
    is_record,
    with_results,
)
from coldstart.evaluation.showing import live
from coldstart.live.assignment import Shares
from coldstart.live.record import Record

if TYPE_CHECKING:
    import pandas as pd

    from coldstart.evaluation.judging.verdicts import Decision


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
    def comparisons(self) -> list["Decision"]:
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
            stream.write(live.page(self._summary, command).encode())

    def __repr__(self) -> str:
        return live.as_text(self._summary)
