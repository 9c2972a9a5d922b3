"""The likelihood of a rating: the item was seen, and rating = offset_i + a_i·θ + noise."""

from collections.abc import Sequence

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.base.kernels import compiled
from coldstart.data.ratings import YES_OR_NO
from coldstart.inference.evidence import Reply
from coldstart.inference.likelihoods.answers import AnswerLikelihood, Liking
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Information, Posterior, Term, absorb, project, row_dots

_NOISE_PRIOR = 8.0  # answers, after which a user's own noise counts as much as the usual
# Users count equally, and the many light ones keep to popular items: hence a power above 1.
_POPULARITY_POWER = 1.5


class RatingLikelihood(AnswerLikelihood):
    """The Gaussian likelihood of a rating, together with that of having seen the item."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        margins = parameters.offsets - parameters.liked_at + (parameters.scale.step or 0) / 2
        self.liking = Liking(parameters.vectors, margins, parameters.noise)
        self.error_weights = parameters.logged_share**_POPULARITY_POWER

    def update(self, posterior: Posterior, replies: Sequence[Reply]) -> None:
        parameters = self.parameters
        self.seen.update(posterior, [at for at, _ in replies], [r is not None for _, r in replies])
        if rated := [reply for reply in replies if reply[1] is not None]:
            arrays = parameters.vectors, parameters.offsets, parameters.noise
            squared_errors = _update(posterior.mean, posterior.covariance, *arrays, np.array(rated))
            posterior.noise_ratio = (_NOISE_PRIOR + squared_errors) / (_NOISE_PRIOR + len(rated))

    def information(
        self, posterior: Posterior, positions: Positions, with_seen: bool = False
    ) -> Information:
        """A rating teaches only if the user has seen the item."""
        seen = self.seen.probit(posterior, positions)
        vectors = self.parameters.vectors.take(positions, axis=0)
        shifts = vectors @ posterior.covariance.astype(np.float32)
        variances = self.parameters.noise[positions] + np.maximum(row_dots(vectors, shifts), 0)
        rating = Term(vectors, shifts, seen.probabilities / variances)
        return Information(seen.probabilities, (rating, seen.term()) if with_seen else (rating,))

    def predict(self, posterior: Posterior, positions: Positions) -> Floats:
        parameters = self.parameters
        vectors = parameters.vectors[positions]
        ratings: Floats = parameters.offsets[positions] + vectors @ posterior.mean
        if parameters.corrects_selection:
            # That the user chose to see an item is itself evidence of their taste.
            exposure = posterior.covariance[: parameters.exposure_factors]
            ratings += np.einsum(
                "ij,ij->i", parameters.selection_shifts[positions] @ exposure, vectors
            )
        return parameters.clip(ratings)

    def deviation(self, posterior: Posterior, positions: Positions) -> Floats:
        vectors = self.parameters.vectors[positions]
        unknown = np.maximum(np.einsum("ij,ij->i", vectors @ posterior.covariance, vectors), 0)
        return np.asarray(
            np.sqrt(posterior.noise_ratio * (self.parameters.noise[positions] + unknown))
        )

    def outcomes(self, answers: Floats) -> Floats:
        return answers

    def zero_filled_factors(self) -> Floats:
        parameters = self.parameters
        factors = parameters.vectors * parameters.seen_share[:, None]
        factors[:, : parameters.exposure_factors] += (
            parameters.exposure_slopes * parameters.offsets[:, None]
        )
        return np.column_stack([parameters.seen_share * parameters.offsets, factors])

    def _fault(self, answer: float, is_bool: bool) -> str | None:
        low, high, _ = scale = self.parameters.scale
        if is_bool and scale != YES_OR_NO:
            return "must be a number on the scale"
        if self.parameters.scale_known and not low <= answer <= high:
            return f"is off the scale: {low:g} to {high:g}"
        return None

    def _draw(self, thetas: Floats, positions: Positions, rng: np.random.Generator) -> Floats:
        parameters = self.parameters
        ratings = parameters.offsets[positions] + thetas @ parameters.vectors[positions].T
        ratings += np.sqrt(parameters.noise[positions]) * rng.standard_normal(ratings.shape)
        return parameters.clip(ratings)


@compiled
def _update(
    mean: Floats, covariance: Floats, vectors: Floats, offsets: Floats, noise: Floats, rated: Floats
) -> float:
    """Recursive least squares, which is exactly ridge regression. Returns Σ error² / variance."""
    shift, squared_errors = np.empty(len(mean)), 0.0
    for row in range(len(rated)):
        item, rating = int(rated[row, 0]), rated[row, 1]
        expected, variance = project(mean, covariance, vectors[item], shift)
        error, precision = rating - offsets[item] - expected, 1 / (noise[item] + max(variance, 0.0))
        absorb(mean, covariance, shift, error * precision, precision)
        squared_errors += error * error * precision
    return squared_errors
