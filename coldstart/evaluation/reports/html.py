"""One self-contained HTML page for a launch review."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

from coldstart.evaluation.analysis.rows import Row
from coldstart.evaluation.analysis.summary import Summary
from coldstart.evaluation.protocols.examples import Entry, Portrait, SeenScreen
from coldstart.evaluation.reports import plots, text
from coldstart.onboarding.flow import KINDS
from coldstart.reporting import charts
from coldstart.reporting.html import document, facts, note, picture, side_by_side, tag
from coldstart.reporting.tables import differences_table, html_table
from coldstart.statistics import BETTER, LABELS

People = Mapping[str, Mapping[str, Portrait]]  # by arm, and then by taste

_TASTES = {
    "mainstream": "A mainstream user, who likes what many like",
    "niche": "A niche user, who likes what few know",
    "mixed": "A mixed user, who likes some of each",
}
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


def sections(people: People, decided: Sequence[str], implicit: bool) -> Iterator[str]:
    """The `decided` arms stand side by side, and the others wait behind a click."""
    if not (tastes := people[decided[0]]):
        return
    yield tag("h2", "What three new users would get")
    yield note(
        "They are users from the log, chosen by their likes before any sign-up was tried. Their "
        "replies are simulated from it, less the part that was kept for testing. "
        "A pick marked ✓ is one that they really liked; the others "
        "they did not like, or have not met. Three people illustrate, and prove nothing."
    )
    for taste, portrait in tastes.items():
        yield tag("h3", f"{_TASTES[taste]} ({portrait['likes']:,} likes in the log)")
        yield side_by_side(_visit(arm, people[arm][taste], implicit) for arm in decided)
        if others := [
            _visit(arm, people[arm][taste], implicit) for arm in people if arm not in decided
        ]:
            yield f"<details><summary>In the other arms</summary>{side_by_side(others)}</details>"


def _visit(arm: str, portrait: Portrait, implicit: bool) -> str:
    screens = "".join(_screen(screen, implicit) for screen in portrait["screens"])
    screens = screens or tag("p", "No questions.", "rest")
    picks = "".join(
        f"<li>{tag('mark', pick['title'] + ' ✓') if pick['liked'] else escape(pick['title'])}</li>"
        for pick in portrait["picks"]
    )
    ending = f"{tag('h5', 'Picks', 'picks')}<ol>{picks}</ol>"
    return f'<section class="visit">{tag("h4", arm)}{screens}{ending}</section>'


def _screen(screen: SeenScreen, implicit: bool) -> str:
    """What the user gave comes first, and then what they skipped or passed over."""
    kind, entries = KINDS[screen["kind"]], screen["entries"]

    def is_given(entry: Entry) -> bool:
        return entry["said"] is not None if kind.one_by_one else bool(entry["said"])

    def with_reply(entry: Entry) -> str:
        said = entry["said"]
        if isinstance(said, bool):
            said = "liked" if said else "disliked"
        reply = said if isinstance(said, str) else f"{said:g}"
        return f"{entry['title']}: {reply}" if kind.one_by_one else entry["title"]

    given = " · ".join(with_reply(entry) for entry in entries if is_given(entry))
    rest = " · ".join(entry["title"] for entry in entries if not is_given(entry))
    is_search = kind.shows == "nothing"
    heading = "A search" if is_search else kind.in_words(len(entries), 1, implicit).capitalize()
    verb = "Named" if is_search else "Said" if kind.one_by_one else "Chose"
    lines = [
        f"<p>{verb}: {tag('b', given) or 'nothing'}</p>",
        tag("p", rest and f"{'Skipped' if kind.one_by_one else 'Passed over'}: {rest}", "rest"),
    ]
    return tag("h5", heading) + "".join(lines)


def page(summary: Summary, rows: Sequence[Row], users: People, command: str | None) -> str:
    decision = summary["decision"]
    decided = [text.baseline_of(summary), *([decision["arm"]] if decision else [])]
    parts = [
        tag("h1", _headline(summary)),
        note(f"{text.heading(summary)}. {_caveat(summary)}"),
        *sections(users, decided, summary["implicit"]),
        tag("h2", "The decision"),
        tag("p", summary["decisions"][0], "decision"),
        note(f"The arms and the metric were fixed before the run. {text.decision_line(summary)}"),
        note(text.spread_note(summary)),
        tag("p", text.live_test_note(summary)),
        html_table(gains) if (gains := text.gains_table(summary)) else "",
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
    yield tag("h2", f"Exploring: each arm against {text.baseline_of(summary)}")
    yield note(
        "On the same users. Where a bar crosses the line, the difference could be chance. "
        + text.exploring_note(summary)
    )
    if summary["decision"]:
        yield side_by_side(
            picture(
                charts.differences(plots.tests_of(summary, metric), plots.styles_of(rows)),
                f"Differences in {LABELS[metric]}",
            )
            for metric in metrics
        )
    if tests := differences_table(summary["exploring"]):
        yield html_table(tests)
    yield tag("h2", "Exploring: quality against effort")
    yield note(text.assumed_costs(summary))
    yield side_by_side(
        picture(plots.efforts(rows, metric), f"{LABELS[metric]} against effort")
        for metric in metrics
    )
    yield tag("h2", "The figures")
    tables = [table for table in (text.results_table(summary), text.picks_table(summary)) if table]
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
