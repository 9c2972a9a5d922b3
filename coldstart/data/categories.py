"""`Categories`: which item is in which category, as sparse arrays."""

import difflib
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.base.errors import InputError
from coldstart.data.catalogue import Catalogue
from coldstart.data.vocabulary import Vocabulary

# A category becomes a feature of the fit only with enough items to learn its effect from.
_FEWEST_ITEMS, _MOST_FEATURES = 20, 48


class Categories:
    """Which item is in which category. Items with the same categories share one combination.

    Attributes:
        names: The categories, in alphabetical order. A category's position is its place here.
        combination_of: For each item, its row of `combinations`.
        combinations: Combinations × categories, with a 1 for each category that one has.
    """

    def __init__(self, items: Vocabulary, catalogue: Catalogue) -> None:
        rows: dict[frozenset[str], int] = {frozenset(): 0}
        self.combination_of = np.zeros(len(items), np.intp)
        if by_item := catalogue.categories:
            self.combination_of[:] = [
                rows.setdefault(frozenset(by_item.get(str(item), ())), len(rows)) for item in items
            ]
        self.names = sorted({name for row in rows for name in row})
        exact = {name: at for at, name in enumerate(self.names)}
        self._positions = {name.casefold(): at for name, at in exact.items()} | exact
        columns = [sorted({exact[name] for name in row}) for row in rows]
        indices = np.array([at for row in columns for at in row], np.int32)
        starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
        self.combinations = sparse.csr_array(
            (np.ones(len(indices)), indices, starts), (len(rows), len(self.names))
        )

    def find(self, name: object) -> int | None:
        """The position of the category with this name, in any case."""
        return self._positions.get(str(name), self._positions.get(str(name).strip().casefold()))

    def position(self, name: object) -> int:
        if (found := self.find(name)) is not None:
            return found
        if not self.names:
            raise InputError(
                f"unknown category {name!r:.80}: the model has no catalogue with a category or "
                "genres column"
            )
        nearest = difflib.get_close_matches(str(name)[:80], self.names[:1000], 1)
        advice = (
            f"did you mean {nearest[0]!r}?"
            if nearest
            else f"there are {', '.join(self.names[:30])}"
        )
        raise InputError(f"unknown category {name!r:.80}; {advice}")

    def split(self, values: Sequence[str]) -> list[str]:
        """Return the names in values that are each one category, or several with commas between."""
        parts = ([value] if self.find(value) is not None else value.split(",") for value in values)
        return [name.strip() for names in parts for name in names if name.strip()]

    def of(self, item: int) -> Positions:
        """The categories of the item at this position."""
        starts, row = self.combinations.indptr, self.combination_of[item]
        found: Positions = self.combinations.indices[starts[row] : starts[row + 1]]
        return found

    def holding(self, categories: Sequence[int]) -> Mask:
        """Return, for each item, whether it is in any of these categories."""
        wanted = np.zeros(len(self.names))
        wanted[list(categories)] = 1
        inside: Mask = (self.combinations @ wanted > 0)[self.combination_of]
        return inside

    def totals(self, values: Floats) -> Floats:
        """For each category, the sum of its items' values."""
        sums = np.bincount(self.combination_of, values, self.combinations.shape[0])
        totals: Floats = sums @ self.combinations
        return totals

    def features(self) -> Floats:
        """Items × the commonest categories, as 0 or 1."""
        sizes = self.totals(np.ones(len(self.combination_of)))
        common = np.argsort(-sizes, kind="stable")[:_MOST_FEATURES]
        columns = self.combinations[:, common[sizes[common] >= _FEWEST_ITEMS]]
        features: Floats = columns.toarray().astype(np.float32)[self.combination_of]
        return features
