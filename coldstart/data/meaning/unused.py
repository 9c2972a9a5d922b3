"""Whether a column that was given no role could change what a log means."""

import re
from collections.abc import Iterator

from coldstart.data.knowledge import pattern
from coldstart.data.meaning.columns import Roles
from coldstart.data.meaning.events import could_say_no, has_few_words, how_to_weigh
from coldstart.data.meaning.words import Event, are_two_way, event_of, truth_of
from coldstart.data.ratings import Ratings
from coldstart.data.tables import names
from coldstart.data.tables.table import Table, looks_numeric


def doubts_about_unused(
    log: Ratings, table: Table, roles: Roles, implicit: bool | None
) -> Iterator[str]:
    """`implicit` is what the caller said."""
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
    """As a time of deleting or an amount refunded does. A rating stands although goods go back."""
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
