"""The likelihood of favourites and of chosen categories, which a user names unprompted.

A favourite is chosen from all that the user likes, so its likelihood is p_i / Σ_j p_j. Without the
divisor, naming five obscure films would also say "has seen a great deal". A chosen category is a
favourite of which only the category is known: Σ_{i in it} p_i / Σ_j p_j.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from coldstart.base.arrays import Floats, Positions
from coldstart.base.kernels import compiled
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods.answers import AnswerLikelihood
from coldstart.inference.posterior import FAR_TAIL, Posterior, cdf, pdf

# A weighted sample of this many items stands in for the sum over the catalogue, or a category.
_SAMPLE, _CATEGORY_SAMPLE = 384, 48
_LARGE_SAMPLE = 8192  # is used once, to measure what the small one misses
_MOST_STEPS = 12
_CACHED_NUMBERS = 2_500_000  # of covariances: 20 MB, and enough for a seed's 2,000 users
_SETTLED, _LONGEST_STEP = 0.1, 2.0  # lengths of a Newton step, in prior standard deviations


class FavouriteLikelihood:
    """The likelihood of named favourites and chosen categories."""

    def __init__(self, answer: AnswerLikelihood, like_shares: Floats) -> None:
        self._parameters, self._latent = answer.parameters, answer.latent
        self._liking = answer.liking
        self._like_shares = like_shares
        # Every later screen of a sign-up starts again from the same favourites.
        size = _CACHED_NUMBERS // max(self._latent.dimensions, 32) ** 2
        self._laplace = lru_cache(size)(self._solve)
        self._category = lru_cache(maxsize=512)(self._sample_category)

    def posterior(self, evidence: Evidence) -> Posterior:
        """The Laplace approximation. It starts from the prior, so other replies come later."""
        favourites, categories = sorted(evidence.favourites), sorted(evidence.categories)
        if not favourites and not categories:
            return Posterior.prior(self._latent.dimensions)
        mean, covariance = self._laplace(tuple(favourites), tuple(categories))
        return Posterior(mean.copy(), covariance.copy())

    def _solve(
        self, favourites: tuple[int, ...], categories: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        """Fisher scoring: Newton's method with the expected curvature, which is never negative."""
        named = self._sample_of(np.array(favourites, np.intp), np.ones(len(favourites)))
        chosen = [self._category(at) for at in categories]
        theta, count = np.zeros(self._latent.dimensions), len(favourites) + len(categories)
        identity = np.eye(len(theta))
        for number in range(_MOST_STEPS):
            usual, fisher = self._slope_moments(theta) if number else self._moments_at_prior
            gradient = named.at(theta)[1].sum(axis=0) - count * usual - theta
            for sample in chosen:
                gradient += np.dot(*sample.at(theta))
            step = lapack.dposv(identity + count * fisher, gradient)[1]
            length = float(np.sqrt(step @ step))
            theta += step / max(length / _LONGEST_STEP, 1)
            if length < _SETTLED:
                break
        # A category leaves open which item was meant, and so narrows θ by next to nothing.
        return theta, lapack.dposv(identity + len(favourites) * fisher, identity)[1]

    def _slope_moments(self, theta: Floats) -> tuple[Floats, Floats]:
        """The mean and the covariance of ∇log p over all that this user likes."""
        everything, correction = self._everything
        shares, slopes = everything.at(theta)
        usual = shares @ slopes
        slopes -= usual
        slopes *= np.sqrt(shares)[:, None]
        return usual + correction, slopes.T @ slopes

    @cached_property
    def _moments_at_prior(self) -> tuple[Floats, Floats]:
        return self._slope_moments(np.zeros(self._latent.dimensions))

    @cached_property
    def _everything(self) -> tuple["_Sample", Floats]:
        """A sample of the catalogue, and what it lacks of the true mean slope at the prior."""
        positions = np.flatnonzero(~self._latent.is_cold)
        origin = np.zeros(self._latent.dimensions)
        sample, whole = self._sample(positions, _SAMPLE), self._sample(positions, _LARGE_SAMPLE)
        return sample, np.dot(*whole.at(origin)) - np.dot(*sample.at(origin))

    def _sample_category(self, category: int) -> "_Sample":
        members = np.flatnonzero(self._parameters.categories.holding([category]))
        return self._sample(members, _CATEGORY_SAMPLE)

    def _sample(self, positions: Positions, size: int) -> "_Sample":
        """Systematic sampling in proportion to how many users like each item."""
        if len(positions) <= size:
            return self._sample_of(positions, np.ones(len(positions)))
        positions = positions[np.argsort(-self._like_shares[positions], kind="stable")]
        expected = self._like_shares[positions] * (size / self._like_shares[positions].sum())
        rows, draws = np.unique(
            np.searchsorted(expected.cumsum(), np.arange(size) + 0.5), return_counts=True
        )
        weights = np.where(expected[rows] < 1, draws / expected[rows], 1.0)
        return self._sample_of(positions[rows], weights)

    def _sample_of(self, positions: Positions, weights: Floats) -> "_Sample":
        latent, (vectors, margins, noise) = self._latent, self._liking
        rows = np.zeros((2, len(positions), latent.dimensions), np.float32)
        spreads = np.sqrt(noise[positions])
        rows[0, :, : latent.exposure_factors] = latent.loadings[positions]
        rows[1, :, : vectors.shape[1]] = vectors[positions] / spreads[:, None]
        offsets = np.stack([latent.intercepts[positions], margins[positions] / spreads])
        return _Sample(rows, offsets, weights)


class _Sample:
    """A weighted sample of items, with the probits of seeing and of liking each."""

    def __init__(self, rows: Floats, offsets: Floats, weights: Floats) -> None:
        self._rows, self._offsets, self._weights = rows, offsets, weights

    def at(self, theta: Floats) -> tuple[Floats, Floats]:
        """Each item's share of the user's likes, and the gradient of its log p."""
        probits = self._offsets + self._rows @ theta.astype(np.float32)
        shares, slopes = np.empty(probits.shape[1]), np.empty(self._rows.shape[1:], np.float32)
        _likes(probits, self._rows, self._weights, shares, slopes)
        return (shares / max(shares.sum(), 1e-300)).astype(np.float32), slopes


@compiled
def _likes(probits: Floats, rows: Floats, weights: Floats, likes: Floats, slopes: Floats) -> None:
    for at in range(len(likes)):
        first, second = max(probits[0, at], FAR_TAIL), max(probits[1, at], FAR_TAIL)
        seen, liked = cdf(first), cdf(second)
        likes[at] = weights[at] * seen * liked
        seen_slope, liked_slope = np.float32(pdf(first) / seen), np.float32(pdf(second) / liked)
        for j in range(slopes.shape[1]):
            slopes[at, j] = seen_slope * rows[0, at, j] + liked_slope * rows[1, at, j]
