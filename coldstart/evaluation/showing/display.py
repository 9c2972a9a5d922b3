"""An evaluation's summary as tables of text, for the terminal, notebooks and the report."""

import math
from collections.abc import Callable
from html import escape

from coldstart.evaluation.judging.rows import LABELS, Difference, Row
from coldstart.evaluation.judging.summary import ArmComparison, Summary

Table = tuple[list[str], list[list[str]]]


def _known(value: object) -> bool:
    return isinstance(value, int | float) and not math.isnan(value)


def label(row: Row) -> str:
    return row["strategy"] + (f", λ = {row['lam']:g}" if row["lam"] else "")


def heading(summary: Summary) -> str:
    size, options = summary["size"], summary["options"]
    kind = "interactions" if summary["implicit"] else "ratings"
    protocol = f"{options['protocol']} protocol" + ", temporal split" * (
        options.get("split") == "temporal"
    )
    seeds = len(summary["seeds"])
    return (
        f"{summary['data']}: {size['ratings']:,} {kind}, {size['users']:,} users, "
        f"{size['items']:,} items; {protocol}, {seeds} seed{'s' * (seeds > 1)}"
    )


def results_table(summary: Summary, whole: bool = False) -> Table:
    """Columns that apply to no row are left out, and those of least interest unless `whole`."""
    metric, rows = summary["metric"], summary["results"]
    is_paper = summary["options"]["protocol"] == "paper"
    other = "ndcg" if metric == "mse" else "mse"
    has_several_k = len(set(map(label, rows))) < len(rows)
    columns = [
        ("k", "k" * (is_paper or has_several_k), "{k}"),
        ("λ", "lam", "{lam:g}"),
        (LABELS[metric], metric, f"{{{metric}:.4f}}"),
        (
            "95% interval",
            f"{metric}_low" * (whole or is_paper),
            f"{{{metric}_low:.4f}} – {{{metric}_high:.4f}}",
        ),
        ("MSE of 0", "mse_zero", "{mse_zero:.4f}"),
        ("lift", "lift", "{lift:z.2f}"),
        (LABELS[other], other, f"{{{other}:.4f}}"),
        ("coverage", "catalogue_coverage", "{catalogue_coverage:.0%}"),
        ("overlap", "overlap", "{overlap:.0%}"),
        ("shown", "shown", "{shown:.0f}"),
        ("answered", "answered", "{answered:.1f}"),
        ("seconds", "seconds", "{seconds:.0f}"),
    ]
    shown = [column for column in columns if any(_known(row.get(column[1])) for row in rows)]
    return ["strategy", *(title for title, _, _ in shown)], [
        [
            row["strategy"],
            *(form.format_map(row) if _known(row.get(key)) else "" for _, key, form in shown),
        ]
        for row in rows
    ]


def assumed_costs(summary: Summary) -> str:
    if not _known(summary["results"][0]["seconds"]):
        return ""
    costs = ", ".join(f"{seconds:g} s a {name}" for name, seconds in summary["costs"].items())
    searches = any("search" in row["flow"] for row in summary["results"])
    notes = [f"Seconds are estimates that assume {costs}."]
    if growing := {row["flow"] for row in summary["results"] if row["grows"]}:
        notes.append(f"In {' and '.join(sorted(growing))}, a tap brings similar tiles.")
    if searches and not summary["has_titles"]:
        notes.append("The log has no titles, which `serve` needs for a search.")
    return " ".join(notes)


def comparison_table(summary: Summary) -> Table:
    def difference(entry: Difference) -> str:
        if not _known(entry["difference"]):
            return "no such users"
        return f"{entry['difference']:+.4f} ({entry['low']:+.4f} to {entry['high']:+.4f})"

    def needed(entry: ArmComparison) -> str:
        users = entry["online_users_per_arm"]
        return f"{users:,} users an arm" if users else "no effect to find"

    entries = summary["comparisons"]
    median = entries[0]["light_up_to"]
    lines: dict[str, Callable[[ArmComparison], str]] = {
        f"{LABELS[summary['metric']]} difference": difference,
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
        *([comparison_table(summary)] if summary["comparisons"] else []),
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
    return "\n\n".join(filter(None, [*blocks, assumed_costs(summary), summary["verdict"]]))


def html_table(table: Table) -> str:
    header, rows = table
    head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
    body = "".join(
        f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def as_html(summary: Summary) -> str:
    body = "".join(map(html_table, tables(summary)))
    verdicts = "".join(f"<p><b>{escape(line)}</b></p>" for line in summary["verdict"].splitlines())
    return f"<p>{escape(heading(summary))}</p>{body}<p>{assumed_costs(summary)}</p>{verdicts}"
