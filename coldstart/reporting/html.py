"""The parts of a self-contained page. All text passes through `escape` here."""

import base64
from collections.abc import Iterable, Mapping
from html import escape
from importlib import resources

from matplotlib.figure import Figure

from coldstart.reporting.charts import to_png
from coldstart.reporting.tables import html_table


def document(title: str, parts: Iterable[str]) -> str:
    style = resources.files(__package__).joinpath("templates", "report.css").read_text("utf-8")
    body = "\n".join(filter(None, parts))
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
<style>{style}</style>
<main>
{body}
</main>
</html>
"""


def tag(name: str, text: str, look: str = "") -> str:
    """Nothing, for no text."""
    opening = f'{name} class="{look}"' if look else name
    return f"<{opening}>{escape(text)}</{name}>" if text else ""


def note(text: str) -> str:
    return tag("p", text, "note")


def side_by_side(parts: Iterable[str]) -> str:
    return f'<div class="grid">{"".join(parts)}</div>'


def picture(figure: Figure, description: str) -> str:
    png = base64.b64encode(to_png(figure)).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{png}">'


def facts(values: Mapping[str, object]) -> str:
    rows = [
        [name, ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)]
        for name, value in values.items()
        if value not in (None, ())
    ]
    return f'<div class="facts">{html_table((["setting", "value"], rows))}</div>'
