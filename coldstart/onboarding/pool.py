"""The items that may be recommended."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Id, Ids, Mask
from coldstart.data.vocabulary import listed
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer
from coldstart.picks.picker import Picker


class Pool:
    """A set of items, prepared once for many users. `Model.pool` makes one.

    It has a length, can be iterated over and answers `in`, as a set of ids does. `~pool` has all
    the other items, and `pool & other` those in two pools of one model.
    """

    def __init__(self, likelihoods: Likelihoods, allowed: Mask) -> None:
        self.likelihoods, self.allowed = likelihoods, allowed
        self._items = likelihoods.parameters.items

    @cached_property
    def ranker(self) -> Picker:
        """For the package's own use."""
        return Picker(Scorer.of(self.likelihoods), self.allowed)

    @classmethod
    def of(cls, scorer: Scorer, items: Ids) -> "Pool":
        """For the package's own use.

        Args:
            scorer: That of the model.
            items: Ids, or a pool.
        """
        if isinstance(items, Pool) and items.likelihoods is scorer.likelihoods:
            return items
        allowed = np.zeros(len(scorer.parameters.items), bool)
        allowed[scorer.parameters.items.positions(items)] = True
        return cls(scorer.likelihoods, allowed)

    def __invert__(self) -> "Pool":
        return Pool(self.likelihoods, ~self.allowed)

    def __and__(self, other: "Pool") -> "Pool":
        return Pool(self.likelihoods, self.allowed & other.allowed)

    def __len__(self) -> int:
        return int(np.count_nonzero(self.allowed))

    def __iter__(self) -> Iterator[Id]:
        return iter(self._items.ids[self.allowed])

    def __contains__(self, item: Id) -> bool:
        position = self._items.find(item)
        return position is not None and bool(self.allowed[position])

    def __repr__(self) -> str:
        return f"<Pool of {len(self):,} items>"


def allowed_by(
    parameters: Parameters, exclude: Ids, only_categories: Iterable[str] | None
) -> Mask | None:
    """For each item, whether these filters let it through; None if there are none."""
    exclude, categories = listed(exclude), parameters.categories
    if only_categories is not None:
        allowed = categories.holding(
            [categories.position(name) for name in listed(only_categories)]
        )
    elif exclude:
        allowed = np.ones(len(parameters.items), bool)
    else:
        return None
    allowed[parameters.items.positions(exclude)] = False
    return allowed
