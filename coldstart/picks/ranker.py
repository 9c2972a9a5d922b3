"""Ranking: generate candidates, score them and rerank them, within a pool of items."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Floats, Id, Ids, Mask, Positions, Untyped, each_row, padded
from coldstart.data.vocabulary import listed
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer, UserBatch
from coldstart.picks.candidates import CandidateGenerator
from coldstart.picks.request import PickRequest
from coldstart.picks.rerank import by_score, by_score_capped, candidates_for, passed_among, rerank

_SHORTLIST = 60  # beyond the size of the list
_LONGEST = 5000  # a shortlist of half this size is not made longer


class Ranker:
    """The pipeline from users to their lists, over the `allowed` items."""

    def __init__(self, scorer: Scorer, allowed: Mask) -> None:
        self.scorer, self.allowed = scorer, allowed

    def __reduce__(self) -> tuple[object, ...]:
        return Ranker, (self.scorer, self.allowed)

    @cached_property
    def candidate_generator(self) -> CandidateGenerator:
        return CandidateGenerator(self.scorer, self.allowed)

    def rank(
        self, batch: UserBatch, request: PickRequest, size: int = 0
    ) -> tuple[Positions, Floats]:
        """Return each user's items and scores, best first, and −1 where the items run out.

        `size` is that of the shortlist, if it must be longer than usual.
        """
        parameters = self.scorer.parameters
        # Discovery puts far more items in the running.
        size = size or (_SHORTLIST + 2 * request.count) * (4 if request.discovery else 1)
        variety = parameters.tuning.variety if request.variety is None else request.variety
        allowed = self.allowed if request.allowed is None else self.allowed & request.allowed
        allowed = np.broadcast_to(allowed, batch.feedback_codes.shape)
        positions, scores = self.score_candidates(batch, request, size)
        caps = request.caps(is_diversified=variety > 0)
        if (variety or request.has_series_caps) and scores.size:
            candidates = candidates_for(parameters, batch, positions, scores, allowed)
            columns, had_to_break = rerank(candidates, request.count, variety, caps)
            # One creator may fill a shortlist, while there are others beyond it.
            if had_to_break.any() and 2 * size < min(int(allowed[0].sum()), _LONGEST):
                return self.rank(batch, request, 8 * size)
        else:
            was_passed = passed_among(batch, positions)
            columns = by_score_capped(scores, request.count, was_passed, caps.passed)
        chosen = each_row(scores), columns
        positions, scores = positions[chosen], scores[chosen]
        if request.max_passed is not None:  # unlike the usual limit, it holds if the items run out
            was_passed = passed_among(batch, positions)
            scores[was_passed & (was_passed.cumsum(axis=1) > caps.passed)] = 0
            chosen = each_row(scores), by_score(scores, None)
            positions, scores = np.where(scores > 0, positions, -1)[chosen], scores[chosen]
        return positions, scores

    def score_candidates(
        self, batch: UserBatch, request: PickRequest, size: int
    ) -> tuple[Positions, Floats]:
        """Return each user's candidates and their scores, which are 0 for padding."""
        positions = self.candidate_generator.find(batch, request, size)
        if request.scores is not None:
            scores = _by_rank(request.scores, self.allowed, positions)
        else:
            scores = self.scorer.score(batch, positions) + 1e-300
        if request.discovery:
            scores *= np.exp(-request.discovery * self.scorer.parameters.popularity_bias[positions])
        return positions, np.where(positions >= 0, scores, 0)

    def lists(
        self,
        users: Sequence[Untyped],
        request: PickRequest,
        left_out: Sequence[Positions] | None = None,
    ) -> Positions:
        """Return what `rank` gives for any number of profiles, each with some items `left_out`."""
        evidence, lists = [user.evidence for user in users], dict[int, list[int]]()
        for rows in self.scorer.split_into_batches(evidence):
            distinct = {evidence[row]: users[row].posterior for row in rows}
            batch = self.scorer.batch(list(distinct), list(distinct.values()))
            if len(distinct) < len(rows):
                row_of = {each: at for at, each in enumerate(distinct)}
                batch = batch.rows([row_of[evidence[row]] for row in rows])
            if left_out is not None:
                allowed = np.ones(batch.feedback_codes.shape, bool)
                for own, row in zip(allowed, rows, strict=True):
                    own[left_out[row]] = False
                request = replace(request, allowed=allowed)
            lists |= dict(zip(rows, self.rank(batch, request)[0].tolist(), strict=True))
        return padded([lists[row] for row in range(len(users))])


def _by_rank(scores: Floats, allowed: Mask, positions: Positions) -> Floats:
    """Turn a team's scores into rank-based ones, as the reranker needs a known scale."""
    ranks = np.searchsorted(np.sort(-scores[allowed]), -scores[positions])
    return np.asarray((ranks + 5.0) ** -0.5)


class Pool:
    """A set of items, prepared once for many users. `Model.pool` makes one.

    It has a length, can be iterated over and answers `in`, as a set of ids does. `~pool` has all
    the other items, and `pool & other` those in two pools of one model.
    """

    def __init__(self, likelihoods: Likelihoods, allowed: Mask) -> None:
        self.likelihoods, self.allowed = likelihoods, allowed
        self._items = likelihoods.parameters.items

    @cached_property
    def ranker(self) -> Ranker:
        """The ranker over this pool's items, for the package's own use."""
        return Ranker(Scorer.of(self.likelihoods), self.allowed)

    @classmethod
    def of(cls, scorer: Scorer, items: Ids) -> "Pool":
        """Make a pool of some ids, for the package's own use.

        Args:
            scorer: That of the model.
            items: Ids, or a pool.
        """
        if isinstance(items, Pool) and items.likelihoods is scorer:
            return items
        allowed = np.zeros(len(scorer.parameters.items), bool)
        allowed[scorer.parameters.items.positions(items)] = True
        return cls(scorer, allowed)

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
