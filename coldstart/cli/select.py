"""The command `select`."""

from typing import Annotated

import typer

import coldstart
from coldstart.base.errors import InputError
from coldstart.cli.options import FORMAT_OPTIONS, Options, Seed, grouped, split
from coldstart.cli.output import JsonFlag, print_json, printable, progress_bar

Rows = Annotated[list[str] | None, typer.Option(help="Row numbers from 0, such as 3,17.")]


@grouped("reading", FORMAT_OPTIONS)
def select(
    matrix: Annotated[str, typer.Argument(help="One candidate a row: CSV, .npy or Parquet.")],
    k: Annotated[int, typer.Option("-k", help="How many rows to choose.")] = 10,
    lam: Annotated[float, typer.Option(help="The ridge penalty λ.")] = 1.0,
    method: Annotated[
        str,
        typer.Option(
            help="auto, forward, backward, greedy, swap, volume, fast-volume, random, exact, "
            "cutting-plane or misocp."
        ),
    ] = "auto",
    criterion: Annotated[str, typer.Option(help="a or d.")] = "a",
    weight: Annotated[
        str | None, typer.Option(help="A file with the d × d matrix W, to minimise tr(WΛ).")
    ] = None,
    precision: Annotated[
        str | None, typer.Option(help="A file with one number for each row: how much it is worth.")
    ] = None,
    include: Rows = None,
    exclude: Rows = None,
    gap: Annotated[float, typer.Option(help="The relative gap that counts as optimal.")] = 1e-4,
    time_limit: Annotated[float | None, typer.Option(help="Seconds; Ctrl-C stops too.")] = None,
    formulation: Annotated[
        str, typer.Option(help="cutting-plane: envelope or classic.")
    ] = "envelope",
    solver: Annotated[str, typer.Option(help="cutting-plane: auto, gurobi or highs.")] = "auto",
    id_column: Annotated[str | None, typer.Option(help="A name, a number from 1, or none.")] = None,
    seed: Seed = 0,
    as_json: JsonFlag = False,
    *,
    reading: Options,
) -> None:
    """Choose the k most informative rows of any matrix."""
    from coldstart.data import read_matrix

    vectors, ids = read_matrix(matrix, id_column=id_column, **reading)
    with progress_bar() as progress:
        progress("Selecting", 0.0)
        design = coldstart.select(
            vectors,
            k,
            lam,
            criterion,
            method,
            split(include, int, "--include"),
            split(exclude, int, "--exclude"),
            gap,
            time_limit,
            seed,
            weight=None if weight is None else read_matrix(weight)[0],
            precision=None if precision is None else _precisions(precision, ids),
            formulation=formulation,
            solver=solver,
            progress=progress,
        )
        progress("Bounding the optimum", 1.0)
        fields = ("indices", "objective", "lower_bound", "gap", "optimal", "seconds")
        result = {field: getattr(design, field) for field in fields}
    if ids is not None:
        result["ids"] = [ids[row] for row in design.indices]
    if as_json:
        return print_json(result)
    print("rows (from 0) ", *design.indices)
    if ids is not None:
        print("ids           ", ", ".join(map(printable, result["ids"])))
    print(f"objective      {design.objective:.10g}")
    print(f"lower bound    {design.lower_bound:.10g}")
    print(f"gap            {design.gap:.4%}{', proven optimal' * design.optimal}")
    print(f"seconds        {design.seconds:.2f}")
    return None


def _precisions(path: str, ids: list[object] | None) -> object:
    """Read a column or a row of precisions, matched by id where both files have ids."""
    from coldstart.data import read_matrix

    numbers, own_ids = read_matrix(path)
    if ids and own_ids and own_ids != ids:
        rows = {str(one): row for row, one in enumerate(own_ids)}
        if missing := [one for one in ids if str(one) not in rows]:
            raise InputError(f"{path} has no precision for {missing[0]!r}")
        numbers = numbers[[rows[str(one)] for one in ids]]
    return numbers.ravel() if 1 in numbers.shape else numbers
