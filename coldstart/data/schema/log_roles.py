"""Finding the user, item, rating and time columns of a log: by name, by contents, or by place."""

import re
from collections.abc import Collection

from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.cells import distinct
from coldstart.data.schema.columns import (
    DATE,
    FEWEST_ROWS,
    HOW_TO_NAME,
    Roles,
    all_thumbs,
    is_item_attribute,
    is_line_number,
    is_time,
    is_yes_or_no,
    unclaimed,
)
from coldstart.data.schema.events import could_say_no, has_few_words, how_to_weigh
from coldstart.data.schema.words import (
    Event,
    are_events,
    are_thumbs,
    are_two_way,
    event_of,
    simplified,
    truth_of,
)
from coldstart.data.tables import names
from coldstart.data.tables.names import pattern, words
from coldstart.data.tables.table import Table, looks_numeric


def find_roles(
    table: Table,
    given: dict[str, str | int | None],
    implicit: bool | None,
    events: Collection[str] | None,
    report: Report,
) -> Roles:
    """Give each role its column. `events` are the names that the caller has listed."""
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
        _assign_by_name(table, roles, bool(implicit), report)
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
            and names.rank(table.label(roles["item"]), "basket") is None  # which is refused later
        ):
            others = unclaimed(table, roles)
            if ones := [at for at in others if _says_yes_to_all(table, at, len(others) == 1)]:
                roles["count"] = ones[0]
            else:
                _refuse_if_any_could_be_the_rating(table, others)
    else:
        named = set(roles)
        assign_by_place(table, roles, bool(implicit))
        roles.by_place = frozenset(roles.keys() - named - roles.given)
    roles.unused = tuple(unclaimed(table, roles))
    for role, wanted in given.items():
        for unwanted in ("rating", "count", "amount") if role == "rating" else (role,):
            if wanted == "none":
                roles.pop(unwanted, None)
    report.guesses |= {f"{role} column": table.label(column) for role, column in roles.items()}
    return roles


def _column_with(table: Table, roles: Roles, events: Collection[str]) -> int:
    """Find the column of events by its name, or else by the listed events in it."""
    free = unclaimed(table, roles)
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
    """Take a column of likes and dislikes as the rating, and one of actions as the event."""
    has_opinion = "rating" in roles or "rating" in roles.given
    for at in unclaimed(table, roles):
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
            and all_thumbs(table, at)
        ):
            roles.pop("count", None)
            roles["rating"], has_opinion = at, True
        elif (
            are_events(cells) or (is_named and len(set(cells)) <= 30)
        ) and "event" not in roles.given:
            roles.setdefault("event", at)


def _says_yes_to_all(table: Table, column: int, is_alone: bool) -> bool:
    """Tell whether a column is all ones, and is named like a yes or is the only one left."""
    event = event_of(table.label(column))
    if event not in (Event.CHOICE, Event.GLANCE) and (event is not None or not is_alone):
        return False
    return all(map(truth_of, table.cells(column))) and not distinct(table, column)[1].any()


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


def _assign_by_name(table: Table, roles: Roles, implicit: bool, report: Report) -> None:
    for role in ("user", "item", "rating", "count", "target", "amount", "time"):
        # A count stands in for a missing rating, and a target for both.
        rivals = {"count": {"rating"}, "target": {"rating", "count"}}.get(role, set())
        if roles.keys() & {role, *rivals}:
            continue
        fits = _named(table, roles, role)
        if len(fits) > 1 and role != "time":
            option = "rating" if rivals else role
            raise InputError(
                f"{' and '.join(map(table.label, fits))} could each be the {option} column; "
                f"choose with `{option}_column=`"
            )
        if fits:
            roles[role] = fits[0]
    if "target" in roles:
        if not _named(table, roles, "event"):
            roles["count" if implicit else "rating"] = roles["target"]
        del roles["target"]
    if "item" not in roles and (baskets := _named(table, roles, "basket")):
        roles["item"] = baskets[0]
    for role, fallback in (("user", "visitor"), ("item", "title")):
        if role not in roles.given and (fits := _named(table, roles, fallback)):
            _use_fallback_column(table, roles, role, fits, report)


def _named(table: Table, roles: Roles, role: str) -> list[int]:
    """The free columns whose names fit a role best, among those whose cells could have it."""

    def could_be(at: int, rank: float) -> bool:
        if role == "time":  # Time may be Weekday or Weekend
            return not (cells := table.sample(at)) or any(map(str.isdigit, "".join(cells)))
        if role == "target":
            return are_two_way(table.sample(at))
        if role == "basket":  # Items may be how many
            return not all(map(str.isdecimal, table.sample(at)))
        if role == "item":
            rivals = [other for other in ranks if other != at and ranks[other] < 2]  # no artist
            return not any(is_line_number(table, at, rival) for rival in rivals)
        if role == "count" and is_item_attribute(table, roles, at):  # such as a shipping weight
            return False
        is_vague = role in ("rating", "count") and rank >= 1
        return (
            not is_vague
            or bool(table.is_numeric(at) and table.sample(at))
            or is_yes_or_no(table, at)
        )

    ranks = {
        at: rank
        for at, name in enumerate(table.names or [])
        if at not in roles.values() and (rank := names.rank(name, role)) is not None
    }
    fit = {at for at, rank in ranks.items() if could_be(at, rank)}
    return names.best_fits([name * (at in fit) for at, name in enumerate(table.names or [])], role)


def _use_fallback_column(
    table: Table, roles: Roles, role: str, fits: list[int], report: Report
) -> None:
    """Use a device's id for the user, or a title for the item, if the usual one has gaps."""
    at, option = max(fits, key=lambda at: _filled(table, at)), f"`{role}_column="
    if role not in roles:
        if role == "item" and len(fits) > 1:
            both = " and ".join(map(table.label, fits))
            raise InputError(f"{both} could each be the item column; choose with {option}`")
        roles[role] = at
        if role == "item" and unclaimed(table, roles):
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
    gaps = {word for word in words("placeholders") if not looks_numeric(word)}
    filled = sum(cell.lower() not in gaps for cell in table.sample(column))
    return filled / len(range(len(table))[table.thinning])


def _first_row_counts_columns(table: Table) -> bool:
    """Tell whether the first row is 0, 1, 2, …, as in pandas' default header."""
    first = [table.cells(column)[0] for column in range(len(table.columns))]
    return first == list(map(str, range(len(first)))) and table.cells(0).count("0") == 1


def _assign_dates(table: Table, roles: Roles) -> None:
    """Take a column of dates as the time, unless its name says that it is another date."""
    for column in unclaimed(table, roles):
        of_other_things = pattern("other_date").search(table.label(column))
        if not of_other_things and all(DATE.match(cell) for cell in table.cells(column) if cell):
            roles.setdefault("time", column)


def assign_by_place(table: Table, roles: Roles, implicit: bool) -> None:
    """Take the columns as user, item, rating and time, unless their contents disagree."""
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
        if is_unclear or is_one_persons or _rules_out(table.label(free[0]), role):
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


def _rules_out(name: str, role: str) -> bool:
    """Tell whether a name rules out a role: a year is no item, and an artist is no user."""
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
