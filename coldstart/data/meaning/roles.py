"""Which column of a rating table is which."""

import re
from collections.abc import Collection

from coldstart.base.errors import InputError
from coldstart.data.knowledge import pattern
from coldstart.data.meaning.cells import distinct
from coldstart.data.meaning.events import could_say_no, has_few_words, how_to_weigh
from coldstart.data.meaning.words import are_events, are_thumbs, are_two_way, simplified
from coldstart.data.report import Report
from coldstart.data.tables import names
from coldstart.data.tables.table import MISSING, Table, looks_numeric

HOW_TO_NAME = "`user_column=`, `item_column=` and `rating_column=`"


class Roles(dict[str, int]):
    """From "user", "item", "rating" or "count", "event", "amount" and "time" to a column.

    Attributes:
        given: The roles that the caller settled.
        by_place: The roles that were taken by position.
        unused: The columns that hold something, and have no role.
    """

    given: frozenset[str] = frozenset()
    by_place: frozenset[str] = frozenset()
    unused: tuple[int, ...] = ()


_DATE = re.compile(
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|.*\d:\d\d|.*[A-Za-z]{3,9}\.?,? +(\d{1,2}\w{0,2},? +)?\d{4}$"
)


def find_roles(
    table: Table,
    given: dict[str, str | int | None],
    implicit: bool | None,
    events: Collection[str] | None,
    report: Report,
) -> Roles:
    """`events` are those that the caller has listed."""
    roles = Roles(
        {role: table.find(wanted) for role, wanted in given.items() if wanted not in (None, "none")}
    )
    roles.given = frozenset(role for role, wanted in given.items() if wanted is not None)
    if len(set(roles.values())) < len(roles):
        raise InputError("one column was named for two roles")
    if len(table.columns) < 2:
        raise InputError(
            "it has one column, and a user and an item are needed; if the fields were not told "
            "apart, pass `delimiter=`"
        )
    if (
        implicit
        and "rating" in roles
        and names.rank(table.label(roles["rating"]), "rating") is None
        and table.is_numeric(roles["rating"])
    ):
        roles["count"] = roles.pop("rating")
    if events is not None and "event" not in roles:
        if "rating" in roles and not table.is_numeric(roles["rating"]):
            del roles["rating"]  # its words are what the caller has listed
        roles["event"] = _column_with(table, roles, events)
    if table.names:
        _assign_by_name(table, roles, report)
    elif table.cells(0)[0] == "0" and _first_row_counts_columns(table):
        report.warn(
            "took the first line, 0, 1, 2, as a rating; if it is a header, pass `header=True`"
        )
    _assign_by_words(table, roles)
    if {"user", "item"} <= set(roles) and table.names:
        _assign_dates(table, roles)
        if (
            not implicit
            and not {"rating", "count", "event"} & set(roles)
            and given["rating"] != "none"
        ):
            _refuse_if_any_could_be_the_rating(table, _unclaimed(table, roles))
    else:
        named = set(roles)
        _assign_by_place(table, roles, bool(implicit))
        roles.by_place = frozenset(roles.keys() - named - roles.given)
    roles.unused = tuple(_unclaimed(table, roles))
    for role, wanted in given.items():
        for unwanted in ("rating", "count", "amount") if role == "rating" else (role,):
            if wanted == "none":
                roles.pop(unwanted, None)
    report.guesses |= {f"{role} column": table.label(column) for role, column in roles.items()}
    return roles


def _column_with(table: Table, roles: Roles, events: Collection[str]) -> int:
    """The one named as events, or else the one in which the listed events stand."""
    free = _unclaimed(table, roles)
    named = [at for at in free if names.rank(table.label(at), "event") is not None]
    holding = [at for at in free if not set(map(simplified, table.sample(at))).isdisjoint(events)]
    found = (
        [at for at in named if at in holding]
        or named
        or holding
        or [at for at in free if are_events(table.sample(at))]
    )
    if len(found) != 1:
        raise InputError(
            f"cannot tell which of {table.labels()} holds the events; name it with `event_column=`"
        )
    return found[0]


def _assign_by_words(table: Table, roles: Roles) -> None:
    """A column of likes and dislikes is the rating, and one of views and purchases the event."""
    has_opinion = "rating" in roles or "rating" in roles.given
    for at in _unclaimed(table, roles):
        is_named = table.names is not None and names.rank(table.label(at), "event") is not None
        if not is_named and (table.is_numeric(at) or pattern("no_events").search(table.label(at))):
            continue
        cells = table.sample(at)
        # True and false could be said of anything, so only a name can make them the opinion.
        if (
            are_events(cells)
            and are_thumbs(cells)
            and len(set(cells)) > 1
            and not has_opinion
            and _all_thumbs(table, at)
        ):
            roles.pop("count", None)
            roles["rating"], has_opinion = at, True
        elif (
            are_events(cells) or (is_named and len(set(cells)) <= 30)
        ) and "event" not in roles.given:
            roles.setdefault("event", at)


def _all_thumbs(table: Table, column: int) -> bool:
    return are_thumbs(
        word
        for word in distinct(table, column)[0]
        if word and str(word).strip().lower() not in MISSING
    )


def _refuse_if_any_could_be_the_rating(table: Table, others: list[int]) -> None:
    if not others:
        return
    advice = (
        "name it with `rating_column=` or, if every row is a yes, such as a play or a click, "
        "pass `implicit=True`"
    )
    for at in [at for at in others if has_few_words(table, at) or could_say_no(table, at)][:1]:
        advice += f"; if {table.label(at)} says which rows are yeses, {how_to_weigh(table, at)}"
    raise InputError(f"no rating column among {table.labels()}; {advice}")


