"""What a question is worth: the expected fall in the error of the ratings that people will meet.

That error is tr(WΛ): the paper's A criterion with a weight W, the mean of a_i a_iᵀ over the items
that users rate. A question lowers it only if this user can answer. A yes / no question is always
answered, and teaches most when either reply is likely.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from coldstart.model.batched import Array
from coldstart.model.belief import Belief, believe
from coldstart.model.exposure import normal_density
from coldstart.model.parameters import Parameters

_BLOCK = 20_000


class Appraiser:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        # Users count equally, and the many light ones keep to popular items: hence a power above 1.
        shares = np.ones(len(parameters.chance)) if parameters.implicit else parameters.chance**1.5
        shares = (shares / shares.sum()).astype(np.float32)
        self._weight = (parameters.vectors.T * shares) @ parameters.vectors
        self.prior_error = max(float(np.trace(self._weight)), 1e-30)

    def appraise(self, belief: Belief, positions: Array) -> tuple[Array, Array]:
        """Each item's chance of having been seen, and the gain to expect from asking about it."""
        chances, shifts, strengths = self._effects(belief, positions)
        return chances, strengths * np.einsum("ij,ij->i", shifts @ self._weight, shifts)

    def merits(self, belief: Belief, positions: Array) -> Array:
        """Gains, leaning toward well-known items.

        The others' vectors are estimated worst, so the best-looking of them tend to disappoint.
        """
        chances, gains = self.appraise(belief, positions)
        return np.asarray(gains * np.sqrt(chances))

    @cached_property
    def opening_order(self) -> Array:
        """All the items, by their merit as a first question."""
        prior, positions = believe(self.parameters, ()), np.arange(len(self.parameters.items))
        blocks = np.split(positions, range(_BLOCK, len(positions), _BLOCK))
        return np.argsort(
            -np.concatenate([self.merits(prior, block) for block in blocks]), kind="stable"
        )

    def anticipate(self, belief: Belief, pending: tuple[int, ...]) -> Belief:
        """The belief to expect once the questions now on the screen have had their replies."""
        for position in pending:
            _, shift, strength = self._effects(belief, np.array([position]))
            belief = belief._replace(covariance=belief.covariance - strength * shift.T @ shift)
        return belief

    def _effects(self, belief: Belief, positions: Array) -> tuple[Array, Array, Array]:
        """Asking about an item shrinks Λ by strength·shift·shiftᵀ on average."""
        parameters, habits = self.parameters, self.parameters.habits
        covariance = belief.covariance.astype(np.float32)
        habits_mean = belief.mean[:habits].astype(np.float32)
        loadings = parameters.loadings.take(positions, axis=0)
        shifts = loadings @ covariance[:habits, :habits]
        variance = 1 + np.einsum("ij,ij->i", shifts, loadings)
        t = (parameters.intercepts[positions] + loadings @ habits_mean) / np.sqrt(variance)
        t = t.astype(float)
        chances = ndtr(t)
        if parameters.implicit:
            return (
                chances,
                shifts,
                normal_density(t) ** 2 / ((chances * (1 - chances) + 1e-9) * variance),
            )
        vectors = parameters.vectors.take(positions, axis=0)
        shifts = vectors @ covariance
        unknown = np.maximum(np.einsum("ij,ij->i", shifts, vectors), 0)
        return chances, shifts, chances / (parameters.noise[positions] + unknown)
