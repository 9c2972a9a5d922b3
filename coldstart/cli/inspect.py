from dataclasses import asdict
from typing import Any

from coldstart.cli.flags import with_flags
from coldstart.cli.options import LOG_OPTIONS, Data, Options, grouped, read_log
from coldstart.cli.output import JsonFlag, print_json, print_table


@grouped("reading", LOG_OPTIONS)
def command(data: Data = "demo", as_json: JsonFlag = False, *, reading: Options) -> None:
    """Show how a rating log was understood, and what is in it."""
    import numpy as np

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
        **({"liked from": f"{summary['liked_at']:g}"} if summary["liked_at"] is not None else {}),
        "median count": f"{np.median(per_user):g} a user, {np.median(per_item):g} an item",
        "most rated": "\n".join(
            f"{row['title']} ({row['ratings']:,})" for row in summary["most_rated"]
        ),
    }
    report = ratings.report
    account: list[tuple[str, object]] = [
        (f"{len(ratings):,}", "used"),
        *[(f"{report.merged:,}", "merged with another of their user and item")]
        * bool(report.merged),
        *((f"{count:,}", f"left out: {reason}") for reason, count in report.dropped.items()),
    ]
    tables: dict[str, list[tuple[str, object]]] = {
        ratings.name: list(facts.items()),
        "read as": list(report.guesses.items()),
        f"{report.rows:,} {report.unit}": account if report.rows else [],
    }
    for heading, rows in tables.items():
        if rows:
            print_table([heading, ""], rows, left=[heading, ""])
            print()
    return None
