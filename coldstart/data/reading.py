"""`read_ratings`: read a log from a file, a table or a matrix."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from coldstart.base.arrays import Progress, Source
from coldstart.base.errors import InputError, check_options
from coldstart.data import datasets
from coldstart.data.demo import demo
from coldstart.data.ratings import Ratings
from coldstart.data.report import Report
from coldstart.data.schema.blanks import Placeholders
from coldstart.data.schema.catalogues import read_catalogue
from coldstart.data.schema.checks import column_warnings, value_warnings
from coldstart.data.schema.cleaning import clean
from coldstart.data.schema.entries import long_entries, sparse_entries
from coldstart.data.schema.events import Events, weights_of
from coldstart.data.schema.log_roles import find_roles
from coldstart.data.schema.wide import looks_wide, wide_entries
from coldstart.data.tables.formats import is_path, prefixing_errors, read_table_or_matrix
from coldstart.data.tables.frames import with_a_row_for_each_item
from coldstart.data.tables.options import Format, FormatOptions, ReaderHints
from coldstart.data.tables.table import Table

Column = str | int | None
_ROLES = ("user", "item", "rating", "time", "event")

_A_LOG = ReaderHints(r"rating|^u\.data$|interaction|event", log=True)


class ReadingOptions(FormatOptions, total=False):
    """The keywords of `read_ratings`, `fit`, `evaluate` and `compare`. Those left out are guessed.

    Attributes:
        items: A catalogue with titles, as a path or a DataFrame.
        guess_series: False keeps series from being guessed from the catalogue's titles.
        user_column: A name, or a number from 1. A nested field is named as in "user.id".
        item_column: Likewise.
        rating_column: Likewise; "none" ignores the ratings.
        time_column: Likewise; "none" ignores the times.
        implicit: Whether the log holds plays or clicks, not ratings.
        wide: Whether the table has a column for each item.
        missing: A value that means "not rated", such as 0 or 99.
        scale: The lowest and highest possible rating.
        liked_at: The rating from which an item counts as liked; by default about the median.
        events: In a log of events, those that count and their weights, such as {"purchase": 5,
            "view": 1} or "purchase=5,view=1". A weight below 0 is a no.
        event_column: The column that says what kind of event a row is; "none" ignores it.
        placeholders: The ids that stand for nobody, such as "guest,0"; or "none". By default the
            usual ones, where they have far too many rows.
        delimiter: Between the fields. So too `header`, `encoding`, `decimal`, `date_order` ("dmy"
            or "mdy"), and `member` (a file in an archive or folder, or a sheet).
    """

    items: Source
    guess_series: bool | None
    user_column: Column
    item_column: Column
    rating_column: Column
    time_column: Column
    implicit: bool | None
    wide: bool | None
    missing: str | float | None
    scale: tuple[float, float] | None
    liked_at: float | None
    events: Events | None
    event_column: Column
    placeholders: Placeholders


READING_OPTIONS = tuple(ReadingOptions.__annotations__)


def read_ratings(
    source: Source = "demo", *, progress: Progress | None = None, **options: Unpack[ReadingOptions]
) -> Ratings:
    """Read a log of ratings, plays or clicks. Whatever is not given is worked out.

    Args:
        source: A path ("-" for standard input), the name of a data set, a pandas, Polars or
            Arrow table, a list of rows, or a sparse users × items matrix.
        progress: Called with a stage and the share done while a named data set downloads.
        **options: Those of `ReadingOptions`, such as `items`, `implicit` and `user_column`.

    Returns:
        The log. Its `report` lists each guess and each warning, and accounts for every row.

    Raises:
        InputError: If it cannot be read. The message names the place, the cause and the way out.
        OSError: If there is no such file, or a download fails.

    Examples:
        >>> read_ratings([("a", "tea", 4), ("a", "jam", 2), ("b", "tea", 5)])
        <Ratings ratings: 3 ratings, 2 users, 2 items>
    """
    check_options("read_ratings", options, READING_OPTIONS)
    name = Path(source).name if is_path(source) else "ratings"
    items = options.get("items")
    liked_at = options.get("liked_at")
    implicit = options.get("implicit")
    if isinstance(source, str) and not Path(source).is_file():
        if source == "demo":
            source = demo()
        elif source in datasets.DATA_SETS and not Path(source).exists():
            source, titles = datasets.fetch(source, progress)
            items = titles if items is None else items
    if isinstance(source, Ratings):
        changes = map(options.get, ("missing", "scale", "events", "placeholders"))
        if implicit in (None, source.implicit) and all(change is None for change in changes):
            return _with_titles(source, items, options).liking_from(liked_at)
        name, items = source.name, source.catalogue if items is None else items
        liked_at = source.liked_at if liked_at is None and not implicit else liked_at
        source, options["placeholders"] = source.to_frame(), options.get("placeholders") or "none"
    return _with_titles(_read(source, name, options), items, options).liking_from(liked_at)


def _read(source: Source, name: str, options: ReadingOptions) -> Ratings:
    form, report = Format.of("read_ratings", options, READING_OPTIONS), Report()
    implicit, wide, missing = options.get("implicit"), options.get("wide"), options.get("missing")
    given: dict[str, Any] = {role: options.get(f"{role}_column") for role in _ROLES}
    chosen = None if (events := options.get("events")) is None else weights_of(events)
    is_long = any(
        one is not None for one in (chosen, given["item"], given["rating"], given["time"])
    )
    with prefixing_errors(source):
        table, roles = read_table_or_matrix(source, form, report, _A_LOG), None
        if not isinstance(table, Table):
            entries = sparse_entries(table, missing, report)
        elif not len(table):
            raise InputError("there are no ratings in it, only a header")
        elif wide or (wide is None and not is_long and looks_wide(table)):
            entries = wide_entries(table, given["user"], form, missing, report)
            if wide is None and not table.names:
                report.warn(
                    "with no header, took each row as a user and each column as an item; pass "
                    "`wide=True` if that is right, and otherwise `wide=False`"
                )
        else:
            table = with_a_row_for_each_item(table, given["item"], report)
            roles = find_roles(table, given, implicit, chosen, report)
            nobody = options.get("placeholders")
            entries = long_entries(table, roles, form, missing, implicit, chosen, nobody, report)
            table = table.thinned()  # the whole is too large to hold any longer
        if roles is None and chosen is not None:
            raise InputError("`events=` needs a column of events, and a matrix has none")
        if implicit and roles is None:
            entries.kind = "count"
        if entries.time_error and given["time"] is not None:
            raise entries.time_error
        ratings = clean(entries, implicit, options.get("scale"), name, report)
        messages, label = list[str](), "the table"
        if roles:
            messages += column_warnings(ratings, table, roles, implicit)
            label = table.label(roles.get("rating", roles.get("amount", 0)))
        if not ratings.implicit and missing is None and options.get("scale") is None:
            messages += value_warnings(ratings, label, implicit is False)
    for message in messages:
        report.warn(message)
    return ratings


def _with_titles(ratings: Ratings, items: Source, options: ReadingOptions) -> Ratings:
    if items is None and options.get("guess_series") is None:
        return ratings
    catalogue = ratings.catalogue if items is None else read_catalogue(items, known=ratings.items)
    if (guess_series := options.get("guess_series")) is None:
        guess_series = ratings.catalogue.guess_series and catalogue.guess_series
    catalogue = replace(catalogue, guess_series=guess_series)
    guesses = ratings.report.guesses | {
        f"catalogue {what}": guess for what, guess in catalogue.guesses.items()
    }
    report = replace(ratings.report, guesses=guesses)
    return replace(ratings, catalogue=catalogue.checked_against(ratings.items), report=report)
