"""The exposure model of who has seen what: P(u has seen i) = Φ(b_i + e_i·z_u), z ~ N(0, I).

Not seeing is evidence too, so the fit visits every user × item cell. It therefore runs on the most
popular items alone, as a variational logistic factor model; the others follow from who saw them.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.base.kernels import over_blocks
from coldstart.inference.posterior import normal_density
from coldstart.training import batched

ESTABLISHED = 5  # ratings; users with fewer say little about what is seen together
_ROUNDS = 4
_HEAD_ITEMS = 100, 1000
_FEWEST_CELLS = 3_000_000
_CELLS_PER_RATING = 3
_USERS_PER_BLOCK = 256
_USERS_PER_BATCH = 32 * _USERS_PER_BLOCK
_VIEWERS_PRIOR = 5


class Exposure(NamedTuple):
    """A fitted exposure model: items' shares of users and loadings e, and users' factors z."""

    seen_share: Floats
    loadings: Floats
    established: Mask
    user_factors: Floats


def established_in(matrix: sparse.csr_array) -> Mask:
    per_user = np.diff(matrix.indptr)
    established: Mask = per_user >= ESTABLISHED
    return established if established.sum() >= 30 else per_user > 0


def fit_exposure(
    matrix: sparse.csr_array,
    categories: Floats,
    size: int,
    held_out: Mask,
    rng: np.random.Generator,
    on_progress: Callable[[float], None],
) -> tuple[Exposure, Exposure]:
    """Fit the exposure model. Return it as it is before the `held_out` users join, and after.

    `categories` has a row of features for each item.
    """
    established = established_in(matrix)
    everyone = batched.with_values(matrix, np.ones(matrix.nnz, np.float32))
    seen = everyone[established & ~held_out]
    counts = np.bincount(seen.indices, minlength=seen.shape[1])
    users, cells = seen.shape[0], max(_FEWEST_CELLS, _CELLS_PER_RATING * seen.nnz)
    head = np.sort(np.argsort(-counts, kind="stable")[: np.clip(cells // users, *_HEAD_ITEMS)])
    size = max(1, min(size, len(head) // 3, users // 3))

    model = _LogisticFactors(seen[:, head], (counts[head] + 0.5) / (users + 1), size, rng)
    for done in range(_ROUNDS - 1):
        on_progress(done / _ROUNDS)
        model.improve(users_too=done > 0)
    before = _exposure(model, seen, head, categories, established & ~held_out)
    seen = everyone[established]
    model.admit(seen[:, head], held_out[established])
    model.improve(users_too=True)
    return before, _exposure(model, seen, head, categories, established)


def _exposure(
    model: "_LogisticFactors",
    seen: sparse.csr_array,
    head: Positions,
    categories: Floats,
    users: Mask,
) -> Exposure:
    counts, factors = np.bincount(seen.indices, minlength=seen.shape[1]), model.users[:, :-1].copy()
    share = (counts + 0.5) / (seen.shape[0] + 1)
    # Both links are matched by Cov(seen, z), which for the probit is φ(Φ⁻¹(share))·e/√(1 + |e|²).
    covariance = _seen_by(seen, factors, counts, categories) * share[:, None]
    covariance[head] = model.covariance_with_factors()
    correlation = covariance / normal_density(ndtri(share))[:, None]
    length = np.linalg.norm(correlation, axis=1, keepdims=True)
    correlation *= 0.95 / np.maximum(length, 0.95)
    loadings = correlation / np.sqrt(1 - np.minimum(length, 0.95) ** 2)
    return Exposure(share, loadings.astype(np.float32), users, factors)


def _seen_by(
    seen: sparse.csr_array, factors: Floats, counts: Positions, categories: Floats
) -> Floats:
    """The mean z of each item's viewers, shrunk toward that of similar items."""
    totals = seen.T @ factors
    means = totals / np.maximum(counts, 1)[:, None]
    features = np.column_stack([np.ones(len(counts)), np.log1p(counts), categories])
    usual = features @ batched.regress(features, means, np.minimum(counts, 20))
    shrunk: Floats = (totals + _VIEWERS_PRIOR * usual) / (counts[:, None] + _VIEWERS_PRIOR)
    return shrunk


