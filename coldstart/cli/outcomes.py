from pathlib import Path
from typing import Annotated

import typer

import coldstart
from coldstart.cli.options import Options, grouped, option, split
from coldstart.cli.results import OUTPUT_OPTIONS, check_outputs, show

_TEST = "The test"
_OPTIONS = {
    "control": option(str, "The arm to compare with; by default the first.", panel=_TEST),
    "shares": option(str, "Those that the arms were meant to have, such as 90,10.", panel=_TEST),
    "arm_column": option(str, "The table's column of arms."),
    "visitor_column": option(str, "That of the visitors' ids."),
    "delimiter": option(str, "Between fields, if it is not guessed rightly."),
    "encoding": option(str, "Such as utf-8 or cp1252."),
    "decimal": option(str, "The decimal mark: . or ,"),
}
_OUTPUT = OUTPUT_OPTIONS | {
    "csv": option(Path, "Write the visitors and their arms to this file; - prints.", panel="Output")
}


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
        typer.Option(help="A column to compare; repeat it for more. The first decides."),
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
