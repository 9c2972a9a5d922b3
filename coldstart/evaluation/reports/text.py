"""An evaluation's summary as tables of text, for the terminal, notebooks and the report."""

from coldstart.evaluation.analysis.rows import Row
from coldstart.evaluation.analysis.summary import Summary
from coldstart.reporting import render
from coldstart.reporting.tables import Table, differences_table, is_known, text_table
from coldstart.statistics import BETTER, LABELS

_Column = tuple[str, str, str]  # its heading, the field that it needs, and its format
_OF_THE_PICKS = [
    ("niche NDCG", "niche_ndcg", "{niche_ndcg:.4f}"),
    ("popularity", "popularity", "{popularity:.2f}"),
    ("favourites", "favourites_answered", "{favourites_answered:.0%}"),
    ("floods", "flood", "{flood:.0%}"),
    ("catalogue", "catalogue_coverage", "{catalogue_coverage:.0%}"),
    ("overlap", "overlap", "{overlap:.0%}"),
]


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


def results_table(summary: Summary) -> Table:
    """Make the main table, with the lift after the metric that it is in."""
    columns: list[_Column] = []
    for metric in sorted(LABELS, key=lambda name: name != summary["metric"]):
        columns.append((LABELS[metric], metric, f"{{{metric}:.4f}}"))
        if metric == "mse":
            columns.append(("95% interval", "mse_low", "{mse_low:.4f} – {mse_high:.4f}"))
            columns.append(("MSE of 0", "mse_zero", "{mse_zero:.4f}"))
        if metric == summary["metric"]:
            columns.append(("lift", "lift", "{lift:z.2f}"))
    columns += [
        ("shown", "shown", "{shown:.0f}"),
        ("answered", "answered", "{answered:.1f}"),
        ("seconds", "seconds", "{seconds:.0f}"),
    ]
    return _by_arm(summary, "strategy", columns)


def picks_table(summary: Summary) -> Table | None:
    has_picks = is_known(summary["results"][0]["overlap"])
    return _by_arm(summary, "the picks", _OF_THE_PICKS) if has_picks else None


def _by_arm(summary: Summary, corner: str, columns: list[_Column]) -> Table:
    """Make a table with each arm's rows together, and without columns that apply to no row."""
    labels = list(dict.fromkeys(map(label, summary["results"])))
    rows = sorted(summary["results"], key=lambda row: labels.index(label(row)))
    needs_k = len(labels) < len(rows) or summary["options"]["protocol"] == "paper"
    columns = [("k", "k" * needs_k, "{k}"), ("λ", "lam", "{lam:g}"), *columns]
    shown = [column for column in columns if any(is_known(row.get(column[1])) for row in rows)]
    return [corner, *(title for title, _, _ in shown)], [
        [
            row["strategy"],
            *(form.format_map(row) if is_known(row.get(key)) else "" for _, key, form in shown),
        ]
        for row in rows
    ]


def assumed_costs(summary: Summary) -> str:
    if not is_known(summary["results"][0]["seconds"]):
        return ""
    costs = ", ".join(f"{seconds:g} s a {name}" for name, seconds in summary["costs"].items())
    searches = any("search" in row["flow"] for row in summary["results"])
    notes = [f"Seconds are estimates that assume {costs}."]
    if isinstance(named := summary["options"].get("named"), tuple):
        mean = sum(count * share for count, share in enumerate(named))
        notes.append(f"As in the record, a user names {mean:.1f} favourites on average.")
    if growing := {row["flow"] for row in summary["results"] if row["grows"]}:
        notes.append(f"In {' and '.join(sorted(growing))}, a tap brings similar tiles.")
    if searches and not summary["has_titles"]:
        notes.append("The log has no titles, which `serve` needs for a search.")
    return " ".join(notes)


def gains_table(summary: Summary) -> Table | None:
    rows = [
        [
            gain["question"],
            f"{gain['ratio'] - 1:+z.0%}",
            f"{gain['low'] - 1:+z.0%} to {gain['high'] - 1:+z.0%}",
        ]
        for gain in summary["gains"]
        if is_known(gain["low"])
    ]
    return (["where the gain comes from", "NDCG@10", "95% interval"], rows) if rows else None


def baseline_of(summary: Summary) -> str:
    """Return the decision's baseline, which may have no row in the table."""
    return summary["decision"]["against"] if summary["decision"] else summary["baseline"]


def decision_line(summary: Summary) -> str:
    line, decision = next(iter(summary["verdicts"].values())), summary["decision"]
    if decision and decision["metric"] == "mse" and summary["options"].get("recommender"):
        line += " MSE is that of coldstart's model; to decide by your picks, pass --metric ndcg."
    return line


def exploring_note(summary: Summary) -> str:
    if not summary["exploring"]:
        return ""
    corrected = ", with Bonferroni's correction" * bool(summary["correction"])
    few = " With so few seeds the intervals are rough." * (1 < len(summary["seeds"]) < 5)
    return f"Exploring{corrected}{',' * bool(corrected)} decides nothing.{few}"


def spread_note(summary: Summary) -> str:
    if not (spread := summary["spread"]) or not spread["users"]:
        return ""
    note = "By user, it helps {helped:.0%} and hurts {hurt:.0%} of {users:,}.".format_map(spread)
    light, heavy = spread["light"]["difference"], spread["heavy"]["difference"]
    if not (is_known(light) and is_known(heavy)):
        return note
    return (
        f"{note} The difference is {light:+.4f} for those with up to {spread['light_up_to']:.0f} "
        f"items in the log, and {heavy:+.4f} for the others."
    )


def live_test_note(summary: Summary) -> str:
    if not (test := summary["live_test"]):
        return ""
    before, after = 100 * test["base_rate"], 100 * (test["base_rate"] + test["smallest_change"])
    return (
        f"A live test needs {test['visitors_per_arm']:,} visitors an arm to find a change from "
        f"{before:g}% to {after:g}%, four times in five."
    )


def headline(summary: Summary) -> str:
    if not (decision := summary["decision"]):
        return f"The sign-up {summary['baseline']}"
    arm, against = decision["arm"], decision["against"]
    if not decision["p_value"] < 0.05:
        return f"This log cannot tell {arm} from {against}"
    is_better = BETTER[decision["metric"]] * decision["difference"] > 0
    return f"{arm} is {'better' if is_better else 'worse'} than {against}"


def printed(summary: Summary, as_html: bool = False) -> str:
    """The whole result, for a terminal or a notebook."""
    exploring = differences_table(summary["exploring"])
    tables = [results_table(summary), picks_table(summary), exploring, gains_table(summary)]
    notes = " ".join(filter(None, [exploring_note(summary), assumed_costs(summary)]))
    decision = "Decision: " * bool(summary["decision"]) + decision_line(summary)
    ending = list(filter(None, [decision, spread_note(summary), live_test_note(summary)]))
    if as_html:
        shown = {"tables": filter(None, tables), "notes": notes, "ending": ending}
        return render("notebook.html", heading=heading(summary), **shown)
    texts = map(text_table, filter(None, tables))
    return "\n\n".join(filter(None, [heading(summary), *texts, notes, "\n".join(ending)]))
