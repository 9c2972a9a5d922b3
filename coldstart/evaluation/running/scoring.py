"""Scoring profiles on the withheld ratings."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.data import Ratings
from coldstart.data.vocabulary import Vocabulary
from coldstart.evaluation.running.effort import COUNTS
from coldstart.evaluation.running.simulation import Outcome
from coldstart.model import Model
from coldstart.onboarding import Profile
from coldstart.picks.request import PickRequest, scores_in_order

TOP = 10
_DISCOUNTS = 1 / np.log2(np.arange(2, TOP + 2))
_INTERVAL_DEVIATIONS = ndtri(0.95)  # either side, for 90 % of the ratings

# From profiles to each one's best withheld items, by position in the log.
Ranking = Callable[[Sequence[Profile]], Positions]


def own_ranking(
    model: Model, ratings: Ratings, withheld: Mask, variety: float | None = None
) -> Ranking:
    """What `Profile.top` gives, for many profiles at once."""
    ids = ratings.items.ids[withheld]
    picker, in_log = model.pool(ids).ranker, np.full(len(model.parameters.items) + 1, -1)
    in_log[model.parameters.items.positions(ids)] = np.flatnonzero(withheld)

    def rank(profiles: Sequence[Profile]) -> Positions:
        evidence = [profile.evidence for profile in profiles]
        posteriors = [profile.posterior for profile in profiles]
        return in_log[picker.lists(evidence, posteriors, PickRequest(TOP, variety=variety))]

    return rank


def teams_ranking(
    scorer: Callable[[Profile], object], items: Vocabulary, withheld: Mask
) -> Ranking:
    """By the team's own scores, one for each item of the log."""
    candidates = np.flatnonzero(withheld)

    def rank(profile: Profile) -> Positions:
        scores = scores_in_order(scorer(profile), items, len(items))
        return candidates[np.argsort(-scores[candidates], kind="stable")[:TOP]]

    return lambda profiles: np.array(list(map(rank, profiles)))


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

    def _owners(self, outcomes: Sequence[Outcome]) -> Positions:
        """For each user, their outcome."""
        owners = np.empty(len(self.users), np.intp)
        owners[[row for outcome in outcomes for row in outcome.rows]] = np.repeat(
            np.arange(len(outcomes)), [len(outcome.rows) for outcome in outcomes]
        )
        return owners

    def list_metrics(
        self, outcomes: Sequence[Outcome], rank: Ranking, nobody: Profile
    ) -> dict[str, Floats]:
        """NDCG@10, and how personal the lists are. `nobody` has given no reply."""
        lists = rank([outcome.profile for outcome in outcomes])[self._owners(outcomes)]
        hits = np.isin(np.arange(len(lists))[:, None] * self._width + lists, self._relevant)
        return {
            "ndcg": hits @ _DISCOUNTS[: lists.shape[1]] / self._ideal,
            "overlap": np.isin(lists, rank([nobody])).mean(axis=1),
            "catalogue_coverage": np.full(len(lists), len(np.unique(lists)) / self._pool_size),
        }

    def rating_metrics(self, outcomes: Sequence[Outcome], model: Model) -> dict[str, Floats]:
        """The MSE, and the share of ratings within their 90 % intervals."""
        parameters = model.parameters
        if model not in self._model_positions:
            items, places = np.unique(self._items, return_inverse=True)
            self._model_positions[model] = parameters.items.positions(self._ids[items])[places]
        owners, positions = self._owners(outcomes)[self._rows], self._model_positions[model]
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
        counts = [[outcome.effort[name] for name in COUNTS] for outcome in outcomes]
        return dict(zip(COUNTS, np.array(counts, float)[self._owners(outcomes)].T, strict=True))
