from functools import partial
from typing import Annotated, Any

import typer

from coldstart.base.errors import InputError
from coldstart.cli import results, sweeps
from coldstart.cli.options import LOG_OPTIONS, Data, Options, grouped, read_log, split


@grouped("reading", LOG_OPTIONS)
@grouped("sweep", sweeps.SWEEP_OPTIONS)
@grouped("output", sweeps.OUTPUT_OPTIONS)
def command(
    data: Data = None,
    strategies: Annotated[
        str | None,
        typer.Option(
            help="With commas between: none, random, popular, helf, maxvol, tree, a-optimal, "
            "a-optimal-exact, d-optimal, weighted-a-optimal, answer-aware, adaptive, a file "
            "that lists items, or "
            "file.py:function. Add @ and a flow for other screens: adaptive@grid12x3."
        ),
    ] = None,
    k: Annotated[
        list[str] | None,
        typer.Option("-k", help="Numbers of questions, such as 5,10. By default 10."),
    ] = None,
    lam: Annotated[
        list[str] | None, typer.Option(help="Values of λ, in place of the one learned.")
    ] = None,
    paper_size: Annotated[
        str, typer.Option(help="The paper protocol's items, training users, new users.")
    ] = "500,100,20",
    *,
    output: Options,
    sweep: Options,
    reading: Options,
) -> None:
    """Show, offline, which sign-up teaches most about a new user."""
    from coldstart.evaluation import evaluate

    results.check_outputs(
        output, [data or "", reading.get("items", ""), *split(strategies, str, "")]
    )
    counts = split(k, int, "-k") or [10]
    size: Any = tuple(split(paper_size, int, "--paper-size"))
    if len(size) != 3:
        raise InputError("--paper-size takes three numbers, such as 500,100,20")
    penalties = split(lam, float, "--lam") or None
    log = read_log(data, reading)
    run = partial(
        evaluate,
        log,
        strategies,
        counts,
        lam=penalties,
        paper_size=size,
        curves=sweeps.wants_curves(output),
    )
    sweeps.run_and_show(run, log, sweep, output)
