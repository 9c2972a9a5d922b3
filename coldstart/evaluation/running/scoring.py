"""Scoring profiles on the withheld ratings."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.data import Ratings
from coldstart.evaluation.running.effort import COUNTS
from coldstart.evaluation.running.ranking import TOP, Ranking
from coldstart.evaluation.running.simulation import Outcome, owners_of
from coldstart.model import Model

_DISCOUNTS = 1 / np.log2(np.arange(2, TOP + 2))
_INTERVAL_DEVIATIONS = ndtri(0.95)  # either side, for 90 % of the ratings


class WithheldRatings:
    """The new users' ratings of one withheld set. `users` are those who have any."""

    def __init__(
        self, ratings: Ratings, new_users: Positions, withheld: Mask, liked_at: float
    ) -> None:
        entries = ratings.matrix[new_users].tocoo()
        hidden = withheld[entries.col]
        present, self._rows = np.unique(entries.row[hidden], return_inverse=True)
        self.users = new_users[present]
        self._items = entries.col[hidden]
        self._values = entries.data[hidden]
        self._ids = ratings.items.ids
        self._width = len(withheld)
        self._pool_size = int(withheld.sum())
        relevant = (self._values >= liked_at) | ratings.implicit
        self._relevant = self._rows[relevant] * self._width + self._items[relevant]
        counts = np.bincount(self._rows[relevant], minlength=len(self.users))
        self._ideal = np.append(np.nan, _DISCOUNTS.cumsum())[np.minimum(counts, TOP)]
        self._model_positions: dict[Model, Positions] = {}

    def list_metrics(
        self, outcomes: Sequence[Outcome], rank: Ranking, usual: Positions
    ) -> dict[str, Floats]:
        """NDCG@10, and how personal the lists are. `usual` is that of a user with no reply."""
        lists = rank([outcome.profile for outcome in outcomes])[owners_of(outcomes)]
        hits = np.isin(np.arange(len(lists))[:, None] * self._width + lists, self._relevant)
        return {
            "ndcg": hits @ _DISCOUNTS[: lists.shape[1]] / self._ideal,
            "overlap": np.isin(lists, usual).mean(axis=1),
            "catalogue_coverage": np.full(len(lists), len(np.unique(lists)) / self._pool_size),
        }

    def rating_metrics(self, outcomes: Sequence[Outcome], model: Model) -> dict[str, Floats]:
        """The MSE, and the share of ratings within their 90 % intervals."""
        parameters = model.parameters
        if model not in self._model_positions:
            items, places = np.unique(self._items, return_inverse=True)
            self._model_positions[model] = parameters.items.positions(self._ids[items])[places]
        owners, positions = owners_of(outcomes)[self._rows], self._model_positions[model]
        answer, (predicted, deviations) = (
            model.pool().likelihoods.answer,
            np.empty((2, len(owners))),
        )
        order = np.argsort(owners, kind="stable")
        ends = np.bincount(owners).cumsum().tolist()
        for outcome, (start, end) in zip(outcomes, pairwise([0, *ends]), strict=True):
            pairs, posterior = order[start:end], outcome.profile.posterior
            predicted[pairs] = answer.predict(posterior, positions[pairs])
            deviations[pairs] = answer.deviation(posterior, positions[pairs])
        low, high = (
            parameters.clip(predicted + sign * _INTERVAL_DEVIATIONS * deviations)
            for sign in (-1, 1)
        )
        scores = {
            "mse": (predicted - self._values) ** 2,
            "coverage": (low <= self._values) & (self._values <= high),
        }
        return {
            name: np.bincount(self._rows, each) / np.bincount(self._rows)
            for name, each in scores.items()
        }

    def effort_metrics(self, outcomes: Sequence[Outcome]) -> dict[str, Floats]:
        """How many things were shown, and how many replies of each cost were given."""
        counts = [list(outcome.effort.values()) for outcome in outcomes]
        return dict(zip(COUNTS, np.array(counts, float)[owners_of(outcomes)].T, strict=True))
