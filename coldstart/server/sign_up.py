"""One way to sign users up, ready for each visitor's own categories."""

from collections.abc import Callable

from coldstart.onboarding import Interview

Only = frozenset[str] | None  # the categories that a visitor keeps to, if any

_MOST_KEPT = 64  # plans for different choices of categories


class SignUp:
    """`start` gives a new interview within some categories, which may take a while to plan."""

    def __init__(self, start: Callable[[Only], Interview]) -> None:
        self._start, self.usual = start, start(None)
        self._narrowed: dict[Only, Interview] = {}

    def is_ready_for(self, only: Only) -> bool:
        return only is None or only in self._narrowed

    def opening(self, only: Only) -> Interview:
        """An interview with no reply yet, for one request to go on with."""
        if (planned := self.usual if only is None else self._narrowed.get(only)) is None:
            planned = self._start(only)
            # A new dictionary, as another thread may be reading this one.
            self._narrowed = dict([*self._narrowed.items(), (only, planned)][-_MOST_KEPT:])
        return planned.copy()
