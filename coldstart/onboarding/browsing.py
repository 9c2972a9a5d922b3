"""Looking through a model's items, with no user in mind."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import check_count
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.pool import Pool, allowed_by
from coldstart.onboarding.search import TitleIndex
from coldstart.picks.similar import Similar

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Item:
    """What there is to show of one item.

    Attributes:
        item: Its id.
        title: Its title, or its id as text.
        creator: Its author or artist, or None.
        categories: Perhaps none.
        cover: The address of its picture, or None.
    """

    item: Id
    title: str
    creator: str | None
    categories: list[str]
    cover: str | None


class Matches(list[Item]):
    """What a search found, best first.

    Attributes:
        near_miss: Whether nothing matched as it was typed, so that these only resemble it.
    """

    near_miss = False


class Browser:
    """The part of a `Model` that describes, searches and pools its items."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters

    @property
    def items(self) -> list[Id]:
        """The ids: those of the log or the host, and then any that were added from a catalogue."""
        return list(self.parameters.items.ids[: self.parameters.listed_count])

    @property
    def categories(self) -> list[str]:
        """The names of the catalogue's categories, in alphabetical order."""
        return list(self.parameters.categories.names)

    @property
    def has_titles(self) -> bool:
        """Whether there is anything for `search` to search."""
        return bool(self.parameters.catalogue.titles)

    def __contains__(self, item: Id) -> bool:
        return item in self.parameters.items

    def title(self, item: Id) -> str:
        """The title of an item, or the id as text where there is none.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        return self.describe(item).title

    def describe(self, item: Id) -> Item:
        """All that the catalogue says of an item.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        vocabulary, catalogue = self.parameters.items, self.parameters.catalogue
        key = str(item := vocabulary.ids[vocabulary.position(item)])
        categories = list(catalogue.categories.get(key, ()))
        return Item(
            item,
            catalogue.title(item),
            catalogue.creators.get(key),
            categories,
            catalogue.covers.get(key),
        )

    def search(
        self,
        query: str,
        n: int = 10,
        *,
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
    ) -> "pd.DataFrame":
        """Find items by title or author, forgiving case, accents, word order and a typo.

        Args:
            query: Whole words, or their beginnings.
            n: The most results.
            pool: The only ids that may be found.
            only_categories: Keep to the items in any of these.

        Returns:
            A DataFrame with the columns `item` and `title`, and `creator` if the catalogue has
            authors or artists. Among equal matches, better-known items come first.

        Raises:
            InputError: If the model has no titles, the query is over 200 characters, or a category
                is unknown.

        Examples:
            >>> import coldstart
            >>> coldstart.fit("demo").search("iron convy", 1).title.tolist()
            ['Iron Convoy']
        """
        import pandas as pd

        found = self.find(query, n, pool=pool, only_categories=only_categories)
        names = ["item", "title", *["creator"] * bool(self.parameters.catalogue.creators)]
        return pd.DataFrame({name: [getattr(item, name) for item in found] for name in names})

    def find(
        self,
        query: str,
        n: int = 10,
        *,
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
    ) -> Matches:
        """What `search` gives, as rows to show to the user, and whether they are a `near_miss`.

        Args:
            query: Whole words, or their beginnings.
            n: The most results.
            pool: The only ids that may be found.
            only_categories: Keep to the items in any of these.

        Raises:
            InputError: As `search` does.
        """
        allowed = allowed_by(self.parameters, (), only_categories)
        if pool is not None:
            pooled = Pool.of(self._scorer, pool).allowed
            allowed = pooled if allowed is None else allowed & pooled
        positions, near_miss = self._title_index.search(query, check_count(n, "n"), allowed)
        found = Matches(map(self.describe, self.parameters.items.ids[positions]))
        found.near_miss = near_miss
        return found

    def similar(self, item: Id, n: int = 10, *, pool: Ids | None = None) -> "pd.DataFrame":
        """The items most like one item: those that the same people chose.

        Where too few people have, the list goes on with those of the same series, creator,
        categories and broad audience.

        Args:
            item: Its id.
            n: How many.
            pool: The only ids to choose from.

        Returns:
            A DataFrame, best first, with the columns `item`, `title` and `score`, from 0 to 1.

        Raises:
            InputError: For an unknown item.

        Examples:
            >>> import coldstart
            >>> model = coldstart.fit("demo")
            >>> item = model.search("whispers old mill").item[0]
            >>> model.similar(item, 1).title.tolist()
            ['Footsteps in the Old Mill']
        """
        import pandas as pd

        position, count = self.parameters.items.position(item), check_count(n, "n")
        positions, scores = Similar(self.parameters).find(position, count, self.pool(pool).allowed)
        items = self.parameters.items.ids[positions].tolist()
        titles = list(map(self.parameters.catalogue.title, items))
        return pd.DataFrame({"item": items, "title": titles, "score": scores})

    def pool(
        self,
        items: Ids | None = None,
        exclude: Ids = (),
        only_categories: Iterable[str] | None = None,
    ) -> Pool:
        """Prepare a set of items once, to pass as `pool=` for many users.

        Args:
            items: The ids in it; by default all of `Model.items`.
            exclude: Ids to take out.
            only_categories: Keep to the items in any of these.

        Raises:
            InputError: For an unknown item or category.
        """
        pool = self._listed if items is None else Pool.of(self._scorer, items)
        allowed = allowed_by(self.parameters, exclude, only_categories)
        return pool if allowed is None else pool & Pool(self._scorer.likelihoods, allowed)

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer.of(Likelihoods(self.parameters))

    @cached_property
    def _listed(self) -> Pool:
        return Pool(self._scorer.likelihoods, self.parameters.listed)

    @cached_property
    def _title_index(self) -> TitleIndex:
        return TitleIndex(self.parameters)
