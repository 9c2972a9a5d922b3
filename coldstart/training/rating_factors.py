"""Bayesian matrix factorisation of ratings: offset_i + a_i·θ_u + noise, with learned priors.

Who saw what is far more plentiful than ratings are precise, so it sets the priors' means: an
item's on its audience and its categories, and a user's on their exposure factors. Each user and
item has a noise level too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Floats
from coldstart.base.kernels import over_blocks
from coldstart.training import batched
from coldstart.training.exposure import Exposure

# After this many ratings, a user's or an item's own noise level counts as much as the usual one.
_USER_NOISE_PRIOR = 30.0
_ITEM_NOISE_PRIOR = 50.0
_ROUNDS = 10
_ROWS_PER_BLOCK = 512
_PINNED = 1e7  # the prior precision that holds a user's last coordinate at 1
# A row with this many ratings counts half in learning a prior; with fewer it mostly echoes it.
_HALF_WEIGHT = 5.0
# Users' priors are regressed on noisy estimates of z, and need the more shrinkage.
_USER_RIDGE, _ITEM_RIDGE = 10.0, 1e-2
# Rare items' offsets vary more than those of the well-rated ones that set the prior.
_OFFSET_WIDENING = 1.05
# Where the rounds start, for ratings of variance 1: about where they end on public logs, so that
# ten are enough.
_FIRST_NOISE, _FIRST_BIAS_LOADING, _FIRST_LOADING = 0.6, 0.4, 0.15
_FIRST_LOADING_VARIANCE, _FIRST_OFFSET_VARIANCE = 0.02, 0.15
# Added to a count before dividing by it, so that no row of a few ratings sets a first direction.
_COUNT_DAMPING = 10


class RatingFactors(NamedTuple):
    """The fitted item vectors, offsets and noise. θ is z followed by what z does not explain."""

    vectors: Floats
    offsets: Floats
    noise: Floats


class _Side:
    """The posterior of one side of the factorisation: the users, or the items."""

    def __init__(
        self, ratings: sparse.csr_array, features: Floats, size: int, noise_prior: float
    ) -> None:
        self.ratings, self.features, self.size = ratings, features, size
        self.counts = np.diff(ratings.indptr)
        self.reliability = self.counts / (self.counts + _HALF_WEIGHT)
        self._noise_prior = noise_prior
        self.means = np.zeros((len(features), size), np.float32)
        self.moments = batched.outer(self.means)
        self.prior_means: Floats
        self.weights = np.ones(len(features), np.float32)
        self._squares = batched.with_values(ratings, ratings.data**2)
        self.prior_means, self.prior = self.means.copy(), np.eye(size)

    def update(self, other: "_Side", noise: float) -> None:
        precision = np.linalg.inv(self.prior)
        weighted_means = (self.prior_means @ precision).astype(np.float32)
        packed = batched.pack(precision).astype(np.float32)
        self.errors = self._squares @ other.weights

        scales, reliability = self.weights / np.float32(noise), self.reliability.astype(np.float32)

        def solve(rows: slice) -> Floats:
            sums = batched.gather(self.ratings, rows, other.means, other.moments, other.weights)
            changes, spread = batched.posteriors(
                sums,
                scales[rows],
                packed,
                weighted_means[rows],
                reliability[rows],
                self.means[rows],
                self.moments[rows],
            )
            self.errors[rows] += changes
            return spread

        spreads = over_blocks(range(len(self.means)), _ROWS_PER_BLOCK, solve)
        self._spread = np.sum(spreads, axis=0)

    def learn_prior(self, noise: float, regress: Callable[[Floats], Floats]) -> None:
        self.coefficients = regress(self.means)
        self.prior_means = self.features @ self.coefficients
        deviations = self.means - self.prior_means
        scatter = (deviations.T * self.reliability) @ deviations + batched.unpack(
            self._spread, self.size
        )
        self.prior = scatter / self.reliability.sum() + 1e-6 * np.eye(self.size)
        squared_errors = np.maximum(self.errors, 0) / noise
        levels = (self._noise_prior + squared_errors) / (self._noise_prior + self.counts)
        self.weights = (np.average(levels, weights=self.reliability) / levels).astype(np.float32)

    def pin_last(self) -> None:
        self.prior_means[:, -1] = 1
        self.prior[-1] = self.prior[:, -1] = 0
        self.prior[-1, -1] = 1 / _PINNED


def fit_rating_factors(
    matrix: sparse.csr_array,
    exposure: Exposure,
    categories: Floats,
    factors: int,
    rng: np.random.Generator,
    on_progress: Callable[[float], None],
) -> RatingFactors:
    mean, deviation = matrix.data.mean(), matrix.data.std()
    standard = ((matrix.data - mean) / deviation).astype(np.float32)
    by_user = batched.with_values(matrix, standard)
    by_item = by_user.T.tocsr()

    exposures = np.zeros((matrix.shape[0], exposure.user_factors.shape[1]))
    exposures[exposure.established] = exposure.user_factors
    user_features = np.column_stack([np.ones(len(exposures)), ~exposure.established, exposures])
    log_counts = np.log1p(np.diff(by_item.indptr))
    item_features = np.column_stack(
        [np.ones(len(log_counts)), log_counts, log_counts**2 / 5, exposure.loadings, categories]
    )
    users = _Side(by_user, user_features, factors + 1, _USER_NOISE_PRIOR)
    items = _Side(by_item, item_features, factors + 1, _ITEM_NOISE_PRIOR)
    users.reliability = users.reliability * exposure.established
    _start(users, items, rng)

    regress_users = batched.regressor(users.features, users.reliability, _USER_RIDGE)
    regress_items = batched.regressor(items.features, items.reliability, _ITEM_RIDGE)
    noise = _FIRST_NOISE
    for done in range(_ROUNDS):
        on_progress(done / _ROUNDS)
        users.pin_last()
        users.update(items, noise)
        users.learn_prior(noise, regress_users)
        items.prior[-1] *= _OFFSET_WIDENING
        items.prior[:, -1] *= _OFFSET_WIDENING
        items.update(users, noise)
        items.learn_prior(noise, regress_items)
        noise = max(float(items.errors @ items.weights) / matrix.nnz, 1e-3)

    loadings = items.means[:, :-1]
    from_exposure, usual = users.coefficients[2:, :-1], users.coefficients[0, :-1]
    rest = np.linalg.cholesky(users.prior[:-1, :-1])
    vectors = loadings @ np.column_stack([from_exposure.T, rest])
    # What is unknown about an item is noise to a new user.
    typical = np.append(usual, 1)
    population = np.outer(typical, typical)
    population[:-1, :-1] += from_exposure.T @ from_exposure + rest @ rest.T
    spreads = items.moments - batched.outer(items.means)
    item_variance = spreads @ (batched.pack(population) * batched.trace_weights(factors + 1))
    return RatingFactors(
        (deviation * vectors).astype(np.float32),
        mean + deviation * (items.means[:, -1] + loadings @ usual),
        deviation**2 * (noise / items.weights + np.maximum(item_variance, 0)),
    )


def _start(users: _Side, items: _Side, rng: np.random.Generator) -> None:
    """Initialise the factors: the first as the user's bias, and the rest by SVD of residuals."""
    ratings = users.ratings
    offsets = (items.ratings.sum(axis=1) / (items.counts + _HALF_WEIGHT)).astype(np.float32)
    rest = batched.with_values(ratings, ratings.data - offsets[ratings.indices])
    rest.data -= np.repeat(
        (rest.sum(axis=1) / (users.counts + _HALF_WEIGHT)).astype(np.float32), users.counts
    )
    rest.data *= np.repeat(
        (users.counts + _COUNT_DAMPING).astype(np.float32) ** -0.25, users.counts
    )
    rest.data *= ((items.counts + _COUNT_DAMPING).astype(np.float32) ** -0.25)[ratings.indices]
    directions = batched.leading_directions(rest, items.size - 2, rng)
    directions /= np.sqrt(np.average(directions**2, axis=0, weights=items.counts)) + 1e-9
    items.means[:] = np.column_stack(
        [np.full(len(offsets), _FIRST_BIAS_LOADING), _FIRST_LOADING * directions, offsets]
    )
    items.moments = batched.outer(items.means)
    items.prior_means[:, 0] = _FIRST_BIAS_LOADING
    items.prior = np.diag([_FIRST_LOADING_VARIANCE] * (items.size - 1) + [_FIRST_OFFSET_VARIANCE])
