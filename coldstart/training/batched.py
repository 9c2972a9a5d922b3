"""Batched linear algebra on many small matrices, each packed as its lower triangle."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Floats, Positions, Untyped
from coldstart.base.kernels import compiled

_LANES = 128


@cache
def triangle(size: int) -> tuple[Positions, Positions]:
    rows, columns = np.tril_indices(size)
    return rows, columns


@cache
def trace_weights(size: int) -> Floats:
    """Return the weights for which tr(XY) = Σ weights·pack(X)·pack(Y)."""
    rows, columns = triangle(size)
    return np.where(rows == columns, 1, 2).astype(np.float32)


def pack(matrix: Floats) -> Floats:
    return matrix[triangle(len(matrix))]


def unpack(packed: Floats, size: int) -> Floats:
    """Restore a symmetric matrix from its packed triangle, or one from each row of `packed`."""
    cells = np.empty((size, size), np.intp)
    cells[triangle(size)] = cells.T[triangle(size)] = np.arange(packed.shape[-1])
    return packed.take(cells, axis=-1)


def outer(vectors: Floats) -> Floats:
    """Each row's outer product with itself, packed."""
    rows, columns = triangle(vectors.shape[1])
    products = vectors.astype(np.float32).take(rows, axis=1)
    products *= vectors.take(columns, axis=1)
    return products


def times(packed: Floats, vectors: Floats) -> Floats:
    """Each packed matrix times its own vector."""
    products: Floats = np.einsum("bij,bj->bi", unpack(packed, vectors.shape[1]), vectors)
    return products.astype(np.float32)


# The kernels fill arrays that they are given: allocating inside doubles the time to compile them.


def invert(packed: Floats, size: int) -> Floats:
    """Invert positive definite matrices."""
    inverses = np.empty(packed.shape, np.float32)
    _invert(packed, size, _lanes(packed.shape[1]), _lanes(2 * size + 1), inverses)
    return inverses


def _lanes(cells: int) -> Floats:
    """Allocate scratch space for `_sweep`."""
    return np.ones((cells, _LANES), np.float32)


@compiled
def _invert(packed: Floats, size: int, block: Floats, columns: Floats, inverses: Floats) -> None:
    for start in range(0, len(packed), _LANES):
        lanes = min(_LANES, len(packed) - start)
        for lane in range(lanes):
            for cell in range(len(block)):
                block[cell, lane] = packed[start + lane, cell]
        _sweep(block, columns, size)
        for lane in range(lanes):
            for cell in range(len(block)):
                inverses[start + lane, cell] = -block[cell, lane]


FIRST_KERNEL = _invert  # that any fit runs


@compiled
def _sweep(block: Floats, columns: Floats, pivots: int) -> None:
    """The sweep operator, on one matrix in each lane, so that SIMD runs across matrices.

    The swept part becomes minus its inverse, and any further row is multiplied by that inverse.
    `columns` is room for the pivot's column, the same over the pivot, and the pivot's reciprocal.
    """
    size = len(columns) // 2
    for k in range(pivots):
        for i in range(size):
            cell = i * (i + 1) // 2 + k if i > k else k * (k + 1) // 2 + i
            for lane in range(_LANES):
                columns[i, lane], block[cell, lane] = block[cell, lane], 0.0
        for lane in range(_LANES):
            columns[-1, lane], columns[k, lane] = np.float32(1) / columns[k, lane], -1.0
        for i in range(size):
            for lane in range(_LANES):
                columns[size + i, lane] = columns[i, lane] * columns[-1, lane]
        cell = 0
        for i in range(size):
            for j in range(i + 1):
                for lane in range(_LANES):
                    block[cell, lane] -= columns[size + i, lane] * columns[j, lane]
                cell += 1


def with_values(matrix: sparse.csr_array, values: Floats) -> sparse.csr_array:
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def gather(matrix: Untyped, rows: slice, means: Floats, moments: Floats, weights: Floats) -> Floats:
    """For some rows of a CSR matrix: the weighted Σ moments, then the weighted Σ value·means."""
    sums = np.zeros((rows.stop - rows.start, moments.shape[1] + means.shape[1]), np.float32)
    starts = matrix.indptr[rows.start : rows.stop + 1]
    _gather(starts, matrix.indices, matrix.data, means, moments, weights, sums)
    return sums


