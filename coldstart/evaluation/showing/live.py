"""A live test's summary as text and as a page."""

from collections.abc import Iterator

from coldstart.evaluation.judging.live import LiveSummary
from coldstart.evaluation.judging.visitors import NOTES
from coldstart.evaluation.showing.display import differences_table
from coldstart.evaluation.showing.tables import Table, html_table, is_known, text_table


def _heading(summary: LiveSummary) -> str:
    visitors, arms = sum(row["visitors"] for row in summary["arms"]), len(summary["arms"])
    return f"{summary['data']}: {visitors:,} visitors in {arms} arm{'s' * (arms > 1)}"


def _tables(summary: LiveSummary) -> Iterator[Table]:
    rows = summary["arms"]

    def figure(value: float | None, form: str) -> str:
        return format(value, form) if is_known(value) else ""

    lines = {"visitors": [f"{row['visitors']:,}" for row in rows]}
    if rows[0]["finished"] is not None:
        reached = [row["reached"] or [] for row in rows]
        for at in range(max(map(len, reached))):
            lines[f"reached screen {at + 1}"] = [
                f"{n[at]:,}" if at < len(n) else "" for n in reached
            ]
        lines["finished"] = [f"{row['finished']:,}" for row in rows]
        lines["median seconds"] = [figure(row["median_seconds"], ".0f") for row in rows]
        lines["mean taps"] = [figure(row["taps"], ".1f") for row in rows]
        lines["mean favourites"] = [figure(row["favourites"], ".1f") for row in rows]
    means = [
        [f"mean of {name}", *(figure(row["means"][name], ".4f") for row in rows)]
        for name in rows[0]["means"]
    ]
    own = [[name, *cells] for name, cells in lines.items()]
    yield ["arm", *(row["arm"] for row in rows)], own + means
    if tests := differences_table(summary["comparisons"], "against"):
        yield tests


def _notes(summary: LiveSummary) -> list[str]:
    counted = summary["counted"]
    notes = [
        f"{text.capitalize()}: {counted[name]:,}."
        for name, text in NOTES.items()
        if counted.get(name)
    ]
    if len(summary["arms"][0]["means"]) > 1:
        notes.append("The first metric decides, and the others are exploring.")
    if summary["correction"] and summary["comparisons"]:
        notes.append("Intervals and p-values have Bonferroni's correction for the number of arms.")
    return notes


def as_text(summary: LiveSummary) -> str:
    alarm, tables = summary["alarm"], map(text_table, _tables(summary))
    ending = "" if alarm else summary["verdict"]
    parts = [_heading(summary), alarm, *tables, "\n".join(_notes(summary)), ending]
    return "\n\n".join(filter(None, parts))


def page(summary: LiveSummary, command: str | None) -> str:
    from coldstart.evaluation.showing import html, plots

    tests = summary["comparisons"]
    charts = (
        html.picture(
            plots.differences([test for test in tests if test["metric"] == metric], {}),
            f"Differences in {metric}",
        )
        for metric in dict.fromkeys(test["metric"] for test in tests)
    )
    parts = [
        html.tag("h1", "Which sign-up did better?"),
        html.note(f"{_heading(summary)}. Everyone counts, whether or not they finished."),
        *(html.tag("p", line, "decision") for line in summary["verdict"].splitlines()),
        *map(html_table, _tables(summary)),
        *map(html.note, _notes(summary)),
        html.side_by_side(charts),
        html.tag("h2", "To run it again"),
        html.facts(
            {
                "command": command,
                "control": summary["control"],
                "coldstart version": summary["version"],
            }
        ),
    ]
    return html.document(f"The live test {summary['data']}", parts)
