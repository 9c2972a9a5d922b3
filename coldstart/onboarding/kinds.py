"""The kinds of screen. Each is one entry here, and one function in the page's `screens.js`."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What a screen shows, what comes back from it, and what that costs the user.

    Attributes:
        shows: Items, which a strategy chooses; categories; or nothing, as a search box does.
        gives: The field of `Evidence` that takes what the user chooses or answers.
        rest: The field that takes the items that were shown and not chosen, if any.
        one_by_one: Whether each item gets a reply of its own. If not, one `pick` ends the screen.
        grows: Whether `Interview.more` can add to it.
        question: For items, the question of `Acquisition` by which they are valued.
        cost: What one reply takes: a "tap", a "rating" or a "search".
        one: One such screen in words, with its `size`.
        several: A run of `count` of them, with room for `total` in all.
        how_to_type: What to tell a user in the terminal.
    """

    shows: Literal["items", "categories", "nothing"]
    gives: str
    rest: str | None = None
    one_by_one: bool = False
    grows: bool = False
    question: str = ""
    cost: Literal["tap", "rating", "search"] = "tap"
    one: str
    several: str
    how_to_type: str

    def in_words(self, size: int, count: int, implicit: bool) -> str:
        """A run of `count` such screens. Nobody rates plays or clicks: they say yes or no."""
        words = self.one if count == 1 else self.several
        task = "for a yes or no" if implicit else "to rate"
        return words.format(size=size, count=count, total=size * count, task=task)


KINDS = {
    "rate": Kind(
        shows="items",
        gives="replies",
        one_by_one=True,
        question="rate",
        cost="rating",
        one="{size} {task}",
        several="{total} {task}",
        how_to_type="{rate}. Enter or s skips (haven't seen it)",
    ),
    "thumbs": Kind(
        shows="items",
        gives="liked",
        one_by_one=True,
        question="thumbs",
        one="{size} for thumbs",
        several="{total} for thumbs",
        how_to_type="y if you liked it, n if you did not. Enter or s skips (haven't seen it)",
    ),
    "grid": Kind(
        shows="items",
        gives="liked",
        rest="passed",
        grows=True,
        question="grid",
        one="a grid of {size}",
        several="{count} grids of {size}",
        how_to_type="Type the numbers of those you know and like, such as 1 4 7. Enter picks none",
    ),
    "search": Kind(
        shows="nothing",
        gives="favourites",
        cost="search",
        one="a search for up to {size} favourites",
        several="a search for up to {total} favourites",
        how_to_type="Name your favourites by {named_by}. Enter moves on",
    ),
    "categories": Kind(
        shows="categories",
        gives="categories",
        one="a choice among {size} categories",
        several="a choice among {total} categories",
        how_to_type="Type the numbers of the categories that you like. Enter picks none",
    ),
}
