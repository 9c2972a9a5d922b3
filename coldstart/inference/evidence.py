"""`Evidence`: one user's replies of every kind, by item position."""

from collections.abc import Iterator
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

Reply = tuple[int, float | None]  # an item's position and the answer; None if it was skipped
# The fields of `Evidence` that are plain lists of items.
SHOWN_LISTS = ("liked", "disliked", "passed")
ITEM_LISTS = (*SHOWN_LISTS, "favourites")
_shown_lists, _item_lists = attrgetter(*SHOWN_LISTS), attrgetter(*ITEM_LISTS)


class Evidence(NamedTuple):
    """One user's replies. Items and categories are given by their positions.

    Attributes:
        replies: Pairs of an item and its rating, which is None for a skip.
        liked: Tapped on a grid, or given a thumb up.
        disliked: Given a thumb down.
        passed: Shown on a grid, and not tapped.
        favourites: Named unprompted.
        categories: Chosen.
    """

    replies: tuple[Reply, ...] = ()
    liked: tuple[int, ...] = ()
    disliked: tuple[int, ...] = ()
    passed: tuple[int, ...] = ()
    favourites: tuple[int, ...] = ()
    categories: tuple[int, ...] = ()

    @property
    def asked(self) -> list[int]:
        """The items that the user was shown and replied to."""
        return [*chain([at for at, _ in self.replies], *_shown_lists(self))]

    @property
    def settled(self) -> set[int]:
        """The items not to ask about again."""
        return {at for at, _ in self.replies}.union(*_item_lists(self))

    def rated(self) -> Iterator[tuple[int, float]]:
        """The replies that are not skips."""
        return ((at, rating) for at, rating in self.replies if rating is not None)

    def likes(self, liked_at: float) -> list[int]:
        """The favourites, the liked, and the items rated `liked_at` or more."""
        well_rated = (at for at, rating in self.rated() if rating >= liked_at)
        return list(dict.fromkeys([*self.favourites, *self.liked, *well_rated]))

    def without(self, items: set[int]) -> "Evidence":
        """Return the evidence without any reply about these items."""
        if items.isdisjoint(self.settled):
            return self
        return self._replace(
            replies=tuple(reply for reply in self.replies if reply[0] not in items),
            **{
                name: tuple(at for at in getattr(self, name) if at not in items)
                for name in ITEM_LISTS
            },
        )

    def plus(self, more: "Evidence") -> "Evidence":
        """Add later replies, which replace earlier ones about the same items."""
        fields = zip(self.without(more.settled), more, strict=True)
        joined: list[Any] = [tuple(dict.fromkeys(old + new)) if new else old for old, new in fields]
        return Evidence(*joined)
