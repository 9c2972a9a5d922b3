"""The commands that list items: `recommend` and `similar`."""

from dataclasses import asdict
from typing import Annotated

import typer

from coldstart.base.errors import InputError
from coldstart.cli import models
from coldstart.cli.options import Options, grouped, panel
from coldstart.cli.output import JsonFlag, notice, print_json, print_table

_SAID = "What the user said. Repeat an option, or give several ids with commas between"
_REPLY_OPTIONS = panel(
    _SAID,
    skipped=(list[str], "Not seen.", "--skip"),
    liked=(list[str], "Tapped, or given a thumb up.", "--liked", "--like"),
    disliked=(list[str], "Given a thumb down.", "--disliked", "--dislike"),
    passed=(list[str], "Shown and not tapped.", "--passed", "--pass"),
    favourites=(list[str], "Named unprompted.", "--favourites", "--favourite"),
    categories=(list[str], "A category chosen.", "--categories", "--category"),
)
_FILTER_OPTIONS = (
    panel(
        "The picks",
        exclude=(list[str], "Never recommend these: ids, or a file of them."),
        pool=(list[str], "Recommend only these: ids, or a file of them."),
    )
    | models.PICK_OPTIONS
)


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
        user = {"vector": profile.vector, "bias": profile.bias}
        if (fallback := profile.fallback_vector) is not None:
            user["fallback_vector"] = fallback
        print_json({"recommendations": list(map(asdict, picks)), **user})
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
        cells = (
            [at["item"], models.label(opened, at["item"]), f"{at['score']:.3f}"] for at in rows
        )
        print_table(["item", "title", "score"], cells, left=["item", "title"])
