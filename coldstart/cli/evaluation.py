"""The commands `evaluate` and `compare`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coldstart
from coldstart.base.errors import InputError
from coldstart.cli import models, results
from coldstart.cli.options import (
    HALF_LIFE_HELP,
    LOG_OPTIONS,
    PASS_WEIGHT_HELP,
    Data,
    Lam,
    Options,
    Questions,
    grouped,
    half_life_of,
    named_numbers,
    panel,
    read_log,
    split,
)
from coldstart.cli.output import explain_first_wait, notice, printable, progress_bar

if TYPE_CHECKING:
    from coldstart.data import Ratings
    from coldstart.evaluation import Evaluation

SWEEP_OPTIONS = panel(
    "The decision",
    arm=(str, "Plan one test, of this arm. By default evaluate chooses the best."),
    against=(
        str,
        "A planned test's baseline; by default popular, or for compare the first arm.",
        "--against",
        "--baseline",
    ),
    metric=(str, "mse or ndcg; by default mse if the arms ask only for ratings."),
    base_rate=(float, "To size a live test: today's share with a yes, such as 0.3."),
    smallest_change=(float, "The least change in it worth finding: 0.02 is 30% to 32%."),
)
SWEEP_OPTIONS |= panel(
    "How to run",
    protocol=(str, "future (the default): test on what users went on to like; holdout; paper."),
    known=(float, "The share of a user's log that is their past: 0.8."),
    goal=(str, "ratings or ranking: what to aim at, and so the metric."),
    pass_weight=(float, PASS_WEIGHT_HELP),
    half_life=(str, f"{HALF_LIFE_HELP} It is for --split temporal, and the latest users."),
    seeds=(int, "How many splits; usually 10."),
    seed=(int, "The first seed, by default 0."),
    split=(str, "folds (the default), random, or temporal: those who joined last are new."),
    withheld_sets=(int, "How many quarters of the items to test each fit on. It implies holdout."),
    max_users=(int, "The most new users on a seed, by default 2000."),
    workers=(int, "Cores to use, by default all."),
    scheduler=(str, "Run on the Dask scheduler at this address."),
    checkpoint=(Path, "Keep finished work in this folder, even after the run."),
)
SWEEP_OPTIONS |= panel(
    "Your own recommender",
    features=(str, "builtin, raw, surprise, implicit, or file.py:function from a log to a Model."),
    factors=(int, "How many dimensions the item vectors have."),
    recommender=(str, "file.py:function from a log to a scorer of profiles."),
)
SWEEP_OPTIONS |= models.LIST_OPTIONS | models.LIMIT_OPTIONS
SWEEP_OPTIONS |= panel(
    "Assumptions about users",
    naming=(str, "Which liked items people name in a search: uniform, or popular first."),
    missed_taps=(float, "The share of liked tiles that people overlook."),
    grow=(
        bool,
        "Whether a tap brings similar tiles, as on the page. By default, in the recommended flow.",
        "--grow/--no-grow",
    ),
    costs=(str, "Seconds, such as glance=0.7,tap=1,rating=3,search=8."),
    behaviour=(Path, "Take the seconds and the favourites from this record."),
)
OUTPUT_OPTIONS = results.OUTPUT_OPTIONS | panel(
    "Output",
    details=(bool, "Also print the measures of the picks, and the other comparisons.", "--details"),
    plot=(Path, "Draw the differences and the effort in a .png, .svg or .pdf."),
)


def wants_curves(output: Options) -> bool:
    return "plot" in output or "report" in output


def run_and_show(
    run: Callable[..., "Evaluation"], log: "Ratings", sweep: Options, output: Options
) -> None:
    """Run a sweep and show its result. Finished seeds are cached until the run is through."""
    from coldstart.data.datasets import cache_folder

    sweep = {
        name: models.item_ids(log.items, value) if isinstance(value, list) else value
        for name, value in sweep.items()
    }
    if "half_life" in sweep:
        sweep["half_life"] = half_life_of(sweep["half_life"])
    if "costs" in sweep:
        sweep["costs"] = named_numbers(sweep["costs"], "--costs", "search=10,tap=1")
    explain_first_wait()
    try:
        with progress_bar() as progress:
            result = run(**{"checkpoint": cache_folder() / "sweeps", **sweep}, progress=progress)
    except KeyboardInterrupt:
        notice("Interrupted. The same command carries on from the seeds that are finished.")
        raise
    rows = result.to_dict()["results"]
    results.show(result, output, lambda: (list(rows[0]), [list(row.values()) for row in rows]))
    if output.get("details") and not output.get("as_json") and str(output.get("csv")) != "-":
        print(f"\n{printable(result.details)}")
    if "plot" in output:
        result.plot(output["plot"])
    if "checkpoint" not in sweep:
        result.sweep.checkpoint.discard()


@grouped("reading", LOG_OPTIONS)
@grouped("sweep", SWEEP_OPTIONS)
@grouped("output", OUTPUT_OPTIONS)
def evaluate(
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
    """Replay sign-ups on a log, and say which one to ship."""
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
        coldstart.evaluate,
        log,
        strategies,
        counts,
        lam=penalties,
        paper_size=size,
        curves=wants_curves(output),
    )
    run_and_show(run, log, sweep, output)


@grouped("reading", LOG_OPTIONS)
@grouped("sweep", SWEEP_OPTIONS)
@grouped("output", OUTPUT_OPTIONS)
def compare(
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
    results.check_outputs(output, [data, reading.get("items", ""), *arms])
    log = read_log(data, reading)
    run = partial(coldstart.compare, log, *arms, k=k, lam=lam, curves=wants_curves(output))
    run_and_show(run, log, sweep, output)
