"""Ranking: find candidates, score them, apply the rules and rerank, within a pool of items."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Id, Ids, Mask, Positions, Untyped, padded, top_k
from coldstart.data.vocabulary import listed
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer
from coldstart.inference.user import User
from coldstart.picks.candidates import candidates
from coldstart.picks.request import PickRequest
from coldstart.picks.rerank import Diversity, rerank
from coldstart.picks.rules import Shortlist, caps_for

_SHORTLIST = 60  # beyond twice the size of the list
_LONGEST = 5000  # a shortlist of half this size is not made longer


class Ranker:
    """The pipeline from a user to their list, over the `allowed` items."""

    def __init__(self, scorer: Scorer, allowed: Mask) -> None:
        self.scorer, self.allowed = scorer, allowed

    def rank(self, user: User, request: PickRequest, size: int = 0) -> Shortlist:
        """Return a user's picks and their scores, best first.

        `size` is that of the shortlist, if it must be longer than usual.
        """
        # Discovery puts far more items in the running.
        size = size or (_SHORTLIST + 2 * request.count) * (4 if request.discovery else 1)
        shortlist = self.shortlist(user, request, size)
        chosen = np.arange(len(shortlist.items))[: request.count]
        variety = shortlist.request.variety or 0
        if len(chosen) and ((caps := caps_for(shortlist)) or variety):
            diversity = Diversity.of(shortlist) if variety else None
            chosen, was_blocked = rerank(shortlist.scores, request.count, caps, diversity, variety)
            # One creator may fill a shortlist, while there are others beyond it.
            if was_blocked and 2 * size < min(int(np.count_nonzero(shortlist.allowed)), _LONGEST):
                return self.rank(user, request, 8 * size)
        return shortlist._replace(items=shortlist.items[chosen], scores=shortlist.scores[chosen])

    def shortlist(self, user: User, request: PickRequest, size: int) -> Shortlist:
        """Return a user's candidates and their scores, best first."""
        parameters = self.scorer.parameters
        if request.variety is None:
            request = request.with_variety(parameters.tuning.variety)
        allowed = self.allowed if request.allowed is None else self.allowed & request.allowed
        # Only some of the passed tiles may come back, so they must not crowd out the others.
        is_open = allowed.copy()
        is_open[user.judged + user.passed] = False
        passed = np.array([at for at in user.passed if allowed[at]], np.intp)
        if request.scores is not None:
            items = np.flatnonzero(is_open)
            items = np.append(np.sort(items[top_k(request.scores[items], 2 * size)]), passed)
            # The reranker needs a known scale, so a team's scores count by their ranks.
            ranks = np.searchsorted(np.sort(-request.scores[self.allowed]), -request.scores[items])
            scores = (ranks + 5.0) ** -0.5
        else:
            items = candidates(user, is_open, size, request.discovery)
            if parameters.popularity.is_new.any():  # they have places, and so need candidates
                is_new = is_open & parameters.popularity.is_new
                items = np.union1d(items, candidates(user, is_new, size // 4))
            items = np.sort(np.append(items, passed))
            scores = self.scorer.score(user, items) + 1e-300
            if request.discovery:
                scores *= np.exp(-request.discovery * parameters.popularity.bias[items])
        order = np.lexsort((items, -scores))
        return Shortlist(user, items[order], scores[order], request, allowed)

    def lists(
        self,
        profiles: Sequence[Untyped],
        request: PickRequest,
        left_out: Sequence[Positions] | None = None,
    ) -> Positions:
        """Return the picks of many profiles, each with some items `left_out`, padded with −1."""
        lists = []
        for row, profile in enumerate(profiles):
            if left_out is not None:
                allowed = np.ones(len(self.allowed), bool)
                allowed[left_out[row]] = False
                request = replace(request, allowed=allowed)
            lists.append(self.rank(profile.user, request).items.tolist())
        return padded(lists)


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
            scorer: The model's scorer.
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
        wanted = [categories.position(name) for name in listed(only_categories)]
        allowed = categories.holding(wanted)
    elif exclude:
        allowed = np.ones(len(parameters.items), bool)
    else:
        return None
    allowed[parameters.items.positions(exclude)] = False
    return allowed
