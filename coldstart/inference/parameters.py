"""`Parameters`: all the parts of a fitted model, whatever the source of its item vectors."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from coldstart.base.arrays import Mask, Positions
from coldstart.base.errors import InputError, check_share
from coldstart.data import Catalogue
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.item_groups import ItemGroups
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content
from coldstart.inference.host import Host
from coldstart.inference.latent import LatentFactors
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.popularity import LogStatistics, Popularity
from coldstart.inference.rating_scale import RatingScale
from coldstart.inference.tuning import Tuning


def check_lam(lam: float) -> None:
    if not 1e-9 <= lam <= 1e12:
        raise InputError(f"lam (λ) must be a positive number from 1e-9 to 1e12, not {lam}")


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """A fitted model: its items, and one record for each of its parts.

    Attributes:
        unlisted: How many items, at the end, a reply may name although they are neither listed nor
            offered: those that a catalogue has and the host lacks.
        content: The items' content vectors; None with no catalogue, and in older files.
        old_fingerprint: The one that an earlier release gave the model. Any change drops it.
    """

    items: Vocabulary
    latent: LatentFactors
    log: LogStatistics
    rating: RatingScale
    neighbours: Neighbours
    name: str = "model"
    catalogue: Catalogue = field(default_factory=Catalogue)
    host: Host | None = None
    assumptions: tuple[str, ...] = ()
    unlisted: int = 0
    tuning: Tuning = field(default_factory=Tuning)
    content: Content | None = None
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

    @cached_property
    def categories(self) -> Categories:
        return derived(Categories, self.items, self.catalogue)

    @cached_property
    def item_groups(self) -> ItemGroups:
        return derived(ItemGroups, self.items, self.catalogue)

    @cached_property
    def popularity(self) -> Popularity:
        hosted = self.host.item_count if self.host else 0
        return Popularity(self.items, self.log, self.latent, self.catalogue, hosted)

    @property
    def has_content_alone(self) -> bool:
        """Whether the model was made from a catalogue, with no log and no host."""
        return not self.popularity.users and not self.host

    @cached_property
    def franchises(self) -> Positions:
        """For each item, a number that it shares with the others of its franchise."""
        positions, similarities, _ = self.neighbours
        return self.item_groups.franchises(positions, similarities, self.popularity.has_small_log)

    def with_latent(self, **changes: Any) -> "Parameters":
        """Return the model with some fields of its `LatentFactors` changed."""
        return replace(self, latent=replace(self.latent, **changes))

    def with_lam(self, lam: float) -> "Parameters":
        check_lam(lam)
        return self.with_latent(noise=self.latent.noise * (lam / self.latent.lam))

    def with_pass_weight(self, pass_weight: float) -> "Parameters":
        check_share(pass_weight, "pass_weight")
        return replace(self, tuning=replace(self.tuning, pass_weight=float(pass_weight)))
