"""The solvers' linear algebra: the A and D objectives, and compiled passes over the matrix."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from coldstart.base.arrays import Floats, Positions
from coldstart.base.kernels import compiled, over_blocks

_CELLS_PER_BLOCK = 2_000_000


def triangular_factor(matrix: Floats) -> tuple[Floats, Positions]:
    """R and `order` with matrix[:, order] = QR. Sorting the rows keeps small ones accurate."""
    by_size = np.argsort(-np.abs(matrix).max(axis=1), kind="stable")
    packed, pivots, *_ = lapack.dgeqp3(matrix[by_size])
    return np.triu(packed[: matrix.shape[1]]), pivots - 1


def _ridge_factor(vectors: Floats, lam: float) -> tuple[Floats, Positions]:
    return triangular_factor(np.vstack([vectors, np.sqrt(lam) * np.eye(vectors.shape[1])]))


def inverse_root(vectors: Floats, lam: float) -> Floats:
    """L with LLᵀ = (λI + vectorsᵀ·vectors)⁻¹, found without forming that product."""
    triangle, order = _ridge_factor(vectors, lam)
    root = np.empty(triangle.shape)
    root[order] = lapack.dtrtri(triangle)[0]
    return root


def cost(vectors: Floats, lam: float, criterion: str) -> float:
    """The part of the objective that depends on which k rows are chosen.

    k < d rows leave d − k directions at the prior whatever they are. That constant can be 1e16
    times the rest, so solvers compare designs without it.
    """
    tall = vectors if len(vectors) > vectors.shape[1] else vectors.T
    if criterion == "a":
        return float(np.sum(inverse_root(tall, lam) ** 2))
    return float(-2 * np.log(np.abs(np.diag(_ridge_factor(tall, lam)[0]))).sum())


def weighted_cost(vectors: Floats, lam: float, root: Floats) -> float:
    """tr(WΛ), where W = root·rootᵀ."""
    return float(np.sum((inverse_root(vectors, lam).T @ root) ** 2))


def constant(k: int, dimensions: int, lam: float, criterion: str) -> float:
    """What `cost` leaves out of tr(Λ), or out of log det(Λ)."""
    return max(dimensions - k, 0) * (1 / lam if criterion == "a" else -float(np.log(lam)))


def over_rows(matrix: Floats, work: Callable[[slice], object]) -> None:
    over_blocks(range(len(matrix)), max(_CELLS_PER_BLOCK // matrix.shape[1], 1), work)


def squared_norms(matrix: Floats) -> Floats:
    norms = np.empty(len(matrix))
    over_rows(
        matrix,
        lambda rows: np.einsum(
            "ij,ij->i", matrix[rows], matrix[rows], out=norms[rows], dtype=float
        ),
    )
    return norms


@compiled
def rank_one_pass(
    matrix: Floats, u: Floats, lambda_u: Floats, u_squared: float, c: float, q: Floats, g: Floats
) -> None:
    """Follow Λ −= c·uuᵀ in q_i = a_iᵀΛa_i and g_i = a_iᵀΛWΛa_i, given ΛWu and uᵀWu."""
    for i in range(len(matrix)):
        alpha = beta = 0.0
        for j in range(len(u)):
            alpha += matrix[i, j] * u[j]
            beta += matrix[i, j] * lambda_u[j]
        q[i] -= c * alpha * alpha
        g[i] += c * alpha * (c * alpha * u_squared - 2 * beta)
