"""Options that several commands share."""

import inspect
import os
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from coldstart.base.errors import InputError
from coldstart.cli.output import progress_bar

if TYPE_CHECKING:
    from coldstart.base.arrays import Ids
    from coldstart.data import Catalogue, Ratings

Command = Callable[..., None]
Options = dict[str, Any]  # those of a group that were given, by their Python names
Value = TypeVar("Value")

Data = Annotated[
    str | None,
    typer.Argument(
        metavar="[DATA]",
        help="A rating log: a file, a folder, - for standard input, or a named data set. By "
        "default, the demo.",
    ),
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Questions = Annotated[int, typer.Option("-k", help="How many questions.")]
Goal = Annotated[
    str | None,
    typer.Option(
        help="ratings, to predict ratings, or ranking, for the top of the list. By default "
        "ratings where every screen is rate."
    ),
]
Lam = Annotated[
    float | None, typer.Option(help="The ridge penalty λ, in place of the one learned.")
]


def panel(title: str, **options: tuple[Any, ...]) -> Options:
    """Declare the options of one panel of --help, each as (type, help, *other spellings)."""
    return {
        name: Annotated[kind | None, typer.Option(*flags, help=text, rich_help_panel=title)]
        for name, (kind, text, *flags) in options.items()
    }


READING = "How to read the file"


PASS_WEIGHT_HELP = (
    "How far a tile passed over counts as a no: from 0 to 1, which is for things judged on sight. "
    "By default it is tuned, and about 0.7."
)
HALF_LIFE_HELP = "The days in which popularity fades by half: a number, auto (the default) or none."
FEATURE_OPTIONS = panel(
    "Item vectors",
    features=(str, "builtin, raw, surprise or implicit."),
    factors=(int, "How many dimensions they have."),
)
FORMAT_OPTIONS = panel(
    READING,
    delimiter=(str, "Such as , ; :: tab or space."),
    header=(bool, "Whether the first row names the columns.", "--header/--no-header"),
    encoding=(str, "Such as utf-8, cp1251 or shift-jis."),
    decimal=(str, "The decimal mark: . or ,"),
    member=(str, "A file in an archive or folder, or a sheet."),
)
CATALOGUE_OPTIONS = panel(
    READING,
    items=(Path, "A catalogue: titles, and perhaps categories, covers and descriptions."),
    guess_series=(
        bool,
        "Guess series from titles, as by default.",
        "--guess-series/--no-guess-series",
    ),
    items_encoding=(str, "The encoding of the catalogue."),
    items_columns=(
        str,
        "The catalogue's columns, or the first few: id, title, category, cover, author, series, "
        "part, description, embedding, popularity, released.",
    ),
)
LOG_OPTIONS = dict(CATALOGUE_OPTIONS)
LOG_OPTIONS |= panel(
    READING,
    user_column=(str, "A name, or a number from 1."),
    item_column=(str, "A name, or a number from 1."),
    rating_column=(str, "A name, a number from 1, or none."),
    time_column=(str, "A name, a number from 1, or none."),
    event_column=(str, "That of views, purchases and so on: a name, a number, or none."),
    events=(str, "The events that count, such as purchase=5,view=1. Below 0 is a no."),
    implicit=(bool, "Plays or clicks, or else ratings.", "--implicit/--explicit"),
    wide=(bool, "A column for each item, or else a row a rating.", "--wide/--long"),
    missing=(str, "A value that means 'not rated', such as 0 or 99."),
    placeholders=(str, "Ids that stand for nobody, such as guest,0; or none."),
    scale=(str, "The lowest and highest rating, such as 1,5."),
    liked_at=(float, "The rating from which an item counts as liked."),
    date_order=(str, "dmy or mdy, for dates such as 01/02/2024."),
)
LOG_OPTIONS |= FORMAT_OPTIONS


def grouped(name: str, options: Options) -> Callable[[Command], Command]:
    """Give a command these options; those that are set reach it in one dictionary, `name`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            given = {key: arguments.pop(key) for key in options}
            command(**arguments, **{name: {k: v for k, v in given.items() if v is not None}})

        own = [p for p in inspect.signature(command).parameters.values() if p.name != name]
        added = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for key, kind in options.items()
        ]
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return run

    return decorate


def split(values: list[str] | str | None, kind: Callable[[str], Value], flag: str) -> list[Value]:
    """The values of an option that may be repeated, or given as a list with commas."""
    text = values if isinstance(values, str) else ",".join(values or [])
    try:
        return [kind(part.strip()) for part in text.split(",") if part.strip()]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{flag} takes {wanted} with commas between, not {text!r}") from None


def half_life_of(text: str) -> float | str | None:
    """Parse --half-life. A word that is neither auto nor none is left for the library to refuse."""
    try:
        return float(text)
    except ValueError:
        return None if text.lower() == "none" else text.lower()


def named_numbers(text: str, flag: str, example: str) -> dict[str, float]:
    """Parse text such as "a=1,b=2"."""
    pairs = (part.rpartition("=") for part in split(text, str, flag))
    try:
        return {name.strip(): float(number if name else "") for name, _, number in pairs}
    except ValueError:
        raise InputError(
            f"{flag} takes names and numbers, such as {example}, not {text!r}"
        ) from None


def check_writable(path: Path, inputs: Iterable[str | Path]) -> None:
    path = path.expanduser()
    for given in map(os.path.expanduser, inputs):
        if path.is_file() and Path(given).is_file() and path.samefile(given):
            raise InputError(f"writing {path} would overwrite an input; choose another name")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def read_items(given: Options, known: "Ids") -> "Catalogue | None":
    """The catalogue that `CATALOGUE_OPTIONS` name, if they name one. `known` are the log's ids."""
    from coldstart.data import read_catalogue
    from coldstart.data.schema.catalogue_roles import ROLES

    if given.get("items") is None:
        return None
    columns = (name.strip() or None for name in (given.get("items_columns") or "").split(","))
    layout: Options = {f"{role}_column": name for role, name in zip(ROLES, columns, strict=False)}
    layout["guess_series"] = given.get("guess_series") is not False
    return read_catalogue(
        given["items"], known=known, encoding=given.get("items_encoding"), **layout
    )


def read_log(data: str | None, reading: Options) -> "Ratings":
    from coldstart.data import read_ratings

    if data is None:
        from coldstart.fitting import NO_LOG, check_has_log

        check_has_log(data := NO_LOG, reading.get("items"))
    options = dict(reading)
    if "scale" in options:
        options["scale"] = tuple(split(options["scale"], float, "--scale"))
        if len(options["scale"]) != 2:
            raise InputError("--scale takes the lowest and the highest rating, such as 1,5")
    given = {name: options.pop(name, None) for name in CATALOGUE_OPTIONS}
    with progress_bar() as progress:
        progress(f"Reading {data}", 0.0)
        log = read_ratings(data, progress=progress, **options)
        return read_ratings(
            log, items=read_items(given, log.items), guess_series=given["guess_series"]
        )
