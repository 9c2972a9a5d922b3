"""Turning bad requests into a 4xx that names the cause, also inside somebody else's app."""

import time
from collections.abc import Callable, Coroutine, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from fastapi import Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute
from fastapi.security import APIKeyQuery
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Message

from coldstart.base.errors import InputError
from coldstart.server.metrics import Metrics
from coldstart.server.precedence import PoliteRoute
from coldstart.server.schemas import RecommendRequest

MAX_BODY_BYTES = 256 * 1024
_FIELDS = frozenset(RecommendRequest.model_fields) - {"visitor", "arm"}

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


def _refusal(status: int, cause: str) -> Response:
    # An id may hold half a surrogate pair, which JSON can say and UTF-8 cannot.
    return JSONResponse({"detail": cause.encode(errors="replace").decode()}, status)


class _ClientError(Exception):
    """A mistake in the request, as opposed to one in the server or in the app around it."""


@contextmanager
def blaming_the_client() -> Iterator[None]:
    """Bad input inside this block is the request's fault, and is answered with a 422."""
    try:
        yield
    except InputError as error:
        raise _ClientError(str(error)) from None


def guarded_routes(metrics: Metrics) -> type[APIRoute]:
    """A class of routes that limit the body, word their refusals, and are counted."""

    class GuardedRoute(PoliteRoute):
        def get_route_handler(self) -> Handler:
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


async def _guarded(handle: Handler, request: Request) -> Response:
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
    """A filter put in the query must not look as if it had worked.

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
