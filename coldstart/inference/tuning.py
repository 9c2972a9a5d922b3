"""`Tuning`: the few numbers of the ranker that `fit` sets for each log."""

import math
from dataclasses import dataclass, field

from coldstart.base.errors import InputError, check_share


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The tuned settings of the ranker. The defaults serve a log that is too small to tune on.

    Attributes:
        weights: Of the score's terms, by name. A term that is not named has its usual weight.
        intercept: What is added to every item's log-odds once the user has liked anything.
        content: The weight of the items' words and embeddings in the covariance.
        dislike_noise: The noise of a dislike, as a multiple of that of a favourite.
        pass_weight: κ, from 0 to 1: how far a tile that was passed over counts as a no.
        variety: The default weight of diversity in reranking, from 0 to 1.
    """

    weights: dict[str, float] = field(default_factory=dict)
    intercept: float = -0.7
    content: float = 0.5
    dislike_noise: float = 2.0
    pass_weight: float = 0.7
    variety: float = 0.3

    def __post_init__(self) -> None:
        check_share(self.pass_weight, "pass_weight")
        check_share(self.variety, "variety")
        numbers = self.intercept, self.content, self.dislike_noise, *self.weights.values()
        if not all(map(math.isfinite, numbers)) or min(self.content, self.dislike_noise) <= 0:
            raise InputError("the tuning has a number that is not finite, or not positive")


# For a host's vectors with no log, of which the covariance knows no more than the latent factors.
LATENT_ALONE = Tuning(weights={"latent": 1, "ridge": 0}, intercept=0)
