"""Parsing a catalogue's categories from lists, JSON, tokens or columns of 0 and 1."""

import ast
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from coldstart.data.tables.names import pattern, words
from coldstart.data.tables.table import MISSING, Table
from coldstart.data.text import unescaped

_NO_CATEGORY = MISSING | set(words("no_category"))
_FLAG_WORDS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_FLAG_PREFIX, _MOVIELENS_GENRES = pattern("category_flag"), words("movielens_genres")


def categories_in(table: Table, column: int) -> list[list[str]]:
    """Return each row's categories."""
    cells = table.cells(column, slice(None))
    names = {cell: _names(unescaped(cell)) for cell in set(cells)}
    alone = {name for found in names.values() for name in found}
    for mark in (" / ", " ", "/"):
        # "Comedy Drama" is two where each also stands alone, unlike "Science Fiction".
        joined = [name.split(mark) for name in alone if mark in name]
        are_tokens = mark == " " and table.label(column).endswith(":token_seq")
        are_tokens &= not any("', '" in cell for cell in names)  # unless the names are quoted
        is_plain = all(len(found) < 2 for found in names.values())
        if are_tokens or (
            is_plain and 2 * sum(set(parts) <= alone for parts in joined) > len(joined)
        ):
            names = {
                cell: list(
                    dict.fromkeys(part for name in found for part in name.split(mark) if part)
                )
                for cell, found in names.items()
            }
    return [names[cell] for cell in cells]


def look_like_categories(cells: list[str]) -> bool:
    """Tell whether cells are short and repeat, unlike titles and descriptions."""
    found = [name for cell in cells for name in _names(cell)]
    are_short = 4 * sum(len(name.split()) > 4 for name in found) < len(found)
    return are_short and (len(cells) < 8 or len(set(found)) < 0.9 * len(found))


def _names(cell: str) -> list[str]:
    """Parse "Crime|Drama", "Crime, Drama", "['Crime', 'Drama']" or [{"name": "Crime"}]."""
    mark = r"\|" if "|" in cell else r"[;、，]|(?<!\\),|' '"
    parts = [part.strip("[]{}'\" ").replace("\\,", ",") for part in re.split(mark, cell)]
    if cell[:1] in "[{(" and "' '" not in cell:  # NumPy prints an array with no commas
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                parts = list(_leaves(parse(cell)))
                break
    return [part for part in dict.fromkeys(parts) if part.lower() not in _NO_CATEGORY]


def _leaves(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        named = [value[key] for key in ("name", "title", "description", "label") if key in value]
        texts = [inner for inner in value.values() if isinstance(inner, str)]
        yield from _leaves(named[:1] or texts or list(value))
    elif isinstance(value, list | tuple | set):
        for inner in sorted(value, key=str) if isinstance(value, set) else value:
            yield from _leaves(inner)
    elif value is not None:
        yield str(value).strip()


@lru_cache(maxsize=256)
def _flag(cell: str) -> bool | None:
    """Parse a cell as true or false; None if it is neither."""
    with suppress(ValueError):
        return {1.0: True, 0.0: False}.get(float(cell))
    return _FLAG_WORDS.get(cell.lower())


def flag_columns(table: Table, free: list[int]) -> dict[int, str]:
    """The columns of 0 and 1 that each stand for a category, with its name."""
    flags = [
        at for at in free if table.sample(at) and None not in map(_flag, set(table.sample(at)))
    ]
    if not table.names:
        if len(flags) == len(_MOVIELENS_GENRES):  # MovieLens 100K's u.item
            return dict(zip(flags, _MOVIELENS_GENRES, strict=True))
        return {at: table.label(at) for at in flags} if len(flags) > 2 else {}
    prefixed = [at for at in flags if _FLAG_PREFIX.match(table.label(at))]
    kept = prefixed or [at for at in flags if not pattern("other_flag").match(table.label(at))]
    return {at: _FLAG_PREFIX.sub("", table.label(at)) for at in kept} if len(kept) > 1 else {}


def flagged(table: Table, columns: dict[int, str]) -> list[list[str]]:
    rows = zip(*(table.cells(at, slice(None)) for at in columns), strict=True)
    return [
        [name for name, flag in zip(columns.values(), row, strict=True) if name and _flag(flag)]
        for row in rows
    ]
