"""Reading a catalogue, or a plain list of item ids, from a table."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from coldstart.base.arrays import Codes, Id, Ids, Source
from coldstart.base.errors import InputError
from coldstart.data.catalogue import Catalogue, Entry
from coldstart.data.report import Report
from coldstart.data.schema import genres, item_content
from coldstart.data.schema.blanks import filled_down
from coldstart.data.schema.catalogue_roles import HOW_TO_NAME, catalogue_roles
from coldstart.data.schema.cells import clean_id, read_ids
from coldstart.data.tables import names
from coldstart.data.tables.formats import prefixing_errors, read_table
from coldstart.data.tables.names import pattern
from coldstart.data.tables.options import Format, FormatOptions, ReaderHints
from coldstart.data.tables.table import Table
from coldstart.data.text import without_formatting

_A_CATALOGUE = ReaderHints(
    r"movies|items?\b|books|products|catalog",
    spaces=False,
    stray_commas=True,
    how_to_decode="`encoding=` in read_catalogue",
)
_NUMBER = re.compile(r"\D*(\d{1,6}(?:[.,]\d+)?)")


def read_catalogue(
    source: Source,
    *,
    item_column: str | int | None = None,
    title_column: str | int | None = None,
    category_column: str | int | None = None,
    cover_column: str | int | None = None,
    creator_column: str | int | None = None,
    series_column: str | int | None = None,
    part_column: str | int | None = None,
    description_column: str | int | None = None,
    embedding_column: str | int | None = None,
    popularity_column: str | int | None = None,
    released_column: str | int | None = None,
    known: Ids = (),
    guess_series: bool = True,
    **form: Unpack[FormatOptions],
) -> Catalogue:
    """Read a table of items. Columns are found by their names or else by their contents.

    Args:
        source: A path, or a table in memory.
        item_column: That of the ids: a name, or a number from 1.
        title_column: Likewise; "none" if there are no titles.
        category_column: Likewise.
        cover_column: Likewise, for the addresses of pictures.
        creator_column: Likewise, for authors or artists.
        series_column: Likewise, for the names of series.
        part_column: Likewise, for each item's number in its series.
        description_column: Likewise, for text about the item, which may have HTML in it.
        embedding_column: Likewise, for a list of numbers from a text or image model.
        popularity_column: Likewise, for a count such as sales or votes.
        released_column: Likewise, for the date or the year from which the item was available.
        known: The ids in the log, by which the column of ids can be told from others like it.
        guess_series: Whether series are guessed from the titles, if no column states them.
        **form: How the file is written, as for `read_ratings`.

    Returns:
        What to pass as `items=`, or to `Model.with_catalogue`.

    Raises:
        InputError: If it cannot be read, has no ids or nothing beside them, or has a bad embedding.
    """
    if isinstance(source, Catalogue):
        return source
    report = Report()
    if hasattr(source, "reset_index") and set(source.index.names) == {None}:
        source = source.rename_axis("index").reset_index(allow_duplicates=True)
    with prefixing_errors(source):
        written = Format.of("read_catalogue", form)
        table = read_table(source, written, report, _A_CATALOGUE)
        if len(table.columns) < 2 or not len(table):
            raise InputError("a catalogue needs a column of ids, a column of titles, and some rows")
        wanted = {
            "item": item_column,
            "title": title_column,
            "category": category_column,
            "cover": cover_column,
            "creator": creator_column,
            "series": series_column,
            "part": part_column,
            "description": description_column,
            "embedding": embedding_column,
            "popularity": popularity_column,
            "released": released_column,
        }
        roles = catalogue_roles(table, wanted, list(known), report)
        report.guesses |= {f"{role} column": table.label(at) for role, at in roles.items()}
        of_a_product = [
            roles[role]
            for role in roles.keys() & {"title", "category", "cover", "creator", "description"}
        ]
        products = names.best_fits(table.names or [], "product")
        table = filled_down(table, sorted(of_a_product), products, report)
        ids, codes = read_ids(table, roles["item"], report)
        categories = [] if category_column == "none" else _categories(table, roles, report)
        if len(roles) < 2 and not any(categories):
            raise InputError(f"no title column among {table.labels()}; {HOW_TO_NAME}")
        _check_rejoined(table, roles, categories, report)
        readers: dict[str, Callable[[Table, int], Sequence[Any]]] = {
            "description": item_content.read_descriptions,
            "embedding": partial(item_content.read_embeddings, ids=list(ids.ids[codes])),
            "popularity": partial(item_content.read_popularity, form=written, report=report),
            "released": partial(item_content.read_release_days, form=written, report=report),
        }
        content: list[Sequence[Any]] = [
            read(table, roles[role]) if role in roles else [] for role, read in readers.items()
        ]
    report.drop("no item id in the catalogue", int((codes < 0).sum()))
    repeats = int((codes >= 0).sum()) - len(ids)
    if repeats and _has_a_row_for_each_category(table, roles, codes, categories):
        gathered: dict[int, list[str]] = defaultdict(list)
        for code, own in zip(codes.tolist(), categories, strict=True):
            gathered[code] += [name for name in own if name not in gathered[code]]
        categories = [gathered[code] for code in codes.tolist()]
    else:
        report.drop("a repeated id in the catalogue, of which the last stands", repeats)

    def by_item(entries: Sequence[Entry]) -> dict[str, Entry]:
        return {
            str(ids.ids[code]): entry
            for code, entry in zip(codes, entries, strict=False)
            if code >= 0 and (isinstance(entry, np.ndarray) or entry)
        }

    titles, covers, creators, series, parts = (
        by_item(_texts(table, roles[role]) if role in roles else [])
        for role in ("title", "cover", "creator", "series", "part")
    )
    if "title" in roles and not titles:
        report.warn(
            f"the catalogue's title column, {table.label(roles['title'])}, is empty, so items "
            "are shown by their ids"
        )
    covers = {
        key: re.split(r", ?(?=https?://)", url)[0]
        for key, url in covers.items()
        if re.match(r"https?://|//?\w", url)
    }
    series = {key: name for key, name in series.items() if not pattern("no_series").fullmatch(name)}
    numbers = {key: _NUMBER.fullmatch(text) for key, text in parts.items()}
    descriptions, *others = map(by_item, content)
    if roles.keys() & {"description", "embedding"}:  # an item whose row is blank is still an item
        descriptions = dict.fromkeys(map(str, ids), "") | descriptions
    return Catalogue(
        titles,
        by_item(categories),
        covers,
        report.guesses,
        creators,
        series,
        {key: float(found[1].replace(",", ".")) for key, found in numbers.items() if found},
        by_item(_aliases(table, roles)),
        guess_series,
        descriptions,
        *others,
    )


def _texts(table: Table, column: int) -> list[str]:
    return list(map(without_formatting, table.cells(column, slice(None))))


def _aliases(table: Table, roles: dict[str, int]) -> list[list[str]]:
    """Return each row's alternative titles. A cell may hold several, with | between."""
    if "title" not in roles:
        return []
    free = [name * (at not in roles.values()) for at, name in enumerate(table.names or [])]
    columns = [_texts(table, at) for at in names.best_fits(free, "alias")]
    return [
        [alias for cell in cells for alias in map(str.strip, cell.split("|")) if alias not in title]
        for title, *cells in zip(_texts(table, roles["title"]), *columns, strict=True)
    ] * bool(columns)


