"""`read_ratings`: from any source to a clean log."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from scipy import sparse

from coldstart.data import named
from coldstart.data.catalogue import read_catalogue
from coldstart.data.demo import demo
from coldstart.data.entries import Entries, long_entries, looks_wide, sparse_entries, wide_entries
from coldstart.data.formats import is_path, naming, read_table
from coldstart.data.options import Format, FormatOptions
from coldstart.data.ratings import Ratings, scale_of
from coldstart.data.report import Report
from coldstart.data.roles import find_roles

Column = str | int | None


def read_ratings(
    source: Any = "demo",
    *,
    items: Any = None,
    user_column: Column = None,
    item_column: Column = None,
    rating_column: Column = None,
    time_column: Column = None,
    implicit: bool | None = None,
    wide: bool | None = None,
    missing: str | float | None = None,
    scale: tuple[float, float] | None = None,
    progress: Callable[[str, float], None] | None = None,
    **form: Unpack[FormatOptions],
) -> Ratings:
    """Read a log of ratings, plays or clicks. Whatever is left as None is worked out.

    Args:
        source: A path ("-" for standard input), the name of a data set, a DataFrame, or a sparse
            users × items matrix.
        items: A catalogue with titles, as a path or a DataFrame.
        user_column, item_column, rating_column, time_column: A name, or a number from 1. "none"
            ignores the ratings or the times.
        implicit: Whether the log holds plays or clicks, not ratings.
        wide: Whether the table has a column for each item.
        missing: A value that means "not rated", such as 0 or 99.
        scale: The lowest and highest possible rating.
        progress: Called with a stage and the share done while a named data set downloads.
        **form: delimiter, header, encoding, decimal, date_order ("dmy" or "mdy"), and member (a
            file in an archive or folder, or a sheet).

    `report` on the result lists each guess and all that was dropped; drops also warn.
    """
    file_format, report = Format(**form), Report()
    name = Path(source).name if is_path(source) else "ratings"
    if isinstance(source, str) and not Path(source).is_file():
        if source == "demo":
            source = demo()
        elif source in named.DATA_SETS and not Path(source).exists():
            source, titles = named.fetch(source, progress)
            items = titles if items is None else items
    if isinstance(source, Ratings):
        if implicit in (None, source.implicit) and missing is None and scale is None:
            return _with_titles(source, items)
        name, items = source.name, source.catalogue if items is None else items
        source = source.to_frame()
    columns = {
        "user": user_column,
        "item": item_column,
        "rating": rating_column,
        "time": time_column,
    }
    with naming(source):
        if sparse.issparse(source):
            entries = sparse_entries(source, report)
        else:
            table = read_table(source, file_format, report, likely=r"rating|^u\.data$|interaction")
            if not len(table):
                raise ValueError("there are no ratings in it, only a header")
            if wide is None and set(columns.values()) == {None}:
                wide = looks_wide(table)
            if wide:
                entries = wide_entries(table, file_format, missing, report)
            else:
                roles = find_roles(table, columns, implicit, report)
                entries = long_entries(table, roles, file_format, missing, report)
            del table
        if entries.time_error and time_column is not None:
            raise entries.time_error
        ratings = _finish(entries, implicit, scale, missing is None, name, report)
    return _with_titles(ratings, items)


def _with_titles(ratings: Ratings, items: Any) -> Ratings:
    if items is None:
        return ratings
    return replace(ratings, catalogue=read_catalogue(items).matched_to(ratings.items))


def _finish(
    entries: Entries,
    implicit: bool | None,
    limits: tuple[float, float] | None,
    doubt_zeros: bool,
    name: str,
    report: Report,
) -> Ratings:
    if not len(entries.values):
        raise ValueError("there are no ratings in it")
    if implicit is None:
        implicit = _is_implicit(entries, report)
    elif not implicit and entries.kind == "none":
        raise ValueError("no rating column; name it with --rating-column")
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
        raise ValueError(
            f"user {entries.users.ids[entries.user_codes[row]]!r} gave item "
            f"{entries.items.ids[entries.item_codes[row]]!r} a rating of {values[row]:g}, off the "
            f"scale of {scale.low:g} to {scale.high:g}; if it means 'not rated', pass --missing"
        )
    if not implicit and doubt_zeros and limits is None:
        _remark_on_values(values, report)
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


def _is_implicit(entries: Entries, report: Report) -> bool:
    constant = entries.values.min() == entries.values.max()
    if entries.kind == "none":
        report.warn("no rating column, so each row counts as a play or click (implicit feedback)")
    elif entries.kind == "rating" and constant and len(entries.values) > 1:
        report.warn(
            f"every rating is {entries.values[0]:g}, so the log says only who has seen what, "
            "and counts as implicit feedback"
        )
    return entries.kind != "rating" or bool(constant and len(entries.values) > 1)


def _as_counts(entries: Entries, report: Report) -> None:
    """A rating of any value shows an interaction; a count of 0, or the 0 of a 0/1 column, none."""
    values = entries.values
    low, high = values.min(), values.max()
    if entries.kind == "rating" and (low, high) != (0, 1):
        if low < high or low <= 0:
            entries.values = np.ones(len(values))
    elif low <= 0:
        if high <= 0:
            raise ValueError("there are no interactions in it: no count is above 0")
        report.drop("a count of 0 or less", int((values <= 0).sum()))
        entries.keep(values > 0)


def _merge_repeats(entries: Entries, add_up: bool, report: Report) -> None:
    """Of the rows for one user and item, the latest stands; counts are added up."""

    def pairs() -> Any:
        narrow = len(entries.users) * len(entries.items) < 2**32
        keys: Any = entries.user_codes.astype(np.uint32 if narrow else np.uint64)
        keys *= len(entries.items)
        keys += entries.item_codes.view(np.uint32)
        return keys

    ordered = pairs()
    ordered.sort()
    repeats = int(np.count_nonzero(ordered[1:] == ordered[:-1]))
    if not repeats:
        return
    if entries.time_error and not add_up:
        raise ValueError(f"{entries.time_error} (repeated ratings need their times)")
    order = np.argsort(pairs(), kind="stable")
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    times = np.zeros(len(order)) if entries.times is None else entries.times[order]
    if add_up:
        totals = np.add.reduceat(entries.values[order], starts)
        entries.keep(order[starts])
        entries.values = totals
        entries.times = None if entries.times is None else np.fmin.reduceat(times, starts)
        report.guesses["repeats"] = f"{repeats:,} added to their pairs' counts"
        return
    times = np.nan_to_num(times, nan=-np.inf)
    latest = np.repeat(np.maximum.reduceat(times, starts), np.diff(starts, append=len(order)))
    entries.keep(np.maximum.reduceat(np.where(times == latest, order, -1), starts))
    report.drop("a repeated user and item, of which the latest rating stands", repeats)


def _remark_on_values(values: Any, report: Report) -> None:
    levels, counts = np.unique(values[:: max(len(values) // 200_000, 1)], return_counts=True)
    if len(levels) < 3:
        return
    share = counts[0] / counts.sum()
    if levels[0] == 0 and share > 0.2 and counts[0] >= 3 * counts[1] and counts[0] > 2:
        report.warn(
            f"{share:.0%} of the ratings are 0, which probably means 'seen, not rated'; "
            "leave them out with --missing 0, or use who has seen what with --implicit"
        )
        return
    for odd, rest in ((levels[-1], levels[:-1]), (levels[0], levels[1:])):
        if abs(odd) >= 99 and abs(odd) > 8 * np.abs(rest).max():
            report.warn(
                f"{odd:g} is far off the scale; if it means 'not rated', pass --missing {odd:g}"
            )
            return
    if levels[0] >= 0 and levels[-1] > max(100, 20 * np.median(values[:200_000])):
        report.warn("the ratings look like counts; if they are plays or clicks, pass --implicit")
