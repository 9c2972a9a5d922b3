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
        margins = self.latent.offsets - self.rating.liked_at + (self.rating.scale.step or 0) / 2
        self.liking = Liking(self.latent.vectors, margins, self.latent.noise)
        self.error_weights = self.latent.logged_share**_POPULARITY_POWER

    def update(self, posterior: Posterior, replies: Sequence[Reply]) -> None:
        self.seen.update(posterior, [at for at, _ in replies], [r is not None for _, r in replies])
        if rated := [reply for reply in replies if reply[1] is not None]:
            arrays = self.latent.vectors, self.latent.offsets, self.latent.noise
            squared_errors = _update(posterior.mean, posterior.covariance, *arrays, np.array(rated))
            posterior.noise_ratio = (_NOISE_PRIOR + squared_errors) / (_NOISE_PRIOR + len(rated))

    def information(
        self, posterior: Posterior, positions: Positions, with_seen: bool = False
    ) -> Information:
        """Return what asking for each rating should teach, given that the item may be unseen."""
        seen = self.seen.probit(posterior, positions)
        vectors = self.latent.vectors.take(positions, axis=0)
        shifts = vectors @ posterior.covariance.astype(np.float32)
        variances = self.latent.noise[positions] + np.maximum(row_dots(vectors, shifts), 0)
        rating = Term(vectors, shifts, seen.probabilities / variances)
        return Information(seen.probabilities, (rating, seen.term()) if with_seen else (rating,))

    def predict(self, posterior: Posterior, positions: Positions) -> Floats:
        vectors = self.latent.vectors[positions]
        ratings: Floats = self.latent.offsets[positions] + vectors @ posterior.mean
        if self.latent.corrects_selection:
            # That the user chose to see an item is itself evidence of their taste.
            exposure = posterior.covariance[: self.latent.exposure_factors]
            shifts = self.latent.selection_shifts[positions] @ exposure
            ratings += np.einsum("ij,ij->i", shifts, vectors)
        return self.rating.clip(ratings)

    def deviation(self, posterior: Posterior, positions: Positions) -> Floats:
        vectors = self.latent.vectors[positions]
        unknown = np.maximum(np.einsum("ij,ij->i", vectors @ posterior.covariance, vectors), 0)
        return np.asarray(np.sqrt(posterior.noise_ratio * (self.latent.noise[positions] + unknown)))

    def outcomes(self, answers: Floats) -> Floats:
        return answers

    def zero_filled_factors(self) -> Floats:
        factors = self.latent.vectors * self.latent.seen_share[:, None]
        by_exposure = self.latent.exposure_slopes * self.latent.offsets[:, None]
        factors[:, : self.latent.exposure_factors] += by_exposure
        return np.column_stack([self.latent.seen_share * self.latent.offsets, factors])

    def _fault(self, answer: float, is_bool: bool) -> str | None:
        low, high, _ = scale = self.rating.scale
        if is_bool and scale != YES_OR_NO:
            return "must be a number on the scale"
        if self.rating.scale_known and not low <= answer <= high:
            return f"is off the scale: {low:g} to {high:g}"
        return None

    def _draw(self, thetas: Floats, positions: Positions, rng: np.random.Generator) -> Floats:
        ratings = self.latent.offsets[positions] + thetas @ self.latent.vectors[positions].T
        ratings += np.sqrt(self.latent.noise[positions]) * rng.standard_normal(ratings.shape)
        return self.rating.clip(ratings)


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
