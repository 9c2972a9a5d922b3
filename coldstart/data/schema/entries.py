"""Reading a log's entries from a table with one entry a row, or from a sparse matrix."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from coldstart.base.arrays import Codes, Floats, Mask, Positions, Untyped
from coldstart.base.errors import InputError
from coldstart.data.report import Report
from coldstart.data.schema.blanks import Placeholders, filled_down, placeholder_rows
from coldstart.data.schema.cells import check_points, read_ids, read_numbers, sorted_ids
from coldstart.data.schema.columns import Roles
from coldstart.data.schema.dates import read_times
from coldstart.data.schema.events import EventColumn
from coldstart.data.tables import names
from coldstart.data.tables.options import Format
from coldstart.data.tables.table import MISSING, Table, looks_numeric
from coldstart.data.vocabulary import Vocabulary

GAP_HINT = "; if it means 'not rated', name it with `missing=`"
_WORDS_HINT = (
    "; write ratings as numbers, or say which words are a yes and a no, as in "
    "`events='loved=1,hated=-1'`"
)
_ENOUGH_RATINGS = 0.2  # of the events, for a log to be taken as one of ratings
_VAGUE_NAME = 3  # the rank of "value" or "label"


@dataclass
class RawLog:
    """A log before it is cleaned.

    Attributes:
        kind: What the values are: "rating", "count", "event" (below 0 for a no) or "none".
        time_error: Why the times could not be read.
        is_weak: Among events, the weak ones.
    """

    users: Vocabulary
    items: Vocabulary
    user_codes: Codes
    item_codes: Codes
    values: Floats
    kind: str = "rating"
    times: Floats | None = None
    time_error: ValueError | None = None
    is_weak: Mask | None = None

    def keep(self, rows: Mask | Positions) -> None:
        self.users, self.user_codes = _in_use(self.users, self.user_codes[rows])
        self.items, self.item_codes = _in_use(self.items, self.item_codes[rows])
        self.values = self.values[rows]
        self.times = None if self.times is None else self.times[rows]
        self.is_weak = None if self.is_weak is None else self.is_weak[rows]


def _in_use(vocabulary: Vocabulary, codes: Codes) -> tuple[Vocabulary, Codes]:
    used = np.bincount(codes, minlength=len(vocabulary)) > 0
    return Vocabulary(vocabulary.ids[used]), (used.cumsum() - 1).astype(np.int32)[codes]


def gap_markers(missing: str | float | None) -> tuple[frozenset[str], float]:
    """The texts that mark a gap, and the number that does."""
    text = "" if missing is None else str(missing).strip().lower()
    return MISSING | {text}, float(text.replace(",", ".")) if looks_numeric(text) else np.nan


def _read_values(
    table: Table, roles: Roles, role: str, form: Format, missing: str | float | None, report: Report
) -> Floats:
    texts, column = gap_markers(missing)[0], roles[role]
    values = read_numbers(table, column, form.decimal, report, texts, GAP_HINT, _WORDS_HINT)
    if role == "count" and form.decimal is None and not table.typed:
        check_points(table, column)
    return values


def _event_values(
    events: EventColumn,
    values: Floats,
    role: str,
    label: str,
    implicit: bool | None,
    report: Report,
) -> tuple[str, Floats, Mask]:
    """The kind of log that the events make, each row's value, and the rows to leave out."""
    weights = events.weights
    rated = events.ratings & ~np.isnan(values) & (role in ("rating", "amount"))
    share = rated.sum() / max(np.count_nonzero(weights > 0), 1)
    if (
        rated.any()
        and not implicit
        and (implicit is False or role == "rating" or share >= _ENOUGH_RATINGS)
    ):
        if others := np.count_nonzero(~rated & (weights > 0)):
            report.warn(
                f"took the {rated.sum():,} ratings in {label}, and left out {others:,} other "
                f"events in {events.label}; to count those too, pass `implicit=True`"
            )
        return "rating", values, ~rated
    if rated.any():
        middle = (values[rated].min() + values[rated].max()) / 2
        weights = np.where(rated & (values < middle), -1.0, weights)
        if implicit is None:
            report.warn(
                f"took each rating in {label} as a yes, or below {middle:g} as a no; for the "
                "ratings alone, pass `implicit=False`"
            )
    elif implicit is None and events.ratings.any():
        report.warn(
            f"{events.label} has rating events, but no ratings were found, so even a low one "
            "counts as a yes; name them with `rating_column=`, or pass `implicit=True`"
        )
    if role == "count":  # a quantity multiplies a yes, and one below 0 is a return
        weights = np.where(
            weights > 0, weights * np.where(np.isnan(values) | (values == 0), 1, values), weights
        )
    events.explain(report)
    return "event", weights, weights == 0


