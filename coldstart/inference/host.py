"""`Host`: the link between a model and the team's own recommender."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coldstart.base.arrays import Floats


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