class _LogisticFactors:
    """Logistic matrix factorisation, in which a user is (z, 1) and an item is (e, b)."""

    def __init__(
        self, seen: sparse.csr_array, share: Floats, size: int, rng: np.random.Generator
    ) -> None:
        self._seen, self._size = seen, size
        self._cells = size * (size + 1) // 2  # the packed z block leads the packed whole
        count = seen.shape[0]
        self.users = np.column_stack([_first_factors(seen, share, size, rng), np.ones(count)])
        self.users = self.users.astype(np.float32)
        self._user_spread = np.zeros((count, self._cells), np.float32)
        self._features = np.column_stack([np.ones(len(share)), np.log(share / (1 - share))])
        self._items = np.zeros((len(share), size + 1), np.float32)
        self._items[:, 0], self._items[:, size] = 0.8, self._features[:, 1] - 0.3
        self._item_spread = np.zeros((len(share), self._cells), np.float32)
        self._usual = self._items.copy()
        self._precision: Floats = 4 * np.eye(size + 1)

    def improve(self, users_too: bool) -> None:
        """Take one Newton step for each user, and then for each item."""
        size, cells = self._size, self._cells
        self._products = batched.outer(self._items[:, :size])
        slope, curvature, variance_term = self._visit_all(users_too)
        self._mean_curvature = curvature[:, -1] / len(self.users)
        curvature[:, :cells] += variance_term
        slope -= (self._items - self._usual) @ self._precision
        slope[:, :size] -= batched.times(variance_term, self._items[:, :size])
        curvature += batched.pack(self._precision).astype(np.float32)
        spread = batched.invert(curvature, size + 1)
        self._items += _limited(batched.times(spread, slope))
        self._item_spread = np.ascontiguousarray(spread[:, :cells])
        self._standardise()
        self._learn_item_prior(batched.unpack(spread.mean(axis=0), size + 1))

    def admit(self, seen: sparse.csr_array, is_new: Mask) -> None:
        """Add users, and fit their factors while the items stay fixed."""
        old_users, old_spread, count = self.users, self._user_spread, int(is_new.sum())
        self._seen, self._products = seen[is_new], batched.outer(self._items[:, : self._size])
        self.users = np.zeros((count, self._size + 1), np.float32)
        self.users[:, -1], self._user_spread = 1, np.zeros((count, self._cells), np.float32)
        for _ in range(_ROUNDS - 1 if count else 0):
            self._visit_all(users_too=True)
        order = np.argsort(np.argsort(is_new, kind="stable"))
        self._seen, self.users = seen, np.vstack([old_users, self.users])[order]
        self._user_spread = np.vstack([old_spread, self._user_spread])[order]

    def _learn_item_prior(self, mean_spread: Floats) -> None:
        count = len(self._items)
        self._usual = self._features @ batched.regress(self._features, self._items, np.ones(count))
        deviations = self._items - self._usual
        self._precision = np.linalg.inv(deviations.T @ deviations / count + mean_spread)

    def _visit_all(self, users_too: bool) -> tuple[Floats, ...]:
        """Visit all the users, in batches that limit the memory, and sum the derivatives."""
        totals: list[tuple[Floats, ...]] = []
        for start in range(0, len(self.users), _USERS_PER_BATCH):
            batch = range(start, min(start + _USERS_PER_BATCH, len(self.users)))
            parts = over_blocks(batch, _USERS_PER_BLOCK, partial(self._visit, users_too))
            totals = [tuple(reduce(np.add, shares) for shares in zip(*totals, *parts, strict=True))]
        return totals[0]

    def _visit(self, users_too: bool, rows: slice) -> tuple[Floats, Floats, Floats]:
        """Update a block of users, and return its share of the items' derivatives."""
        size, seen = self._size, self._seen[rows].toarray()
        users, loadings = self.users[rows], self._items[:, :size]
        # The variance of z flattens the logistic curve (MacKay, 1992).
        flatten: Floats = np.full((1, 1), -1, np.float32)
        if self._user_spread[rows].any():
            weighted = self._user_spread[rows] * (np.pi / 8 * batched.trace_weights(size))
            flatten = -1 / np.sqrt(1 + weighted @ self._products.T)

        def errors_and_weights() -> tuple[Floats, Floats]:
            expected = 1 / (1 + np.exp(np.minimum(users @ self._items.T * flatten, 30)))
            return seen - expected, expected * (1 - expected)

        errors, weights = errors_and_weights()
        if users_too:
            factors, variance_term = users[:, :size], weights @ self._item_spread
            identity = batched.pack(np.eye(size, dtype=np.float32))
            self._user_spread[rows] = batched.invert(
                weights @ self._products + variance_term + identity, size
            )
            slope = errors @ loadings - factors - batched.times(variance_term, factors)
            users[:, :size] += _limited(batched.times(self._user_spread[rows], slope))
            errors, weights = errors_and_weights()
        return (
            errors.T @ users,
            weights.T @ batched.outer(users),
            weights.T @ self._user_spread[rows],
        )

    def _standardise(self) -> None:
        """Move z's mean and covariance into the items, so that its prior stays N(0, I)."""
        size = self._size
        factors = self.users[:, :size]
        centre = factors.mean(axis=0)
        factors -= centre
        self._items[:, size] += self._items[:, :size] @ centre
        spread = batched.unpack(self._user_spread.mean(axis=0), size)
        values, axes = np.linalg.eigh(
            factors.T @ factors / len(factors) + spread + 1e-4 * np.eye(size)
        )
        # The symmetric root turns nothing, so last round's covariances remain good enough.
        factors[:] = factors @ (axes / np.sqrt(values) @ axes.T)
        self._items[:, :size] = self._items[:, :size] @ (axes * np.sqrt(values) @ axes.T)

    def covariance_with_factors(self) -> Floats:
        """Return each item's Cov(seen, z): by Stein's lemma, the curve's mean slope times e."""
        covariance: Floats = self._items[:, : self._size] * self._mean_curvature[:, None]
        return covariance


def _limited(steps: Floats) -> Floats:
    limited: Floats = steps / np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True) / 1.5)
    return limited


def _first_factors(
    seen: sparse.csr_array, share: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """Initialise the users' factors: their activity first, then a truncated SVD."""
    activity = np.diff(seen.indptr)
    scaled = sparse.diags_array((activity + 5.0) ** -0.5) @ seen @ sparse.diags_array(share**-0.25)
    scaled = scaled.astype(np.float32)
    factors = scaled @ batched.leading_directions(scaled, size, rng)
    factors[:, 0] = np.log1p(activity)
    basis, triangle = np.linalg.qr(factors - factors.mean(axis=0))
    lengths = np.diag(triangle)
    whitened: Floats = basis * np.sign(lengths) * (np.abs(lengths) > 1e-3) * np.sqrt(len(factors))
    return whitened
