"""Warnings that a log may have been misread. Each names the columns and the option to set."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError
from coldstart.data.ratings import Ratings
from coldstart.data.schema.cells import ONE_A_ROW
from coldstart.data.schema.columns import (
    FEWEST_ROWS,
    HOW_TO_NAME,
    Roles,
    is_item_attribute,
    is_line_number,
)
from coldstart.data.schema.events import could_say_no, has_few_words, how_to_weigh
from coldstart.data.schema.words import Event, are_two_way, event_of, truth_of
from coldstart.data.tables import names
from coldstart.data.tables.names import pattern
from coldstart.data.tables.table import Table, looks_numeric

_ROWS_JUDGED, _IDS_JUDGED, _FEW_VALUES = 200_000, 20_000, 30
_PRODUCT_CODE, _PERSON_CODE = pattern("product_code"), pattern("person_code")
_LIST = re.compile(r"\[.*\]|[\w-]*\d([ ,;|] ?[\w-]*\d)+")


def value_warnings(log: Ratings, label: str, said_to_be_ratings: bool) -> Iterator[str]:
    """Warn if the ratings look like ids or counts, or have a code for "not rated"."""
    values = log.values[:: max(len(log) // _ROWS_JUDGED, 1)]
    levels, counts = np.unique(values, return_counts=True)
    shares, is_whole = counts / counts.sum(), not (levels % 1).any()
    if is_whole and len(levels) > 1 and np.quantile(values, 0.25) > 100:
        yield (
            f"the values in {label}, such as {np.median(values):.0f}, look like ids or times, "
            "not ratings; name the ratings with `rating_column=`, "
            "or pass `rating_column='none'` if there are none, or `implicit=True` if these are "
            "counts"
        )
    elif len(levels) < 3:
        return
    elif odd := [
        one
        for one, rest in ((levels[-1], levels[:-1]), (levels[0], levels[1:]))
        if abs(one) >= 99 and abs(one) > 8 * np.abs(rest).max()
    ]:
        yield (
            f"{odd[0]:g} in {label} is far off the scale; if it means 'not rated', pass "
            f"`missing={odd[0]:g}`"
        )
    elif levels[0] == -1 and levels[1] >= 1:
        yield f"-1 in {label} is apart from the scale; if it means 'not rated', pass `missing=-1`"
    elif levels[0] >= 0 and (
        (levels[-1] > 100 and values.mean() > np.median(values))
        or _falls_away(values, levels, shares)
    ):
        if not said_to_be_ratings:
            yield (
                f"the values in {label} look like counts, not ratings; pass `implicit=True` if "
                "they are, and otherwise `implicit=False`"
            )
    elif (
        levels[0] == 0 and counts[0] > 2 and shares[0] > 0.02 and _zero_stands_apart(levels, shares)
    ):
        yield (
            f"{shares[0]:.0%} of the ratings in {label} are 0, which probably means 'seen, not "
            "rated'; "
            "leave them out with `missing=0`, keep them with `missing='none'`, or use who has "
            "seen what with `implicit=True`"
        )


def _falls_away(values: Floats, levels: Floats, shares: Floats) -> bool:
    """Tell whether values look like counts: mostly the smallest, and a few far larger."""
    if len(values) < FEWEST_ROWS:
        return False
    if levels[-1] > 10:
        return bool(
            np.median(values[values > 0]) < levels[-1] / 3 and values.mean() > np.median(values)
        )
    return bool(levels[0] == 1 and shares[0] > 0.5 and shares[1] > shares[2] and shares[-1] < 0.05)


def _zero_stands_apart(levels: Floats, shares: Floats) -> bool:
    gap_below = levels[1] > 1.5 * np.diff(levels[1:]).max(initial=0)
    a_second_peak = shares[0] > 2 * shares[1] and shares[1] < shares[2:].max()
    return bool(
        gap_below
        or a_second_peak
        or (shares[0] > 0.2 and shares[0] >= 3 * shares[1] and levels[-1] > 2)
    )


def column_warnings(
    log: Ratings, table: Table, roles: Roles, implicit: bool | None
) -> Iterator[str]:
    """Warn if a column may have the wrong role. `implicit` is the caller's option."""
    user, item = table.label(roles["user"]), table.label(roles["item"])
    some_items = [str(one) for one in log.items.ids[:: max(len(log.items) // 200, 1)]]
    baskets = _baskets(log)
    lengths = {len(_parts(one)) for one in some_items}
    are_codes = "item" not in roles.given and _share(_LIST, some_items) > 0.5
    are_listed_codes = are_codes and (len(lengths) > 2 or len(log) == len(log.users) > 2)
    if_not = f"; if each is one item, pass `item_column={item!r}`"
    if are_listed_codes or 2 * len(baskets) > min(len(log.items), _IDS_JUDGED):
        raise InputError(
            f"{item} seems to hold a list of items, such as "
            f"{max(baskets or some_items, key=len)!r:.60}; {ONE_A_ROW}{if_not * (not baskets)}"
        )
    if baskets and "item" not in roles.given:
        yield (
            f"some cells of {item} seem to list several items, such as {baskets[0]!r:.60}; "
            f"{ONE_A_ROW}{if_not}"
        )
    if {"user", "item"} <= roles.by_place and _looks_swapped(log, some_items):
        first, second = roles["item"] + 1, roles["user"] + 1
        yield (
            f"took {user} as the user and {item} as the item, but they look the other way round; "
            "pass "
            f"`user_column={first}` and `item_column={second}`, or `user_column={second}` to "
            "keep them"
        )
    elif "user" not in roles.given and len(log.users) == len(log) >= FEWEST_ROWS:
        yield (
            f"no value in {user} comes twice, so it may number the rows and not the users; name "
            "the users with `user_column=`"
        )
    elif "item" not in roles.given and len(log.items) == len(log) >= FEWEST_ROWS:
        yield (
            f"no value in {item} comes twice, so it may number the rows and not the items; name "
            "the items with `item_column=`"
        )
    for role in ("user", "item"):
        if (rival := _richer_rival(table, roles, role, log.implicit)) is not None:
            taken, other = table.label(roles[role]), table.label(rival)
            yield (
                f"took {taken} as the {role}, but {other} has far more values; pass "
                f"`{role}_column={other!r}` if that is the {role}, and otherwise "
                f"`{role}_column={taken!r}`"
            )

    if (
        "rating" in roles
        and "rating" not in roles.given
        and not log.implicit
        and is_item_attribute(table, roles, roles["rating"])
    ):
        others = [table.label(at) for at in roles.unused if is_a_scale(table, at)]
        yield (
            f"everyone gives an item the same value in {table.label(roles['rating'])}, so it may "
            "be the item's average; name the users' own ratings with "
            f"`rating_column={repr(others[0]) if others else ''}`, or pass `implicit=True`"
        )
    elif _had_a_choice(table, roles) and (
        table.names
        or roles.unused
        or not {"rating", "count", "event"} & set(roles)
        or _time_could_be_rating(table, roles)
    ):
        taken = ", ".join(
            f"{table.label(at)} as the {role}"
            for role, at in sorted(roles.items(), key=lambda pair: pair[1])
        )
        left = (
            f", and left out {', '.join(map(table.label, roles.unused[:8]))}"
            if roles.unused
            else ""
        )
        wide = ", or `wide=True` if each column is an item" * (
            len(roles.unused) > 0 and not table.names
        )
        no_rating = (
            ""
            if {"rating", "count", "event"} & set(roles)
            else ", so each row counts as a play or click"
        )
        if not (implicit and no_rating and not left and not table.names):
            yield f"took {taken}{left}{no_rating}; if that is wrong, pass {HOW_TO_NAME}{wide}"
    elif "rating" not in roles.given:
        yield from islice(unused_column_warnings(log, table, roles, implicit), 1)


def _parts(cell: str) -> list[str]:
    """Split a cell that may list items. Spaces separate them only if they are codes."""
    mark = r"[ ,;|]+" if " " in cell and _LIST.fullmatch(cell) else r"\s*[,;|]\s*"
    return re.split(mark, cell.strip("[]{}"))


def _baskets(log: Ratings) -> list[str]:
    """Return the ids that seem to be lists of items, as their parts recur in other places."""
    lists = {one: _parts(one) for one in log.items.ids[:_IDS_JUDGED] if isinstance(one, str)}
    several = {one: parts for one, parts in lists.items() if len(parts) > 1}
    first = {parts[0] for parts in several.values()}
    later = {part for parts in several.values() for part in parts[1:]}
    do_move = 2 * len(first & later) > len(first) or 2 * len(later & lists.keys()) > len(later)
    is_ragged = len(set(map(len, lists.values()))) > 1
    return list(several) if do_move and is_ragged and len(later) >= 5 else []


def _had_a_choice(table: Table, roles: Roles) -> bool:
    """Tell whether roles were guessed by position while another guess was possible."""
    if roles.by_place not in ({"user"}, {"item"}) or roles.unused:
        return bool(roles.by_place)
    (label,) = (table.label(roles[role]) for role in roles.by_place)
    is_of_another_kind = any(names.rank(label, kind) is not None for kind in ("order", "context"))
    return is_of_another_kind and "rating" not in roles  # people do rate cities


def _richer_rival(table: Table, roles: Roles, role: str, is_implicit: bool) -> int | None:
    """Find an unused column that is named like this role and has far more values.

    A `product` may be the app that played a title, and a `client` the program of a user. Beside
    ratings, though, a title is usually that of a review.
    """
    own, has_titles = len(set(table.sample(roles[role]))), is_implicit and role == "item"
    for at in () if role in roles.given else roles.unused[:50]:
        label, values = table.label(at), len(set(table.sample(at)))
        is_named = names.rank(label, role) is not None and "session" not in label.lower()
        is_named |= has_titles and names.rank(label, "title") in (0, 0.5)
        is_richer = values > max(own * (2 if own <= _FEW_VALUES else 10), _FEW_VALUES / 3)
        if is_named and is_richer and not is_line_number(table, at, roles[role]):
            return at
    return None


def _share(form: re.Pattern[str], ids: list[str]) -> float:
    return sum(bool(form.fullmatch(one)) for one in ids) / len(ids)


def _looks_swapped(log: Ratings, some_items: list[str]) -> bool:
    """Tell whether users and items look swapped, by their ids or their popularity."""
    some_users = [str(one) for one in log.users.ids[:: max(len(log.users) // 200, 1)]]
    as_taken = _share(_PERSON_CODE, some_users) + _share(_PRODUCT_CODE, some_items)
    swapped = _share(_PRODUCT_CODE, some_users) + _share(_PERSON_CODE, some_items)
    if abs(as_taken - swapped) > 0.3:
        return swapped > as_taken
    if len(log) < FEWEST_ROWS or len(log.items) <= len(log.users):
        return False
    by_user, by_item = np.bincount(log.user_codes), np.bincount(log.item_codes)
    return bool(
        by_item.mean() < 1.5 or by_user.max() / by_user.mean() > 3 * by_item.max() / by_item.mean()
    )


def _time_could_be_rating(table: Table, roles: Roles) -> bool:
    return (
        "time" in roles.by_place and len(table) >= FEWEST_ROWS and is_a_scale(table, roles["time"])
    )


def unused_column_warnings(
    log: Ratings, table: Table, roles: Roles, implicit: bool | None
) -> Iterator[str]:
    """Warn if an unused column could hold ratings, or mark some rows as a no."""
    used = [table.label(roles[role]) for role in ("rating", "count", "event") if role in roles]
    taken = f"took {used[0]} as the feedback" if used else "took every row as a yes"
    events = table.sample(roles["event"]) if "event" in roles else []
    has_noes = Event.NO in map(event_of, set(events))
    for at in () if "event" in roles.given else roles.unused:
        left = f"{taken}, and left out {table.label(at)}, which could say that some rows are a no"
        if log.implicit and could_say_no(table, at):
            yield f"{left}; if it does, {how_to_weigh(table, at)}"
        elif not has_noes and _marks_rows_as_undone(table, at, log.implicit):
            kept = f"`event_column={table.label(roles['event']) if events else 'none'!r}`"
            yield f"{left}; if it does, delete those rows, and otherwise pass {kept}"
    for at in roles.unused:
        if _could_be_the_opinion(table, at, roles, implicit) and not could_say_no(table, at):
            are_words = has_few_words(table, at) and not are_two_way(table.sample(at))
            advice = (
                how_to_weigh(table, at)
                if are_words
                else f"pass `rating_column={table.label(at)!r}`"
            )
            yield (
                f"{taken}, and left out {table.label(at)}, which could be the user's opinion; if "
                f"it is, {advice}"
            )


def _marks_rows_as_undone(table: Table, column: int, implicit: bool) -> bool:
    """Tell whether a column marks rows as deleted or, in a log of plays, as refunded."""
    label = table.label(column)
    is_named = pattern("deleted").search(label) or (implicit and event_of(label) is Event.NO)
    if not is_named or names.ends_in_id(label):
        return False
    marks = [cell for cell in table.sample(column) if cell.strip("0.,")]
    return 0 < sum(truth_of(cell) is not False for cell in marks) < len(table)


def is_a_scale(table: Table, column: int) -> bool:
    cells = set(table.sample(column))
    return 3 <= len(cells) <= 21 and all(
        looks_numeric(cell) and re.fullmatch(r"(10|\d)([.,][05])?", cell) for cell in cells
    )


def _could_be_the_opinion(table: Table, column: int, roles: Roles, implicit: bool | None) -> bool:
    label, cells = table.label(column), set(table.sample(column))
    is_named = bool(pattern("opinion").search(label)) and not pattern("opinion_of_others").search(
        label
    )
    if "rating" in roles:  # only a vague name such as "value" or "label" is open to doubt
        is_vague = (names.rank(table.label(roles["rating"]), "rating") or 0) >= 2
        return is_vague and is_named and is_a_scale(table, column)
    if implicit:
        is_alone = len(roles.unused) == 1 and not pattern("other_flag").match(label)
        return (is_named and has_few_words(table, column)) or (
            are_two_way(cells) and (is_named or is_alone)
        )
    is_known = (
        names.is_known(label) or names.ends_in_id(label) or pattern("other_scale").search(label)
    )
    return (is_named and 1 < len(cells) <= 101) or (is_a_scale(table, column) and not is_known)