def _assign_by_name(table: Table, roles: Roles, report: Report) -> None:
    for role in ("user", "item", "rating", "count", "target", "amount", "time"):
        # A count or a target stands in for a missing rating.
        if role in roles or (role in ("count", "target") and "rating" in roles):
            continue
        fits = _named(table, roles, role)
        if len(fits) > 1 and role != "time":
            option = "rating" if role in ("count", "target") else role
            raise InputError(
                f"{' and '.join(map(table.label, fits))} could each be the {option} column; "
                f"choose with `{option}_column=`"
            )
        if fits:
            roles["count" if role == "target" else role] = fits[0]
    for role, stand_in in (("user", "visitor"), ("item", "title")):
        if role not in roles.given and (fits := _named(table, roles, stand_in)):
            _let_stand_in(table, roles, role, fits, report)


def _named(table: Table, roles: Roles, role: str) -> list[int]:
    """The free columns whose names fit a role best, among those whose cells could have it."""

    def could_be(at: int, rank: float) -> bool:
        if role == "time":  # Time may be Weekday or Weekend
            return not (cells := table.sample(at)) or any(map(str.isdigit, "".join(cells)))
        if role == "target":
            return are_two_way(table.sample(at))
        is_vague = role == "rating" and rank >= 1
        return (
            not is_vague
            or bool(table.is_numeric(at) and table.sample(at))
            or _is_yes_or_no(table, at)
        )

    ranks = [(at, names.rank(name, role)) for at, name in enumerate(table.names or [])]
    fit = {
        at
        for at, rank in ranks
        if rank is not None and at not in roles.values() and could_be(at, rank)
    }
    return names.best_fits([name * (at in fit) for at, name in enumerate(table.names or [])], role)


def _let_stand_in(table: Table, roles: Roles, role: str, fits: list[int], report: Report) -> None:
    """A signed-out visitor has only a device's id, and some items have a name and no SKU."""
    at, option = max(fits, key=lambda at: _filled(table, at)), f"`{role}_column="
    if role not in roles:
        if role == "item" and len(fits) > 1:
            both = " and ".join(map(table.label, fits))
            raise InputError(f"{both} could each be the item column; choose with {option}`")
        roles[role] = at
        if role == "item" and _unclaimed(table, roles):
            report.warn(f"took {table.label(at)} as the item; if that is wrong, pass {option}`")
    elif _filled(table, at) > (share := _filled(table, usual := roles[role])) + 0.1:
        roles[role] = at
        if share:
            report.warn(
                f"took {table.label(at)} as the {role}, since {table.label(usual)} is blank in "
                f"{1 - share:.0%} of the rows; to leave those out, pass "
                f"{option}{table.label(usual)!r}`"
            )


def _filled(table: Table, column: int) -> float:
    return len(table.sample(column)) / len(range(len(table))[table.thinning])


def _first_row_counts_columns(table: Table) -> bool:
    """As in the header that pandas writes for columns with no names."""
    first = [table.cells(column)[0] for column in range(len(table.columns))]
    return first == list(map(str, range(len(first)))) and table.cells(0).count("0") == 1


def _assign_dates(table: Table, roles: Roles) -> None:
    """A column of dates is the time, unless its name says that they are of something else."""
    for column in _unclaimed(table, roles):
        of_other_things = pattern("other_date").search(table.label(column))
        if not of_other_things and all(_DATE.match(cell) for cell in table.cells(column) if cell):
            roles.setdefault("time", column)


def _is_yes_or_no(table: Table, column: int) -> bool:
    return are_thumbs(table.sample(column)) and _all_thumbs(table, column)


def _unclaimed(table: Table, roles: Roles) -> list[int]:
    """The columns with no role yet, apart from empty ones and row numbers."""
    columns = [at for at in range(len(table.columns)) if at not in roles.values()]
    columns = [at for at in columns if any(table.cells(at))]
    if table.names:
        return [at for at in columns if not names.is_index(table.names[at])]
    rest = [at for at in columns[1:] if not _is_time(table, at)]
    needed = 3 - len(set(roles) - {"time"})
    if columns[:1] == [0] and len(table) > 2 and len(rest) >= needed and table.counts_rows(0):
        return columns[1:]
    return columns


def _is_time(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column) if cell]
    return all(_DATE.match(cell) or re.fullmatch(r"[1-9]\d{8,}(\.\d+)?", cell) for cell in cells)


def _assign_by_place(table: Table, roles: Roles, implicit: bool) -> None:
    """User, item, rating, time: unless the contents show that the order is another."""
    free = _unclaimed(table, roles)
    ids = [role for role in ("user", "item") if role not in roles]
    if "time" not in roles and len(free) > len(ids):
        dated = [at for at in free if _is_time(table, at)]
        # Long numbers among the first columns are ids.
        dated = [at for at in dated if at not in free[: len(ids)] or not table.is_numeric(at)]
        if dated:
            roles["time"] = dated[0]
            free.remove(dated[0])
    is_unclear = len(free) < len(ids) or len(free) > len(ids) + (1 if table.names else 3)
    if len(ids) == 1 and table.names:
        (role,), items = ids, table.sample(roles["item"]) if "item" in roles else []
        is_one_persons = len(set(items)) == len(items) >= 20 and len(table) <= 4000
        if is_unclear or _belies(table.label(free[0]), role) or (is_one_persons and len(free) > 1):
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
    numeric = [at for at in free if table.is_numeric(at) or _is_yes_or_no(table, at)]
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
