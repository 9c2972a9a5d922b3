"""What NDCG does not see of the picks, as a person gets them: from the whole catalogue."""

from collections.abc import Sequence

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, Untyped, padded
from coldstart.data import Ratings
from coldstart.evaluation.running.popularity import Popularity
from coldstart.evaluation.running.simulation import SimulatedUser
from coldstart.inference.parameters import Parameters
from coldstart.picks.candidates import answers_to

FLOOD = 4  # picks of one series
_ANSWERS = 0.5  # how close a pick must be to a favourite, where its third closest neighbour has 1


class ListMeasures:
    """For some new users of one model, in which the log's items have these `positions`."""

    def __init__(
        self,
        ratings: Ratings,
        parameters: Parameters,
        positions: Positions,
        users: Sequence[SimulatedUser],
    ) -> None:
        popularity = Popularity.of(ratings)
        self._parameters, self._log_counts = parameters, np.zeros(len(parameters.items))
        self._log_counts[positions] = popularity.of_items
        self._own = popularity.of_users[[user.code for user in users]]
        self._favourites = padded(
            [parameters.items.positions(u.favourites).tolist() for u in users]
        )

    def of(self, picks: Positions) -> dict[str, Floats]:
        """`picks` has a row for each user, by position in the model."""
        is_pick, favourites = picks >= 0, self._favourites
        kinship = self._parameters.kinship
        answers = answers_to(self._parameters, favourites, picks) >= _ANSWERS
        for groups in kinship.groups.values():
            answers |= groups[favourites][:, :, None] == groups[picks][:, None]
        answers |= favourites[:, :, None] == picks[:, None]
        series = kinship.series[picks]
        same_series = (series[:, :, None] == series[:, None]) & is_pick[:, None]
        return {
            "log_popularity": _mean(self._log_counts[picks], is_pick) - self._own,
            "favourites_answered": _mean((answers & is_pick[:, None]).any(axis=2), favourites >= 0),
            "flood": (same_series.sum(axis=2).max(axis=1, initial=0) >= FLOOD).astype(float),
        }


def _mean(values: Untyped, counted: Mask) -> Floats:
    """Of each row; NaN where nothing in it counts."""
    counts = counted.sum(axis=1)
    return np.asarray((values * counted).sum(axis=1) / np.where(counts, counts, np.nan))
