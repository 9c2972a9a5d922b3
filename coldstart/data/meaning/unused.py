"""Whether a column that was given no role could change what a log means."""

import re
from collections.abc import Iterator

from coldstart.data.knowledge import pattern
from coldstart.data.meaning.columns import Roles
from coldstart.data.meaning.events import could_say_no, has_few_words, how_to_weigh
from coldstart.data.meaning.words import Event, are_two_way, event_of
from coldstart.data.ratings import Ratings
from coldstart.data.tables import names
from coldstart.data.tables.table import Table, looks_numeric


def doubts_about_unused(
    log: Ratings, table: Table, roles: Roles, implicit: bool | None
) -> Iterator[str]:
    """`implicit` is what the caller said."""
    used = [table.label(roles[role]) for role in ("rating", "count", "event") if role in roles]
    taken = f"took {used[0]} as the feedback" if used else "took every row as a yes"
    for at in roles.unused if log.implicit and "event" not in roles.given else ():
        left = f"{taken}, and left out {table.label(at)}, which could say that some rows are a no"
        if could_say_no(table, at):
            yield f"{left}; if it does, {how_to_weigh(table, at)}"
        elif event_of(table.label(at)) is Event.NO and 0 < len(table.sample(at)) < len(table):
            yield f"{left}; if it does, delete those rows, and otherwise pass `event_column='none'`"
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
