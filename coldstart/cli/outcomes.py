"""The command `outcomes`."""

from pathlib import Path
from typing import Annotated

import typer

import coldstart
from coldstart.cli.options import READING, Options, grouped, panel, split
from coldstart.cli.results import OUTPUT_OPTIONS, check_outputs, show

_OPTIONS = panel(
    "The test",
    control=(str, "The arm to compare with; by default the first."),
    shares=(str, "Those that the arms were meant to have, such as 90,10."),
) | panel(
    READING,
    arm_column=(str, "The table's column of arms."),
    visitor_column=(str, "That of the visitors' ids."),
    delimiter=(str, "Between fields, if it is not guessed rightly."),
    encoding=(str, "Such as utf-8 or cp1252."),
    decimal=(str, "The decimal mark: . or ,"),
)
_OUTPUT = OUTPUT_OPTIONS | panel(
    "Output", csv=(Path, "Write the visitors and their arms to this file; - prints.")
)


@grouped("test", _OPTIONS)
@grouped("output", _OUTPUT)
def outcomes(
    data: Annotated[
        str,
        typer.Argument(
            help="The folder of serve --record, or a table of visitors, arms and metrics."
        ),
    ],
    results: Annotated[
        str | None, typer.Option(help="A table of your own figures, by visitor.")
    ] = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(help="A column, or finished; repeat it for more. The first decides."),
    ] = None,
    *,
    test: Options,
    output: Options,
) -> None:
    """Show how the arms of a live test did."""
    check_outputs(output, [data, results or ""])
    found = coldstart.outcomes(data, results, metric=split(metric, str, "--metric"), **test)

    def table() -> tuple[list[str], list[tuple[object, ...]]]:
        visitors = found.visitors
        if "started" in visitors:
            visitors["started"] = visitors.started.dt.strftime("%Y-%m-%dT%H:%M:%SZ")
        return list(visitors.columns), list(visitors.itertuples(index=False))

    show(found, output, table)
