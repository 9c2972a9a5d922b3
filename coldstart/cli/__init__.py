"""The command line. Each command imports its heavy parts only when it runs."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

import coldstart
from coldstart.base.errors import InputError
from coldstart.base.imports import collect_seldom
from coldstart.cli import evaluation, logs, outcomes, picks, questions, select, serve
from coldstart.cli.output import notice, with_flags

__all__ = ["main"]

app = typer.Typer(
    help=coldstart.__doc__,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    *(evaluation.evaluate, evaluation.compare, logs.inspect, logs.fit),
    *(questions.questionnaire, questions.interview, picks.recommend, picks.similar),
    *(serve.serve, outcomes.outcomes, select.select),
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"coldstart {coldstart.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends in one line; COLDSTART_DEBUG=1 shows the traceback instead.

    Args:
        arguments: What follows `coldstart` on the command line; by default those of this process.

    Raises:
        SystemExit: Always, with the exit code.
    """
    if arguments is None:
        collect_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a title must not stop an ASCII terminal
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: notice(f"Note: {with_flags(str(message))}")
        try:
            app(arguments, prog_name="coldstart")
        except (InputError, OSError, ImportError, MemoryError) as error:
            if os.environ.get("COLDSTART_DEBUG"):
                raise
            notice(f"Error: {_describe(error)}")
            sys.exit(1)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return with_flags(str(error)) or "out of memory"
