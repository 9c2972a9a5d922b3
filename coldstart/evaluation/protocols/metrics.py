"""Metrics: NDCG@10, MSE, effort, and beyond-accuracy measures such as popularity bias."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask, Positions, Untyped, each_row, padded
from coldstart.data import Ratings
from coldstart.evaluation.protocols.effort import COUNTS
from coldstart.evaluation.protocols.seed_model import SeedModel
from coldstart.evaluation.protocols.simulation import SignUpResult, SimulatedUser, result_of_user
from coldstart.evaluation.settings import TOP
from coldstart.model import Model
from coldstart.picks.similar import most_similar

_DISCOUNTS = 1 / np.log2(np.arange(2, TOP + 2))
_INTERVAL_DEVIATIONS = ndtri(0.95)  # either side, for 90 % of the ratings
FLOOD = 4  # picks of one series
_CLOSEST = 10  # the items most like a favourite, any of which answers it


class Popularity(NamedTuple):
    """Log popularity in the whole log, of items and of users' likes. No arm sees it.

    Attributes:
        of_items: The log of each one's number of users.
        of_users: The mean of that over each one's likes; NaN for a user with none.
    """

    of_items: Floats
    of_users: Floats

    @classmethod
    def of(cls, ratings: Ratings) -> "Popularity":
        counts = np.bincount(ratings.item_codes, minlength=len(ratings.items))
        of_items = np.log(np.maximum(counts, 1))
        is_like = ratings.is_like(ratings.values)
        users, size = ratings.user_codes[is_like], len(ratings.users)
        likes = np.bincount(users, minlength=size)
        totals = np.bincount(users, of_items[ratings.item_codes[is_like]], size)
        return cls(of_items, totals / np.where(likes, likes, np.nan))


class Metrics:
    """Each test user's metrics. `test` is users × the log's items.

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

    def of_ratings(self, sign_ups: Sequence[SignUpResult], model: Model) -> dict[str, Floats]:
        """The MSE, and the share of ratings within their 90 % intervals."""
        result_index, answer = result_of_user(sign_ups)[self._rows], model.pool().likelihoods.answer
        predicted, deviations = np.empty((2, len(result_index)))
        order = np.argsort(result_index, kind="stable")
        ends = np.bincount(result_index).cumsum().tolist()
        for result, (start, end) in zip(sign_ups, pairwise([0, *ends]), strict=True):
            pairs, posterior = order[start:end], result.profile.posterior
            predicted[pairs] = answer.predict(posterior, self._items[pairs])
            deviations[pairs] = answer.deviation(posterior, self._items[pairs])
        low, high = (
            model.parameters.rating.clip(predicted + sign * _INTERVAL_DEVIATIONS * deviations)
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

    def of_effort(self, sign_ups: Sequence[SignUpResult]) -> dict[str, Floats]:
        """How many things were shown, and how many replies of each cost were given."""
        counts = [list(result.effort.values()) for result in sign_ups]
        return dict(zip(COUNTS, np.array(counts, float)[result_of_user(sign_ups)].T, strict=True))


class BeyondAccuracy:
    """Beyond-accuracy metrics of some users' lists: popularity bias, coverage and floods."""

    def __init__(
        self, ratings: Ratings, seed_model: SeedModel, users: Sequence[SimulatedUser]
    ) -> None:
        popularity, self._parameters = Popularity.of(ratings), seed_model.model(None).parameters
        items = self._parameters.items
        self._log_counts = np.zeros(len(items))
        self._log_counts[seed_model.positions] = popularity.of_items
        self._own = popularity.of_users[[user.code for user in users]]
        self._favourites = padded([items.positions(user.favourites).tolist() for user in users])
        ranker = seed_model.model(None).pool().ranker
        self._alike = np.full((*self._favourites.shape, _CLOSEST), -1)
        for user, place in np.argwhere(self._favourites >= 0):
            item = self._favourites[user, place]
            alike, _ = most_similar(ranker.scorer, item, _CLOSEST, ranker.allowed)
            self._alike[user, place, : len(alike)] = alike

    def of(self, picks: Positions) -> dict[str, Floats]:
        """Measure lists. `picks` has a row of positions in the model for each user."""
        is_pick, favourites = picks >= 0, self._favourites
        item_groups = self._parameters.item_groups
        is_close = (self._alike[..., None] == picks[:, None, None]).any(axis=2)
        for groups in item_groups.by_kind.values():
            is_close |= groups[favourites][:, :, None] == groups[picks][:, None]
        is_close |= favourites[:, :, None] == picks[:, None]
        series = self._parameters.franchises[picks]
        same_series = (series[:, :, None] == series[:, None]) & is_pick[:, None]
        return {
            "log_popularity": _mean(self._log_counts[picks], is_pick) - self._own,
            "favourites_answered": _mean(
                (is_close & is_pick[:, None]).any(axis=2), favourites >= 0
            ),
            "flood": (same_series.sum(axis=2).max(axis=1, initial=0) >= FLOOD).astype(float),
        }


def share_known(picks: Positions, pasts: Sequence[Positions]) -> Floats:
    """For each user, the share of their picks that are in their past."""
    is_known = [(own[:, None] == past).any(axis=1) for own, past in zip(picks, pasts, strict=True)]
    return _mean(np.array(is_known), picks >= 0)


def _mean(values: Untyped, counted: Mask) -> Floats:
    """Average each row over its counted entries; NaN if there are none."""
    counts = counted.sum(axis=1)
    return np.asarray((values * counted).sum(axis=1) / np.where(counts, counts, np.nan))