def _has_a_row_for_each_category(
    table: Table, roles: dict[str, int], codes: Codes, categories: list[list[str]]
) -> bool:
    """Tell whether an item's rows differ only in their category, as after a join."""
    if not any(categories) or max(map(len, categories)) > 1:
        return False
    titles = table.cells(roles.get("title", roles["item"]), slice(None))
    items = len(set(codes.tolist()))
    with_titles = set(zip(codes.tolist(), titles, strict=True))
    with_categories = set(zip(codes.tolist(), map(tuple, categories), strict=True))
    return len(with_titles) == items < len(with_categories)


def _categories(table: Table, roles: dict[str, int], report: Report) -> list[list[str]]:
    free = [at for at in range(len(table.columns)) if at not in roles.values()]
    if "category" in roles:
        return genres.categories_in(table, roles["category"])
    numbered = [
        at
        for at in free
        if re.fullmatch(r"(genre|category)\W?_?\d+", table.label(at), re.IGNORECASE)
    ]
    if flags := genres.flag_columns(table, free):
        report.guesses["category columns"] = ", ".join(filter(None, flags.values()))
        return genres.flagged(table, flags)
    rows = zip(*(genres.categories_in(table, at) for at in numbered), strict=True)
    return [list(dict.fromkeys(name for names in row for name in names)) for row in rows]


