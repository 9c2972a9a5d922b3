"""`Parameters`: a fitted model's arrays and settings, whatever the source of its item vectors.

rating(u, i) = offset_i + a_i·θ_u + noise_i        θ ~ N(0, I)
P(u has seen i) = Φ(b_i + e_i·z_u)                 z is the first part of θ
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.base.errors import InputError, check_share
from coldstart.data import Catalogue, Scale
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.item_groups import ItemGroups
from coldstart.data.ratings import supported_end
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content
from coldstart.inference.host import Host
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.posterior import normal_density
from coldstart.inference.tuning import Tuning

MAX_DIMENSIONS = 1024
NEW_FOR_DAYS = 90
FEW_USERS = 3  # an item with fewer has no neighbours in the log
# A log is small while this share of it is items with one user, and is large from so many users.
_SMALL_LOG_SINGLES, _LARGE_LOG_USERS = 0.3, 2000
_POPULARITY_USERS = 100  # a catalogue's popularity counts as much as a log of this many


def check_lam(lam: float) -> None:
    if not 1e-9 <= lam <= 1e12:
        raise InputError(f"lam (λ) must be a positive number from 1e-9 to 1e12, not {lam}")


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """A fitted model's arrays, with one row an item, and its settings.

    Attributes:
        vectors: a_i. With implicit feedback, nobody gives ratings, and a_i·θ is the score whose
            error the questions should reduce.
        noise: The variance of a rating about its prediction. Its usual value is λ.
        seen_share: The share of users who have seen the item.
        loadings: e_i. It has no columns where nothing is known of who has seen what.
        entropy: Of the item's ratings, from 0 to 1.
        neighbours: The correlations between items in the log.
        is_cold: Items that nobody has rated, whose figures are borrowed from similar ones.
        liked_at: The rating from which an item counts as liked.
        scale_known: False if `scale` is a mere assumption, to which nothing is held.
        corrects_selection: Whether the offsets are those of the average user, so that a prediction
            must allow for who chooses to see the item. A host's own offsets already do.
        unlisted: How many items, at the end, a reply may name although they are neither listed nor
            offered: those that a catalogue has and the host lacks.
        tuning: The weights that decide ranking.
        content: The items' content vectors; None with no catalogue, and in older files.
        last_day: The day on which the log ends, counted from 1970.
        half_life: Of popularity, in days.
        recency: With a half-life, each item's recent share of users over its share of all time.
        old_fingerprint: The one that an earlier release gave the model. Any change drops it.
    """

    items: Vocabulary
    vectors: Floats
    offsets: Floats
    noise: Floats
    seen_share: Floats
    loadings: Floats
    counts: Floats
    entropy: Floats
    neighbours: Neighbours
    is_cold: Mask
    scale: Scale
    liked_at: float
    implicit: bool = False
    scale_known: bool = True
    corrects_selection: bool = True
    name: str = "model"
    catalogue: Catalogue = field(default_factory=Catalogue)
    host: Host | None = None
    assumptions: tuple[str, ...] = ()
    unlisted: int = 0
    tuning: Tuning = field(default_factory=Tuning)
    content: Content | None = None
    last_day: float | None = None
    half_life: float | None = None
    recency: Floats | None = None
    old_fingerprint: str | None = field(default=None, init=False)

    def __getstate__(self) -> dict[str, Any]:
        from coldstart.inference.storage import state_of

        return state_of(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle of any release."""
        from coldstart.inference.storage import from_state

        vars(self).update(vars(from_state(state)))

    @property
    def listed_count(self) -> int:
        return len(self.items) - self.unlisted

    @property
    def listed(self) -> Mask:
        """Which items may be offered: those of `Model.items` that have not left the catalogue."""
        listed = np.arange(len(self.items)) < self.listed_count
        listed[self.items.positions(list(self.catalogue.withdrawn))] = False
        return listed

    @property
    def dimensions(self) -> int:
        return int(self.vectors.shape[1])

    @property
    def exposure_factors(self) -> int:
        """How many of θ's coordinates are z."""
        return int(self.loadings.shape[1])

    @cached_property
    def categories(self) -> Categories:
        return derived(Categories, self.items, self.catalogue)

    @cached_property
    def item_groups(self) -> ItemGroups:
        return derived(ItemGroups, self.items, self.catalogue)

    @cached_property
    def logged_share(self) -> Floats:
        """`seen_share`, but 0 for cold items, which must not sway the catalogue's averages."""
        return self.seen_share * ~self.is_cold

    @cached_property
    def users(self) -> float:
        """About how many users the log had; 0 if there was none."""
        return float(self.counts.max() / self.seen_share[self.counts.argmax()])

    @cached_property
    def popularity(self) -> Floats:
        """The items' numbers of users. Among items with none, the likelier ones have a fraction."""
        return np.where(
            self.counts > 0, self.counts, np.tanh(self.seen_share * np.exp(self.prior_log_odds))
        )

    @cached_property
    def odds_if_absent(self) -> float:
        """The factor on the odds of an item that nobody in the log has: 1 for a small log.

        By Good and Turing, the share of the log that is items with one user is also the share of a
        new user's likes that the log lacks. Where that is low, absence is evidence.
        """
        if not self.users:
            return 1.0
        singles = np.count_nonzero(self.counts == 1) / self.counts.sum()
        by_singles = min(singles / _SMALL_LOG_SINGLES, 1) ** 3
        return float(
            max(by_singles / (1 + (self.users / _LARGE_LOG_USERS) ** 2), 0.02 / self.users)
        )

    @property
    def has_content_alone(self) -> bool:
        """Whether the model was made from a catalogue, with no log and no host."""
        return not self.users and not self.host

    @property
    def has_small_log(self) -> bool:
        return self.odds_if_absent > 0.5

    @cached_property
    def is_new(self) -> Mask:
        """Which items were released too lately for a large log to know them."""
        if not self.catalogue.released or self.has_small_log:
            return np.zeros(len(self.items), bool)
        days = np.array([self.catalogue.released.get(str(item), -np.inf) for item in self.items])
        # With no times, the log is taken to end with the latest release that it knows well, but no
        # later than the catalogue does, as one date may be mistyped.
        known = days[(self.counts >= FEW_USERS) & (days > -np.inf)]
        stated = np.fromiter(self.catalogue.released.values(), float)
        end = self.last_day or min(max(known, default=np.inf), supported_end(stated))
        return np.asarray((days > end - NEW_FOR_DAYS) & (self.counts < FEW_USERS))

    @cached_property
    def presence(self) -> Floats:
        """`odds_if_absent` for items that the log lacks, unless they are new; otherwise 1.

        An item to which the host has given a vector is taken to be new.
        """
        hosted = np.arange(len(self.items)) < (self.host.item_count if self.host else 0)
        is_absent = self.is_cold & ~hosted & ~self.is_new
        return np.where(is_absent, self.odds_if_absent, 1).astype(np.float32)

    @cached_property
    def prior_log_odds(self) -> Floats:
        """What absence, recency and the catalogue's popularity add to each item's log-odds."""
        odds = self.presence * (1 if self.recency is None else self.recency)
        given = self.catalogue.popularity
        stated = np.array([given.get(str(item), 0) for item in self.items] if given else [])
        if self.users and stated.any():
            stated = stated / stated.max()  # so that no sum overflows
            # It counts as a small second log, whose users have as many items as ours.
            extra = _POPULARITY_USERS * self.counts.sum() / self.users * stated / stated.sum()
            odds = odds * (1 + np.minimum(extra, _POPULARITY_USERS) / (self.counts + 0.5))
            odds = odds * self.users / (self.users + _POPULARITY_USERS)
        return np.asarray(np.log(odds), np.float32)

    @cached_property
    def franchises(self) -> Positions:
        """For each item, a number that it shares with the others of its franchise."""
        positions, similarities, _ = self.neighbours
        return self.item_groups.franchises(positions, similarities, self.has_small_log)

    @cached_property
    def lam(self) -> float:
        return float(np.average(self.noise, weights=self.logged_share))

    def with_lam(self, lam: float) -> "Parameters":
        check_lam(lam)
        return replace(self, noise=self.noise * (lam / self.lam))

    def with_pass_weight(self, pass_weight: float) -> "Parameters":
        check_share(pass_weight, "pass_weight")
        return replace(self, tuning=replace(self.tuning, pass_weight=float(pass_weight)))

    def clip(self, ratings: Floats) -> Floats:
        """Ratings held to the scale, if it is known."""
        low, high, _ = self.scale
        return np.minimum(np.maximum(ratings, low), high) if self.scale_known else ratings

    @cached_property
    def squared_loadings(self) -> Floats:
        """|e_i|²."""
        squared_loadings: Floats = np.einsum("ij,ij->i", self.loadings, self.loadings)
        return squared_loadings

    @cached_property
    def intercepts(self) -> Floats:
        """b_i, such that a user of whom nothing is known has seen the item as often as anyone."""
        intercepts: Floats = ndtri(np.minimum(self.seen_share, 1 - 1e-9)) * np.sqrt(
            1 + self.squared_loadings
        )
        return intercepts.astype(np.float32)

    @cached_property
    def exposure_slopes(self) -> Floats:
        """Cov(seen, z) of each item."""
        density = normal_density(self.intercepts / np.sqrt(1 + self.squared_loadings))
        slopes: Floats = self.loadings * (density / np.sqrt(1 + self.squared_loadings))[:, None]
        return slopes

    @cached_property
    def selection_shifts(self) -> Floats:
        """How z differs among the users who pick this item, as against any other, to rate."""
        usual = (
            self.exposure_slopes[~self.is_cold].sum(axis=0, dtype=float) / self.logged_share.sum()
        )
        selection_shifts: Floats = (self.exposure_slopes / self.seen_share[:, None] - usual).astype(
            np.float32
        )
        return selection_shifts

    @cached_property
    def popularity_bias(self) -> Floats:
        """The log of each item's share of users, flattened to 0 for the least known.

        Taking it from a score favours the less known, without favouring the unknown.
        """
        return np.asarray(np.log1p(50 * self.seen_share / self.seen_share.max()))

    @cached_property
    def prominence(self) -> Floats:
        """`popularity_bias` as of today: what is in fashion is better known than its count says.

        An item that nobody in a large log has chosen earns nothing for being little known.
        """
        top = self.popularity_bias.max()
        prominence = top + self.presence * (self.popularity_bias - top)
        return np.asarray(prominence + np.log(1 if self.recency is None else self.recency))

    @cached_property
    def by_popularity(self) -> Positions:
        return np.argsort(-self.popularity, kind="stable")
