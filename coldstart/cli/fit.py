from pathlib import Path
from typing import Annotated

import typer

from coldstart.cli.options import (
    FEATURE_OPTIONS,
    LOG_OPTIONS,
    PASS_WEIGHT_HELP,
    Data,
    Lam,
    Options,
    Seed,
    check_writable,
    grouped,
    read_log,
)
from coldstart.cli.output import JsonFlag, explain_first_wait, print_json, printable, progress_bar


@grouped("reading", LOG_OPTIONS)
@grouped("source", FEATURE_OPTIONS)
def command(
    data: Data = None,
    *,
    output: Annotated[Path, typer.Option("-o", "--output", help="The model file to write.")],
    lam: Lam = None,
    pass_weight: Annotated[float | None, typer.Option(help=PASS_WEIGHT_HELP)] = None,
    seed: Seed = 0,
    as_json: JsonFlag = False,
    source: Options,
    reading: Options,
) -> None:
    """Learn a model from a rating log, and save it."""
    from coldstart.fitting import fit

    check_writable(output, [data or "", reading.get("items", "")])
    log = read_log(data, reading)
    explain_first_wait()
    with progress_bar() as progress:
        model = fit(log, seed, lam=lam, pass_weight=pass_weight, progress=progress, **source)
    model.save(output)
    if as_json:
        print_json({"model": str(output), "items": len(log.items), "lam": model.lam})
    else:
        noise = "yes / no questions" if model.implicit else f"λ = {model.lam:.3g}"
        print(printable(f"Saved {output}: {len(log.items):,} items, {noise}"))
