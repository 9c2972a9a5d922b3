"""Compiled passes over the candidate matrix, shared among the cores when it is large."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from coldstart.design.objective import Floats

Matrix = NDArray[np.floating[Any]]
Result = TypeVar("Result")

# Sums may be reordered for SIMD, but NaN and infinity keep their meaning.
SIMD = {"reassoc", "contract"}
_CELLS_PER_THREAD = 2_000_000


def cores() -> int:
    """Threads to use: every core, unless NUMBA_NUM_THREADS says fewer."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas(serial: bool = True) -> AbstractContextManager[object]:
    """On small matrices, waking BLAS's threads costs several times the work that they do."""
    return _thread_pools().limit(limits=1, user_api="blas") if serial else nullcontext()


def over_blocks(matrix: Matrix, work: Callable[[slice], Result]) -> list[Result]:
    threads = min(cores(), matrix.size // _CELLS_PER_THREAD)
    if threads < 2:
        return [work(slice(0, len(matrix)))]
    edges = np.linspace(0, len(matrix), threads + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, [slice(*pair) for pair in pairwise(edges)]))


def squared_norms(matrix: Matrix) -> Floats:
    norms = np.empty(len(matrix))
    over_blocks(
        matrix,
        lambda rows: np.einsum(
            "ij,ij->i", matrix[rows], matrix[rows], out=norms[rows], dtype=float
        ),
    )
    return norms


@numba.njit(cache=True, nogil=True, fastmath=SIMD)
def rank_one_pass(
    matrix: Matrix, u: Floats, lambda_u: Floats, c: float, q: Floats, g: Floats
) -> None:
    """Follow Λ −= c·uuᵀ in q_i = a_iᵀΛa_i and g_i = a_iᵀΛ²a_i, reading each row once."""
    u_squared = 0.0
    for j in range(len(u)):
        u_squared += u[j] * u[j]
    for i in range(len(matrix)):
        alpha = beta = 0.0
        for j in range(len(u)):
            alpha += matrix[i, j] * u[j]
            beta += matrix[i, j] * lambda_u[j]
        q[i] -= c * alpha * alpha
        g[i] += c * alpha * (c * alpha * u_squared - 2 * beta)
