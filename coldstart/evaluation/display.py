"""An evaluation's summary as tables of text, for the terminal, notebooks and the report."""

import math
from html import escape
from typing import Any

Summary = dict[str, Any]
Table = tuple[list[str], list[list[str]]]


def _known(value: float | None) -> bool:
    return value is not None and not math.isnan(value)


def heading(summary: Summary) -> str:
    size, options = summary["size"], summary["options"]
    kind = "interactions" if summary["metric"] == "ndcg" else "ratings"
    protocol = f"{options['protocol']} protocol" + ", temporal split" * (
        options.get("split") == "temporal"
    )
    seeds = len(summary["seeds"])
    return (
        f"{summary['data']}: {size['ratings']:,} {kind}, {size['users']:,} users, "
        f"{size['items']:,} items; {protocol}, {seeds} seed{'s' * (seeds > 1)}"
    )


def results_table(summary: Summary) -> Table:
    """Columns that apply to no row are left out."""
    ratings = summary["metric"] == "mse"
    interval = "{0[%s_low]:.4f} – {0[%s_high]:.4f}" % ((summary["metric"],) * 2)
    columns = [
        ("k", "k", "{0[k]}"),
        ("λ", "lam", "{0[lam]:g}"),
        ("MSE", "mse", "{0[mse]:.4f}") if ratings else ("NDCG@10", "ndcg", "{0[ndcg]:.4f}"),
        ("95% interval", f"{summary['metric']}_low", interval),
        ("MSE of 0", "mse_zero", "{0[mse_zero]:.4f}"),
        ("lift", "lift", "{0[lift]:z.2f}"),
        ("NDCG@10", "ndcg" if ratings else "", "{0[ndcg]:.3f}"),
        ("answered" if ratings else "yeses", "answered", "{0[answered]:.1f}"),
    ]
    rows = summary["results"]
    shown = [column for column in columns if any(_known(row.get(column[1])) for row in rows)]
    return ["strategy", *(title for title, _, _ in shown)], [
        [row["strategy"], *(form.format(row) if _known(row[key]) else "" for _, key, form in shown)]
        for row in rows
    ]


def comparison_table(summary: Summary) -> Table:
    def difference(entry: dict[str, float]) -> str:
        if not _known(entry["difference"]):
            return "no such users"
        return f"{entry['difference']:+.4f} ({entry['low']:+.4f} to {entry['high']:+.4f})"

    def needed(entry: dict[str, Any]) -> str:
        users = entry["online_users_per_arm"]
        return f"{users:,} users an arm" if users else "no effect to find"

    entries = summary["comparisons"]
    label, median = "MSE" if summary["metric"] == "mse" else "NDCG@10", entries[0]["light_up_to"]
    lines = {
        f"{label} difference": difference,
        f"light raters (up to {median:.0f})": lambda entry: difference(entry["light"]),
        "heavy raters": lambda entry: difference(entry["heavy"]),
        "p-value" + " (Bonferroni)" * bool(summary["correction"]): lambda entry: (
            f"{entry['p_value']:.2g}"
        ),
        "users helped / hurt": lambda entry: (
            f"{entry['helped']:.0%} / {entry['hurt']:.0%} of {entry['users']:,}"
        ),
        "an online test needs": needed,
    }
    header = [f"against {entries[0]['a']}", *(entry["b"] for entry in entries)]
    return header, [[name, *map(cell, entries)] for name, cell in lines.items()]


def tables(summary: Summary) -> list[Table]:
    return [
        results_table(summary),
        *([comparison_table(summary)] if "comparisons" in summary else []),
    ]


def as_text(summary: Summary) -> str:
    blocks = [heading(summary)]
    for header, rows in tables(summary):
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = [header, ["─" * width for width in widths], *rows]
        blocks.append(
            "\n".join(
                "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])])
                for line in lines
            )
        )
    return "\n\n".join([*blocks, summary["verdict"]])


def html_table(table: Table) -> str:
    header, rows = table
    head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
    body = "".join(
        f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def as_html(summary: Summary) -> str:
    body = "".join(map(html_table, tables(summary)))
    return f"<p>{escape(heading(summary))}</p>{body}<p><b>{escape(summary['verdict'])}</b></p>"
