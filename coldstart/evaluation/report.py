"""One self-contained HTML page for a launch review."""

import base64
from html import escape

from matplotlib.figure import Figure

from coldstart.evaluation import display, plots
from coldstart.evaluation.display import Summary

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2330; max-width: 64rem; margin: 2rem auto;
  padding: 0 1rem; }
h1 { margin-bottom: 0; } h2 { margin-top: 2.2rem; font-size: 1.2rem; } h3 { font-size: 1rem; }
.verdict { font-size: 1.2rem; background: #eef4fd; border-left: 4px solid #1f5fbf; padding: 1rem;
  white-space: pre-line; }
.note { color: #566072; font-size: .9rem; }
.wide { overflow-x: auto; } img { max-width: 100%; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .9rem; text-align: right; border-bottom: 1px solid #dfe3ea; }
th:first-child, td:first-child, .facts td, .facts th { text-align: left; }
.facts td + td { font-family: ui-monospace, monospace; font-size: .9rem; overflow-wrap: anywhere; }
.lists { display: grid; grid-template-columns: repeat(auto-fill, minmax(18rem, 1fr)); gap: 0 2rem; }
ol { padding-left: 1.6rem; font-size: .9rem; overflow-wrap: anywhere; }
"""
_READING_GUIDE = (
    "MSE is on ratings of items that nobody was asked about. Lift is the gain over asking nothing, "
    "as a multiple of the gain of the popular list. An arm's own interval is wide because users "
    "differ; differences on the same users are far more precise. An offline log is not a live "
    "test: it counts an item that a user did not rate as one that they have not seen."
)


def page(summary: Summary, curves: Figure, command: str | None) -> str:
    picture = base64.b64encode(plots.to_png(curves)).decode()
    comparison = (
        _section("The comparison", display.comparison_table(summary))
        if "comparisons" in summary
        else ""
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Questionnaires on {escape(summary["data"])}</title>
<style>{_STYLE}</style>
<h1>Which questionnaire is better?</h1>
<p class="note">{escape(display.heading(summary))}</p>
<p class="verdict">{escape(summary["verdict"])}</p>
{comparison}
<h2>Against the number of questions</h2>
<img alt="Each arm's scores against k, with 95% bands" src="data:image/png;base64,{picture}">
{_section("Scores and answer rates", _with_answer_rates(summary))}
<p class="note">{_READING_GUIDE}</p>
<h2>The questionnaires</h2>
<p class="note">On the first seed, where the withheld items could not be asked. For a strategy that
adapts, the item most often asked at each step.</p>
<div class="lists">{_lists(summary)}</div>
<div class="facts">{_section("To rerun it", _provenance(summary, command))}</div>
</html>
"""


def _section(title: str, table: display.Table) -> str:
    return f'<h2>{title}</h2><div class="wide">{display.html_table(table)}</div>'


def _with_answer_rates(summary: Summary) -> display.Table:
    header, rows = display.results_table(summary)
    rates = (f"{result['answered'] / result['k']:.0%}" for result in summary["results"])
    return [*header, "answer rate"], [[*row, rate] for row, rate in zip(rows, rates, strict=True)]


def _lists(summary: Summary) -> str:
    def entries(questions: list[dict[str, str]]) -> str:
        return "".join(f"<li>{escape(question['title'])}</li>" for question in questions)

    return "".join(
        f"<div><h3>{escape(name)}</h3><ol>{entries(questions)}</ol></div>"
        for name, questions in summary["questionnaires"].items()
        if questions
    )


def _provenance(summary: Summary, command: str | None) -> display.Table:
    facts = {
        "command": command,
        "data fingerprint": summary["fingerprint"],
        **summary["options"],
        "seeds": f"{summary['seeds'][0]} to {summary['seeds'][-1]}",
        **{
            f"items of {name}": ", ".join(map(str, items))
            for name, items in summary["lists"].items()
        },
        "coldstart version": summary["version"],
    }
    return ["setting", "value"], [
        [name, str(value)] for name, value in facts.items() if value is not None
    ]
