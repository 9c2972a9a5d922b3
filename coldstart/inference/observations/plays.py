"""A yes or a no, on a log of plays or clicks: all that it says is seen or not seen."""

from collections.abc import Sequence

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.observations.answers import AnswerLikelihood, Liking, Reply
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Information, Posterior

_CERTAIN = 9.0  # Φ of this rounds to 1: whatever was played counts as liked


class PlayLikelihood(AnswerLikelihood):
    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        ones = np.ones(len(parameters.items))
        self.liking = Liking(np.zeros((len(ones), 0), np.float32), _CERTAIN * ones, ones)
        self.error_weights = ones * ~parameters.placed

    def update(self, posterior: Posterior, replies: Sequence[Reply]) -> None:
        self.seen.update(posterior, [at for at, _ in replies], [bool(yes) for _, yes in replies])

    def information(
        self, posterior: Posterior, positions: Positions, with_seen: bool = False
    ) -> Information:
        """Either reply teaches, and most where both are likely."""
        seen = self.seen.probit(posterior, positions)
        return Information(seen.probabilities, (seen.term(),))

    def predict(self, posterior: Posterior, positions: Positions) -> Floats:
        return self.seen.probit(posterior, positions).probabilities

    def deviation(self, posterior: Posterior, positions: Positions) -> Floats:
        yes = self.predict(posterior, positions)
        return np.sqrt(yes * (1 - yes))

    def outcomes(self, answers: Floats) -> Floats:
        return (answers > 0).astype(np.float32)

    def zero_filled_factors(self) -> Floats:
        return np.column_stack([self.parameters.seen_share, self.parameters.exposure_slopes])

    def _fault(self, answer: float, is_bool: bool) -> str | None:
        return "is off the scale: 0 for no, and 1 or a count for yes" if answer < 0 else None

    def _draw(self, thetas: Floats, positions: Positions, rng: np.random.Generator) -> Floats:
        return np.ones((len(thetas), len(positions)))
