from typing import Annotated

import typer

from coldstart.base.errors import InputError
from coldstart.cli import models
from coldstart.cli.output import JsonFlag, notice, print_json, print_table


def command(
    model: Annotated[str, typer.Argument(help="A file from `coldstart fit`, or demo.")],
    item: Annotated[str, typer.Argument(help="An id, or some words of a title.")],
    n: Annotated[int, typer.Option("-n", help="How many items to list.")] = 10,
    as_json: JsonFlag = False,
) -> None:
    """List the items most like one item."""
    opened = models.open_model(model)
    if item not in opened and opened.has_titles:
        if not (found := opened.find(item, 1)):
            raise InputError(f"unknown item {item!r:.80}: it is no id, and matches no title")
        item = found[0].item
    rows = opened.similar(item, n).to_dict("records")
    notice(f"Items like {models.label(opened, item)}:")  # 300 may be an id, and a title too
    if as_json:
        print_json({"item": opened.describe(item).item, "similar": rows})
    else:
        print_table(
            ["item", "title", "score"],
            [
                [row["item"], models.label(opened, row["item"]), f"{row['score']:.3f}"]
                for row in rows
            ],
            left=["item", "title"],
        )
