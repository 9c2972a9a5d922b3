"""From a table of items to a `Catalogue`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Unpack

from coldstart.base.arrays import Codes, Source
from coldstart.base.errors import InputError
from coldstart.data.catalogue import Catalogue, Entry
from coldstart.data.meaning import genres
from coldstart.data.meaning.cells import read_ids
from coldstart.data.report import Report
from coldstart.data.tables import names
from coldstart.data.tables.formats import naming, read_table
from coldstart.data.tables.options import Expected, Format, FormatOptions
from coldstart.data.tables.table import Table

_HOW_TO_NAME = "name it with `item_column=` and `title_column=` in read_catalogue"
_A_CATALOGUE = Expected(r"movies|items?\b|books|products|catalog", spaces=False, stray_commas=True)
_NO_SERIES = re.compile(
    r"[\W0]*|n/?a|nan|none|null|no|yes|true|false|unknown|stand\W?alone|\\N", re.IGNORECASE
)
_NUMBER = re.compile(r"\D*(\d{1,6}(?:[.,]\d+)?)")
_NO_TITLE = re.compile(
    r"https?://.*|[\d\W]+|\d{1,2}\W\w{3}\W\d{2,4}|\d{4}-\d\d-\d\d.*|true|false", re.IGNORECASE
)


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
        **form: How the file is written, as for `read_ratings`.

    Returns:
        What to pass as `items=`, or to `Model.with_catalogue`.

    Raises:
        InputError: If it cannot be read, or has no ids or nothing beside them.
    """
    if isinstance(source, Catalogue):
        return source
    report = Report()
    if hasattr(source, "reset_index") and set(source.index.names) == {None}:
        source = source.rename_axis("index").reset_index(allow_duplicates=True)
    with naming(source):
        table = read_table(source, Format.of("read_catalogue", form), report, _A_CATALOGUE)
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
        }
        roles = _roles(table, wanted, report)
        report.guesses |= {f"{role} column": table.label(at) for role, at in roles.items()}
        ids, codes = read_ids(table, roles["item"], report)
        categories = [] if category_column == "none" else _categories(table, roles, report)
        if len(roles) < 2 and not any(categories):
            raise InputError(f"no title column among {table.labels()}; {_HOW_TO_NAME}")
        _check_mended(table, roles, categories, report)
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
            if entry and code >= 0
        }

    titles, covers, creators, series, parts = (
        by_item(table.cells(roles[role], slice(None)) if role in roles else [])
        for role in ("title", "cover", "creator", "series", "part")
    )
    if "title" in roles and not titles:
        report.warn(
            f"the catalogue's title column, {table.label(roles['title'])}, is empty, so items "
            "are shown by their ids"
        )
    covers = {key: url for key, url in covers.items() if re.match(r"https?://|/\w", url)}
    series = {key: name for key, name in series.items() if not _NO_SERIES.fullmatch(name)}
    numbers = {key: _NUMBER.fullmatch(text) for key, text in parts.items()}
    return Catalogue(
        titles,
        by_item(categories),
        covers,
        report.guesses,
        creators,
        series,
        {key: float(found[1].replace(",", ".")) for key, found in numbers.items() if found},
        by_item(_aliases(table, roles)),
    )


def _aliases(table: Table, roles: dict[str, int]) -> list[list[str]]:
    """For each row, its other titles. A cell may hold several, with | between."""
    if "title" not in roles:
        return []
    free = [name * (at not in roles.values()) for at, name in enumerate(table.names or [])]
    columns = [table.cells(at, slice(None)) for at in names.best_fits(free, "alias")]
    return [
        [alias for cell in cells for alias in map(str.strip, cell.split("|")) if alias not in title]
        for title, *cells in zip(table.cells(roles["title"], slice(None)), *columns, strict=True)
    ] * bool(columns)


def _has_a_row_for_each_category(
    table: Table, roles: dict[str, int], codes: Codes, categories: list[list[str]]
) -> bool:
    """As a join with a table of genres gives: an id's rows agree in all but their one category."""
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


