"""The routes' base class: it turns bad requests into a 4xx, and yields to a host app's routes."""

import time
from collections.abc import Callable, Coroutine, Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from fastapi import Request, Response, routing
from fastapi.dependencies.models import Dependant
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute
from fastapi.security import APIKeyQuery
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import Message, Scope

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.server.metrics import Metrics
from coldstart.server.schemas import RecommendRequest

_FIRST_RELEASE = {("POST", "next"), ("POST", "recommend")} | {
    ("GET", name) for name in ("questionnaire", "health", "", "page.js", "page.css")
}
_FROM_OUR_PAGE = (b"x-coldstart", b"page")  # a header: the page needs our reply, not the host's
_host_routes: WeakKeyDictionary[Untyped, tuple[int, set[tuple[str, str]]]] = WeakKeyDictionary()
MAX_BODY_BYTES = 256 * 1024
_FIELDS = frozenset(RecommendRequest.model_fields) - {"visitor", "arm"}

RouteHandler = Callable[[Request], Coroutine[Any, Any, Response]]


class YieldingRoute(APIRoute):
    """A route that gives way to one of the host app at the same path.

    The first release's routes do not, since they have always come first where included first.
    """

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        match, found = super().matches(scope)
        if match == Match.NONE:
            return match, found
        is_old = (scope["method"], self.path.rpartition("/")[2]) in _FIRST_RELEASE
        if is_old or _FROM_OUR_PAGE in scope["headers"] or not _host_has_route(scope):
            return match, found
        return Match.NONE, {}


def _host_has_route(scope: Scope) -> bool:
    """Tell whether the host app has a route at exactly this path. A catch-all does not count."""
    app: Untyped = scope.get("app")
    if not hasattr(app, "routes"):
        return False
    # Going through the routes takes as long as a search does, so it waits until there are more.
    if _host_routes.get(app, (-1,))[0] != len(app.routes):
        _host_routes[app] = len(app.routes), set(_paths_and_methods(app.routes))
    path = scope["path"].removeprefix(scope.get("root_path", "")).rstrip("/")
    return not _host_routes[app][1].isdisjoint({(path, scope["method"]), (path, "any")})


def _paths_and_methods(routes: Untyped) -> Iterator[tuple[str, str]]:
    # Newer versions of FastAPI keep an included router whole.
    for route in getattr(routing, "iter_route_contexts", iter)(routes):
        if not isinstance(getattr(route, "original_route", route), YieldingRoute):
            for method in getattr(route, "methods", None) or ["any"]:
                yield (getattr(route, "path", None) or "?").rstrip("/"), method


def _refusal(status: int, cause: str) -> Response:
    # An id may hold half a surrogate pair, which JSON can say and UTF-8 cannot.
    return JSONResponse({"detail": cause.encode(errors="replace").decode()}, status)


class _ClientError(Exception):
    """A mistake in the request, as opposed to one in the server or in the app around it."""


@contextmanager
def client_errors() -> Iterator[None]:
    """Bad input inside this block is the request's fault, and is answered with a 422."""
    try:
        yield
    except InputError as error:
        raise _ClientError(str(error)) from None


def guarded_routes(metrics: Metrics) -> type[APIRoute]:
    """A class of routes that limit the body, word their refusals, and are counted."""

    class GuardedRoute(YieldingRoute):
        def get_route_handler(self) -> RouteHandler:
            handle, name = super().get_route_handler(), "/" + self.path.rpartition("/")[2]

            async def counted(request: Request) -> Response:
                start, status = time.perf_counter(), 500
                try:
                    response = await _guarded(handle, request)
                    status = response.status_code
                    return response
                except HTTPException as refusal:
                    status = refusal.status_code
                    raise
                finally:
                    metrics.requests.labels(name, status).inc()
                    metrics.seconds.labels(name).observe(time.perf_counter() - start)

            return counted

    return GuardedRoute


async def _guarded(handle: RouteHandler, request: Request) -> Response:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_BODY_BYTES:
                return _refusal(413, f"the body is too large: the limit is {MAX_BODY_BYTES} bytes")
    except ClientDisconnect:
        return _refusal(400, "the body was cut short")

    async def replay() -> Message:
        return {"type": "http.request", "body": bytes(body)}

    try:
        return await handle(Request(request.scope, replay))
    except RequestValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        hint = "; send JSON, with Content-Type: application/json" * (where == "body")
        return _refusal(422, f"{where:.200}: {first['msg']}{hint}")
    except _ClientError as error:
        return _refusal(422, str(error))


def refuse_misplaced_fields(request: Request, *others: str, fields: Iterable[str] = ()) -> None:
    """Refuse a body's field in the query, where it would seem to work and be ignored.

    `others` are options of the server, and `fields` those of this route's body alone.
    Any other parameter passes, since a gateway or the app around us may have added it.
    """
    if misplaced := request.query_params.keys() & {*_FIELDS, *fields, *others}:
        route = (
            request.scope.get("fastapi", {}).get("effective_route_context")
            or request.scope["route"]
        )
        for name in sorted(misplaced - set(_declared(route.dependant))):
            place = "an option of the server" if name in others else "a field of a POST's body"
            raise _ClientError(f"unknown query parameter {name!r}: it is {place}")


def _declared(dependant: Dependant) -> Iterator[str]:
    """The query parameters of the dependencies that a team's app has added, such as an API key."""
    yield from (parameter.alias for parameter in dependant.query_params)
    if isinstance(dependant.call, APIKeyQuery):
        yield dependant.call.model.name
    for inner in dependant.dependencies:
        yield from _declared(inner)
