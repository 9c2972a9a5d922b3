"""What `evaluate` and `compare` share: their options, resuming, and output."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from coldstart.cli import models, results
from coldstart.cli.options import PASS_WEIGHT_HELP, Options, named_numbers, option
from coldstart.cli.output import (
    explain_first_wait,
    notice,
    progress_bar,
)

if TYPE_CHECKING:
    from coldstart.data import Ratings
    from coldstart.evaluation import Evaluation

_HOW, _YOURS, _ASSUMED = "How to run", "Your own recommender", "Assumptions about users"
_DECIDE = "The decision"
SWEEP_OPTIONS = {
    "arm": option(str, "The arm to decide on; by default the last one.", panel=_DECIDE),
    "against": option(
        str,
        "Its baseline; by default popular, or for compare the first arm.",
        "--against",
        "--baseline",
        panel=_DECIDE,
    ),
    "metric": option(str, "mse or ndcg; by default mse if both ask for ratings.", panel=_DECIDE),
    "base_rate": option(
        float, "To size a live test: today's share with a yes, such as 0.3.", panel=_DECIDE
    ),
    "smallest_change": option(
        float, "The least change in it worth finding: 0.02 is 30% to 32%.", panel=_DECIDE
    ),
    "protocol": option(
        str, "future (the default): test on what users went on to like; holdout; paper.", panel=_HOW
    ),
    "known": option(float, "The share of a user's log that is their past: 0.8.", panel=_HOW),
    "goal": option(str, "ratings or ranking: what to aim at, and so the metric.", panel=_HOW),
    "variety": option(float, models.VARIETY_HELP, panel=_HOW),
    "max_passed": option(float, models.MAX_PASSED_HELP, panel=_HOW),
    "pass_weight": option(float, PASS_WEIGHT_HELP, panel=_HOW),
    "seeds": option(int, "How many splits; usually 10.", panel=_HOW),
    "seed": option(int, "The first seed, by default 0.", panel=_HOW),
    "split": option(
        str, "folds (the default), random, or temporal: those who joined last are new.", panel=_HOW
    ),
    "withheld_sets": option(
        int, "How many quarters of the items to test each fit on. It implies holdout.", panel=_HOW
    ),
    "features": option(
        str,
        "builtin, raw, surprise, implicit, or file.py:function from a log to a Model.",
        panel=_YOURS,
    ),
    "factors": option(int, "How many dimensions the item vectors have.", panel=_YOURS),
    "recommender": option(
        str, "file.py:function from a log to a scorer of profiles.", panel=_YOURS
    ),
    **models.LIMIT_OPTIONS,
    "naming": option(
        str, "Which liked items people name in a search: uniform, or popular first.", panel=_ASSUMED
    ),
    "missed_taps": option(float, "The share of liked tiles that people overlook.", panel=_ASSUMED),
    "grow": option(
        bool,
        "Whether a tap brings similar tiles, as on the page. By default, in the recommended flow.",
        "--grow/--no-grow",
        panel=_ASSUMED,
    ),
    "costs": option(str, "Seconds, such as glance=0.7,tap=1,rating=3,search=8.", panel=_ASSUMED),
    "behaviour": option(
        Path, "Take the seconds and the favourites from this record.", panel=_ASSUMED
    ),
    "max_users": option(int, "The most new users on a seed, by default 2000.", panel=_HOW),
    "workers": option(int, "Cores to use, by default all.", panel=_HOW),
    "scheduler": option(str, "Run on the Dask scheduler at this address.", panel=_HOW),
    "checkpoint": option(
        Path, "Keep finished work in this folder, even after the run.", panel=_HOW
    ),
}
OUTPUT_OPTIONS = {
    **results.OUTPUT_OPTIONS,
    "plot": option(
        Path, "Draw the differences and the effort in a .png, .svg or .pdf.", panel="Output"
    ),
}


def wants_curves(output: Options) -> bool:
    return "plot" in output or "report" in output


def run_and_show(
    run: Callable[..., "Evaluation"], log: "Ratings", sweep: Options, output: Options
) -> None:
    """Unless a folder is named, finished work waits in the cache until the run is through."""
    from coldstart.data.named import cache_folder

    sweep = {
        name: models.item_ids(log.items, value) if isinstance(value, list) else value
        for name, value in sweep.items()
    }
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
    if "plot" in output:
        result.plot(output["plot"])
    if "checkpoint" not in sweep:
        result.sweep.checkpoint.discard()
