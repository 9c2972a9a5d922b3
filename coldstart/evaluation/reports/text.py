"""An evaluation's summary as tables of text, for the terminal, notebooks and the report."""

from collections import defaultdict

from coldstart.evaluation.analysis.paired_test import interval, percent
from coldstart.evaluation.analysis.rows import Row
from coldstart.evaluation.analysis.summary import Summary
from coldstart.onboarding.flow import Flow
from coldstart.reporting import render
from coldstart.reporting.tables import Table, differences_table, is_known, text_table
from coldstart.statistics import LABELS, Decision

_Column = tuple[str, str, str]  # its heading, the field that it needs, and its format
_OF_THE_PICKS = [
    ("shown", "shown", "{shown:.0f}"),
    ("answered", "answered", "{answered:.1f}"),
    ("already known", "already_known", "{already_known:.0%}"),
    ("niche NDCG", "niche_ndcg", "{niche_ndcg:.4f}"),
    ("popularity", "popularity", "{popularity:.2f}"),
    ("favourites", "favourites_answered", "{favourites_answered:.0%}"),
    ("one series", "flood", "{flood:.0%}"),
    ("catalogue", "catalogue_coverage", "{catalogue_coverage:.0%}"),
    ("overlap", "overlap", "{overlap:.0%}"),
]
COLUMN_MEANINGS = {
    "k": "the number of items asked about",
    "λ": "how far a user's estimated taste is held toward the average one",
    "NDCG@10": "how well ten recommendations match a new user's later likes; higher is better",
    "MSE": "the error in predicting their later ratings; lower is better",
    "seconds": "an estimate of the time that a user needs",
    "MSE of 0": "the error of predicting 0 for everything",
    "shown": "the items and categories that a user looks at",
    "answered": "the ratings, taps and favourites that they give",
    "already known": "the share of the picks that the user has met before, in the list that would "
    "really be shown. NDCG@10 is of a list without them",
    "niche NDCG": "NDCG@10 for the third of users whose likes are the least known",
    "popularity": "how many times better known the picks are than the user's own likes",
    "favourites": "the share of a user's three favourites that some pick is close to",
    "one series": "the share of users who get four picks or more of one series",
    "catalogue": "the share of the items on offer that reach anyone's picks",
    "overlap": "the share of a user's picks that someone who said nothing gets too",
}


def label(row: Row) -> str:
    return row["strategy"] + (f", λ = {row['lam']:g}" if row["lam"] else "")


def heading(summary: Summary) -> str:
    size, options = summary["size"], summary["options"]
    kind = "interactions" if summary["implicit"] else "ratings"
    seeds = len(summary["seeds"])
    run = [f"{seeds} seed{'s' * (seeds > 1)}"]
    run += [f"{options['protocol']} protocol"] * (options["protocol"] != "future")
    run += ["temporal split"] * (options.get("split") == "temporal")
    return (
        f"{summary['data']}: {size['ratings']:,} {kind}, {size['users']:,} users, "
        f"{size['items']:,} items; {', '.join(run)}"
    )


def reference_of(summary: Summary) -> str:
    """Name what each arm's change is measured from."""
    name = summary["answer"]["against"]
    return "no sign-up" if name.partition(",")[0] == "none" else name


def results_table(summary: Summary) -> Table:
    """Make the main table. The deciding metric comes first, with each arm's change in it."""
    columns: list[_Column] = []
    deciding = summary["answer"]["metric"]
    for metric in sorted(LABELS, key=deciding.__ne__):
        columns.append((LABELS[metric], metric, f"{{{metric}:.4f}}"))
        if metric == "mse":
            columns.append(("MSE's interval", "mse_low", "{mse_low:.4f} – {mse_high:.4f}"))
            columns.append(("MSE of 0", "mse_zero", "{mse_zero:.4f}"))
        if metric == deciding:
            columns.append((f"vs {reference_of(summary)}", "change", "{change_in_words}"))
            columns.append(("95% interval", "change_low", "{interval_in_words}"))
    return _by_arm(summary, "sign-up", [*columns, ("seconds", "seconds", "{seconds:.0f}")])


def picks_table(summary: Summary) -> Table:
    return _by_arm(summary, "sign-up", _OF_THE_PICKS)


def meanings(table: Table) -> list[str]:
    """Explain each of a table's columns that needs it, in a sentence."""
    return [f"{name}: {COLUMN_MEANINGS[name]}." for name in table[0] if name in COLUMN_MEANINGS]


def how_to_read(summary: Summary) -> list[str]:
    """Explain the main table's columns and the arms' names, and what the run leaves out."""
    notes, options, rows = meanings(results_table(summary)), summary["options"], summary["results"]
    if options["protocol"] != "future":
        notes = [note.replace(" later ", " withheld ") for note in notes]
    notes += filter(None, [intervals_note(summary)])
    if options["protocol"] == "paper":
        return notes
    notes += names_explained(summary)
    if any("search" in row["flow"] for row in rows) and not summary["has_titles"]:
        notes.append("The log has no titles, which `serve` needs for a search.")
    is_by_time = options.get("split") == "temporal" or summary["answer"]["latest_users"]
    if summary["has_times"] and not is_by_time:
        notes.append(
            "Old and new entries count alike here. `fit` may favour new ones; "
            "--split temporal tests that."
        )
    if summary["answer"]["metric"] == "mse" and options.get("recommender"):
        notes.append("MSE is that of coldstart's model; to go by your picks, pass --metric ndcg.")
    if 1 < len(summary["seeds"]) < 5:
        notes.append("With so few seeds the intervals are rough.")
    return notes


