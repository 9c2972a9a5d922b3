"""Scoring sign-ups on the test ratings."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask, Positions, each_row
from coldstart.data import Ratings
from coldstart.evaluation.running.effort import COUNTS
from coldstart.evaluation.running.ranking import TOP
from coldstart.evaluation.running.simulation import Outcome, owners_of
from coldstart.model import Model

_DISCOUNTS = 1 / np.log2(np.arange(2, TOP + 2))
_INTERVAL_DEVIATIONS = ndtri(0.95)  # either side, for 90 % of the ratings


class Metrics:
    """Each has a value for every row of `test`, which is users × the log's items.

    `positions` has the place of each of those items in the model.
    """

    def __init__(self, test: sparse.csr_array, positions: Positions, training: Ratings) -> None:
        entries = test.tocoo()
        self._rows, self._items, self._values = entries.row, positions[entries.col], entries.data
        self._is_like = training.is_like(self._values)
        counts = np.bincount(self._rows[self._is_like], minlength=test.shape[0])
        self._ideal = np.append(np.nan, _DISCOUNTS.cumsum())[np.minimum(counts, TOP)]

    def of_lists(self, lists: Positions, unasked: Positions, candidates: Mask) -> dict[str, Floats]:
        """NDCG@10, and how personal the lists are. `unasked` are the lists with no sign-up."""
        width = np.intp(len(candidates) + 1)  # so that −1, which is no pick, is nobody's like
        likes = (self._rows * width + self._items)[self._is_like]
        hits = np.isin(each_row(lists) * width + lists, likes)
        reached = len(np.unique(lists[lists >= 0])) / candidates.sum()
        return {
            "ndcg": hits @ _DISCOUNTS[: lists.shape[1]] / self._ideal,
            "overlap": (lists[:, :, None] == unasked[:, None]).any(axis=2).mean(axis=1),
            "catalogue_coverage": np.full(len(lists), reached),
        }

    def of_ratings(self, outcomes: Sequence[Outcome], model: Model) -> dict[str, Floats]:
        """The MSE, and the share of ratings within their 90 % intervals."""
        owners, answer = owners_of(outcomes)[self._rows], model.pool().likelihoods.answer
        predicted, deviations = np.empty((2, len(owners)))
        order = np.argsort(owners, kind="stable")
        ends = np.bincount(owners).cumsum().tolist()
        for outcome, (start, end) in zip(outcomes, pairwise([0, *ends]), strict=True):
            pairs, posterior = order[start:end], outcome.profile.posterior
            predicted[pairs] = answer.predict(posterior, self._items[pairs])
            deviations[pairs] = answer.deviation(posterior, self._items[pairs])
        low, high = (
            model.parameters.clip(predicted + sign * _INTERVAL_DEVIATIONS * deviations)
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

    def of_effort(self, outcomes: Sequence[Outcome]) -> dict[str, Floats]:
        """How many things were shown, and how many replies of each cost were given."""
        counts = [list(outcome.effort.values()) for outcome in outcomes]
        return dict(zip(COUNTS, np.array(counts, float)[owners_of(outcomes)].T, strict=True))
