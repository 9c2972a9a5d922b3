"""`Parameters`: a fitted model's arrays and settings, whatever the source of its item vectors.

rating(u, i) = offset_i + a_i·θ_u + noise_i        θ ~ N(0, I)
P(u has seen i) = Φ(b_i + e_i·z_u)                 z is the first part of θ
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.base.errors import InputError, check_share
from coldstart.base.old_pickles import renamed
from coldstart.data import Catalogue, Scale
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.item_groups import ItemGroups
from coldstart.data.ratings import supported_end
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.posterior import normal_density

# From the names in model files and older pickles to those of `Tuning`.
STORED_TUNING_NAMES = {"refusals": "negatives", "fame": "log_popularity", "level": "intercept"}
ADDED_IN_VERSION_4 = ("neighbour_share", "passes", "pass_weight", "content", "cold_content")
MAX_DIMENSIONS = 1024
NEW_FOR_DAYS = 90
FEW_USERS = 3  # an item with fewer has no neighbours in the log
_USERS_TO_HALF_TRUST = 5  # the log, as against the content, on one item
# A log is small while this share of it is items with one user, and is large from so many users.
_SMALL_LOG_SINGLES, _LARGE_LOG_USERS = 0.3, 2000
_POPULARITY_USERS = 100  # a catalogue's popularity counts as much as a log of this many
# From the names in model files and older pickles to those of `Parameters`.
STORED_NAMES = {"chance": "seen_share", "tilted": "corrects_selection", "placed": "is_cold"}


@dataclass(frozen=True, eq=False)
class Host:
    """The linear map from θ to a user in the team's own model: `centre` + `mapping`·θ.

    For implicit's ALS, `item_factors` Y, `gram` = YᵀY + λI and `alpha` are kept instead to give
    the host's own least-squares vector.
    """

    kind: str
    mapping: Floats
    centre: Floats
    item_count: int  # the host's items come first in a model; a catalogue may add others
    item_factors: Floats | None = None
    gram: Floats | None = None
    alpha: float = 1.0
    fingerprint: str | None = None  # of the host's item factors

    def mapped(self, theta: Floats) -> tuple[Floats, float]:
        """Return the vector and bias that the host's users with this θ have on average."""
        user = self.centre + self.mapping @ theta
        return user[:-1], float(user[-1])

    def user(self, theta: Floats, row: Callable[[], dict[int, float]]) -> tuple[Floats, float]:
        """Return the user's vector and bias. `row` gives their values by item, below 0 for a no."""
        if self.item_factors is None or self.gram is None:
            return self.mapped(theta)
        entries = row()
        factors = self.item_factors[list(entries)]
        confidence = self.alpha * np.array([*entries.values()])
        # ALS counts every item once as a no already, so a no that was said must count for more.
        weights = np.where(confidence > 0, confidence - 1, -confidence)
        normal = self.gram + (factors.T * weights) @ factors
        return np.linalg.solve(normal, np.maximum(confidence, 0) @ factors), 0.0


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The weights of the score's features, in the log-odds of a like, and other tuned settings.

    The defaults are what a model gets whose file or pickle is older than the weight.

    Attributes:
        factors: The change in the latent factors' log-odds, on top of the change itself.
        categories: The user's affinity for the item's categories.
        neighbours: The item-kNN score from the user's likes.
        neighbour_share: The share of the item's own neighbours that the user likes.
        negatives: The item-kNN score from their dislikes.
        passes: The item-kNN score from the items that they passed over or skipped.
        liking: The log probability that the item is liked once it is seen.
        log_popularity: The log of its share of users, less the mean over all likes.
        intercept: 1 if the user has liked anything at all.
        series: 1 if it is of the same series as a like, and −1 if as a dislike.
        creator: 1 if it is by the creator of a like.
        content: The root of its similarity in content to the user's likes.
        cold_content: The same, as far as the log knows little of the item.
        pass_weight: A setting: κ, from 0 to 1, how far a tile passed over counts as a no.
        variety: A setting: the default weight of diversity in reranking, from 0 to 1.
        similarity_scale: A setting: the factor that brings similarities to the size of a cosine.
    """

    factors: float = 0.0
    categories: float = 0.75
    neighbours: float = 0.8
    neighbour_share: float = 0.0
    negatives: float = -0.5
    passes: float = -0.5
    liking: float = 0.25
    log_popularity: float = 0.0
    intercept: float = -0.3
    series: float = 0.7
    creator: float = 0.5
    content: float = 3.0
    cold_content: float = 4.0
    pass_weight: float = 0.7
    variety: float = 0.3
    similarity_scale: float = 1.0

    def __setstate__(self, state: dict[str, float]) -> None:
        vars(self).update(vars(Tuning(**renamed(state, STORED_TUNING_NAMES))))

    def __post_init__(self) -> None:
        check_share(self.pass_weight, "pass_weight")
        for name, value in vars(self).items():
            if not math.isfinite(value):
                raise InputError(f"the tuning's {name} must be a finite number")
        check_share(self.variety, "variety")


# For models of versions 1 and 2. Their similarities hold only what the factors do not explain.
UNTUNED = Tuning(similarity_scale=5.0, negatives=-0.35, intercept=-0.5)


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
        neighbours: They have no columns in a model made without a log, or read from version 1.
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
    tuning: Tuning = UNTUNED
    content: Content | None = None
    last_day: float | None = None
    half_life: float | None = None
    recency: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle of any release."""
        state = renamed(_from_version_1(state) if "chance" in state else state, STORED_NAMES)
        known = {entry.name: state[entry.name] for entry in fields(self) if entry.name in state}
        vars(self).update(vars(Parameters(**known)))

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
    def coldness(self) -> Floats:
        """How little the log knows of each item: 1 for nothing, and near 0 for a well-known one."""
        return np.asarray(_USERS_TO_HALF_TRUST / (_USERS_TO_HALF_TRUST + self.counts), np.float32)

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
        return self.item_groups.franchises(*self.neighbours)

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
    def loading_scatter(self) -> Floats:
        """The mean of e_i·e_iᵀ over what people see, scaled to a trace of 1."""
        scatter = (self.loadings.T * self.logged_share) @ self.loadings
        return np.asarray(scatter / max(np.trace(scatter), 1e-30), np.float32)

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
    def novelty(self) -> Floats:
        """The inverse root of popularity: 1 for an unknown item, a seventh for the bestseller."""
        return np.exp(-self.popularity_bias / 2).astype(np.float32)

    @cached_property
    def directions(self) -> Floats:
        """Unit vectors, which are close for items with the same broad audience."""
        rows = self.vectors
        if self.exposure_factors:  # all of them lean toward the users who have seen much
            rows = self.loadings - np.average(self.loadings, 0, self.logged_share)
        return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30), np.float32)

    @cached_property
    def by_popularity(self) -> Positions:
        return np.argsort(-self.popularity, kind="stable")


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    count, host = len(state["items"]), state["host"]
    return state | {
        "neighbours": Neighbours.none(count),
        "placed": np.zeros(count, bool),
        "liked_at": above_lowest(state["liked_at"], state["scale"]),
        "host": host and Host(**vars(host), item_count=count),
    }


def above_lowest(liked_at: float, scale: Scale) -> float:
    """Raise version 1's like threshold by a step, if it made every rating a like."""
    return scale.low + scale.step if liked_at <= scale.low and scale.step else liked_at