def intervals_note(summary: Summary) -> str:
    """Say how to tell a clear change from its interval, and whether those are corrected."""
    note = "A change is clear if its 95% interval leaves out 0."
    if not summary["correction"]:
        return note if summary["decision"] else ""
    which = "All but the planned test's" if summary["is_planned"] else "These intervals"
    return f"{note} {which} are widened, as several sign-ups were tried."


def _by_arm(summary: Summary, corner: str, columns: list[_Column]) -> Table:
    """Make a table with each arm's rows together, and without columns that apply to no row."""
    labels = list(dict.fromkeys(map(label, summary["results"])))
    rows = sorted(summary["results"], key=lambda row: labels.index(label(row)))
    needs_k = len(labels) < len(rows) or summary["options"]["protocol"] == "paper"
    columns = [("k", "k" * needs_k, "{k}"), ("λ", "lam", "{lam:g}"), *columns]
    shown = [column for column in columns if any(is_known(row.get(column[1])) for row in rows)]
    metric, lines = summary["answer"]["metric"], []
    for row in rows:
        fields = {
            **row,
            "change_in_words": percent(row["change"], metric),
            "interval_in_words": interval(row["change_low"], row["change_high"], metric),
        }
        cells = (
            form.format_map(fields) if is_known(row.get(key)) else "" for _, key, form in shown
        )
        lines.append([row["strategy"], *cells])
    return [corner, *(title for title, _, _ in shown)], lines


def names_explained(summary: Summary) -> list[str]:
    """Say what a user sees in the arms. Those with the same screens share a sentence."""
    by_screens: dict[str, list[str]] = defaultdict(list)
    for row in {row["strategy"]: row for row in summary["results"]}.values():
        strategy, _, own = row["strategy"].partition("@")
        screens = Flow.parse(row["flow"]).in_words(summary["implicit"])
        if own and not own.isdecimal():
            by_screens[screens].append(f"@{own}")
        else:
            by_screens["no questions" if strategy == "none" else screens].append(row["strategy"])
    return [f"{', '.join(dict.fromkeys(names))}: {words}." for words, names in by_screens.items()]


def assumed_costs(summary: Summary) -> str:
    if not is_known(summary["results"][0]["seconds"]):
        return ""
    costs = ", ".join(f"{seconds:g} s a {name}" for name, seconds in summary["costs"].items())
    notes = [f"Seconds are estimates that assume {costs}."]
    if isinstance(named := summary["options"].get("named"), tuple):
        mean = sum(count * share for count, share in enumerate(named))
        notes.append(f"As in the record, a user names {mean:.1f} favourites on average.")
    if growing := {row["flow"] for row in summary["results"] if row["grows"]}:
        notes.append(f"In {' and '.join(sorted(growing))}, a tap brings similar tiles.")
    return " ".join(notes)


def gains_table(summary: Summary) -> Table | None:
    rows = [
        [
            gain["question"],
            percent(gain["ratio"] - 1, "ndcg"),
            interval(gain["low"] - 1, gain["high"] - 1, "ndcg"),
        ]
        for gain in summary["gains"]
        if is_known(gain["low"])
    ]
    return (["where the gain comes from", "NDCG@10", "95% interval"], rows) if rows else None


def compared(summary: Summary) -> list[Decision]:
    """The tests to show: each rival against the answer's arm, or else those of the decision."""
    return summary["rivals"] or [*filter(None, [summary["decision"]]), *summary["exploring"]]


def baseline_of(summary: Summary) -> str:
    """Return the baseline of those tests, which may have no row in the table."""
    return tests[0]["against"] if (tests := compared(summary)) else summary["baseline"]


def decision_note(summary: Summary) -> str:
    if not summary["decision"]:
        return ""
    opening = "The test that was fixed before the run: " * summary["is_planned"]
    return f"{opening}{next(iter(summary['verdicts'].values()))} {spread_note(summary)}".strip()


def other_tests_table(summary: Summary) -> Table | None:
    return differences_table(summary["rivals"] or summary["exploring"], "compared with")


def other_tests_note(summary: Summary) -> str:
    notes = []
    if summary["is_planned"] and summary["exploring"]:
        notes.append("The other comparisons were not planned, so confirm them in a new run.")
    if summary["correction"]:
        notes.append("The comparisons have Bonferroni's correction for the number of sign-ups.")
    return " ".join(notes)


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
        f"{before:g}% to {after:g}%, with 80% power."
    )


def details(summary: Summary) -> str:
    """The measures of the lists, and the other comparisons."""
    picks, gains = picks_table(summary), gains_table(summary)
    others = other_tests_table(summary)
    parts = [
        text_table(picks),
        "\n".join(filter(None, [*meanings(picks), assumed_costs(summary)])),
        gains and text_table(gains),
        decision_note(summary),
        others and text_table(others),
        other_tests_note(summary),
    ]
    return "\n\n".join(filter(None, parts))


def printed(summary: Summary, as_html: bool = False) -> str:
    """The main table and the answer, for a terminal or a notebook."""
    table, notes, answer = results_table(summary), how_to_read(summary), summary["answer"]
    ending = list(filter(None, [answer["headline"], *answer["sentences"], live_test_note(summary)]))
    if as_html:
        shown = {"tables": [table], "notes": " ".join(notes), "ending": ending}
        return render("notebook.html", heading=heading(summary), **shown)
    return "\n\n".join([heading(summary), text_table(table), "\n".join(notes), "\n".join(ending)])
