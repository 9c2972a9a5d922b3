"""The commands that list items: `recommend` and `similar`."""

from dataclasses import asdict
from typing import Annotated

import typer

from coldstart.base.errors import InputError
from coldstart.cli import models
from coldstart.cli.options import Options, grouped, option
from coldstart.cli.output import JsonFlag, notice, print_json, print_table

_SAID = "What the user said. Repeat an option, or give several ids with commas between"
_REPLY_OPTIONS = {
    "skipped": option(list[str], "Not seen.", "--skip", panel=_SAID),
    "liked": option(list[str], "Tapped, or given a thumb up.", "--liked", "--like", panel=_SAID),
    "disliked": option(list[str], "Given a thumb down.", "--disliked", "--dislike", panel=_SAID),
    "passed": option(list[str], "Shown and not tapped.", "--passed", "--pass", panel=_SAID),
    "favourites": option(
        list[str], "Named unprompted.", "--favourites", "--favourite", panel=_SAID
    ),
    "categories": option(
        list[str], "A category chosen.", "--categories", "--category", panel=_SAID
    ),
}
_FILTER_OPTIONS = {
    "exclude": option(
        list[str], "Never recommend these: ids, or a file of them.", panel="The picks"
    ),
    "pool": option(list[str], "Recommend only these: ids, or a file of them.", panel="The picks"),
    **models.PICK_OPTIONS,
}


@grouped("filters", _FILTER_OPTIONS)
@grouped("replies", _REPLY_OPTIONS)
def recommend(
    model: models.ModelFile = None,
    answer: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=RATING", help="Such as 42=4.5, or 42=yes.", rich_help_panel=_SAID),
    ] = None,
    n: Annotated[int, typer.Option("-n", help="How many items to recommend.")] = 10,
    as_json: JsonFlag = False,
    *,
    replies: Options,
    filters: Options,
) -> None:
    """Recommend items from a new user's replies."""
    opened = models.open_model(model)
    answers = {}
    for pair in answer or []:
        item, mark, text = pair.rpartition("=")
        rating = models.parse_rating(text, opened.implicit)
        if not mark or rating is None:
            raise InputError(f"--answer takes ID=RATING, such as 42=4.5, not {pair!r}")
        answers[item.strip()] = rating
    profile = opened.fold_in(answers, **models.limits_for(opened, replies))
    picks = profile.picks(n, **models.limits_for(opened, filters))
    if as_json:
        print_json(
            {
                "recommendations": list(map(asdict, picks)),
                "vector": profile.vector,
                "bias": profile.bias,
            }
        )
    else:
        models.print_recommendations(opened, picks)


def similar(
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