def _check_mended(
    table: Table, roles: dict[str, int], categories: list[list[str]], report: Report
) -> None:
    """An unquoted comma was taken to be in the last field. Were it in a title before that, both
    would be wrong.
    """
    last = len(table.columns) - 1
    if not table.mended or roles.get("title") == last:
        return
    if roles.get("category") == last:
        mended = set(table.mended)
        usual = {name for row, names in enumerate(categories) for name in names[row in mended :]}
        odd = [row for row in table.mended if not usual.issuperset(categories[row][:1])]
        is_sure = len(odd) < len(mended) / 4 or "title" not in roles
    else:
        odd, is_sure = list(table.mended), not table.is_numeric(last)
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


def _roles(table: Table, wanted: dict[str, str | int | None], report: Report) -> dict[str, int]:
    roles = {
        role: table.find(column) for role, column in wanted.items() if column not in (None, "none")
    }
    header = table.names or []

    def unclaimed() -> list[str]:
        return [name * (at not in roles.values()) for at, name in enumerate(header)]

    for role in ("title", "category", "cover", "item", "creator", "series", "part"):
        if role == "part" and "series" not in roles:  # by itself, a volume is as likely a size
            continue
        fits = (
            names.item_id_fits(unclaimed())
            if role == "item"
            else names.best_fits(unclaimed(), role)
        )
        if fits and wanted[role] is None:
            roles[role] = fits[0]
    index = [at for at, name in enumerate(header) if names.is_index(name)]
    free = [at for at in range(len(table.columns)) if at not in (*roles.values(), *index)]
    if "item" not in roles:
        # Ids come before titles; failing that, the rows' own labels are the ids.
        leading = [at for at in free[:1] if at < min(roles.values(), default=free[-1])]
        others = [at for at in free if names.ends_in_id(table.label(at))]
        if not (found := leading or others or index):
            raise InputError(f"no id column among {table.labels()}; {_HOW_TO_NAME}")
        roles["item"] = found[0]
    texts = [at for at in free if at != roles["item"] and _holds_text(table, at)]
    if not header:
        _by_contents(table, roles, texts, wanted, report)
    elif "title" not in roles and wanted["title"] is None:
        nouns = [at for at in names.best_fits(unclaimed(), "item") if at in texts]
        varied = [
            at for at in texts if _variety(table, at) > 0.5 and not names.ends_in_id(header[at])
        ]
        if found := nouns or varied:
            roles["title"] = found[0]
            if not nouns and len(varied) > 1:
                report.warn(
                    f"took {header[found[0]]} as the catalogue's title, not {header[varied[1]]}; "
                    f"if that is wrong, {_HOW_TO_NAME}"
                )
        elif (
            "creator" in roles and _variety(table, roles["creator"]) > 0.9
        ):  # a catalogue of artists
            roles["title"] = roles.pop("creator")
    return roles


def _holds_text(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return 2 * sum(not _NO_TITLE.fullmatch(cell) for cell in cells) > len(cells)


def _variety(table: Table, column: int) -> float:
    cells = table.sample(column)
    return len(set(cells)) / max(len(cells), 1)


def _by_contents(
    table: Table,
    roles: dict[str, int],
    texts: list[int],
    wanted: dict[str, str | int | None],
    report: Report,
) -> None:
    """With no header: titles hardly repeat, categories do, and an artist precedes the title."""

    def holds_lists(at: int) -> bool:
        return 4 * sum("|" in cell or cell[0] == "[" for cell in table.sample(at)) > len(
            table.sample(at)
        )

    if "title" not in roles and wanted["title"] is None:
        plain = [
            at
            for at in texts
            if not holds_lists(at) and (_variety(table, at) > 0.5 or len(table) < 4)
        ]
        if plain:
            roles["title"] = max(plain[:2], key=lambda at: round(_variety(table, at) * 4))
    rest = [at for at in texts if at != roles.get("title")]
    before = [at for at in rest if at < roles.get("title", 0) and not holds_lists(at)]
    if before and wanted["creator"] is None:
        roles["creator"] = before[-1]
    for at in [at for at in rest if at not in before][:1] if wanted["category"] is None else []:
        if (
            holds_lists(at)
            or len(table) < 8
            or _variety(table, at) < 0.9
            or "," in "".join(table.sample(at))
        ):
            roles["category"] = at
        else:
            report.warn(
                f"took {table.label(roles.get('title', 0))} as the catalogue's title, not "
                f"{table.label(at)}; if that is wrong, {_HOW_TO_NAME}"
            )
