"""The command `serve`."""

import os
import signal
import socket
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldstart.base.errors import InputError
from coldstart.cli import models
from coldstart.cli.options import CATALOGUE_OPTIONS, Goal, Options, grouped, panel, read_items
from coldstart.cli.output import notice, with_flags

if TYPE_CHECKING:
    from coldstart.model import Model

FORKS_SAFELY = sys.platform == "linux"  # elsewhere, only --workers makes the server fork
_SERVING_OPTIONS = models.LIMIT_OPTIONS | panel(
    "Limits on all that is shown: screens, searches and picks",
    hide=(list[str], "Never show these: ids, or a file of them."),
    available=(list[str], "Show only these: ids, or a file of them."),
    hide_categories=(list[str], "Never show items of these categories."),
    only_categories=(list[str], "Show only items of these categories."),
)
_SERVING_OPTIONS |= models.LIST_OPTIONS | panel(
    "The page",
    discovery=(float, "From 0 to 1: how far the picks lean away from bestsellers."),
    page=(Path, "A TOML file with the title, accent colour and wording."),
    return_to=(str, "The address to which the page posts the result."),
)
_SERVING_OPTIONS |= panel(
    "A live test",
    arms=(str, "Sign-ups to test, as for compare, with commas between."),
    shares=(str, "Of the visitors, such as 90,10; by default equal."),
    test_name=(str, "Another name redraws the visitors' arms; by default it is --arms."),
    record=(str, "A folder in which to keep what was shown and said."),
)


@grouped("catalogue", CATALOGUE_OPTIONS)
@grouped("serving", _SERVING_OPTIONS)
def serve(
    model: models.ModelFile = None,
    host: Annotated[
        str, typer.Option(help="By default only this machine can connect.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    k: models.Questions = None,
    flow: models.FlowText = None,
    goal: Goal = None,
    strategy: models.StrategyName = "adaptive",
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(
            help="A site that may call the routes, embed the page and be told the result. "
            "Repeat it."
        ),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, max=256, help="How many processes answer.")] = 1,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Reload when the model or --items changes, as on SIGHUP."),
    ] = False,
    *,
    serving: Options,
    catalogue: Options,
) -> None:
    """Serve the sign-up page and its HTTP routes; by default, the recommended flow."""
    hang_ups = _catch_hang_ups()
    from coldstart.base.imports import require
    from coldstart.base.kernels import serial_blas

    require("uvicorn", "serve")
    from coldstart.server import create_app, supervisor
    from coldstart.server.reloading import Reloader, stamp_of

    if workers > 1 and not hasattr(os, "fork"):
        raise InputError("--workers needs Linux or macOS; here, run several servers instead")
    if watch and model is None:
        raise InputError("--watch needs a model file")
    forks = workers > 1 or FORKS_SAFELY
    # A request's matrices are too small for BLAS's threads. Loading keeps to one too, so that a
    # model's sums are the same at the start as after a reload.
    with serial_blas(), ExitStack() as held:
        watched = [
            Path(path).expanduser() for path in (model, catalogue.get("items")) if path and watch
        ]
        stamp, opened = stamp_of(watched), _open(model, catalogue)
        options: Options = {
            "flow": flow,
            "goal": goal,
            "strategy": models.open_strategy(strategy),
            "allow_origins": allow_origin or [],
        }
        app = create_app(opened, k, **options | models.limits_for(opened, serving))
        del opened  # or it would outlive its replacement

        def reload() -> str:
            retrained = _open(model, catalogue)
            app.state.reload(retrained, **models.limits_for(retrained, serving))
            return retrained.fingerprint

        listener = held.enter_context(_listen(host, port))
        address = f"[{host}]" if ":" in host else host
        greeting = f"Open http://{address}:{listener.getsockname()[1]}/ (Ctrl-C stops the server)"
        reloader = Reloader(reload, app.state.metrics.reloads, watched, stamp, hang_ups, _tell)
        supervisor.serve(app, listener, workers if forks else None, reloader, greeting)


def _open(path: str | None, catalogue: Options) -> "Model":
    model = models.open_model(path)
    newer = read_items(catalogue, model.items)
    if newer is None:
        return model
    return model.with_catalogue(newer, add_items=True, guess_series=catalogue.get("guess_series"))


def _tell(message: str) -> None:
    notice(with_flags(message))


def _catch_hang_ups() -> list[int]:
    """Catch SIGHUP before the slow imports, as it would otherwise end the process."""
    caught: list[int] = []
    if hasattr(signal, "SIGHUP"):  # Windows has none
        signal.signal(signal.SIGHUP, lambda number, _: caught.append(number))
    return caught


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise OSError(
            f"cannot listen on {host}:{port} ({error.strerror}); try another --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
