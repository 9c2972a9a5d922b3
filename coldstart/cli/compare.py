from functools import partial
from typing import Annotated

import typer

from coldstart.cli import results, sweeps
from coldstart.cli.options import LOG_OPTIONS, Lam, Options, Questions, grouped, read_log


@grouped("reading", LOG_OPTIONS)
@grouped("sweep", sweeps.SWEEP_OPTIONS)
@grouped("output", sweeps.OUTPUT_OPTIONS)
def command(
    data: Annotated[str, typer.Argument(help="A rating log, or a named data set such as demo.")],
    arms: Annotated[
        list[str],
        typer.Argument(
            help="Two or more; the decision is on the last against the first. A strategy, one with "
            "its own k (adaptive@5) or flow (adaptive@grid12x3), a file that lists items, or "
            "file.py:function."
        ),
    ],
    k: Questions = 10,
    lam: Lam = None,
    *,
    output: Options,
    sweep: Options,
    reading: Options,
) -> None:
    """Run a paired offline A/B test between sign-ups."""
    from coldstart.evaluation import compare

    results.check_outputs(output, [data, reading.get("items", ""), *arms])
    log = read_log(data, reading)
    run = partial(compare, log, *arms, k=k, lam=lam, curves=sweeps.wants_curves(output))
    sweeps.run_and_show(run, log, sweep, output)