def long_entries(
    table: Table,
    roles: Roles,
    form: Format,
    missing: str | float | None,
    implicit: bool | None,
    chosen: dict[str, float] | None,
    placeholders: Placeholders,
    report: Report,
) -> RawLog:
    """Read one entry from each row. `chosen` has the event weights that the caller gave."""
    report.count(len(table))
    of_an_order = [roles[role] for role in ("event", "time", "user") if role in roles]
    table = filled_down(table, of_an_order, (*roles.unused[:20], roles["user"]), report)
    kind = next((role for role in ("rating", "count", "amount") if role in roles), "none")
    marker, events = gap_markers(missing)[1], None
    if "event" in roles:
        events = EventColumn(table, roles["event"], chosen)
        # A column plainly named as ratings holds them, whatever else the user did.
        is_plain = (
            kind == "rating" and (names.rank(table.label(roles[kind]), kind) or 0) < _VAGUE_NAME
        )
        if kind == "rating" and events.is_one_kind:  # such as "vote", with its value up or down
            is_plain |= bool(events.denied_by(table, roles[kind]).any())
        if is_plain and chosen is None and not implicit and not events.ratings.any():
            events = None
        elif kind == "rating" and not is_plain and "rating" not in roles.given:
            roles["amount"], kind = roles.pop("rating"), "amount"
    with ThreadPoolExecutor(3) as pool:
        ids = [pool.submit(read_ids, table, roles[role], report) for role in ("user", "item")]
        is_needed = kind != "none" and (events is None or kind == "count" or events.ratings.any())
        values = (
            _read_values(table, roles, kind, form, missing, report)
            if is_needed
            else np.ones(len(table))
        )
        dated = (
            pool.submit(read_times, table, roles["time"], form, report) if "time" in roles else None
        )
        (users, user_codes), (items, item_codes) = (job.result() for job in ids)
    marked, bad = values == marker, np.zeros(len(values), dtype=bool)
    if events:
        denied = events.denied_by(table, roles[kind]) if kind in ("rating", "amount") else bad
        kind, values, bad = _event_values(
            events, values, kind, table.label(roles.get(kind, 0)), implicit, report
        )
        if kind == "event":
            values[denied] = -1
        advice = f"if more of the events in {events.label} count, list them by `events=`"
        advice *= not chosen and kind != "rating"
        report.drop("another kind of event", int(bad.sum()), usual=True, advice=advice)
    entries = RawLog(
        users,
        items,
        user_codes,
        item_codes,
        values,
        kind.replace("amount", "rating"),
        is_weak=events.is_weak if events else None,
    )
    try:
        entries.times = dated.result() if dated else None
    except ValueError as error:
        entries.time_error = error
    faults = {
        "no user or no item": (
            (user_codes < 0) | (item_codes < 0),
            "if other columns have them, name those by `user_column=` and `item_column=`",
        ),
        f"no {kind}": (np.isnan(values), "if those rows are yeses, pass `rating_column='none'`"),
        f"marked as missing by {missing}": (marked, ""),
    }
    for role, (known, codes) in {"user": (users, user_codes), "item": (items, item_codes)}.items():
        for name, rows in placeholder_rows(known, codes, role, placeholders, report).items():
            advice = "if it is a real one, pass `placeholders='none'`" * (placeholders is None)
            faults[f"the placeholder {name} as the {role}"] = rows, advice
    for reason, (rows, advice) in faults.items():
        if rows.any() and (rows := rows & ~bad).any():
            report.drop(reason, int(rows.sum()), table.locate(int(rows.argmax())), advice=advice)
            bad |= rows
    if bad.any():
        entries.keep(~bad)
        if not table.typed:  # the ids that kept the others from being integers may have gone
            entries.users, order = sorted_ids(list(map(str, entries.users)), typed=False)
            entries.user_codes = order[entries.user_codes]
            entries.items, order = sorted_ids(list(map(str, entries.items)), typed=False)
            entries.item_codes = order[entries.item_codes]
    return entries


def sparse_entries(matrix: Untyped, missing: str | float | None, report: Report) -> RawLog:
    """Read a sparse matrix. Stored zeros are ratings too, and positions serve as ids."""
    if matrix.ndim != 2:
        raise InputError("a sparse matrix of ratings must be users × items")
    cells = matrix.tocoo(copy=True)
    cells.sum_duplicates()
    values = cells.data.astype(np.float64)
    if np.isinf(values).any():
        raise InputError(f"row {cells.row[np.isinf(values).argmax()]} holds an infinity")
    kept = ~np.isnan(values) & (values != gap_markers(missing)[1])
    report.count(len(values), "stored cells")
    report.drop("no rating", int((~kept).sum()))
    users, items = (Vocabulary(np.arange(size)) for size in cells.shape)
    codes = (axis[kept].astype(np.int32) for axis in (cells.row, cells.col))
    return RawLog(users, items, next(codes), next(codes), values[kept])
