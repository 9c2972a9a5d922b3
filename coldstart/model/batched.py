"""Thousands of small Gaussians at once. A symmetric matrix is packed as its lower triangle."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Result = TypeVar("Result")

_LANES = 64
CORES: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
# A sweep lowers this in each of its workers, so that together they fill the cores just once.
thread_limit = ContextVar("thread_limit", default=CORES)
_compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


def over_blocks(rows: range, size: int, work: Callable[[slice], Result]) -> list[Result]:
    """The blocks do not depend on the number of threads, and so neither does any sum of them."""
    blocks = [slice(start, min(start + size, rows.stop)) for start in rows[::size]]
    threads = min(thread_limit.get(), len(blocks))
    if threads < 2:
        return [work(block) for block in blocks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, blocks))


@cache
def triangle(size: int) -> tuple[Array, Array]:
    rows, columns = np.tril_indices(size)
    return rows, columns


@cache
def trace_weights(size: int) -> Array:
    """tr(XY) = Σ weights·pack(X)·pack(Y)."""
    rows, columns = triangle(size)
    return np.where(rows == columns, 1, 2).astype(np.float32)


def pack(matrix: Array) -> Array:
    return matrix[triangle(len(matrix))]


def unpack(packed: Array, size: int) -> Array:
    matrix = np.empty((size, size))
    matrix[triangle(size)] = matrix.T[triangle(size)] = packed
    return matrix


@_compiled
def outer(vectors: Array) -> Array:
    """Each row's outer product with itself, packed."""
    count, size = vectors.shape
    products = np.empty((count, size * (size + 1) // 2), np.float32)
    for row in range(count):
        vector, at = vectors[row], 0
        for i in range(size):
            part = products[row, at : at + i + 1]
            for j in range(i + 1):
                part[j] = vector[i] * vector[j]
            at += i + 1
    return products


@_compiled
def times(packed: Array, vectors: Array) -> Array:
    """Each packed matrix times its own vector."""
    count, size = vectors.shape
    products = np.zeros((count, size), np.float32)
    for row in range(count):
        vector, product, at = vectors[row], products[row], 0
        for i in range(size):
            part = packed[row, at : at + i + 1]
            total = part[i] * vector[i]
            for j in range(i):
                total += part[j] * vector[j]
                product[j] += part[j] * vector[i]
            product[i] += total
            at += i + 1
    return products


@_compiled
def invert(packed: Array, size: int) -> Array:
    """Invert positive definite matrices by the sweep operator, SIMD running across matrices."""
    count, cells = packed.shape
    inverses = np.empty((count, cells), np.float32)
    block = np.empty((cells, _LANES))
    column, scaled = np.empty((size, _LANES)), np.empty((size, _LANES))
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for lane in range(lanes):
            for cell in range(cells):
                block[cell, lane] = packed[start + lane, cell]
        for k in range(size):
            pivot = k * (k + 3) // 2
            for i in range(size):
                cell = max(i, k) * (max(i, k) + 1) // 2 + min(i, k)
                for lane in range(lanes):
                    column[i, lane] = block[cell, lane] if i != k else -1.0
                    scaled[i, lane] = column[i, lane] / block[pivot, lane]
            cell = 0
            for i in range(size):
                for j in range(i + 1):
                    kept = 0.0 if i == k or j == k else 1.0
                    target, left, right = block[cell], scaled[i], column[j]
                    for lane in range(lanes):
                        target[lane] = kept * target[lane] - left[lane] * right[lane]
                    cell += 1
        for lane in range(lanes):
            for cell in range(cells):
                inverses[start + lane, cell] = -block[cell, lane]
    return inverses


@_compiled
def gather(
    starts: Array, neighbours: Array, values: Array, means: Array, moments: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """For each row of a CSR matrix, the weighted Σ moment, Σ value·mean and Σ value²."""
    count = len(starts) - 1
    second = np.zeros((count, moments.shape[1]), np.float32)
    first, squares = np.zeros((count, means.shape[1]), np.float32), np.zeros(count)
    for row in range(count):
        second_row, first_row = second[row], first[row]
        for entry in range(starts[row], starts[row + 1]):
            other = np.uint32(neighbours[entry])
            weight = weights[other]
            value = weight * values[entry]
            for cell in range(len(second_row)):
                second_row[cell] += weight * moments[other, cell]
            for cell in range(len(first_row)):
                first_row[cell] += value * means[other, cell]
            squares[row] += value * values[entry]
    return second, first, squares


def regress(features: Array, targets: Array, weights: Array, ridge: float = 1e-6) -> Array:
    """Coefficients of weighted ridge regression."""
    weighted = features.T * weights.astype(np.float64)
    gram = weighted @ features + ridge * np.eye(features.shape[1])
    return np.linalg.solve(gram, weighted @ targets)


def leading_directions(matrix: Any, count: int, rng: np.random.Generator) -> Array:
    """Roughly the first right singular vectors, as columns: enough to start an iteration from."""
    width = min(count + 8, *matrix.shape)
    basis = rng.standard_normal((matrix.shape[1], width), dtype=np.float32)
    for _ in range(4):
        basis = np.linalg.qr(matrix.T @ (matrix @ basis))[0]
    projected = matrix @ basis
    directions = np.zeros((matrix.shape[1], count), np.float32)
    directions[:, :width] = (basis @ np.linalg.eigh(projected.T @ projected)[1][:, ::-1])[:, :count]
    return directions
