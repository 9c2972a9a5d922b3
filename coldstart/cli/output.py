"""Terminal output: results go to standard output, and progress and notices to standard error."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

if TYPE_CHECKING:
    from coldstart.base.arrays import Progress

# A keyword between backticks, perhaps with a value: `implicit=True`, `member=` or `max_users`.
_KEYWORD = re.compile(r"`([a-z_]+)(?:=([^`]*))?`")
_OPPOSITES = {"implicit": "--explicit", "header": "--no-header", "wide": "--long"}
_PHRASES = {
    "`item_column=` and `title_column=` in read_catalogue": "--items-columns",
    "`encoding=` in read_catalogue": "--items-encoding",
}
JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def with_flags(message: str) -> str:
    """Rewrite the Python keywords in a library's message as command-line flags."""
    for python, flag in _PHRASES.items():
        message = message.replace(python, flag)
    return _KEYWORD.sub(_flag, message)


def _flag(keyword: re.Match[str]) -> str:
    name, value = keyword[1], (keyword[2] or "").strip("'\"")
    flag = f"--{name.replace('_', '-')}"
    if value == "False":
        return _OPPOSITES.get(name, f"--no-{flag[2:]}")
    if value in ("", "True"):
        return flag
    return f"{flag} '{value}'" if " " in value else f"{flag} {value}"


def printable(text: object) -> str:
    """Users' text, without the control characters by which it could drive a terminal."""
    return _CONTROL_CHARACTERS.sub("\ufffd", str(text))


def notice(message: str) -> None:
    try:
        # In one write, so that the lines of several workers do not mix.
        print(f"{printable(message)}\n", end="", file=sys.stderr, flush=True)
    except OSError:  # the reader has gone, and what is left in the buffer would fail every flush
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def explain_first_wait() -> None:
    from coldstart.base.kernels import is_cached
    from coldstart.training.batched import FIRST_KERNEL

    if not is_cached(FIRST_KERNEL):
        notice("Compiling the inner loops, once for each install. Later runs start sooner.")


def print_json(result: object) -> None:
    print(json.dumps(_plain(result), indent=2))


def _plain(value: object) -> object:
    """NumPy values as Python's own, and null for the NaN and infinity that JSON lacks."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], left: Collection[str] = ()
) -> None:
    """Print a table whose columns are right-aligned, but for those named in `left`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(Text(name), justify="left" if name in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def write_csv(stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV in which no text can run as a spreadsheet formula."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerows([_inert(cell) for cell in row] for row in chain([header], rows))


def _inert(cell: object) -> object:
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return (
        f"'{text}" if text.startswith("\t") or text.lstrip().startswith(_FORMULA_STARTS) else text
    )


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Yield a `progress(stage, share_done)` callback that draws a bar while on a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda stage, done: bar.update(task, description=printable(stage), completed=done)
