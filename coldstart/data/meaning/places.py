"""Roles for the columns of a log whose names say nothing."""

import re

from coldstart.base.errors import InputError
from coldstart.data.meaning.columns import (
    FEWEST_ROWS,
    HOW_TO_NAME,
    Roles,
    is_time,
    is_yes_or_no,
    unclaimed,
)
from coldstart.data.meaning.events import has_few_words, how_to_weigh
from coldstart.data.tables import names
from coldstart.data.tables.table import Table, looks_numeric


def assign_by_place(table: Table, roles: Roles, implicit: bool) -> None:
    """User, item, rating, time: unless the contents show that the order is another."""
    free = unclaimed(table, roles)
    ids = [role for role in ("user", "item") if role not in roles]
    if "time" not in roles and len(free) > len(ids):
        dated = [at for at in free if is_time(table, at)]
        # Long numbers among the first columns are ids.
        dated = [at for at in dated if at not in free[: len(ids)] or not table.is_numeric(at)]
        if dated:
            roles["time"] = dated[0]
            free.remove(dated[0])
    is_unclear = len(free) < len(ids) or len(free) > len(ids) + (1 if table.names else 3)
    if not ids and (implicit or {"rating", "event"} & roles.given) and is_unclear:
        return  # the caller has named all that is needed
    if len(ids) == 1 and table.names:
        (role,), items = ids, table.sample(roles["item"]) if "item" in roles else []
        is_one_persons = len(set(items)) == len(items) >= FEWEST_ROWS and len(table) <= 4000
        if is_unclear or is_one_persons or _belies(table.label(free[0]), role):
            raise InputError(
                f"no {role} column among {table.labels()}; name it with `{role}_column=`"
                + "; one person's export cannot be learned from" * is_one_persons
            )
    if is_unclear:
        raise InputError(
            f"cannot tell the user, the item and the rating among {table.labels()}; pass "
            f"{HOW_TO_NAME}, or `wide=True` if each column is an item; if each line is a user's "
            "list of items, write one pair a line"
        )
    if "event" in roles and "rating" not in roles:
        # What follows the event is its value. What stands before it is more likely another id.
        for at in [at for at in free[len(ids) :] if at > roles["event"] and table.is_numeric(at)][
            :1
        ]:
            roles["amount"] = at
            free.remove(at)
    elif not {"rating", "count"} & set(roles) and len(free) > len(ids):
        column = _rating_column(table, free, len(ids), implicit)
        if column is not None:
            roles["count" if implicit else "rating"] = column
            free.remove(column)
    roles.update(zip(ids, free, strict=False))
    spare = free[len(ids) :]
    if (
        not {"time", "event"} & set(roles)
        and len(spare) == 1
        and not table.names
        and table.is_numeric(spare[0])
    ):
        roles["time"] = spare[0]


def _belies(name: str, role: str) -> bool:
    """A year is neither a user nor an item, and an artist is no user."""
    unlike = ("figure", "item") if role == "user" else ("figure",)
    return any(names.rank(name, other) is not None for other in unlike)


def _rating_column(table: Table, free: list[int], usual: int, implicit: bool) -> int | None:
    numeric = [at for at in free if table.is_numeric(at) or is_yes_or_no(table, at)]
    fractional = [
        at for at in numeric if any(re.search(r"[.,]\d*[1-9]$", c) for c in table.cells(at))
    ]
    if free[usual] in numeric:
        if len(fractional) == 1 and fractional[0] in free[:usual]:
            return fractional[0]
        if not implicit:
            _check_is_no_id(table, free[usual], [at for at in free[:usual] if at in numeric])
        return free[usual]
    if implicit:
        return next((at for at in numeric if at > free[usual]), None)
    likely = fractional or [at for at in numeric if at > free[usual]]
    if len(likely) == 1:
        return likely[0]
    cell, words = table.cells(free[usual])[0], ""
    if has_few_words(table, free[usual]):
        words = f"; if its words say which rows are yeses, {how_to_weigh(table, free[usual])}"
    raise InputError(
        f"no rating column: {table.locate(0)} has {cell!r:.60} where a number is expected; pass "
        f"{HOW_TO_NAME} or, if every row is a yes, such as a play or a click, "
        f"`implicit=True`{words}"
    )


def _check_is_no_id(table: Table, column: int, earlier: list[int]) -> None:
    def is_small(cell: str) -> bool:
        return (
            not looks_numeric(cell)
            or len(re.split("[.,]", cell.lstrip("-"))[0]) < 3
            or cell == "100"
        )

    if sum(map(is_small, table.sample(column))) * 2 > len(table.sample(column)):
        return
    for at in earlier:
        if all(map(is_small, table.sample(at))) and len(set(table.sample(at))) <= 11:
            raise InputError(
                f"{table.label(at)} looks more like ratings than {table.label(column)} does; "
                f"say which is which with {HOW_TO_NAME}"
            )
