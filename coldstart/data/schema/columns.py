"""`Roles`, which maps a log's roles to its columns, and tests of what a column holds."""

import re
from itertools import pairwise

from coldstart.data.schema.cells import distinct
from coldstart.data.schema.words import are_thumbs
from coldstart.data.tables import names
from coldstart.data.tables.table import MISSING, Table

FEWEST_ROWS = 20  # to judge a column or a log by
HOW_TO_NAME = "`user_column=`, `item_column=` and `rating_column=`"


class Roles(dict[str, int]):
    """A mapping from "user", "item", "rating", "count", "event", "amount" or "time" to a column.

    Attributes:
        given: The roles that the caller settled.
        by_place: The roles that were taken by position.
        unused: The columns that hold something, and have no role.
    """

    given: frozenset[str] = frozenset()
    by_place: frozenset[str] = frozenset()
    unused: tuple[int, ...] = ()


DATE = re.compile(
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|.*\d:\d\d|.*[A-Za-z]{3,9}\.?,? +(\d{1,2}\w{0,2},? +)?\d{4}$"
)


def is_yes_or_no(table: Table, column: int) -> bool:
    return are_thumbs(table.sample(column)) and all_thumbs(table, column)


def unclaimed(table: Table, roles: Roles) -> list[int]:
    """The columns with no role yet, apart from empty ones and row numbers."""
    columns = [at for at in range(len(table.columns)) if at not in roles.values()]
    columns = [at for at in columns if any(table.cells(at))]
    if table.names:
        return [at for at in columns if not names.is_index(table.names[at])]
    rest = [at for at in columns[1:] if not is_time(table, at)]
    needed = 3 - len(set(roles) - {"time"})
    if columns[:1] == [0] and len(table) > 2 and len(rest) >= needed and table.counts_rows(0):
        return columns[1:]
    return columns


def is_line_number(table: Table, column: int, rival: int) -> bool:
    """Tell whether a column numbers the lines of a file or an order, and `rival` has items."""
    cells, rivals = table.cells(column), table.cells(rival)
    if len(cells) < FEWEST_ROWS or not all(map(str.isdecimal, cells)):
        return False
    numbers = list(map(int, cells))
    if sorted(set(numbers)) in (numbers, numbers[::-1]):
        kinds = [len(distinct(table, at)[0]) for at in (column, rival)]
        return kinds[0] >= len(table) > 1.5 * kinds[1]
    starts_anew = all(now in (1, before + 1) for before, now in pairwise(numbers))
    pairs = set(zip(cells, rivals, strict=True))  # many, if neither tells the other
    return starts_anew and len(pairs) > 1.5 * max(len(set(cells)), len(set(rivals)))


def is_item_attribute(table: Table, roles: Roles, column: int) -> bool:
    """Tell whether a column is constant for each item, as a shipping weight is."""
    if "item" not in roles:
        return False
    items, values = (table.cells(at, table.thinning) for at in (roles["item"], column))
    kinds, pairs = len(set(items)), len(set(zip(items, values, strict=True)))
    return len(set(values)) > 2 and pairs == kinds <= len(items) - FEWEST_ROWS


def is_time(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column) if cell]
    return all(DATE.match(cell) or re.fullmatch(r"[1-9]\d{8,}(\.\d+)?", cell) for cell in cells)


def all_thumbs(table: Table, column: int) -> bool:
    return are_thumbs(
        word
        for word in distinct(table, column)[0]
        if word and str(word).strip().lower() not in MISSING
    )
