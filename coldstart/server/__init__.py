"""Stateless HTTP routes and the onboarding page."""

from coldstart.base.imports import require

require("fastapi", "serve")
require("prometheus_client", "serve")

from coldstart.server.app import create_app, create_router  # noqa: E402
from coldstart.server.options import RouterOptions  # noqa: E402

__all__ = ["RouterOptions", "create_app", "create_router"]
