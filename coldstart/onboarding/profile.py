"""`Profile`: a new user's estimated taste, with their predictions and picks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from coldstart.base.arrays import Floats, Id, Ids, Mask, Positions
from coldstart.base.errors import InputError, check_count, check_options
from coldstart.base.list_options import list_options_in
from coldstart.data.vocabulary import listed
from coldstart.inference.evidence import Evidence
from coldstart.inference.posterior import Posterior
from coldstart.inference.scorer import Scorer
from coldstart.inference.user import User
from coldstart.onboarding.handover import host_user
from coldstart.picks.ranker import Pool, Ranker, allowed_by
from coldstart.picks.reasons import reasons_for
from coldstart.picks.request import PickOptions, PickRequest, scores_in_order

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Pick:
    """One recommendation.

    Attributes:
        item: Its id.
        title: Its title, or its id as text.
        score: The probability that the user would choose it and like it, lowered by `discovery`.
        rating: The rating to expect; None for plays and clicks.
        reason: A plain sentence such as "because you picked Alien" or "widely liked".
        because_of: The id of the user's own pick that the reason names, or None.
        category: The category that the reason names, or None.
        passed: Whether the user was shown it on a grid, and passed it over.
    """

    item: Id
    title: str
    score: float
    rating: float | None
    reason: str | None
    because_of: Id | None
    category: str | None
    passed: bool = False


class Profile:
    """What is known of one user. `Model.fold_in` and `Interview.profile` make one.

    Attributes:
        evidence: The replies, by item position.
        parameters: The model's, for the package's own parts. So are `scorer` and `user`.
        host: What links the model to the team's own, if an adapter made it.
    """

    def __init__(self, ranker: Ranker, evidence: Evidence, within: Mask | None = None) -> None:
        self.parameters, self.evidence = ranker.scorer.parameters, evidence
        self._within = within  # the user's own categories, to which the picks keep
        self._ranker, self.scorer, self.host = ranker, ranker.scorer, self.parameters.host
        self._answer, self.user = ranker.scorer.answer, User(ranker.scorer, evidence)

    def __getstate__(self) -> dict[str, Any]:
        return {"_parameters": self.parameters, "evidence": self.evidence, "within": self._within}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle of any release. The first release kept only ratings and skips."""
        parameters = state["_parameters"]
        evidence = state["evidence"] if "evidence" in state else Evidence(replies=state["_replies"])
        ranker = Ranker(Scorer(parameters), parameters.listed)
        vars(self).update(vars(Profile(ranker, evidence, state.get("within"))))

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
        return self._ids(self.evidence.likes(self.parameters.rating.liked_at))

    @property
    def posterior(self) -> Posterior:
        """What is known of θ: its `mean`, of shape (d,), and its `covariance`."""
        return self.user.posterior

    @property
    def vector(self) -> Floats:
        """θ or, from an adapter, the user's factors in the host model's own coordinates."""
        return host_user(self.scorer, self.evidence, self.posterior.mean)[0]

    @property
    def fallback_vector(self) -> Floats | None:
        """A vector to use where `vector` is all zeros; otherwise None.

        implicit's ALS gives zeros to a user who likes nothing that it knows. This is instead the
        average vector of its users who are most like this one, and `register` uses it.
        """
        if self.host is None or self.host.gram is None or self.vector.any():
            return None
        return self.host.mapped(self.posterior.mean)[0]

    @property
    def bias(self) -> float:
        """The user's bias in a host that keeps one apart from `vector`; otherwise 0."""
        return host_user(self.scorer, self.evidence, self.posterior.mean)[1]

    def with_history(self, items: Ids) -> "Profile":
        """The profile of the same user, who has gone on to click, play or buy some items.

        Args:
            items: Their ids. Each counts as a favourite, in place of any earlier reply about it
                but a rating. Ids that the model does not know are left out.

        Returns:
            A new profile, in which the sign-up's replies and the history count together.

        Examples:
            >>> import coldstart
            >>> coldstart.fit("demo").fold_in(liked=[1], passed=[2, 3]).with_history([3, 4])
            <Profile from 0 answers and 0 skips, 1 liked, 1 passed, 2 favourites>
        """
        found, rated = map(self.parameters.items.find, listed(items)), dict(self.evidence.rated())
        history = dict.fromkeys(at for at in found if at is not None and at not in rated)
        evidence = self.evidence.plus(Evidence(favourites=tuple(history)))
        return Profile(self._ranker, evidence, self._within)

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
        **options: Unpack[PickOptions],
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
            **options: Those of `PickOptions`, such as `variety` and `scores`.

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

        positions, scores = self._rank(n, exclude, pool, only_categories, discovery, options)
        columns = {"item": self.parameters.items.ids[positions].tolist(), "score": scores}
        if any(self.evidence._replace(replies=())) if reasons is None else reasons:
            sentences = [each.reason for each in reasons_for(self.user, positions)]
            columns["reason"] = pd.Series(sentences, dtype=object)
        return pd.DataFrame(columns, copy=False)

    def picks(
        self,
        n: int = 10,
        exclude: Ids = (),
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
        discovery: float = 0.0,
        **options: Unpack[PickOptions],
    ) -> list[Pick]:
        """What `recommend` gives for the same arguments, as rows to show to the user.

        Args:
            n: How many.
            exclude: Ids never to recommend.
            pool: The only ids to choose from.
            only_categories: Keep to the items in any of these.
            discovery: From 0 to 1, as for `recommend`.
            **options: Those of `PickOptions`, such as `variety` and `scores`.

        Returns:
            The picks with their titles and reasons, best first.

        Raises:
            InputError: As `recommend` does.
        """
        positions, scores = self._rank(n, exclude, pool, only_categories, discovery, options)
        ratings: Iterable[float | None] = [None] * len(positions)
        if not self.parameters.rating.implicit:
            ratings = self._answer.predict(self.posterior, positions).tolist()
        items, reasons = self._ids(positions), reasons_for(self.user, positions)
        rows = zip(items, scores.tolist(), ratings, reasons, strict=True)
        title = self.parameters.catalogue.title
        return [Pick(item, title(item), score, rating, *why) for item, score, rating, why in rows]

    def top(
        self,
        n: int = 10,
        exclude: Ids = (),
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
        discovery: float = 0.0,
        **options: Unpack[PickOptions],
    ) -> list[Id]:
        """The ids alone of what `recommend` gives for the same arguments, and more quickly.

        Args:
            n: How many.
            exclude: Ids never to recommend.
            pool: The only ids to choose from.
            only_categories: Keep to the items in any of these.
            discovery: From 0 to 1, as for `recommend`.
            **options: Those of `PickOptions`, such as `variety` and `scores`.

        Returns:
            Ids, best first.

        Raises:
            InputError: As `recommend` does.
        """
        return self._ids(self._rank(n, exclude, pool, only_categories, discovery, options)[0])

    def _rank(
        self,
        n: int,
        exclude: Ids,
        pool: Ids | None,
        only_categories: Iterable[str] | None,
        discovery: float,
        options: PickOptions,
    ) -> tuple[Positions, Floats]:
        """Return the picks and their scores."""
        check_options("Profile.recommend", options, PickOptions.__annotations__)
        parameters, allowed = self.parameters, allowed_by(self.parameters, exclude, only_categories)
        if self._within is not None:
            allowed = self._within if allowed is None else allowed & self._within
        if (given := options.get("scores")) is not None:
            given = scores_in_order(given, parameters.items, parameters.listed_count)
            allowed = (given > -np.inf) & (True if allowed is None else allowed)
        count = min(check_count(n, "n"), len(parameters.items))
        request = PickRequest(count, allowed, discovery, given, list_options_in(options))
        ranker = self._ranker if pool is None else Pool.of(self.scorer, pool).ranker
        picks = ranker.rank(self.user, request)
        return picks.items, picks.scores if given is None else given[picks.items]

    def __repr__(self) -> str:
        lists = self.evidence._replace(replies=())._asdict()
        more = "".join(f", {len(items)} {name}" for name, items in lists.items() if items)
        return f"<Profile from {len(self.answers)} answers and {len(self.skipped)} skips{more}>"
