"""Event logs, in which a column says whether a row is a view, a purchase, a return and so on."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from coldstart.base.arrays import Floats, Mask
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.cells import distinct
from coldstart.data.schema.words import (
    Event,
    are_two_way,
    event_of,
    is_opinion,
    simplified,
    truth_of,
    usual_weight,
)
from coldstart.data.tables import names
from coldstart.data.tables.table import Table

Events = Mapping[str, float] | Iterable[str] | str
MAX_KINDS = 200


def weights_of(events: Events) -> dict[str, float]:
    """Parse event weights from {"purchase": 5}, ["purchase"] or "purchase=5,view"."""
    if isinstance(events, str):
        pairs = [part.partition("=") for part in events.split(",") if part.strip()]
        given: Mapping[str, float | str] = {
            name: weight if mark else 1 for name, mark, weight in pairs
        }
    else:
        given = events if isinstance(events, Mapping) else dict.fromkeys(events, 1)
    try:
        weights = {simplified(name): float(weight) for name, weight in given.items()}
    except (TypeError, ValueError):
        weights = {}
    if not all(map(math.isfinite, weights.values())) or max(weights.values(), default=0) <= 0:
        raise InputError(
            "events are names with weights, one above 0, as in `events='purchase=5,view=1'`, "
            f"not {events!r:.80}"
        )
    return weights


def has_few_words(table: Table, column: int) -> bool:
    words = set(table.sample(column))
    are_plain = set("".join(words)).isdisjoint("{=,")
    return not table.is_numeric(column) and 1 < len(words) <= 6 and are_plain


def could_say_no(table: Table, column: int) -> bool:
    """Tell whether a column may mark rows as a no: is_returned, or an order's status."""
    cells = table.sample(column)
    if are_two_way(cells):
        return event_of(table.label(column)) is Event.NO
    meanings = set(map(event_of, set(cells))) if has_few_words(table, column) else set()
    is_status = names.rank(table.label(column), "status") is not None
    has_orders = bool(names.best_fits(table.names or [], "order"))
    return Event.NO in meanings or (is_status and has_orders and None in meanings)


def how_to_weigh(table: Table, column: int) -> str:
    """Advice for a column of a few words that say which rows are yeses."""
    label, cells = table.label(column), table.sample(column)
    words = [word for word, _ in Counter(cells).most_common(8)]
    weights = {word: usual_weight(word, label) for word in words}
    if are_two_way(cells) and not any(weights.values()):  # 1 and 0
        weights = {word: 1 if truth_of(word) else -1 for word in words}
    unknown = [word for word in words if weights[word] is None]
    weights |= dict.fromkeys(unknown, 1)
    if unknown and -1 not in weights.values():
        weights[unknown[-1]] = -1  # the no is usually the rarest
    supposed = " and ".join(f"{word} a {'yes' if weights[word] == 1 else 'no'}" for word in unknown)
    listed = ",".join(f"{word}={weight}" for word, weight in weights.items())
    return (
        f"pass `event_column={label if table.names else column + 1!r}` and `events={listed!r}`"
        + (f", which makes {supposed}; give a word 1 for yes, or -1 for no" if unknown else "")
    )


class EventColumn:
    """A column of events with their weights: above 0 for a yes, below 0 for a no."""

    def __init__(self, table: Table, column: int, chosen: dict[str, float] | None) -> None:
        self.label, (found, self._codes) = table.label(column), distinct(table, column)
        if len(found) > MAX_KINDS:
            raise InputError(
                f"{self.label} has over {MAX_KINDS} different values, too many to be events; "
                "pass `event_column='none'`"
            )
        self._names = ["" if name is None else str(name).strip() for name in found]
        self._kinds, self._is_chosen = [event_of(name) for name in self._names], chosen is not None
        usual = [usual_weight(name, self.label) for name in self._names]
        self._unknown = np.array([weight is None for weight in usual])
        self._weights = np.array([weight or 0 for weight in usual], float)
        if chosen is not None:
            simple = [simplified(name) for name in self._names]
            if absent := [name for name in chosen if name not in simple]:
                raise InputError(
                    f"{self.label} has no event {absent[0]!r}; it has "
                    f"{', '.join(sorted(self._names)[:20])}"
                )
            # A no stays a no although it is not listed.
            self._weights = np.array(
                [
                    chosen.get(name, min(weight, 0))
                    for name, weight in zip(simple, self._weights, strict=True)
                ]
            )
        elif self._weights.max() <= 0:
            self._weights[self._unknown] = 1
        if self._weights.max() <= 0:
            raise InputError(
                f"none of the events in {self.label} ({', '.join(self._names[:8])}) is a yes; "
                "list those that count with `events=`, or pass `event_column='none'`"
            )
        self.is_one_kind = len(found) == 1
        self._counts = np.bincount(self._codes, minlength=len(found))

    def _rows(self, kind: Event) -> Mask:
        return np.array([own is kind for own in self._kinds])[self._codes]

    @property
    def ratings(self) -> Mask:
        """The rows that are ratings and count."""
        return self._rows(Event.RATING) & (self._weights[self._codes] > 0)

    @property
    def is_weak(self) -> Mask:
        return self._rows(Event.GLANCE)

    @property
    def weights(self) -> Floats:
        return self._weights[self._codes]

    def denied_by(self, table: Table, column: int) -> Mask:
        """The rows of an event such as "like" whose value is false, 0 or a thumb down."""
        opinions: Mask = np.array(list(map(is_opinion, self._names)))[self._codes] & (
            self.weights > 0
        )
        if not opinions.any():
            return opinions
        values, codes = distinct(table, column)
        stated = [values[code] for code in np.unique(codes[opinions]).tolist()]
        if not are_two_way(value for value in stated if value not in (None, "")):
            return np.zeros_like(opinions)
        opinions &= np.array([truth_of(value) is False for value in values])[codes]
        return opinions

    def explain(self, report: Report) -> None:
        """Say what each event counts for, and ask about those that are not known."""
        order = np.argsort(-self._counts, kind="stable").tolist()
        meanings = {
            at: "a no"
            if self._weights[at] < 0
            else f"{self._weights[at]:g}"
            if self._weights[at]
            else "left out"
            for at in order
        }
        report.guesses["events"] = ", ".join(
            f"{self._names[at] or '(empty)'} ({self._counts[at]:,}): {meanings[at]}"
            for at in order
            if self._counts[at]
        )
        unknown = [at for at in order if self._unknown[at] and self._names[at]]
        if unknown and not self._is_chosen:
            fate = "each count as a yes" if self._weights[unknown[0]] else "were left out"
            yeses = [self._names[at] for at in order if self._names[at] and self._weights[at] > 0]
            report.warn(
                f"{self.label} has events of unknown meaning "
                f"({', '.join(self._names[at] for at in unknown[:8])}), which {fate}; list those "
                f"that count, with -1 for a no. As read, that is "
                f"`events={','.join(f'{name}=1' for name in yeses[:8])!r}`"
            )
