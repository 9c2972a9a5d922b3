"""Sharing an app with its host: our routes give way to the host's own at the same path.

Those of the first release do not, since they have always come first where they were included first.
"""

from collections.abc import Iterable

from fastapi import routing
from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Scope

from coldstart.base.arrays import Untyped

_FIRST_RELEASE = {("POST", "next"), ("POST", "recommend")} | {
    ("GET", name) for name in ("questionnaire", "health", "", "page.js", "page.css")
}
_FROM_OUR_PAGE = (b"x-coldstart", b"page")  # a header: the page needs our reply, not the host's


class PoliteRoute(APIRoute):
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        match, found = super().matches(scope)
        if match == Match.NONE:
            return match, found
        is_old = (scope["method"], self.path.rpartition("/")[2]) in _FIRST_RELEASE
        if is_old or _FROM_OUR_PAGE in scope["headers"] or not _host_has_route(scope):
            return match, found
        return Match.NONE, {}


def _host_has_route(scope: Scope) -> bool:
    """At this very path. A catch-all, such as a front end's, does not count."""
    path = scope["path"].removeprefix(scope.get("root_path", "")).rstrip("/")
    # Newer versions of FastAPI keep an included router whole.
    flattened: Untyped = getattr(routing, "iter_route_contexts", iter)
    routes: Iterable[Untyped] = flattened(getattr(scope.get("app"), "routes", ()))
    return any(
        (getattr(route, "path", None) or "?").rstrip("/") == path
        and scope["method"] in (getattr(route, "methods", None) or [scope["method"]])
        and not isinstance(getattr(route, "original_route", route), PoliteRoute)
        for route in routes
    )
