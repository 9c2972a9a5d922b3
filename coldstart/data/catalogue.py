"""`Catalogue`: the items' metadata, such as titles, categories and covers."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from coldstart.base.arrays import Floats, Id
from coldstart.base.errors import InputError
from coldstart.data.vocabulary import Vocabulary

Entry = TypeVar("Entry")

DAY = 86_400  # seconds
# A model file has these columns. Of the other two it keeps only the vectors made from them.
STORED_COLUMNS = (
    "titles",
    "categories",
    "covers",
    "creators",
    "series",
    "parts",
    "aliases",
    "popularity",
    "released",
    "withdrawn",
)
COLUMNS = (*STORED_COLUMNS, "descriptions", "embeddings")


@dataclass(frozen=True)
class Catalogue:
    """What is known of the items, keyed by the text of their ids.

    Attributes:
        titles: What to call each item.
        categories: Its genres or departments.
        covers: The address of its picture.
        guesses: Which column was taken for what.
        creators: Its author or artist.
        series: The name of the series that it belongs to.
        parts: Its number in that series.
        aliases: Its other titles, by which a search finds it too.
        guess_series: Whether series are guessed from the titles, if none is stated.
        descriptions: Plain text about it.
        embeddings: Its vector from the team's own text or image model.
        popularity: A count from elsewhere, such as its sales.
        released: The day from which it was available, counted from 1970.
        withdrawn: Its last title, if it has left a model's catalogue and so is no longer offered.
    """

    titles: dict[str, str] = field(default_factory=dict)
    categories: dict[str, list[str]] = field(default_factory=dict)
    covers: dict[str, str] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict, compare=False)
    creators: dict[str, str] = field(default_factory=dict)
    series: dict[str, str] = field(default_factory=dict)
    parts: dict[str, float] = field(default_factory=dict)
    aliases: dict[str, list[str]] = field(default_factory=dict)
    guess_series: bool = True
    descriptions: dict[str, str] = field(default_factory=dict)
    embeddings: dict[str, Floats] = field(default_factory=dict, compare=False)
    popularity: dict[str, float] = field(default_factory=dict)
    released: dict[str, float] = field(default_factory=dict)
    withdrawn: dict[str, str] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Restore a pickle, with empty columns for those that its release did not have."""
        vars(self).update(vars(Catalogue()) | state)

    def title(self, item: Id) -> str:
        """The item's title, or else its id as text.

        Args:
            item: Its id.
        """
        key = str(item)
        return self.titles.get(key, self.withdrawn.get(key, key))

    @property
    def ids(self) -> list[str]:
        """The id of every item that anything is known of, as text."""
        return list(dict.fromkeys(chain.from_iterable(getattr(self, name) for name in COLUMNS)))

    def checked_against(self, items: Vocabulary) -> "Catalogue":
        """Check that the catalogue is about these items, warn of any gap, and return it.

        Args:
            items: Those of a log, as `Ratings.items`.

        Raises:
            InputError: If it names none of them.
        """
        keys, listed = [str(item) for item in items], self.ids
        if listed and set(listed).isdisjoint(keys):
            raise InputError(
                f"the catalogue names none of the items: its ids look like "
                f"{listed[0]!r}, and theirs like {keys[0]!r}; "
                "give the whole catalogue, and not new items alone, or else "
                "name its columns with `item_column=` and `title_column=` in read_catalogue"
            )
        if self.titles and (untitled := [key for key in keys if key not in self.titles]):
            warnings.warn(
                f"the catalogue has no title for {len(untitled):,} of {len(keys):,} "
                f"items, such as {untitled[0]!r}",
                stacklevel=2,
            )
        return self

    def matched_to(self, items: Vocabulary) -> "Catalogue":
        """Return a catalogue with the entries for these items alone.

        Args:
            items: Those of a log, as `Ratings.items`.

        Raises:
            InputError: If it names none of them.
        """
        keys = [str(item) for item in items]

        def matched(column: dict[str, Entry]) -> dict[str, Entry]:
            return {key: column[key] for key in keys if key in column}

        self.checked_against(items)
        columns: dict[str, Any] = {name: matched(getattr(self, name)) for name in COLUMNS}
        return Catalogue(**columns, guess_series=self.guess_series)


_derived: WeakKeyDictionary[Vocabulary, dict[object, tuple[Catalogue, Any]]] = WeakKeyDictionary()


def derived(
    kind: Callable[[Vocabulary, Catalogue], Entry], items: Vocabulary, catalogue: Catalogue
) -> Entry:
    """Return `kind(items, catalogue)`, cached for all the models of one log."""
    made = _derived.setdefault(items, {})
    source, result = made.get(kind, (None, None))
    if source is not catalogue:
        made[kind] = catalogue, (result := kind(items, catalogue))
    return cast(Entry, result)
