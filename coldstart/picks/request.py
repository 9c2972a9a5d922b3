"""The options of a list of picks."""

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from coldstart.base.arrays import Floats, Mask, Untyped
from coldstart.base.errors import InputError, check_count, check_share
from coldstart.base.list_options import LIST_OPTIONS, ListOptions, check_list_options
from coldstart.data.vocabulary import Vocabulary


class PickOptions(ListOptions, total=False):
    """The keywords that `Profile.recommend`, `picks` and `top` share: `ListOptions`, and one more.

    Attributes:
        scores: Your own recommender's, to make the list from in place of ours: one for each of
            `Model.items`, or a Series or dictionary by id. Only their order counts, and an item
            with none or with -inf is left out.
    """

    scores: Untyped


@dataclass(frozen=True)
class PickRequest:
    """The size of a list, its filters and its options, once they are checked.

    `allowed` says for each item whether the filters let it through. It is None with no filters.
    """

    count: int
    allowed: Mask | None = None
    discovery: float = 0.0
    scores: Floats | None = None
    options: ListOptions = field(default_factory=ListOptions)

    def __post_init__(self) -> None:
        check_count(self.count, "n")
        check_share(self.discovery, "discovery")
        check_list_options(self.options)
        if self.scores is not None and self.discovery:
            raise InputError("`discovery` changes our scores, so it cannot go with `scores=`")

    @property
    def variety(self) -> float | None:
        return self.options.get("variety")

    def with_variety(self, variety: float) -> "PickRequest":
        return replace(self, options={**self.options, "variety": variety})

    def limit(self, name: str) -> float | None:
        """Return one of the limits. A list by score alone has only those that were given."""
        given = cast(float | None, self.options.get(name))
        return LIST_OPTIONS[name].usual if given is None and self.variety else given


def scores_in_order(scores: Untyped, items: Vocabulary, count: int) -> Floats:
    """Align a team's scores, given by id or for the first `count` items, with all the items.

    A pandas Series is matched by its index, unless that only counts its rows.
    """
    ordered = np.full(len(items), -np.inf)
    try:
        if hasattr(scores, "keys") and (
            isinstance(scores, dict) or list(scores.keys()) != list(range(count))
        ):
            ordered[items.positions(list(scores.keys()))] = [score for _, score in scores.items()]
        elif np.shape(scores) == (count,):
            ordered[:count] = scores
        else:
            raise InputError(
                f"give one score for each item, of shape {(count,)}, not {np.shape(scores)}"
            )
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"the scores must be numbers: {error}") from None
    if np.isnan(ordered).any():
        raise InputError("a score is NaN; give -inf for an item that must not be recommended")
    return ordered
