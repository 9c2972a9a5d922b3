"""Sharing an app with its host: our routes give way to the host's own at the same path.

Those of the first release do not, since they have always come first where they were included first.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

from fastapi import routing
from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Scope

from coldstart.base.arrays import Untyped

_FIRST_RELEASE = {("POST", "next"), ("POST", "recommend")} | {
    ("GET", name) for name in ("questionnaire", "health", "", "page.js", "page.css")
}
_FROM_OUR_PAGE = (b"x-coldstart", b"page")  # a header: the page needs our reply, not the host's
_host_routes: WeakKeyDictionary[Untyped, tuple[int, set[tuple[str, str]]]] = WeakKeyDictionary()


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
        if not isinstance(getattr(route, "original_route", route), PoliteRoute):
            for method in getattr(route, "methods", None) or ["any"]:
                yield (getattr(route, "path", None) or "?").rstrip("/"), method
