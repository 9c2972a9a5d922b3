"""`Popularity`: how well known each item is today, by the log and by the catalogue."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.data import Catalogue
from coldstart.data.ratings import supported_end
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.latent import LatentFactors

NEW_FOR_DAYS = 90
FEW_USERS = 3  # an item with fewer has no neighbours in the log
# A log is small while this share of it is items with one user, and is large from so many users.
_SMALL_LOG_SINGLES, _LARGE_LOG_USERS = 0.3, 2000
_POPULARITY_USERS = 100  # a catalogue's popularity counts as much as a log of this many


@dataclass(frozen=True, eq=False, repr=False)
class LogStatistics:
    """What a model keeps of its log, besides what was fitted to it.

    Attributes:
        counts: Each item's number of users.
        entropy: Of each item's ratings, from 0 to 1.
        last_day: The day on which the log ends, counted from 1970.
        half_life: Of popularity, in days.
        recency: With a half-life, each item's recent share of users over its share of all time.
    """

    counts: Floats
    entropy: Floats
    last_day: float | None = None
    half_life: float | None = None
    recency: Floats | None = None


class Popularity:
    """The figures that follow from the items' popularity. A host has the first `hosted` items."""

    def __init__(
        self,
        items: Vocabulary,
        log: LogStatistics,
        latent: LatentFactors,
        catalogue: Catalogue,
        hosted: int,
    ) -> None:
        self._items, self._catalogue, self._hosted = items, catalogue, hosted
        self._seen_share, self._is_cold = latent.seen_share, latent.is_cold
        self._counts, self._last_day = log.counts, log.last_day
        self._recency = 1 if log.recency is None else log.recency

    @cached_property
    def users(self) -> float:
        """About how many users the log had; 0 if there was none."""
        return float(self._counts.max() / self._seen_share[self._counts.argmax()])

    @cached_property
    def user_counts(self) -> Floats:
        """The items' numbers of users. Among items with none, the likelier ones have a fraction."""
        fractions = np.tanh(self._seen_share * np.exp(self.prior_log_odds))
        return np.where(self._counts > 0, self._counts, fractions)

    @cached_property
    def odds_if_absent(self) -> float:
        """The factor on the odds of an item that nobody in the log has: 1 for a small log.

        By Good and Turing, the share of the log that is items with one user is also the share of a
        new user's likes that the log lacks. Where that is low, absence is evidence.
        """
        if not self.users:
            return 1.0
        singles = np.count_nonzero(self._counts == 1) / self._counts.sum()
        by_singles = min(singles / _SMALL_LOG_SINGLES, 1) ** 3
        odds = by_singles / (1 + (self.users / _LARGE_LOG_USERS) ** 2)
        return float(max(odds, 0.02 / self.users))

    @property
    def has_small_log(self) -> bool:
        return self.odds_if_absent > 0.5

    @cached_property
    def is_new(self) -> Mask:
        """Which items were released too lately for a large log to know them."""
        if not self._catalogue.released or self.has_small_log:
            return np.zeros(len(self._items), bool)
        days = np.array([self._catalogue.released.get(str(item), -np.inf) for item in self._items])
        # With no times, the log is taken to end with the latest release that it knows well, but no
        # later than the catalogue does, as one date may be mistyped.
        known = days[(self._counts >= FEW_USERS) & (days > -np.inf)]
        stated = np.fromiter(self._catalogue.released.values(), float)
        end = self._last_day or min(max(known, default=np.inf), supported_end(stated))
        return np.asarray((days > end - NEW_FOR_DAYS) & (self._counts < FEW_USERS))

    @cached_property
    def presence(self) -> Floats:
        """`odds_if_absent` for items that the log lacks, unless they are new; otherwise 1.

        An item to which the host has given a vector is taken to be new.
        """
        hosted = np.arange(len(self._items)) < self._hosted
        is_absent = self._is_cold & ~hosted & ~self.is_new
        return np.where(is_absent, self.odds_if_absent, 1).astype(np.float32)

    @cached_property
    def prior_log_odds(self) -> Floats:
        """What absence, recency and the catalogue's popularity add to each item's log-odds."""
        odds = self.presence * self._recency
        given = self._catalogue.popularity
        stated = np.array([given.get(str(item), 0) for item in self._items] if given else [])
        if self.users and stated.any():
            stated = stated / stated.max()  # so that no sum overflows
            # It counts as a small second log, whose users have as many items as ours.
            extra = _POPULARITY_USERS * self._counts.sum() / self.users * stated / stated.sum()
            odds = odds * (1 + np.minimum(extra, _POPULARITY_USERS) / (self._counts + 0.5))
            odds = odds * self.users / (self.users + _POPULARITY_USERS)
        return np.asarray(np.log(odds), np.float32)

    @cached_property
    def bias(self) -> Floats:
        """The log of each item's share of users, flattened to 0 for the least known.

        Taking it from a score favours the less known, without favouring the unknown.
        """
        return np.asarray(np.log1p(50 * self._seen_share / self._seen_share.max()))

    @cached_property
    def prominence(self) -> Floats:
        """`bias` as of today: what is in fashion is better known than its count says.

        An item that nobody in a large log has chosen earns nothing for being little known.
        """
        top = self.bias.max()
        prominence = top + self.presence * (self.bias - top)
        return np.asarray(prominence + np.log(self._recency))

    @cached_property
    def order(self) -> Positions:
        """The items, the most popular first."""
        return np.argsort(-self.user_counts, kind="stable")
