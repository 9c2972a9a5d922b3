"""How `evaluate`, `compare` and `outcomes` give a result: printed, as JSON or CSV, or as a page."""

import io
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from coldstart.base.errors import InputError
from coldstart.cli.options import Options, check_writable, panel
from coldstart.cli.output import print_json, printable, write_csv

if TYPE_CHECKING:
    from coldstart.evaluation import Evaluation
    from coldstart.live.outcomes import Outcomes

OUTPUT_OPTIONS = panel(
    "Output",
    as_json=(bool, "Print the result as JSON.", "--json"),
    csv=(Path, "Write the table to this CSV file; - prints it."),
    report=(Path, "Write a self-contained HTML page."),
)


def check_outputs(output: Options, inputs: list[str | Path]) -> None:
    """Check the output paths before the run, so that a wrong one costs no time."""
    files = sorted(output.keys() & {"csv", "plot", "report"})
    for first, second in combinations(files, 2):
        if Path(output[first]).resolve() == Path(output[second]).resolve():
            raise InputError(f"--{first} and --{second} name the same file; give each its own")
    for name in files:
        check_writable(output[name], [re.sub(r"[@:][\w=+]+$", "", str(given)) for given in inputs])
    if "plot" in output:
        from coldstart.reporting.charts import format_of

        format_of(output["plot"])
    if output.get("as_json") and str(output.get("csv")) == "-":
        raise InputError("--json and --csv - cannot both be printed; give --csv a file")


def show(
    result: "Evaluation | Outcomes",
    output: Options,
    table: Callable[[], tuple[Sequence[str], Iterable[Sequence[object]]]],
) -> None:
    """Print or write a result. `table` gives the headings and the rows of the CSV."""
    from coldstart.base.files import replacing

    if output.get("as_json"):
        print_json(result.to_dict())
    elif str(output.get("csv")) == "-":
        write_csv(sys.stdout, *table())
    else:
        print(printable(repr(result)))
    if str(output.get("csv", "-")) != "-":
        write_csv(text := io.StringIO(), *table())
        with replacing(output["csv"]) as stream:
            stream.write(text.getvalue().encode())
    if "report" in output:
        result.report(output["report"], shlex.join(["coldstart", *sys.argv[1:]]))
