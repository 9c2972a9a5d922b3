"""`create_router` and `create_app`."""

from collections.abc import Iterator
from typing import Unpack, cast

from fastapi import APIRouter, FastAPI
from fastapi.middleware.cors import CORSMiddleware

from coldstart.base.arrays import Ids
from coldstart.base.errors import check_options
from coldstart.base.version import __version__
from coldstart.model import Model
from coldstart.server.deployment import Deployment
from coldstart.server.handlers import warmed_up
from coldstart.server.metrics import Metrics
from coldstart.server.options import RouterOptions, ServingOptions
from coldstart.server.routes import router_for


def create_router(
    model: Model, k: int | None = None, exclude: Ids = (), **options: Unpack[RouterOptions]
) -> APIRouter:
    """The routes and the page, for `app.include_router(router, prefix="/onboarding")`.

    Args:
        model: What to serve.
        k: Ask for this many ratings. With neither `k` nor `flow`, the page and /screen run the
            recommended flow, and /next asks for ten ratings.
        exclude: Ids that must not be asked about.
        **options: Those of `RouterOptions`, such as `flow`, `hide` and `return_to`.

    Returns:
        A FastAPI router.

    Raises:
        InputError: For a bad option, or limits that cannot all hold.
    """
    served = _deploy("create_router", model, k, {**options, "exclude": exclude})
    return router_for(lambda: served, Metrics())


def create_app(model: Model, k: int | None = None, **options: Unpack[ServingOptions]) -> FastAPI:
    """An app of `create_router` alone, with its schema at /openapi.json.

    Args:
        model: What to serve. `app.state.reload(new_model)` swaps it without dropping a request.
        k: As for `create_router`.
        **options: Those of `RouterOptions`, and `exclude`.

    Returns:
        A FastAPI app, for any ASGI server to run.

    Raises:
        InputError: For a bad option, or limits that cannot all hold.

    Examples:
        >>> import coldstart
        >>> app = create_app(coldstart.fit("demo"), flow="grid9", hide_categories=["Horror"])
        >>> "/screen" in app.openapi()["paths"]
        True
    """
    served, metrics = _deploy("create_app", model, k, options), Metrics()

    def reload(model: Model, **changes: Unpack[ServingOptions]) -> None:
        nonlocal served
        served = warmed_up(Deployment(model, k, served.options | changes, served))

    # FastAPI's own pages of docs load their scripts from another host.
    app = FastAPI(title="coldstart", version=__version__, docs_url=None, redoc_url=None)
    app.include_router(router_for(lambda: served, metrics))
    if served.page.origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=served.page.origins,
            allow_methods=["GET", "POST"],
            allow_headers=["*"],
        )
    app.state.reload, app.state.metrics = reload, metrics
    return app


def _deploy(function: str, model: Model, k: int | None, options: ServingOptions) -> Deployment:
    check_options(function, options, ServingOptions.__annotations__)
    # They are read again at each reload.
    kept = {
        name: list(value) if isinstance(value, Iterator) else value
        for name, value in options.items()
    }
    return warmed_up(Deployment(model, k, cast(ServingOptions, kept)))
