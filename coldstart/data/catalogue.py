"""Item catalogues: titles, categories and covers."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any, TypeVar, Unpack

from coldstart.data import names
from coldstart.data.cells import read_ids
from coldstart.data.formats import naming, read_table
from coldstart.data.options import Format, FormatOptions
from coldstart.data.report import Report
from coldstart.data.table import Table
from coldstart.data.vocabulary import Vocabulary

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Catalogue:
    """What is known of the items, keyed by the text of their ids."""

    titles: dict[str, str] = field(default_factory=dict)
    categories: dict[str, list[str]] = field(default_factory=dict)
    covers: dict[str, str] = field(default_factory=dict)

    def title(self, item: Any) -> str:
        return self.titles.get(str(item), str(item))

    def matched_to(self, items: Vocabulary) -> "Catalogue":
        """The entries for these items alone."""
        keys = [str(item) for item in items]

        def matched(column: dict[str, Entry]) -> dict[str, Entry]:
            return {key: column[key] for key in keys if key in column}

        titles = matched(self.titles)
        if self.titles and not titles:
            raise ValueError(
                f"the catalogue names none of the items: its ids look like "
                f"{next(iter(self.titles))!r}, and theirs like {keys[0]!r}"
            )
        if titles and len(titles) < len(keys):
            example = next(key for key in keys if key not in titles)
            warnings.warn(
                f"the catalogue has no title for {len(keys) - len(titles):,} of {len(keys):,} "
                f"items, such as {example!r}",
                stacklevel=2,
            )
        return Catalogue(titles, matched(self.categories), matched(self.covers))


def read_catalogue(
    source: Any,
    *,
    item_column: str | int | None = None,
    title_column: str | int | None = None,
    category_column: str | int | None = None,
    cover_column: str | int | None = None,
    **form: Unpack[FormatOptions],
) -> Catalogue:
    """Read a table of items. Without a header its columns are the id, the title and categories."""
    if isinstance(source, Catalogue):
        return source
    report = Report()
    with naming(source):
        likely = r"movies|items?\b|books|products|catalog"
        table = read_table(source, Format(**form), report, likely)
        if len(table.columns) < 2 or not len(table):
            raise ValueError("a catalogue needs a column of ids, a column of titles, and some rows")
        title = _column(table, title_column, "title")
        item = _column(table, item_column, "item", title)
        if item is None:
            item = _column(table, None, "id")
        category = _column(table, category_column, "category")
        cover = _column(table, cover_column, "cover")
        free = [
            at
            for at in range(len(table.columns))
            if at not in (item, title, category, cover)
            and not (table.names and names.is_index(table.names[at]))
        ]
        if item is None:
            item = free.pop(0) if free else 0
        if title is None:
            title = next((at for at in free if not table.is_numeric(at)), free[0] if free else None)
            if title is None:
                raise ValueError(f"no title column among {table.labels()}; name one 'title'")
        if category is None and not table.names and len(table.columns) == 3:
            category = 2
        ids, codes = read_ids(table, item, report)
    report.drop("no item id in the catalogue", int((codes < 0).sum()))
    report.drop(
        "a repeated id in the catalogue, of which the last stands",
        int((codes >= 0).sum()) - len(ids),
    )

    def by_item(column: int | None) -> dict[str, str]:
        cells = [] if column is None else table.cells(column, slice(None))
        pairs = zip(codes, cells, strict=False)
        return {str(ids.ids[code]): cell for code, cell in pairs if cell and code >= 0}

    return Catalogue(
        by_item(title),
        {key: found for key, cell in by_item(category).items() if (found := _categories(cell))},
        {key: url for key, url in by_item(cover).items() if re.match(r"https?://|/\w", url)},
    )


def _column(
    table: Table, wanted: str | int | None, role: str, taken: int | None = None
) -> int | None:
    if wanted is not None:
        return table.find(wanted)
    free = [name * (at != taken) for at, name in enumerate(table.names or [])]
    return next(iter(names.best_fits(free, role)), None)


def _categories(cell: str) -> list[str]:
    """From "Crime|Drama", "Crime, Drama" or "['Crime', 'Drama']"."""
    parts = (part.strip("[]'\" ") for part in re.split(r"\|" if "|" in cell else "[;,]", cell))
    return [part for part in dict.fromkeys(parts) if part and part != "(no genres listed)"]