@compiled
def _gather(
    starts: Positions,
    columns: Positions,
    values: Floats,
    means: Floats,
    moments: Floats,
    weights: Floats,
    sums: Floats,
) -> None:
    cells = moments.shape[1]
    for row in range(len(sums)):
        second, first, last = sums[row, :cells], sums[row, cells:], starts[row + 1] - 1
        # Four entries at once keep the memory busy. Past the row's end, they have no weight.
        for entry in range(starts[row], last + 1, 4):
            e1, e2, e3 = min(entry + 1, last), min(entry + 2, last), min(entry + 3, last)
            c0, c1, c2, c3 = columns[entry], columns[e1], columns[e2], columns[e3]
            w0, w1 = weights[c0], weights[c1] * np.float32(e1 > entry)
            w2, w3 = weights[c2] * np.float32(e2 > e1), weights[c3] * np.float32(e3 > e2)
            for cell in range(cells):
                second[cell] += (
                    w0 * moments[c0, cell]
                    + w1 * moments[c1, cell]
                    + w2 * moments[c2, cell]
                    + w3 * moments[c3, cell]
                )
            w0, w1, w2, w3 = w0 * values[entry], w1 * values[e1], w2 * values[e2], w3 * values[e3]
            for cell in range(len(first)):
                first[cell] += (
                    w0 * means[c0, cell]
                    + w1 * means[c1, cell]
                    + w2 * means[c2, cell]
                    + w3 * means[c3, cell]
                )


def posteriors(
    sums: Floats,
    scales: Floats,
    precision: Floats,
    weighted_means: Floats,
    reliability: Floats,
    means: Floats,
    moments: Floats,
) -> tuple[Floats, Floats]:
    """Run Bayesian linear regression for each row of `sums`, as `gather` gives them.

    Each row is multiplied by its scale. The prior has the packed `precision`, and `weighted_means`
    are its means times that. This fills in the posteriors' `means` and second `moments`. It returns
    E[|y − Xθ|²] − |y|² for each, and the sum of their covariances weighted by `reliability`.
    """
    size, changes = means.shape[1], np.zeros(len(sums), np.float32)
    scratch = _lanes(sums.shape[1] + 1), _lanes(sums.shape[1]), _lanes(2 * size + 3)
    spread = np.zeros(len(precision))
    _posteriors(
        sums,
        scales,
        precision,
        weighted_means,
        reliability,
        *scratch,
        means,
        moments,
        changes,
        spread,
    )
    return changes, spread


@compiled
def _posteriors(
    sums: Floats,
    scales: Floats,
    precision: Floats,
    weighted_means: Floats,
    reliability: Floats,
    block: Floats,
    own: Floats,
    columns: Floats,
    means: Floats,
    moments: Floats,
    changes: Floats,
    spread: Floats,
) -> None:
    """Solve by one sweep: each lane holds a precision matrix and its right-hand side."""
    cells, size = len(precision), means.shape[1]
    for start in range(0, len(sums), _LANES):
        lanes = min(_LANES, len(sums) - start)
        scale, change, weight = scales[start:], changes[start:], reliability[start:]
        for lane in range(lanes):
            for cell in range(len(own)):
                own[cell, lane] = sums[start + lane, cell]
            for i in range(size):
                block[cells + i, lane] = (
                    own[cells + i, lane] * scale[lane] + weighted_means[start + lane, i]
                )
        for cell in range(cells):
            for lane in range(lanes):
                block[cell, lane] = own[cell, lane] * scale[lane] + precision[cell]
        _sweep(block, columns, size)
        cell = 0
        for i in range(size):
            for j in range(i + 1):
                copies, total = np.float32(1 + (j < i)), np.float32(0)
                for lane in range(lanes):
                    total -= weight[lane] * block[cell, lane]
                spread[cell] += total
                for lane in range(lanes):
                    block[cell, lane] = (
                        block[cells + i, lane] * block[cells + j, lane] - block[cell, lane]
                    )
                for lane in range(lanes):
                    change[lane] += copies * own[cell, lane] * block[cell, lane]
                cell += 1
            for lane in range(lanes):
                change[lane] -= np.float32(2) * own[cells + i, lane] * block[cells + i, lane]
        for lane in range(lanes):
            for cell in range(cells):
                moments[start + lane, cell] = block[cell, lane]
            for i in range(size):
                means[start + lane, i] = block[cells + i, lane]


def regress(features: Floats, targets: Floats, weights: Floats, ridge: float = 1e-6) -> Floats:
    """Coefficients of weighted ridge regression."""
    return regressor(features, weights, ridge)(targets)


def regressor(features: Floats, weights: Floats, ridge: float) -> Callable[[Floats], Floats]:
    """Return a function that fits the same weighted ridge regression to any targets."""
    weighted = features.T * weights.astype(np.float64)
    gram = weighted @ features + ridge * np.eye(features.shape[1])
    return lambda targets: np.linalg.solve(gram, weighted @ targets)


def leading_directions(matrix: Untyped, count: int, rng: np.random.Generator) -> Floats:
    """Roughly the first right singular vectors, as columns: enough to start an iteration from."""
    width = min(count + 8, *matrix.shape)
    basis = rng.standard_normal((matrix.shape[1], width), dtype=np.float32)
    for _ in range(4):
        basis = np.linalg.qr(matrix.T @ (matrix @ basis))[0]
    projected = matrix @ basis
    directions = np.zeros((matrix.shape[1], count), np.float32)
    directions[:, :width] = (basis @ np.linalg.eigh(projected.T @ projected)[1][:, ::-1])[:, :count]
    return directions
