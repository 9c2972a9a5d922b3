"""Cleaning a raw log: decide between ratings and implicit feedback, and merge repeated pairs."""

import numpy as np

from coldstart.base.arrays import Mask, Positions, Untyped
from coldstart.base.errors import InputError
from coldstart.data.ratings import Ratings, scale_of
from coldstart.data.report import Report
from coldstart.data.schema.entries import RawLog


def clean(
    entries: RawLog,
    implicit: bool | None,
    limits: tuple[float, float] | None,
    name: str,
    report: Report,
) -> Ratings:
    if not len(entries.values):
        raise InputError("there are no ratings in it")
    if implicit is None:
        implicit = _is_implicit(entries, report)
    elif not implicit and entries.kind in ("none", "event"):
        raise InputError("no rating column; name it with `rating_column=`")
    report.guesses["feedback"] = "implicit" if implicit else "ratings"
    if implicit:
        _as_counts(entries, report)
    _merge_repeats(entries, implicit, report)
    if entries.time_error:
        report.warn(f"the times were ignored: {entries.time_error}")
    values = entries.values
    scale = scale_of(values, limits)
    if limits and (outside := (values < scale.low) | (values > scale.high)).any():
        row = outside.argmax()
        raise InputError(
            f"user {entries.users.ids[entries.user_codes[row]]!r} gave item "
            f"{entries.items.ids[entries.item_codes[row]]!r} a rating of {values[row]:g}, off the "
            f"scale of {scale.low:g} to {scale.high:g}; if it means 'not rated', pass `missing=`"
        )
    return Ratings(
        entries.users,
        entries.items,
        entries.user_codes,
        entries.item_codes,
        values,
        scale,
        entries.times,
        implicit,
        name,
        report=report,
    )


def _is_implicit(entries: RawLog, report: Report) -> bool:
    constant = entries.values.min() == entries.values.max()
    if entries.kind == "rating" and constant and len(entries.values) > 1:
        report.warn(
            f"every rating is {entries.values[0]:g}, so the log says only who has seen what, "
            "and counts as implicit feedback"
        )
    return entries.kind != "rating" or bool(constant and len(entries.values) > 1)


def _as_counts(entries: RawLog, report: Report) -> None:
    """Turn values into implicit feedback. Any rating counts; a 0 or a thumb down does not."""
    values = entries.values
    low, high = values.min(), values.max()
    is_thumbs = low in (0, -1) and high == 1 and not (values % 1).any()
    if entries.kind == "rating" and not is_thumbs:
        if low < high or low <= 0:
            entries.values = np.ones(len(values))
    elif low <= 0:
        kept = values > 0
        if low < 0:
            kept &= _not_taken_back(entries)
        if not kept.any():
            raise InputError(
                "there are no interactions in it: no count is above 0; if that column is no "
                "count, pass `rating_column='none'`"
            )
        if entries.kind == "count":  # what is left after a partial return
            kept |= (values < 0) & _not_taken_back(entries)
        if entries.kind == "event":
            advice = "if those events are no noes, give their weights by `events=`"
            report.drop(
                "a no, or a yes that a no took back", int((~kept).sum()), None, True, advice
            )
        else:
            advice = "if those rows are yeses too, pass `rating_column='none'`"
            reason = "a count of 0 or less, or one that was returned"
            report.drop(reason, int((~kept).sum()), advice=advice)
        entries.keep(kept)


def _not_taken_back(entries: RawLog) -> Mask:
    """Mark the rows that no return, or later negative event, has cancelled."""
    values = entries.values
    pairs = np.unique(_pairs(entries), return_inverse=True)[1]
    if entries.kind == "count":
        return np.asarray(np.bincount(pairs, values) > 0)[pairs]
    times = np.zeros(len(values)) if entries.times is None else np.nan_to_num(entries.times)
    moments = np.argsort(np.argsort(times, kind="stable"), kind="stable")
    last_no, last_yes = np.full((2, pairs.max() + 1), -1)
    firm = (values > 0) if entries.is_weak is None else (values > 0) & ~entries.is_weak
    np.maximum.at(last_no, pairs[values < 0], moments[values < 0])
    np.maximum.at(last_yes, pairs[firm], moments[firm])
    return np.asarray((last_yes >= last_no)[pairs] & (moments > last_no[pairs]))


def _pairs(entries: RawLog) -> Positions:
    """Encode each pair of a user and an item as one number, in the narrowest type."""
    kind: Untyped = np.int32 if len(entries.users) * len(entries.items) < 2**31 else np.int64
    return np.asarray(entries.user_codes.astype(kind) * len(entries.items) + entries.item_codes)


def _merge_repeats(entries: RawLog, add_up: bool, report: Report) -> None:
    """Merge the rows of one user and item: keep the latest rating, or add up the counts."""
    ordered = np.sort(pairs := _pairs(entries))
    if not (repeats := int(np.count_nonzero(ordered[1:] == ordered[:-1]))):
        return
    if entries.time_error and not add_up:
        raise InputError(f"{entries.time_error} (repeated ratings need their times)")
    order = np.argsort(pairs, kind="stable")
    starts = np.flatnonzero(np.diff(ordered, prepend=-1))
    times = np.zeros(len(order)) if entries.times is None else entries.times[order]
    if add_up:
        totals = np.add.reduceat(entries.values[order], starts)
        entries.keep(order[starts])
        entries.values = totals
        entries.times = None if entries.times is None else np.fmin.reduceat(times, starts)
        report.merged = repeats
        report.guesses["repeats"] = f"{repeats:,} added to their pairs' counts"
        return
    times = np.nan_to_num(times, nan=-np.inf)
    latest = np.repeat(np.maximum.reduceat(times, starts), np.diff(starts, append=len(order)))
    entries.keep(np.maximum.reduceat(np.where(times == latest, order, -1), starts))
    advice = "check the user and the item, or name them by `user_column=` and `item_column=`"
    report.drop(
        "a repeated user and item, of which the latest rating stands", repeats, advice=advice
    )
