"""All that a fitted model knows, in the one form that every source of item vectors is brought into.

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
from coldstart.data import Catalogue, Scale
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.item_groups import Kinship
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.neighbours import Neighbours as Neighbours
from coldstart.inference.posterior import normal_density

ADDED_IN_VERSION_4 = ("neighbour_share", "passes", "pass_weight")
MAX_DIMENSIONS = 1024


@dataclass(frozen=True, eq=False)
class Host:
    """A user's (vector, bias) is `centre` + `mapping`·θ.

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

    def user(self, theta: Floats, row: Callable[[], dict[int, float]]) -> tuple[Floats, float]:
        """The vector and the bias. `row` gives the user's values by item; below 0 for a no."""
        if self.item_factors is None or self.gram is None:
            user = self.centre + self.mapping @ theta
            return user[:-1], float(user[-1])
        entries = {at: value for at, value in row().items() if value and at < self.item_count}
        factors = self.item_factors[list(entries)]
        confidence = self.alpha * np.array([*entries.values()])
        # ALS counts every item once as a no already, so a no that was said must count for more.
        weights = np.where(confidence > 0, confidence - 1, -confidence)
        normal = self.gram + (factors.T * weights) @ factors
        return np.linalg.solve(normal, np.maximum(confidence, 0) @ factors), 0.0


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Each is the weight of one of the scorer's clues, in the log-odds of a like.

    The defaults are what a model gets whose file or pickle is older than the weight.

    Attributes:
        factors: Of how far θ has moved those log-odds, on top of the move itself.
        categories: Of the user's leaning to the item's categories.
        neighbours: Of how close the item is to those that the user likes.
        neighbour_share: Of how many of the item's own neighbours the user likes.
        refusals: Of how close it is to those that they dislike.
        passes: Of how close it is to those that they passed over or skipped.
        liking: Of the log probability that it is liked once it is seen.
        fame: Of the log of its share of users, against a usual like's.
        level: Of the user having liked anything at all.
        series: Of its being of the same series as a like; or, with the sign turned, as a dislike.
        creator: Of its being by the creator of a like.
        pass_weight: κ, from 0 to 1: how far a tile that was passed over counts as a no.
        variety: No weight, but how strongly lists are composed by default, from 0 to 1.
        similarity_scale: No weight, but what brings the similarities to the size of a cosine.
    """

    factors: float = 0.0
    categories: float = 0.75
    neighbours: float = 0.8
    neighbour_share: float = 0.0
    refusals: float = -0.5
    passes: float = -0.5
    liking: float = 0.25
    fame: float = 0.0
    level: float = -0.3
    series: float = 0.7
    creator: float = 0.5
    pass_weight: float = 0.7
    variety: float = 0.3
    similarity_scale: float = 1.0

    def __post_init__(self) -> None:
        check_share(self.pass_weight, "pass_weight")
        for name, value in vars(self).items():
            if not math.isfinite(value):
                raise InputError(f"the tuning's {name} must be a finite number")
        if not 0 <= self.variety <= 1:
            raise InputError(f"the tuning's variety must be from 0 to 1, not {self.variety}")


# For models of versions 1 and 2. Their similarities hold only what the factors do not explain.
UNTUNED = Tuning(similarity_scale=5.0, refusals=-0.35, level=-0.5)


def check_lam(lam: float) -> None:
    if not 1e-9 <= lam <= 1e12:
        raise InputError(f"lam (λ) must be a positive number from 1e-9 to 1e12, not {lam}")


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """The arrays have one row an item.

    Attributes:
        vectors: a_i. With implicit feedback, nobody gives ratings, and a_i·θ is the score whose
            error the questions should reduce.
        noise: The variance of a rating about its prediction. Its usual value is λ.
        seen_share: The share of users who have seen the item.
        loadings: e_i. It has no columns where nothing is known of who has seen what.
        entropy: Of the item's ratings, from 0 to 1.
        neighbours: They have no columns in a model made without a log, or read from version 1.
        placed: Items that nobody has rated, whose figures are borrowed from similar ones.
        liked_at: The rating from which an item counts as liked.
        scale_known: False if `scale` is a mere assumption, to which nothing is held.
        corrects_selection: Whether the offsets are those of the average user, so that a prediction
            must allow for who chooses to see the item. A host's own offsets already do.
        unlisted: How many items, at the end, a reply may name although they are neither listed nor
            offered: those that a catalogue has and the host lacks.
        tuning: The weights that decide ranking.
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
    placed: Mask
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

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """From a pickle of any release."""
        if "chance" in state:
            state = _from_version_1(state)
        known = {entry.name: state[entry.name] for entry in fields(self) if entry.name in state}
        vars(self).update(vars(Parameters(**known)))

    @property
    def listed_count(self) -> int:
        return len(self.items) - self.unlisted

    @property
    def listed(self) -> Mask:
        return np.arange(len(self.items)) < self.listed_count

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
    def kinship(self) -> Kinship:
        return derived(Kinship, self.items, self.catalogue)

    @cached_property
    def logged_share(self) -> Floats:
        """`seen_share`, but 0 for placed items, which must not sway the catalogue's averages."""
        return self.seen_share * ~self.placed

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
            self.exposure_slopes[~self.placed].sum(axis=0, dtype=float) / self.logged_share.sum()
        )
        selection_shifts: Floats = (self.exposure_slopes / self.seen_share[:, None] - usual).astype(
            np.float32
        )
        return selection_shifts

    @cached_property
    def fame(self) -> Floats:
        """The log of each item's share of users, levelling off at 0 for the obscure.

        Taking it from a score favours the less known, without favouring the unknown.
        """
        return np.asarray(np.log1p(50 * self.seen_share / self.seen_share.max()))

    @cached_property
    def obscurity(self) -> Floats:
        """From 1 for an item that nobody knows, down to a seventh for the bestseller."""
        return np.exp(-self.fame / 2).astype(np.float32)

    @cached_property
    def directions(self) -> Floats:
        """Unit vectors, which are close for items with the same broad audience."""
        rows = self.vectors
        if self.exposure_factors:  # all of them lean toward the users who have seen much
            rows = self.loadings - np.average(self.loadings, 0, self.logged_share)
        return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30), np.float32)

    @cached_property
    def by_popularity(self) -> Positions:
        return np.argsort(-self.counts, kind="stable")


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    count, host = len(state["items"]), state["host"]
    return state | {
        "seen_share": state["chance"],
        "corrects_selection": state["tilted"],
        "neighbours": Neighbours.none(count),
        "placed": np.zeros(count, bool),
        "liked_at": above_lowest(state["liked_at"], state["scale"]),
        "host": host and Host(**vars(host), item_count=count),
    }


def above_lowest(liked_at: float, scale: Scale) -> float:
    """Version 1 took the median for the like threshold, even if that made every rating a like."""
    return scale.low + scale.step if liked_at <= scale.low and scale.step else liked_at
