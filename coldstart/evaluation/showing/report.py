"""One self-contained HTML page for a launch review."""

import base64
from collections.abc import Sequence
from html import escape

from matplotlib.figure import Figure

from coldstart.evaluation.judging.rows import LABELS, Row, ShownScreen
from coldstart.evaluation.judging.summary import Summary
from coldstart.evaluation.showing import display, plots
from coldstart.onboarding.kinds import KINDS

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2330; background: #fff; max-width: 64rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { line-height: 1.2; } h2 { margin: 2.4rem 0 .4rem; font-size: 1.25rem; }
h3 { font-size: 1rem; margin-bottom: .2rem; }
.decision { font-size: 1.1rem; background: #eef4fd; border-left: 4px solid #1f5fbf; padding: 1rem; }
.note { color: #4d576a; font-size: .9rem; margin: .3rem 0; }
.wide { overflow-x: auto; } .wide table { white-space: nowrap; }
img { width: 100%; max-width: 32rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem; }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #dfe3ea; }
th:first-child, td:first-child, .facts td, .facts th { text-align: left; }
.facts td + td { font-family: ui-monospace, monospace; } .facts td:first-child { min-width: 8rem; }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr));
  gap: 0 2rem; align-items: start; }
.grid.narrow { grid-template-columns: repeat(auto-fill, minmax(min(18rem, 100%), 1fr)); }
ol { padding-left: 1.8rem; font-size: .9rem; margin: 0; }
dt { font-weight: 600; } dd { margin: 0 0 .5rem; }
"""
# By the heading of their columns, so that only those in the table are explained.
_TERMS = {
    "k": "The number of items asked about.",
    "λ": "How far a user's estimated taste is held toward the average one.",
    "MSE": (
        "The mean squared error in predicting new users' ratings of items that nobody was asked "
        "about. Lower is better."
    ),
    "NDCG@10": (
        "How well the ten picks match the items that the user really liked, from 0 to 1. Higher "
        "is better."
    ),
    "95% interval": (
        "It is wide because users differ. The differences in the chart above are on the same "
        "users, and far more precise."
    ),
    "MSE of 0": "The error of predicting 0 for everything.",
    "lift": (
        "The gain over asking nothing, as a multiple of the gain from showing the most popular "
        "items on the same screens."
    ),
    "coverage": (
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
_FIRST_SCREENS = 2


def page(summary: Summary, rows: Sequence[Row], command: str | None) -> str:
    decisions = "".join(
        f'<p class="decision">{escape(line)}</p>'
        for text in summary["decisions"]
        for line in text.splitlines()
    )
    metrics = sorted(summary["differences"], key=lambda metric: metric != summary["metric"])
    differences = "".join(
        _picture(plots.differences(summary, rows, metric), f"Differences in {LABELS[metric]}")
        for metric in metrics
    )
    efforts = "".join(
        _picture(plots.efforts(rows, metric), f"{LABELS[metric]} against effort")
        for metric in metrics
    )
    comparison = _wide(display.comparison_table(summary)) if summary["comparisons"] else ""
    scores = display.results_table(summary, whole=True)
    terms = "".join(f"<dt>{term}</dt><dd>{_TERMS[term]}</dd>" for term in scores[0][1:])
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Sign-ups on {escape(summary["data"])}</title>
<style>{_STYLE}</style>
<h1>Which sign-up is better?</h1>
{decisions}
<p class="note">{escape(display.heading(summary))}. {_caveat(summary)}</p>
<h2>Each one against {escape(summary["baseline"])}</h2>
<p class="note">On the same users. Where a bar, the 95% interval, crosses the line, the difference
could be chance.</p>
<div class="grid">{differences}</div>
{comparison}
<h2>Quality against effort</h2>
<p class="note">{display.assumed_costs(summary)}</p>
<div class="grid">{efforts}</div>
<h2>The figures</h2>
{_wide(scores)}
<p class="note">{escape(summary["verdict"])}</p>
<dl class="note">{terms}</dl>
<h2>The first screens</h2>
<p class="note">On the first seed, where a quarter of the items were kept back for testing. Where
users see different items, the commonest in each place.</p>
<div class="grid narrow">{_first_screens(summary)}</div>
<h2>To run it again</h2>
<div class="facts">{display.html_table(_provenance(summary, command))}</div>
</html>
"""


def _caveat(summary: Summary) -> str:
    kinds = {screen["kind"] for screens in summary["screens"].values() for screen in screens}
    simulated = " Taps and searches are simulated from the log." * bool(kinds - {"rate"})
    return (
        "This replays a log, and is not a live test: an item that is not in a user's log counts "
        f"as unseen.{simulated}"
    )


def _picture(figure: Figure, description: str) -> str:
    png = base64.b64encode(plots.to_png(figure)).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{png}">'


def _wide(table: display.Table) -> str:
    return f'<div class="wide" tabindex="0">{display.html_table(table)}</div>'


def _first_screens(summary: Summary) -> str:
    def shown(screen: ShownScreen) -> str:
        items = "".join(f"<li>{escape(item['title'])}</li>" for item in screen["items"])
        what = (
            KINDS[screen["kind"]]
            .one.format(size=len(screen["items"]) or screen["size"])
            .capitalize()
        )
        return f'<p class="note">{what}</p><ol>{items}</ol>'

    return "".join(
        f"<div><h3>{escape(name)}</h3>{''.join(map(shown, screens[:_FIRST_SCREENS]))}</div>"
        for name, screens in summary["screens"].items()
        if screens
    )


def _provenance(summary: Summary, command: str | None) -> display.Table:
    facts = {
        "command": command,
        "data fingerprint": summary["fingerprint"],
        **summary["options"],
        "seeds": f"{summary['seeds'][0]} to {summary['seeds'][-1]}",
        **{f"items of {name}": items for name, items in summary["lists"].items()},
        "coldstart version": summary["version"],
    }
    return ["setting", "value"], [
        [name, ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)]
        for name, value in facts.items()
        if value not in (None, ())
    ]
