"""`RatingScale`: the ratings that users give, and which of them are likes."""

from dataclasses import dataclass

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.data import Scale


@dataclass(frozen=True)
class RatingScale:
    """The scale of a model's ratings.

    Attributes:
        liked_at: The rating from which an item counts as liked.
        implicit: Whether the log has plays or clicks, so that an answer is a yes or a no.
        scale_known: False if `scale` is a mere assumption, to which nothing is held.
    """

    scale: Scale
    liked_at: float
    implicit: bool = False
    scale_known: bool = True

    def clip(self, ratings: Floats) -> Floats:
        """Ratings held to the scale, if it is known."""
        low, high, _ = self.scale
        return np.minimum(np.maximum(ratings, low), high) if self.scale_known else ratings
