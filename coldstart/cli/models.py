"""What the commands that use a model share."""

import os
import re
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldstart.base import list_options
from coldstart.base.errors import InputError
from coldstart.cli.options import Options, panel
from coldstart.cli.output import notice, print_table

if TYPE_CHECKING:
    from coldstart.base.arrays import Id
    from coldstart.model import Model
    from coldstart.onboarding import Strategy
    from coldstart.onboarding.profile import Pick

ModelFile = Annotated[
    str | None,
    typer.Argument(metavar="[MODEL]", help="A file from `coldstart fit`; by default, the demo."),
]
StrategyName = Annotated[str, typer.Option(help="A strategy's name, or file.py:function.")]

Questions = Annotated[
    int | None, typer.Option("-k", help="How many items to have rated, one at a time.")
]
FlowText = Annotated[
    str | None,
    typer.Option(
        "--flow",
        help="Screens in place of -k, such as search3+grid12x2. The kinds are rate, thumbs, "
        "grid, search and categories.",
    ),
]

_ITEMS = "Ids with commas between, or a file that lists them."
LIMIT_OPTIONS = panel(
    "Limits on the questions",
    include=(list[str], f"Must be asked. {_ITEMS}"),
    exclude=(list[str], f"Must not be asked. {_ITEMS}"),
    pool=(list[str], f"The only candidates. {_ITEMS}"),
    max_per_category=(int, "The most questions from one category."),
)
LIST_OPTIONS = panel(
    "The picks", **{name: (at.kind, at.help) for name, at in list_options.LIST_OPTIONS.items()}
)
PICK_OPTIONS = LIST_OPTIONS | panel(
    "The picks",
    only_categories=(
        list[str],
        "Recommend from this category alone. Repeat it for several.",
        "--only-categories",
        "--only-category",
    ),
    discovery=(float, "From 0 to 1: how far to lean away from bestsellers."),
)


def open_model(path: str | None) -> "Model":
    import coldstart

    if path is None or (path == "demo" and not Path(path).is_file()):
        notice("Using the synthetic demo model; `coldstart fit` makes one from your own log.")
        return coldstart.fit("demo")
    return coldstart.load(path)


def open_strategy(name: str) -> "str | Strategy":
    from coldstart.onboarding.strategies import load_strategy

    return load_strategy(name) if ":" in name else name


def parse_rating(text: str, implicit: bool) -> float | None:
    words = {"y": 1.0, "yes": 1.0, "n": 0.0, "no": 0.0} if implicit else {}
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return words.get(text.strip().lower())


def item_ids(known: Container["Id"], values: list[str]) -> list["Id"]:
    """Each value is one id, a file that lists ids, or ids with commas between."""
    from coldstart.data import read_item_list

    ids: list[Id] = []
    for value in values:
        if value in known:
            ids.append(value)
        elif len(value) < 250 and (path := Path(os.path.expanduser(value))).is_file():  # noqa: PTH111
            if _is_blank(path):
                notice(f"Note: {value} is empty, so it lists no items")
            else:
                ids += read_item_list(path, known)
        elif re.search(r"\.(txt|csv|tsv|json)$", value):
            raise InputError(f"{value}: there is no such file")
        else:
            ids += [part.strip() for part in value.split(",") if part.strip()]
    return ids


def _is_blank(path: Path) -> bool:
    """Nothing but white space, in any encoding and with or without a byte-order mark."""
    return path.stat().st_size < 4096 and not path.read_bytes().strip(
        b" \t\r\n\0\xef\xbb\xbf\xfe\xff"
    )


def limits_for(model: "Model", limits: Options) -> Options:
    """Expand the options that list items or categories, into the form that the library takes."""
    split = model.parameters.categories.split
    return limits | {
        name: split(value) if "categories" in name else item_ids(model, value)
        for name, value in limits.items()
        if isinstance(value, list)
    }


def label(model: "Model", item: "Id") -> str:
    """The title, with the author or artist where there is one."""
    described = model.describe(item)
    return f"{described.title}, by {described.creator}" if described.creator else described.title


def print_recommendations(model: "Model", picks: list["Pick"]) -> None:
    columns: dict[str, list[object]] = {
        "item": [pick.item for pick in picks],
        "title": [label(model, pick.item) for pick in picks],
        "score": [f"{pick.score:.3f}" for pick in picks],
    }
    if not model.implicit:
        columns["expected rating"] = [f"{pick.rating:.1f}" for pick in picks]
    columns["why"] = [pick.reason for pick in picks]
    print_table(list(columns), zip(*columns.values(), strict=True), left=["item", "title", "why"])
