"""The interface of a strategy: the context and the history that it gets, and what it returns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.data import Ratings
from coldstart.inference.acquisition import Acquisition
from coldstart.inference.evidence import Evidence, Reply
from coldstart.inference.posterior import Posterior
from coldstart.onboarding.constraints import Constraints
from coldstart.onboarding.flow import KINDS, ONE_RATING, Step
from coldstart.onboarding.screen_design import ScreenDesigner


class _Ratings(NamedTuple):
    """The two fields that a `History` unpacks as."""

    replies: tuple[Reply, ...] = ()
    pending: tuple[int, ...] = ()


class History(_Ratings):
    """An interview so far, by item position. It unpacks as the pair (replies, pending).

    Attributes:
        replies: Pairs of a position and its rating, which is None for a skip.
        pending: The items on the same screen that have no reply yet.
        evidence: Replies of every kind: it also has `liked`, `disliked`, `passed`, `favourites` and
            `categories`.
        screen: The `kind` and `size` of the screen to fill.
    """

    evidence: Evidence
    screen: Step

    def __new__(
        cls,
        replies: tuple[Reply, ...] = (),
        pending: tuple[int, ...] = (),
        evidence: Evidence | None = None,
        screen: Step = ONE_RATING,
    ) -> "History":
        history = super().__new__(cls, replies, pending)
        if evidence is None or evidence.replies is not replies:
            evidence = (evidence or Evidence())._replace(replies=replies)
        history.evidence, history.screen = evidence, screen
        return history

    def _replace(self, **changes: Any) -> "History":
        return History(**{**self._asdict(), **vars(self), **changes})


class StrategyContext:
    """What a strategy is given: the model's items, and ways to value questions.

    Every array has one row an item, and a position is such a row. `Brief` is another name for this
    class.

    Attributes:
        k: How many items will be shown, on all the screens together.
        screens: The `kind` and `size` of each screen to fill: "rate", "thumbs" or "grid".
        goal: "ratings" or "ranking".
        seed: For whatever is random.
        log: The training ratings during an evaluation, and otherwise None.
        items: The ids.
        include: The positions that are asked first, whatever the strategy says.
        vectors: The item vectors a_i, of shape (items, d), scaled so that θ ~ N(0, I).
        offsets: Each item's rating by the average user.
        lam: The ridge penalty λ.
        weight: The goal's W, of shape (d, d). The questions should shrink tr(WΛ).
        liked_at: The rating from which an item counts as liked.
        counts: How many users have rated each item.
        by_popularity: All the positions, the most rated first.
        seen_share: The probability that a new user has seen each item.
        entropy: Of each item's ratings, from 0 to 1.
    """

    def __init__(
        self,
        acquisition: Acquisition,
        constraints: Constraints,
        seed: int,
        log: Ratings | None,
    ) -> None:
        parameters = acquisition.scorer.parameters
        self._acquisition = acquisition
        self._answer = acquisition.scorer.answer
        self._constraints = constraints
        self.designer = ScreenDesigner(acquisition.scorer, constraints)
        self.k, self.include, self.seed, self.log = constraints.k, constraints.include, seed, log
        latent, self.items = parameters.latent, parameters.items.ids
        self.vectors, self.offsets, self.lam = latent.vectors, latent.offsets, latent.lam
        self.counts, self.entropy = parameters.log.counts, parameters.log.entropy
        self.by_popularity, self.seen_share = parameters.popularity.order, latent.seen_share
        self.liked_at = parameters.rating.liked_at
        self.weight, self.goal = acquisition.weight, acquisition.goal
        self.screens = constraints.flow.showing("items")

    @cached_property
    def candidates(self) -> Positions:
        """The positions that may be asked, in ascending order."""
        return np.flatnonzero(self._constraints.allowed)

    def opening_order(self, kind: str = "rate") -> Positions:
        """The candidates by their `merit` as the first item on a screen of this kind.

        Args:
            kind: That of the screen: "rate", "thumbs" or "grid".
        """
        order = self._acquisition.opening_order(KINDS[kind].question)
        return order.compress(self._constraints.allowed[order])

    def positions(self, items: Iterable[Id]) -> Positions:
        """The positions of the items with these ids.

        Args:
            items: Ids.

        Raises:
            InputError: For an unknown item.
        """
        return self._answer.parameters.items.positions(items)

    def permits(self, position: int, asked: Sequence[int]) -> bool:
        """Whether the limits let an item be asked after the positions in `asked`.

        Args:
            position: The item in question.
            asked: The items shown before it.
        """
        return self._constraints.permits(position, asked)

    def posterior(self, history: History) -> Posterior:
        """Return the posterior of θ, with the covariance that pending questions should leave.

        Args:
            history: What the chooser was given.

        Returns:
            A Gaussian with a `mean` of shape (d,) and a `covariance` of shape (d, d).
        """
        posterior = self._acquisition.scorer.posterior(history.evidence)
        return self._acquisition.anticipate(
            posterior, history.pending, history.screen.form.question
        )

    def answer_probability(
        self, posterior: Posterior, positions: Positions, kind: str = "rate"
    ) -> Floats:
        """For each item, the probability that this user has seen it or, on a grid, taps it.

        Args:
            posterior: From `StrategyContext.posterior`.
            positions: The items to weigh.
            kind: That of the screen: "rate", "thumbs" or "grid".

        Returns:
            An array of shape (positions,).
        """
        return self._acquisition.gains(posterior, positions, KINDS[kind].question)[0]

    def expected_gain(
        self, posterior: Posterior, positions: Positions, kind: str = "rate"
    ) -> Floats:
        """For each of `positions`, the share of tr(W) that asking about it should remove.

        Args:
            posterior: From `StrategyContext.posterior`.
            positions: The items to weigh.
            kind: That of the screen: "rate", "thumbs" or "grid".

        Returns:
            An array of shape (positions,).
        """
        return self._acquisition.gains(posterior, positions, KINDS[kind].question)[1]

    def merit(self, posterior: Posterior, positions: Positions, kind: str = "rate") -> Floats:
        """The expected gain times a root of the answer probability.

        `adaptive` ranks rating questions by this, under the goal "ratings".

        Args:
            posterior: From `StrategyContext.posterior`.
            positions: The items to weigh.
            kind: That of the screen: "rate", "thumbs" or "grid".

        Returns:
            An array of shape (positions,).
        """
        return self._acquisition.merits(posterior, positions, KINDS[kind].question)

    def measurements(self, positions: Positions, kind: str = "rate") -> tuple[Floats, Floats]:
        """What asking a new user about each item measures, as a linear design sees it.

        Args:
            positions: The items.
            kind: That of the screen: "rate", "thumbs" or "grid".

        Returns:
            Rows of shape (positions, d), and each row's precision: asking adds precision·row·rowᵀ
            to the inverse of Λ on average.
        """
        return self._acquisition.measurements(positions, KINDS[kind].question)

    def spread(self, history: History, shortlist: Positions) -> Iterator[int]:
        """Order a shortlist for one screen, so that each item adds most to those before it.

        The user's likeliest items join the shortlist. A series gets two places on a screen, and
        its other items come last.

        Args:
            history: What the chooser was given.
            shortlist: A few hundred candidates.

        Returns:
            Positions, each worked out only when it is asked for.
        """
        return self.designer.spread(history.evidence, history.screen, history.pending, shortlist)

    def simulate(self, positions: Positions, users: int) -> Floats:
        """Answers of shape (users, positions) by synthetic users, with NaN for a skip.

        Args:
            positions: The items that they are asked about.
            users: How many to draw from the model.
        """
        return self._answer.simulate(positions, users, self.seed)

    def outcomes(self, answers: Floats) -> Floats:
        """Answers as what is to be predicted: ratings as they are, and plays as 1 or 0.

        Args:
            answers: Of any shape, with NaN for a skip.
        """
        return self._answer.outcomes(answers)

    def zero_filled_factors(self) -> Floats:
        """Item factors of the users × items matrix of outcomes, with 0 for an unseen item."""
        return self._answer.zero_filled_factors()


class Certified(list[int]):
    """An order whose first k positions are within `gap()` of the best by their criterion."""

    def __init__(self, positions: Iterable[int], gap: Callable[[], float]) -> None:
        super().__init__(positions)
        self.gap = gap


Order = Sequence[int] | Positions
Chooser = Callable[[History], Iterable[int]]


class Strategy(Protocol):
    """A function that returns item positions, best first; or, to adapt, a function that does.

    The interview takes the first position that its limits permit and that has not been asked, so
    a strategy need not know of either. The function is called anew for each place on a rate screen,
    and once for a whole grid or screen of thumbs.
    """

    def __call__(self, context: StrategyContext, /) -> Order | Chooser: ...
