"""A new user's taste, as estimated from their replies."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from coldstart.base.arrays import Floats, Id, Ids, Positions
from coldstart.base.errors import InputError, check_count
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.niche import Affinity
from coldstart.inference.posterior import Posterior
from coldstart.inference.ranking import Ranker
from coldstart.onboarding.pool import Pool, allowed_by

if TYPE_CHECKING:
    import pandas as pd

# In a row for implicit's ALS, where a yes is 1. A chosen category is a weak yes to its leading
# items.
_DISLIKED_VALUE, _PASSED_VALUE = -1.0, -0.25
_CATEGORY_VALUE, _CATEGORY_ITEMS = 0.3, 10


@dataclass(frozen=True)
class Pick:
    """One recommendation.

    Attributes:
        item: Its id.
        title: Its title, or its id as text.
        score: The probability that the user would choose it and like it, lowered by `discovery`.
        rating: The rating to expect; None for plays and clicks.
        reason: A plain sentence such as "because you picked Alien", or None.
        because_of: The id of the user's own pick that the reason names, or None.
        category: The category that the reason names, or None.
    """

    item: Id
    title: str
    score: float
    rating: float | None
    reason: str | None
    because_of: Id | None
    category: str | None


class Profile:
    """What is known of one user. `Model.fold_in` and `Interview.profile` make one.

    Attributes:
        evidence: The replies, by item position.
        parameters: The model's, for the package's own parts.
        host: What links the model to the team's own, if an adapter made it.
    """

    def __init__(self, likelihoods: Likelihoods, ranker: Ranker, evidence: Evidence) -> None:
        self._likelihoods = likelihoods
        self.parameters = likelihoods.parameters
        self._answer = likelihoods.answer
        self._ranker, self.evidence, self.host = ranker, evidence, self.parameters.host

    def __getstate__(self) -> dict[str, Any]:
        return {"_parameters": self.parameters, "evidence": self.evidence}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """From a pickle of any release. The first kept ratings and skips alone."""
        likelihoods = Likelihoods(state["_parameters"])
        evidence = state["evidence"] if "evidence" in state else Evidence(replies=state["_replies"])
        vars(self).update(vars(Profile(likelihoods, Ranker(likelihoods), evidence)))

    @cached_property
    def posterior(self) -> Posterior:
        """What is known of θ: its `mean`, of shape (d,), and its `covariance`."""
        return self._likelihoods.posterior(self.evidence)

    @cached_property
    def _affinity(self) -> Affinity:
        return self._likelihoods.niches.affinity(self.evidence)

    def _ids(self, positions: Iterable[int]) -> list[Id]:
        return [self.parameters.items.ids[at] for at in positions]

    @property
    def answers(self) -> dict[Id, float]:
        """The ratings, by item id."""
        return {self.parameters.items.ids[at]: rating for at, rating in self.evidence.rated()}

    @property
    def skipped(self) -> list[Id]:
        """The items that the user has not seen."""
        return self._ids(at for at, rating in self.evidence.replies if rating is None)

    @property
    def liked(self) -> list[Id]:
        """The items tapped on a grid, or given a thumb up."""
        return self._ids(self.evidence.liked)

    @property
    def disliked(self) -> list[Id]:
        """The items given a thumb down."""
        return self._ids(self.evidence.disliked)

    @property
    def passed(self) -> list[Id]:
        """The items shown on a grid and not tapped."""
        return self._ids(self.evidence.passed)

    @property
    def favourites(self) -> list[Id]:
        """The items named in a search."""
        return self._ids(self.evidence.favourites)

    @property
    def categories(self) -> list[str]:
        """The categories chosen."""
        return [self.parameters.categories.names[at] for at in self.evidence.categories]

    @property
    def positives(self) -> list[Id]:
        """Every item that the user likes: the favourites, the liked, and the well rated."""
        return self._ids(self._positives())

    def _positives(self) -> list[int]:
        said, threshold = self.evidence, self.parameters.liked_at
        well_rated = (at for at, rating in said.rated() if rating >= threshold)
        return list(dict.fromkeys([*said.favourites, *said.liked, *well_rated]))

    @property
    def vector(self) -> Floats:
        """θ or, from an adapter, the user's factors in the host model's own coordinates."""
        return self._in_host()[0]

    @property
    def bias(self) -> float:
        """The user's bias in a host that keeps one apart from `vector`; otherwise 0."""
        return self._in_host()[1]

    def _in_host(self) -> tuple[Floats, float]:
        if self.host is None:
            return self.posterior.mean.copy(), 0.0
        return self.host.user(self.posterior.mean, self._row)

    def _row(self) -> dict[int, float]:
        said, niches = self.evidence, self._likelihoods.niches

        def leaders(categories: Iterable[int]) -> set[int]:
            return {
                at for one in categories for at in niches.leaders(one)[:_CATEGORY_ITEMS].tolist()
            }

        # A yes to an item that only the catalogue has is shared among its categories' leaders.
        stand_ins: dict[int, float] = defaultdict(float)
        for position in self._positives():
            if self.host and position >= self.host.item_count:
                for at in (alike := leaders(self.parameters.categories.of(position))):
                    stand_ins[at] += 1 / len(alike)
        return (
            stand_ins
            | dict.fromkeys(leaders(said.categories), _CATEGORY_VALUE)
            | dict.fromkeys(said.passed, _PASSED_VALUE)
            | dict.fromkeys(said.disliked, _DISLIKED_VALUE)
            | dict.fromkeys(said.liked + said.favourites, 1.0)
            | dict(said.rated())
        )

    def _positions(self, items: Ids | None) -> Positions:
        if items is None:
            return np.arange(self.parameters.listed_count)
        return self.parameters.items.positions(items)

    def predict(self, items: Ids | None = None) -> Floats:
        """The ratings to expect; for plays and clicks, the probabilities of a yes.

        Args:
            items: Ids; by default all of `Model.items`, in that order.

        Returns:
            An array of shape (items,).

        Raises:
            InputError: For an unknown item.
        """
        return self._answer.predict(self.posterior, self._positions(items))

    def uncertainty(self, items: Ids | None = None) -> Floats:
        """The standard deviation of each real rating about its prediction.

        Args:
            items: Ids; by default all.

        Returns:
            An array of shape (items,).
        """
        return self._answer.deviation(self.posterior, self._positions(items))

    def interval(self, items: Ids | None = None, level: float = 0.9) -> tuple[Floats, Floats]:
        """The range in which real ratings should fall.

        Args:
            items: Ids; by default all.
            level: The share of real ratings that it should hold, between 0 and 1.

        Returns:
            The low ends and the high ends, each of shape (items,).
        """
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, such as 0.9, not {level}")
        return self._answer.interval(self.posterior, self._positions(items), level)

    def recommend(
        self,
        n: int = 10,
        exclude: Ids = (),
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
        discovery: float = 0.0,
        *,
        reasons: bool | None = None,
    ) -> "pd.DataFrame":
        """The best items for this user, leaving out those that they have rated, named or judged.

        Args:
            n: How many. There are fewer if the filters leave fewer.
            exclude: Ids never to recommend.
            pool: The only ids to choose from. `Model.pool` prepares a large one for many users.
            only_categories: Keep to the items in any of these.
            discovery: From 0, for the surest picks, to 1, for those furthest from the bestsellers.
            reasons: Whether to add the column `reason`. By default it is there unless the replies
                are ratings and skips alone.

        Returns:
            A DataFrame, best first, with the columns `item` and `score`: the probability that the
            user would choose the item and like it.

        Raises:
            InputError: For an unknown item or category, or a number out of range.

        Examples:
            >>> import coldstart
            >>> profile = coldstart.fit("demo").fold_in(categories=["Horror"])
            >>> profile.recommend(2).reason.tolist()
            ['because you chose Horror', 'because you chose Horror']
        """
        import pandas as pd

        positions, scores = self._top(n, exclude, pool, only_categories, discovery)
        columns = {"item": self.parameters.items.ids[positions].tolist(), "score": scores}
        if any(self.evidence._replace(replies=())) if reasons is None else reasons:
            columns["reason"] = pd.Series(
                [reason for reason, _, _ in self._reasons(positions)], dtype=object
            )
        return pd.DataFrame(columns, copy=False)

    def picks(
        self,
        n: int = 10,
        exclude: Ids = (),
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
        discovery: float = 0.0,
    ) -> list[Pick]:
        """What `recommend` gives for the same arguments, as rows to show to the user.

        Args:
            n: How many.
            exclude: Ids never to recommend.
            pool: The only ids to choose from.
            only_categories: Keep to the items in any of these.
            discovery: From 0 to 1, as for `recommend`.

        Returns:
            The picks with their titles and reasons, best first.

        Raises:
            InputError: As `recommend` does.
        """
        parameters = self.parameters
        positions, scores = self._top(n, exclude, pool, only_categories, discovery)
        ratings = self._answer.predict(self.posterior, positions).tolist()
        rows = zip(
            parameters.items.ids[positions],
            scores.tolist(),
            ratings,
            self._reasons(positions),
            strict=True,
        )
        return [
            Pick(
                item,
                parameters.catalogue.title(item),
                score,
                None if parameters.implicit else rating,
                *reason,
            )
            for item, score, rating, reason in rows
        ]

    def top(
        self,
        n: int = 10,
        exclude: Ids = (),
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
        discovery: float = 0.0,
    ) -> list[Id]:
        """The ids alone of what `recommend` gives for the same arguments, and more quickly.

        Args:
            n: How many.
            exclude: Ids never to recommend.
            pool: The only ids to choose from.
            only_categories: Keep to the items in any of these.
            discovery: From 0 to 1, as for `recommend`.

        Returns:
            Ids, best first.

        Raises:
            InputError: As `recommend` does.
        """
        return list(
            self.parameters.items.ids[self._top(n, exclude, pool, only_categories, discovery)[0]]
        )

    def _top(
        self,
        n: int,
        exclude: Ids,
        pool: Ids | None,
        only_categories: Iterable[str] | None,
        discovery: float,
    ) -> tuple[Positions, Floats]:
        if not isinstance(discovery, Real) or not 0 <= discovery <= 1:
            raise InputError(f"`discovery` must be from 0 to 1, not {discovery!r:.40}")
        ranker = self._ranker
        if isinstance(pool, Pool) and pool.likelihoods is self._likelihoods:
            ranker, pool = pool.ranker, None
        allowed = allowed_by(self.parameters, pool, exclude, only_categories)
        return ranker.top(
            self.evidence, self.posterior, self._affinity, check_count(n, "n"), allowed, discovery
        )

    def _reasons(self, positions: Positions) -> list[tuple[str | None, Id | None, str | None]]:
        parameters, said = self.parameters, self.evidence
        reasons: list[tuple[str | None, Id | None, str | None]] = []
        for pick, category in self._likelihoods.niches.causes(self._affinity, positions):
            if pick is not None:
                item = parameters.items.ids[pick]
                verb = "picked" if pick in said.liked + said.favourites else "liked"
                reasons.append(
                    (f"because you {verb} {parameters.catalogue.title(item)}", item, None)
                )
            elif category is not None:
                name = parameters.categories.names[category]
                verb = "chose" if category in said.categories else "like"
                reasons.append((f"because you {verb} {name}", None, name))
            else:
                reasons.append((None, None, None))
        return reasons

    def __repr__(self) -> str:
        others = (
            f", {len(said)} {name}"
            for name, said in self.evidence._asdict().items()
            if said and name != "replies"
        )
        more = "".join(others)
        return f"<Profile from {len(self.answers)} answers and {len(self.skipped)} skips{more}>"