def _check_rejoined(
    table: Table, roles: dict[str, int], categories: list[list[str]], report: Report
) -> None:
    """Warn or refuse if an unquoted comma may belong to a title, and not to the last field."""
    last = len(table.columns) - 1
    if not table.rejoined or roles.get("title") == last:
        return
    if roles.get("category") == last:
        rejoined = set(table.rejoined)
        usual = {name for row, names in enumerate(categories) for name in names[row in rejoined :]}
        odd = [row for row in table.rejoined if not usual.issuperset(categories[row][:1])]
        is_sure = len(odd) < len(rejoined) / 4 or "title" not in roles
    else:
        odd, is_sure = list(table.rejoined), not table.is_numeric(last)
    if odd and not is_sure:
        raise InputError(
            f"{table.locate(odd[0])} has more than {last + 1} fields; quote values that hold a "
            "comma"
        )
    if odd:
        report.warn(
            f"{table.locate(odd[0])} of the catalogue has an unquoted comma, taken as part of "
            f"{table.label(last)}; if it is not, quote its value"
        )


def read_item_list(
    source: Source, known: Container[Id] = (), **form: Unpack[FormatOptions]
) -> list[Id]:
    """Item ids in order: one a line, all on one line, or one column of a table.

    Args:
        source: A path or a DataFrame.
        known: Ids that help to tell that column, and a first item from a header.
        **form: How the file is written, as for `read_ratings`.

    Returns:
        The ids, as text.

    Raises:
        InputError: If the list is empty, or its column cannot be told.
    """
    with prefixing_errors(source):
        table = read_table(
            source, Format.of("read_item_list", form), Report(), ReaderHints(spaces=False)
        )
        if len(table) == 1 and not table.names:
            cells = [
                table.cells(at)[0].strip("[]").strip("'\"") for at in range(len(table.columns))
            ]
        else:
            column = _id_column(table, known)
            cells = table.cells(column, slice(None))
            if table.names and len(table.names) == 1 and table.names[0] in known:
                cells.insert(0, table.names[0])
        # The mark that keeps a cell of our own CSV from running as a formula is not part of the id.
        items = [clean_id(re.sub(r"^'(?=[-=+@])", "", cell)) for cell in cells if cell]
        if not items:
            raise InputError("the list is empty")
    if all(re.fullmatch(r"\d+\.0", item) for item in items):
        return [item.removesuffix(".0") for item in items]
    return items


def _id_column(table: Table, known: Container[Id]) -> int:
    if named := names.item_id_fits(table.names or []):
        return named[0]
    filled = [at for at in range(len(table.columns)) if any(table.cells(at))] or [0]
    likely = [at for at in filled if all(cell in known for cell in table.cells(at) if cell)]
    likely = likely or [at for at in filled if table.is_numeric(at)] or filled[:1]
    likely = [at for at in likely if not table.counts_rows(at)] or likely[-1:]
    if len(likely) > 1:
        raise InputError(
            f"cannot tell which of {table.labels()} lists the items; "
            "give one id a line, or head that column 'item'"
        )
    return likely[0]
