"""The options of a list of picks."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from coldstart.base.arrays import Floats, Mask, Untyped
from coldstart.base.errors import InputError, check_count, check_share
from coldstart.data.vocabulary import Vocabulary

# The limits of a reranked list, unless others are given.
USUAL_LIMITS = {"max_passed": 0.5, "max_per_series": 2, "max_own_series": 0.2, "new_share": 0.1}
# Those of `PickOptions` that a server or an evaluation takes too.
LIST_OPTIONS = ("variety", *USUAL_LIMITS)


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
        max_per_series: The most picks of one series or franchise; 2 by default.
        max_own_series: The largest share of the list that may continue the user's own series; 0.2
            by default. Like `max_per_series`, it gives way if nothing else is left, and holds in a
            list by score alone only if it is given.
        new_share: The share of a reranked list that goes to newly released items, if any are like
            the user's own; 0.1 by default.
    """

    variety: float | None
    scores: Untyped
    max_passed: float | None
    max_per_series: int | None
    max_own_series: float | None
    new_share: float | None


@dataclass(frozen=True)
class PickRequest:
    """The size of a list, its filters and its `PickOptions`, once they are checked.

    `allowed` says for each item whether the filters let it through. It is None with no filters.
    """

    count: int
    allowed: Mask | None = None
    discovery: float = 0.0
    variety: float | None = None
    scores: Floats | None = None
    max_passed: float | None = None
    max_per_series: int | None = None
    max_own_series: float | None = None
    new_share: float | None = None

    def __post_init__(self) -> None:
        check_count(self.count, "n")
        check_share(self.discovery, "discovery")
        for name in ("variety", "max_passed", "max_own_series", "new_share"):
            if (share := getattr(self, name)) is not None:
                check_share(share, name)
        if self.max_per_series is not None:
            check_count(self.max_per_series, "max_per_series")
        if self.scores is not None and self.discovery:
            raise InputError("`discovery` changes our scores, so it cannot go with `scores=`")

    @property
    def has_series_caps(self) -> bool:
        return self.max_per_series is not None or self.max_own_series is not None

    def limit(self, name: str) -> float | None:
        """Return one of the limits. A list by score alone has only those that were given."""
        given: float | None = getattr(self, name)
        return USUAL_LIMITS[name] if given is None and self.variety else given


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
