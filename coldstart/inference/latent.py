"""`LatentFactors`: the model that predicts ratings and who has seen what.

rating(u, i) = offset_i + a_i·θ_u + noise_i        θ ~ N(0, I)
P(u has seen i) = Φ(b_i + e_i·z_u)                 z is the first part of θ
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask
from coldstart.inference.posterior import normal_density

MAX_DIMENSIONS = 1024


@dataclass(frozen=True, eq=False, repr=False)
class LatentFactors:
    """The latent model's arrays, with one row an item.

    Attributes:
        vectors: a_i. With implicit feedback, nobody gives ratings, and a_i·θ is the score whose
            error the questions should reduce.
        noise: The variance of a rating about its prediction. Its usual value is λ.
        seen_share: The share of users who have seen the item.
        loadings: e_i. It has no columns where nothing is known of who has seen what.
        is_cold: Items that nobody has rated, whose figures are borrowed from similar ones.
        corrects_selection: Whether the offsets are those of the average user, so that a prediction
            must allow for who chooses to see the item. A host's own offsets already do.
    """

    vectors: Floats
    offsets: Floats
    noise: Floats
    seen_share: Floats
    loadings: Floats
    is_cold: Mask
    corrects_selection: bool = True

    @property
    def dimensions(self) -> int:
        return int(self.vectors.shape[1])

    @property
    def exposure_factors(self) -> int:
        """How many of θ's coordinates are z."""
        return int(self.loadings.shape[1])

    @cached_property
    def logged_share(self) -> Floats:
        """`seen_share`, but 0 for cold items, which must not sway the catalogue's averages."""
        return self.seen_share * ~self.is_cold

    @cached_property
    def lam(self) -> float:
        return float(np.average(self.noise, weights=self.logged_share))

    @cached_property
    def _spreads(self) -> Floats:
        """√(1 + |e_i|²), the standard deviation of e_i·z with its noise."""
        return np.asarray(np.sqrt(1 + np.einsum("ij,ij->i", self.loadings, self.loadings)))

    @cached_property
    def intercepts(self) -> Floats:
        """b_i, such that a user of whom nothing is known has seen the item as often as anyone."""
        return np.asarray(ndtri(np.minimum(self.seen_share, 1 - 1e-9)) * self._spreads, np.float32)

    @cached_property
    def exposure_slopes(self) -> Floats:
        """Cov(seen, z) of each item."""
        density = normal_density(self.intercepts / self._spreads)
        return np.asarray(self.loadings * (density / self._spreads)[:, None])

    @cached_property
    def selection_shifts(self) -> Floats:
        """How z differs among the users who pick this item, as against any other, to rate."""
        slopes = self.exposure_slopes
        usual = slopes[~self.is_cold].sum(axis=0, dtype=float) / self.logged_share.sum()
        return np.asarray(slopes / self.seen_share[:, None] - usual, np.float32)
