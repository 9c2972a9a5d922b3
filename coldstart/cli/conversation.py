"""An interview's screens, as prompts in the terminal."""

import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from coldstart.base.arrays import Id
from coldstart.base.errors import InputError
from coldstart.cli import models
from coldstart.cli.output import notice, printable
from coldstart.model import Model
from coldstart.onboarding import Interview, Screen
from coldstart.onboarding.flow import KINDS

_MATCHES = 5


class _BackError(Exception):
    """The user asked to undo their last reply."""


class Conversation:
    """An interview in the terminal, with prompts on standard error."""

    def __init__(self, model: Model, interview: Interview) -> None:
        self._model, self._interview = model, interview
        low, high, _ = model.scale
        rate = "Answer y or n" if model.implicit else f"Rate from {low:g} to {high:g}"
        named_by = "title" if model.has_titles else "id"
        self._keys = {
            name: kind.how_to_type.format(rate=rate, named_by=named_by) + ", b goes back, q quits."
            for name, kind in KINDS.items()
        }

    def run(self) -> None:
        """Show screens until the interview is over, the input ends, or the user quits."""
        explained = None
        with suppress(EOFError):
            while (screen := self._interview.next_screen()) is not None:
                if screen.kind != explained:
                    notice(self._keys[screen.kind])
                explained = screen.kind
                try:
                    self._show(screen, f"[{screen.number + 1}/{self._interview.screens}]")
                except _BackError:
                    self._interview.back()
                except InputError as error:
                    notice(str(error))

    def _show(self, screen: Screen, step: str) -> None:
        kind = KINDS[screen.kind]
        if kind.one_by_one:
            self._ask_about(screen.items[0], screen.kind, step)
        elif kind.shows == "nothing":
            self._interview.pick(self._favourites(screen.size, step))
        elif kind.shows == "categories":
            self._interview.pick(_choose(screen.items, screen.items, f"{step} Your categories"))
        else:
            labels = [models.label(self._model, item) for item in screen.items]
            self._interview.pick(_choose(screen.items, labels, f"{step} Your choice"))

    def _ask_about(self, item: Id, kind: str, step: str) -> None:
        reply = _read(f"{step} {models.label(self._model, item)}").lower()
        thumbs = dict.fromkeys(["y", "yes", "+"], self._interview.like) | dict.fromkeys(
            ["n", "no", "-"], self._interview.dislike
        )
        takes_ratings = KINDS[kind].gives == "replies"
        rating = models.parse_rating(reply, self._model.implicit)
        if reply in ("", "s", "skip"):
            self._interview.skip(item)
        elif not takes_ratings and reply in thumbs:
            thumbs[reply](item)
        elif takes_ratings and rating is not None:
            self._interview.answer(item, rating)
        else:
            raise InputError(self._keys[kind])

    def _favourites(self, most: int, step: str) -> list[Id]:
        named: list[Id] = []
        while len(named) < most:
            try:
                if not (query := _read(f"{step} Favourite {len(named) + 1} of {most}")):
                    break
                named += self._find(query)[: most - len(named)]
            except _BackError:
                if not named:
                    raise
                named.pop()
            except EOFError:  # what was named so far still counts
                self._interview.pick(named)
                raise
            except InputError as error:
                notice(str(error))
        return named

    def _find(self, query: str) -> list[Id]:
        model = self._model
        if not model.has_titles:
            return [model.describe(query).item]
        found = [match.item for match in model.find(query, _MATCHES)]
        if not found:
            raise InputError(f"Nothing matches {query!r}.")
        labels = [models.label(model, item) for item in found]
        return _choose(found, labels, "Which one? (Enter for the first, 0 for none)", found[:1])


def _read(prompt: str) -> str:
    print(f"{printable(prompt)}: ", end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    if not line or line.strip().lower() in ("q", "quit"):
        raise EOFError
    if line.strip().lower() in ("b", "back"):
        raise _BackError
    return line.strip()


def _choose(
    options: Sequence[Id], labels: Sequence[str], prompt: str, default: Sequence[Id] = ()
) -> list[Id]:
    for number, label in enumerate(labels, start=1):
        notice(f"{number:>4}  {label}")
    by_number = {str(number): option for number, option in enumerate(options, start=1)}
    while typed := re.findall(r"[^\s,;]+", _read(prompt)):
        if set(typed) <= {"0", *by_number}:
            return [by_number[number] for number in typed if number != "0"]
        notice(f"Type numbers from 1 to {len(options)}.")
    return list(default)
