"""The options of a list of picks."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from coldstart.base.arrays import Floats, Mask, Untyped
from coldstart.base.errors import InputError, check_count, check_share
from coldstart.data.vocabulary import Vocabulary

MAX_PASSED = 0.5


class PickOptions(TypedDict, total=False):
    """The keywords that `Profile.recommend`, `picks` and `top` share.

    Attributes:
        variety: How far the list is chosen as a whole, so that each of the user's interests
            gets its share and no series fills it. From 0, the order by score alone, to 1; None
            is the model's own.
        scores: Your own recommender's, to make the list from in place of ours: one for each of
            `Model.items`, or a Series or dictionary by id. Only their order counts, and an item
            with none or with -inf is left out.
        max_passed: The largest share of the list that may be tiles which the user passed over,
            from 0 to 1. By default it is half of a reranked list, unless nothing else is left;
            a list by score alone has no limit.
    """

    variety: float | None
    scores: Untyped
    max_passed: float | None


@dataclass(frozen=True)
class PickRequest:
    """The size of a list, its filters and its `PickOptions`, once they are checked.

    `allowed` says for each item, and perhaps for each user, whether the filters let it through. It
    is None if there are no filters.
    """

    count: int
    allowed: Mask | None = None
    discovery: float = 0.0
    variety: float | None = None
    scores: Floats | None = None
    max_passed: float | None = None

    def __post_init__(self) -> None:
        check_count(self.count, "n")
        check_share(self.discovery, "discovery")
        if self.variety is not None:
            check_share(self.variety, "variety")
        if self.max_passed is not None:
            check_share(self.max_passed, "max_passed")
        if self.scores is not None and self.discovery:
            raise InputError("`discovery` changes our scores, so it cannot go with `scores=`")

    def most_passed(self, is_reranked: bool) -> int:
        """How many picks may be tiles passed over. A list by score has no limit unless asked."""
        usual = MAX_PASSED if is_reranked else 1
        return int((usual if self.max_passed is None else self.max_passed) * self.count + 1e-9)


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
