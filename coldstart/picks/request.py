"""What a caller asks of a list."""

from dataclasses import dataclass

import numpy as np

from coldstart.base.arrays import Floats, Mask, Untyped
from coldstart.base.errors import InputError, check_count, check_share
from coldstart.data.vocabulary import Vocabulary

MAX_PASSED = 0.5


@dataclass(frozen=True)
class PickRequest:
    """The size of a list and its filters. See `Profile.recommend`.

    Attributes:
        count: How many picks.
        allowed: For each item, whether the filters let it through; None if there are none. It may
            have a row for each user.
        discovery: From 0 to 1.
        variety: From 0 to 1; None for the model's own.
        scores: The team's own, for every item, in place of ours.
        max_passed: The share of the list that may be tiles passed over; None for the usual one.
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

    def most_passed(self, is_composed: bool) -> int:
        """How many picks may be tiles passed over. A list by score has no limit unless asked."""
        usual = MAX_PASSED if is_composed else 1
        return int((usual if self.max_passed is None else self.max_passed) * self.count + 1e-9)


def scores_in_order(scores: Untyped, items: Vocabulary, count: int) -> Floats:
    """A team's scores for the first `count` items, or by id, as one for every item.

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
