"""The meaning of words in a column of events or of thumbs."""

import re
from collections.abc import Iterable
from enum import Enum
from unicodedata import normalize

from coldstart.data.tables.names import KNOWN_NAMES, pattern, words

# A glance is a weak yes: it does not undo an earlier no.
Event = Enum("Event", ["GLANCE", "CHOICE", "RATING", "NO", "NEITHER"])

THUMBS = dict.fromkeys(words("yes"), 1.0) | dict.fromkeys(words("no"), 0.0)
# These could be said of anything, so they are no sign that a column holds events.
_TRUTH_VALUES = {"yes", "no", "y", "n", "true", "false", "t", "f"}
_EVENTS = [(Event[rule["means"].upper()], rule["pattern"]) for rule in KNOWN_NAMES["events"]]


def simplified(word: object) -> str:
    """Drop a word's case, spaces and punctuation, and read 1.0 as 1."""
    return re.sub(r"\.0$|[\s_\-\ufe0f]", "", normalize("NFKC", str(word)).casefold())


def event_of(word: object) -> Event | None:
    simple = simplified(word)
    if simple in THUMBS:
        return Event.CHOICE if THUMBS[simple] else Event.NO
    kind = next((kind for kind, rule in _EVENTS if re.search(rule, simple)), None)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", str(word)).strip().casefold()
    if kind is Event.NO or not pattern("negation").search(spaced):
        return kind
    return Event.NO if is_opinion(word) else kind and Event.NEITHER


def is_opinion(word: object) -> bool:
    """Tell whether an event is an opinion, such as "like", which a negation turns round."""
    return bool(pattern("gives_opinion").search(simplified(word)))


def truth_of(cell: object) -> bool | None:
    """What a thumb, a 1, a 0 or a −1 says; None for anything else."""
    numbers = {"1": True, "0": False, "-1": False}
    if (text := str(cell).strip().removesuffix(".0")) in numbers:
        return numbers[text]
    return bool(THUMBS[simplified(cell)]) if simplified(cell) in THUMBS else None


def are_two_way(cells: Iterable[object]) -> bool:
    return set(map(truth_of, set(cells))) == {True, False}


def usual_weight(word: object, column_name: str) -> float | None:
    """1 for a yes, −1 for a no, 0 for neither, and None if the word is not known.

    Under a name such as is_returned, true is the no.
    """
    if (truth := truth_of(word)) is not None and event_of(column_name) is Event.NO:
        return -1 if truth else 1
    kind = event_of(word)
    return kind and {Event.NO: -1, Event.NEITHER: 0}.get(kind, 1)


def are_thumbs(cells: Iterable[object]) -> bool:
    distinct = set(map(simplified, cells))
    return bool(distinct) and distinct <= THUMBS.keys()


def are_events(cells: list[str]) -> bool:
    """Tell whether cells are a few short words, most of which name a user's action."""
    distinct = set(cells)
    if not 0 < len(distinct) <= 30 or any(len(word) > 40 or "{" in word for word in distinct):
        return False
    known = {word for word in distinct if event_of(word) and simplified(word) not in _TRUTH_VALUES}
    return 2 * len(known) > len(distinct) and 2 * sum(cell in known for cell in cells) > len(cells)
