"""What the routes share, and what outlives a reload."""

from typing import Unpack

from coldstart.live.recorder import Recorder
from coldstart.model import Model
from coldstart.server.deployment import Deployment
from coldstart.server.options import ServingOptions
from coldstart.server.page_settings import Page


class Service:
    """The deployment in use. A request takes it once, so a reload never changes it halfway."""

    def __init__(self, model: Model, k: int | None, options: ServingOptions) -> None:
        self._k, self._options = k, options
        self.current, self.page = Deployment(model, k, options), Page(options)
        self.recorder = None if (folder := options.get("record")) is None else Recorder(folder)
        # Otherwise such names in a query belong to the app around us.
        self.test_fields = ("visitor", "arm") if self.recorder or self.current.has_arms else ()

    def reload(self, model: Model, **changes: Unpack[ServingOptions]) -> None:
        """Serve this model from now on. If it cannot be served, this raises and nothing changes."""
        options = self._options | changes
        self.current, self.page = Deployment(model, self._k, options, self.current), Page(options)
        self._options = options
