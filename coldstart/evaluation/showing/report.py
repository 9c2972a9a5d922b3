"""One self-contained HTML page for a launch review."""

from collections.abc import Iterator, Sequence

from coldstart.evaluation.judging.rows import BETTER, LABELS, Row
from coldstart.evaluation.judging.summary import Summary
from coldstart.evaluation.showing import display, people, plots
from coldstart.evaluation.showing.html import document, facts, note, picture, side_by_side, tag
from coldstart.evaluation.showing.tables import html_table

# By the heading of their columns, so that only those in the table are explained.
_TERMS = {
    "k": "The number of items asked about.",
    "λ": "How far a user's estimated taste is held toward the average one.",
    "MSE": (
        "The mean squared error in predicting new users' ratings that were kept for testing. "
        "Lower is better."
    ),
    "NDCG@10": (
        "How well the ten picks match the likes that were kept for testing, from 0 to 1. Higher "
        "is better."
    ),
    "95% interval": (
        "Of the MSE. It is wide because users differ. The differences above are on the same "
        "users, and far more precise."
    ),
    "MSE of 0": "The error of predicting 0 for everything.",
    "lift": (
        "The gain over asking nothing, as a multiple of the gain from showing the most popular "
        "items on the same screens."
    ),
    "niche NDCG": "NDCG@10 for the third of users whose likes are the least known.",
    "popularity": (
        "How much better known the picks are than the user's own likes. At 1 they are alike."
    ),
    "favourites": "The share of a user's three favourites that some pick is close to.",
    "floods": "The share of users who get four picks or more of one series.",
    "catalogue": (
        "The share of the items that could be picked that reach at least one user's top ten."
    ),
    "overlap": (
        "The share of a user's top ten that someone who said nothing gets too. Lower is more "
        "personal."
    ),
    "shown": "Items and categories that a user looks at.",
    "answered": "Ratings, taps and favourites that a user gives. Skips do not count.",
    "seconds": "An estimate of the time that a user needs.",
}


def page(summary: Summary, rows: Sequence[Row], users: people.People, command: str | None) -> str:
    decision = summary["decision"]
    decided = [display.baseline_of(summary), *([decision["arm"]] if decision else [])]
    parts = [
        tag("h1", _headline(summary)),
        note(f"{display.heading(summary)}. {_caveat(summary)}"),
        *people.sections(users, decided, summary["implicit"]),
        tag("h2", "The decision"),
        tag("p", summary["decisions"][0], "decision"),
        note(
            f"The arms and the metric were fixed before the run. {display.decision_line(summary)}"
        ),
        note(display.spread_note(summary)),
        tag("p", display.live_test_note(summary)),
        html_table(gains) if (gains := display.gains_table(summary)) else "",
        *_exploring(summary, rows),
        tag("h2", "To run it again"),
        facts(_provenance(summary, command)),
    ]
    return document(f"Sign-ups on {summary['data']}", parts)


def _headline(summary: Summary) -> str:
    if not (decision := summary["decision"]):
        return f"The sign-up {summary['baseline']}"
    arm, against = decision["arm"], decision["against"]
    if not decision["p_value"] < 0.05:
        return f"This log cannot tell {arm} from {against}"
    is_better = BETTER[decision["metric"]] * decision["difference"] > 0
    return f"{arm} is {'better' if is_better else 'worse'} than {against}"


def _exploring(summary: Summary, rows: Sequence[Row]) -> Iterator[str]:
    metrics = plots.metrics_of(summary)
    yield tag("h2", f"Exploring: each arm against {display.baseline_of(summary)}")
    yield note(
        "On the same users. Where a bar crosses the line, the difference could be chance. "
        + display.exploring_note(summary)
    )
    if summary["decision"]:
        yield side_by_side(
            picture(
                plots.differences(plots.tests_of(summary, metric), plots.styles_of(rows)),
                f"Differences in {LABELS[metric]}",
            )
            for metric in metrics
        )
    if tests := display.differences_table(summary["exploring"]):
        yield html_table(tests)
    yield tag("h2", "Exploring: quality against effort")
    yield note(display.assumed_costs(summary))
    yield side_by_side(
        picture(plots.efforts(rows, metric), f"{LABELS[metric]} against effort")
        for metric in metrics
    )
    yield tag("h2", "The figures")
    tables = [
        table for table in (display.results_table(summary), display.picks_table(summary)) if table
    ]
    yield tag("h3", "The picks, as a person gets them").join(map(html_table, tables))
    terms = dict.fromkeys(term for header, _ in tables for term in header[1:])
    explained = "".join(tag("dt", term) + tag("dd", _TERMS[term]) for term in terms)
    yield f'<dl class="note">{explained}</dl>'


def _caveat(summary: Summary) -> str:
    kinds = {screen["kind"] for screens in summary["screens"].values() for screen in screens}
    simulated = " Taps and searches are simulated from the log." * bool(kinds - {"rate"})
    if summary["options"]["protocol"] == "future":
        simulated += " Users reply from their past, and are tested on what they went on to rate."
    return (
        "This replays a log, and is not a live test: an item that is not in a user's log counts "
        f"as unseen.{simulated}"
    )


def _provenance(summary: Summary, command: str | None) -> dict[str, object]:
    return {
        "command": command,
        "data fingerprint": summary["fingerprint"],
        **{
            name: value
            for name, value in (summary["decision"] or {}).items()
            if isinstance(value, str)
        },
        **summary["options"],
        "seeds": f"{summary['seeds'][0]} to {summary['seeds'][-1]}",
        **{f"items of {name}": items for name, items in summary["lists"].items()},
        "coldstart version": summary["version"],
    }
