"""The commands that read a log: `inspect` and `fit`."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coldstart
from coldstart.cli.options import (
    CATALOGUE_OPTIONS,
    FEATURE_OPTIONS,
    HALF_LIFE_HELP,
    LOG_OPTIONS,
    PASS_WEIGHT_HELP,
    Data,
    Lam,
    Options,
    Seed,
    check_writable,
    grouped,
    half_life_of,
    read_items,
    read_log,
)
from coldstart.cli.output import (
    JsonFlag,
    explain_first_wait,
    print_json,
    print_table,
    printable,
    progress_bar,
    with_flags,
)

if TYPE_CHECKING:
    from coldstart.data import Catalogue


@grouped("reading", LOG_OPTIONS)
def inspect(data: Data = None, as_json: JsonFlag = False, *, reading: Options) -> None:
    """Show how a log or a catalogue was understood, and what is in it."""
    import numpy as np

    if data is None and (catalogue := read_items(reading, ())):
        return _inspect_catalogue(catalogue, reading["items"].name, as_json)
    ratings = read_log(data, reading)
    per_user, per_item = np.bincount(ratings.user_codes), np.bincount(ratings.item_codes)
    popular = np.argsort(-per_item, kind="stable")[:5]
    summary: dict[str, Any] = {
        "name": ratings.name,
        "ratings": len(ratings),
        "users": len(ratings.users),
        "items": len(ratings.items),
        "mean": ratings.values.mean(),
        "scale": [ratings.scale.low, ratings.scale.high],
        "step": ratings.scale.step,
        "liked_at": ratings.like_threshold
        if np.ptp(ratings.values) and not ratings.implicit
        else None,
        "implicit": ratings.implicit,
        "has_times": ratings.times is not None,
        "median_per_user": np.median(per_user),
        "median_per_item": np.median(per_item),
        "users_with_5_or_more": (per_user >= 5).sum(),
        "most_rated": [
            {"item": item, "title": ratings.catalogue.title(item), "ratings": count}
            for item, count in zip(ratings.items.ids[popular], per_item[popular], strict=True)
        ],
        "catalogue_only": sum(key not in ratings.items for key in ratings.catalogue.ids),
        "guessed_series": _guessed_series(ratings.catalogue),
        "fingerprint": ratings.fingerprint,
        **asdict(ratings.report),
        "used": len(ratings),
        "warnings": list(map(with_flags, ratings.report.warnings)),
    }
    if as_json:
        return print_json(summary)
    facts = {
        "interactions" if ratings.implicit else "ratings": f"{len(ratings):,}",
        "users": f"{summary['users']:,} ({summary['users_with_5_or_more']:,} with 5 or more)",
        "items": f"{summary['items']:,}",
        "mean": f"{summary['mean']:.4g}",
        "scale": ratings.scale,
        **(
            {"liked from": f"{summary['liked_at']:g} up"} if summary["liked_at"] is not None else {}
        ),
        "median count": f"{np.median(per_user):g} per user, {np.median(per_item):g} per item",
        "most rated": "\n".join(
            f"{row['title']} ({row['ratings']:,})" for row in summary["most_rated"]
        ),
    }
    if unrated := summary["catalogue_only"]:
        facts["items"] = f"{summary['items']:,}, and {unrated:,} more that only the catalogue has"
    report = ratings.report
    account: list[tuple[str, object]] = [
        (f"{len(ratings):,}", "used"),
        *[(f"{report.merged:,}", "merged with another of their user and item")]
        * bool(report.merged),
        *((f"{count:,}", f"left out: {reason}") for reason, count in report.dropped.items()),
    ]
    tables: dict[str, list[tuple[str, object]]] = {
        ratings.name: list(facts.items()),
        "guessed series": _series_rows(summary["guessed_series"]),
        "read as": list(report.guesses.items()),
        f"{report.rows:,} {report.unit}": account if report.rows else [],
    }
    return _print_tables(tables)


def _inspect_catalogue(catalogue: "Catalogue", name: str, as_json: bool) -> None:
    from coldstart.data.catalogue import COLUMNS

    filled = {
        column: sum(not isinstance(cell, str) or bool(cell) for cell in cells.values())
        for column in COLUMNS
        if (cells := getattr(catalogue, column))
    }
    series, count = _guessed_series(catalogue), len(catalogue.ids)
    guesses = {f"catalogue {what}": guess for what, guess in catalogue.guesses.items()}
    if as_json:
        summary = {"name": name, "items": count, "filled": filled, "guessed_series": series}
        return print_json(summary | {"guesses": guesses})
    counts = {"items": count} | {f"with {column}": items for column, items in filled.items()}
    return _print_tables(
        {
            name: [(label, f"{items:,}") for label, items in counts.items()],
            "guessed series": _series_rows(series),
            "read as": list(guesses.items()),
        }
    )


def _print_tables(tables: dict[str, list[tuple[str, object]]]) -> None:
    for heading, rows in tables.items():
        if rows:
            print_table([heading, ""], rows, left=[heading, ""])
            print()


def _series_rows(guessed: list[dict[str, Any]]) -> list[tuple[str, object]]:
    rows: list[tuple[str, object]] = [
        (f"{row['items']:,} items", "; ".join(shorten(at, 38) for at in row["titles"][:2]))
        for row in guessed
    ]
    note = "A list has at most two picks of a series. --no-guess-series turns guessing off."
    return [*rows, ("", note)] if rows else []


@grouped("reading", LOG_OPTIONS)
@grouped("source", FEATURE_OPTIONS)
def fit(
    data: Data = None,
    *,
    output: Annotated[Path, typer.Option("-o", "--output", help="The model file to write.")],
    lam: Lam = None,
    pass_weight: Annotated[float | None, typer.Option(help=PASS_WEIGHT_HELP)] = None,
    half_life: Annotated[str, typer.Option(help=HALF_LIFE_HELP, show_default=False)] = "auto",
    seed: Seed = 0,
    as_json: JsonFlag = False,
    source: Options,
    reading: Options,
) -> None:
    """Learn a model from a log, a catalogue or both, and save it."""
    check_writable(output, [data or "", reading.get("items", "")])
    if data is None and "items" in reading:
        of_a_log = {name: reading[name] for name in reading.keys() - CATALOGUE_OPTIONS}
        log, source = None, source | of_a_log | {"items": read_items(reading, ())}
    else:
        log = read_log(data, reading)
    explain_first_wait()
    source |= {"lam": lam, "pass_weight": pass_weight, "half_life": half_life_of(half_life)}
    with progress_bar() as progress:
        model = coldstart.fit(log, seed, progress=progress, **source)
    model.save(output)
    count = len(model.items if log is None else log.items)
    if as_json:
        fitted = {"lam": model.lam, "half_life": model.half_life, "assumptions": model.assumptions}
        return print_json({"model": str(output), "items": count, **fitted})
    facts = [f"{count:,} items", "no ratings" if model.implicit else f"ridge λ = {model.lam:.3g}"]
    if model.half_life:
        facts.append(f"popularity fades by half in {model.half_life:g} days")
    return print(printable(f"Saved {output}: {', '.join(facts)}"))


def _guessed_series(catalogue: "Catalogue") -> list[dict[str, Any]]:
    """Return the five largest series that were guessed from titles, each with three of them."""
    from coldstart.data.item_groups import ItemGroups
    from coldstart.data.vocabulary import Vocabulary

    groups, members = ItemGroups(Vocabulary(catalogue.ids), catalogue), defaultdict(list)
    for key, series in zip(catalogue.ids, groups.series.tolist(), strict=True):
        members[series].append(catalogue.title(key))
    largest = sorted(members.values(), key=len, reverse=True)[: 5 * groups.is_guessed]
    return [{"items": len(titles), "titles": titles[:3]} for titles in largest if len(titles) > 1]
