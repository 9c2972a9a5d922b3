"""Finding a catalogue's columns, such as the id, the title and the description."""

from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema import genres
from coldstart.data.schema.cells import clean_id
from coldstart.data.schema.columns import FEWEST_ROWS
from coldstart.data.tables import names
from coldstart.data.tables.names import pattern
from coldstart.data.tables.table import Table

HOW_TO_NAME = "name it with `item_column=` and `title_column=` in read_catalogue"
ROLES: tuple[str, ...] = ("item", "title", "category", "cover", "creator", "series", "part")
ROLES += ("description", "embedding", "popularity", "released")
_CHECKED = ("cover", "category", "description", "embedding", "popularity", "released")
_PROSE = 9  # words a cell, from which a column holds descriptions


def catalogue_roles(
    table: Table, wanted: dict[str, str | int | None], known: list[object], report: Report
) -> dict[str, int]:
    """Map roles to columns. `wanted` has those that were named, and `known` the log's ids."""
    roles = {
        role: table.find(column) for role, column in wanted.items() if column not in (None, "none")
    }
    header = table.names or []

    def unclaimed() -> list[str]:
        return [name * (at not in roles.values()) for at, name in enumerate(header)]

    for role in ("title", "category", "cover", "item", *ROLES[4:]):
        if role == "part" and "series" not in roles:  # by itself, a volume is as likely a size
            continue
        able = [name if _could_be(table, at, role) else "" for at, name in enumerate(unclaimed())]
        fits = names.item_id_fits(able) if role == "item" else names.best_fits(able, role)
        if fits and wanted[role] is None:
            roles[role] = fits[0]
    if wanted["embedding"] is None and "embedding" not in roles:
        for at, name in enumerate(unclaimed()):
            if names.rank(name, "embedding") == 0 and table.sample(at):
                report.warn(f"left out the catalogue's {name}, which holds no lists of numbers")
    index = [at for at, name in enumerate(header) if names.is_index(name)]
    free = [at for at in range(len(table.columns)) if at not in (*roles.values(), *index)]
    if "item" not in roles:
        # Ids come before titles; failing that, the rows' own labels are the ids.
        leading = [at for at in free[:1] if at < min(roles.values(), default=free[-1])]
        others = [at for at in free if names.ends_in_id(table.label(at))]
        if not (found := leading or others or index):
            raise InputError(f"no id column among {table.labels()}; {HOW_TO_NAME}")
        roles["item"] = found[0]
    texts = [at for at in free if at != roles["item"] and _holds_text(table, at)]
    if not header:
        _by_contents(table, roles, texts, wanted, report)
    elif "title" not in roles and wanted["title"] is None:
        nouns = [at for at in names.best_fits(unclaimed(), "item") if at in texts]
        varied = [
            at
            for at in texts
            if _variety(table, at) > 0.5
            and not names.ends_in_id(header[at])
            and names.rank(header[at], "prose") is None
        ]
        if found := nouns or varied:
            roles["title"] = found[0]
            if not nouns and len(varied) > 1:
                report.warn(
                    f"took {header[found[0]]} as the catalogue's title, not {header[varied[1]]}; "
                    f"if that is wrong, {HOW_TO_NAME}"
                )
        elif (
            "creator" in roles and _variety(table, roles["creator"]) > 0.9
        ):  # a catalogue of artists
            roles["title"] = roles.pop("creator")
    if wanted["item"] is None:
        roles["item"] = _matching_column(table, named := roles["item"], known)
        if roles["item"] != named and wanted["title"] is None and _holds_text(table, named):
            roles.setdefault("title", named)
    if wanted["cover"] is None and "cover" not in roles:
        pictures = [at for at in free if at not in roles.values() and _holds_pictures(table, at)]
        if pictures:
            roles["cover"] = pictures[0]
    return roles


def _holds_pictures(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return bool(cells) and all(map(pattern("picture").fullmatch, cells))


def _could_be(table: Table, column: int, role: str) -> bool:
    """Rule out a column by its contents: "images" may be a count, and "type" a constant."""
    if role not in _CHECKED or (rank := names.rank(table.label(column), role)) is None:
        return True
    cells = set(table.sample(column))
    if role == "description":  # a column called "text" may as well hold titles
        return rank < 2 or (bool(cells) and _words_a_cell(table, column) >= _PROSE)
    if role == "embedding":  # a "vector" may be a drawing's file, or a flag
        are_lists = 2 * sum(bool(pattern("numbers").match(cell)) for cell in cells) > len(cells)
        return are_lists and (rank < 1 or not table.is_numeric(column))
    if role in ("popularity", "released"):
        return 2 * sum(any(map(str.isdigit, cell[:40])) for cell in cells) > len(cells)
    if role == "cover":
        return any("/" in cell for cell in cells)
    return len(cells) > (1 if rank >= 2 and len(table) >= FEWEST_ROWS else 0)


def _matching_column(table: Table, named: int, known: list[object]) -> int:
    """Return the `named` id column, unless another has clearly more of the log's ids."""
    wanted = set(map(str, known[:: max(len(known) // 2000, 1)]))

    def share(at: int) -> float:
        cells = {str(clean_id(cell)).removesuffix(".0") for cell in table.cells(at, slice(None))}
        return len(wanted & cells) / len(wanted)

    def is_named_as_ids(at: int) -> bool:
        fits = (names.rank(table.label(at), role) for role in ("item", "id"))
        return names.ends_in_id(table.label(at)) or any(fit is not None for fit in fits)

    if not wanted or (usual := share(named)) >= 0.9:
        return named
    # Row numbers and ranks match small ids by chance, so they must do far better.
    margins = {
        at: share(at) - usual - (0.1 if is_named_as_ids(at) or not table.is_numeric(at) else 0.5)
        for at in range(min(len(table.columns), 50))
        if _variety(table, at) > 0.8 or is_named_as_ids(at)
    }
    return max((at for at in margins if margins[at] > 0), key=margins.__getitem__, default=named)


def _holds_text(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return 2 * sum(not pattern("no_title").fullmatch(cell) for cell in cells) > len(cells)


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
    """Assign roles with no header: titles seldom repeat, and categories do."""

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
    # Before the title, a handful of values are sections, and many are artists.
    likely = [at for at in rest if at not in before] + [
        at for at in before if _has_few_values(table, at)
    ]
    short = [at for at in likely if _words_a_cell(table, at) < _PROSE]
    kinds = [at for at in short if holds_lists(at) or genres.look_like_categories(table.sample(at))]
    if wanted["category"] is None and kinds:
        roles["category"] = kinds[0]
    elif wanted["category"] is None and short:
        report.warn(
            f"took {table.label(roles.get('title', 0))} as the catalogue's title, not "
            f"{table.label(short[0])}; if that is wrong, {HOW_TO_NAME}"
        )
    if (artists := [at for at in before if at not in roles.values()]) and wanted["creator"] is None:
        roles["creator"] = artists[-1]
    if (prose := [at for at in likely if at not in short]) and wanted["description"] is None:
        roles["description"] = prose[0]


def _words_a_cell(table: Table, column: int) -> float:
    return len(" ".join(cells := table.sample(column)).split()) / len(cells)


def _has_few_values(table: Table, column: int) -> bool:
    values = set(cells := table.sample(column))
    return len(values) <= min(len(cells) / 3, 40) and all(" " not in value for value in values)
