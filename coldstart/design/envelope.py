"""The convex envelope of Σ_{i ≤ rank} 1/(σ_i + λ) (Li, section 4), and its variants.

σ are the eigenvalues of Σ x_i a_i a_iᵀ. The envelope keeps the η largest, the head, and spreads the
rest, the tail, evenly over the remaining rank − η places. All three of the paper's relaxations are
this one function, with different vectors and ranks. The same split serves −Σ log(σ_i + λ).
"""

import math
from functools import partial

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.base.kernels import compiled
from coldstart.design.objective import inverse_root
from coldstart.design.problem import Problem
from coldstart.design.relaxation import Point, Relaxation


def strongest(problem: Problem) -> Relaxation:
    """The tightest relaxation of `Problem.cost` that we have."""
    k, d, lam, weight = problem.k, problem.dimensions, problem.lam, problem.weight
    plain = partial(evaluate, rank=min(k, d), lam=lam, criterion=problem.criterion)
    if weight is None:
        return plain
    if k >= d or weight.least < 1e-3:
        return partial(evaluate_weighted, root=weight.root, lam=lam)

    # The envelope needs W = I, so it takes the multiple of I that W holds.
    def both(vectors: Floats, x: Floats) -> Point:
        even, rest = plain(vectors, x), evaluate_weighted(vectors, x, weight.root_above_least, lam)
        return Point(
            weight.least * (even.value + (d - k) / lam) + rest.value,
            weight.least * (even.intercept + (d - k) / lam) + rest.intercept,
            weight.least * even.scores + rest.scores,
            lambda rows: weight.least * even.curvature(rows) + rest.curvature(rows),
        )

    return both


def evaluate_weighted(vectors: Floats, x: Floats, root: Floats, lam: float) -> Point:
    """Evaluate the weighted objective tr(WΛ) and its tangent plane at x, with W = root·rootᵀ.

    For any Y, a design costs at least 2·tr(Yᵀroot) − λ|Y|² − Σ |Yᵀa_i|². With Y = Λ·root that is
    the tangent plane at x, and in this form it stays a bound however Λ was rounded.
    """
    support = x > 0
    inverse = inverse_root(vectors[support] * np.sqrt(x[support])[:, None], lam)
    weighted = inverse.T @ root
    dual = inverse @ weighted
    errors = vectors @ dual
    scores, value = np.einsum("ij,ij->i", errors, errors), float(np.vdot(weighted, weighted))
    intercept = float(np.vdot(dual, 2 * root - lam * dual))

    def curvature(rows: Positions) -> Floats:
        whitened = vectors[rows] @ inverse
        hessian: Floats = 2 * (whitened @ whitened.T) * (errors[rows] @ errors[rows].T)
        return hessian

    return Point(value, intercept, scores, curvature)


def evaluate(vectors: Floats, x: Floats, rank: int, lam: float, criterion: str = "a") -> Point:
    """Evaluate the envelope and its negative gradient at x. Their plane is a bound at any x."""
    support, power = x > 0, 2 if criterion == "a" else 1
    weighted = vectors[support] * np.sqrt(x[support])[:, None]
    _, singular, directions = np.linalg.svd(weighted, full_matrices=False)
    head, level, typical, value, intercept = _split(singular, rank, lam, criterion == "d")
    basis = directions[: len(head)]
    projections = vectors @ basis.T
    residuals = vectors - projections @ basis
    scores = (
        projections**2 @ head**-power + np.einsum("ij,ij->i", residuals, residuals) / level**power
    )

    def curvature(rows: Positions) -> Floats:
        """Approximate the Hessian, with one typical eigenvalue for each of the tail's."""
        inner, outer = projections[rows], residuals[rows]
        across = (level**-power - head**-power) / np.maximum(head - typical, 1e-12 * head)
        tail, scaled = outer @ outer.T, inner / head
        energy, leverage = np.diag(tail) / level, scaled @ inner.T
        within_head = leverage * (scaled @ scaled.T if power == 2 else leverage)
        within_tail = np.outer(energy, energy / (level ** (power - 1) * (rank - len(head))))
        hessian: Floats = (
            power * (within_head + within_tail) + 2 * ((inner * across) @ inner.T) * tail
        )
        return hessian

    return Point(value, intercept, scores, curvature)


@compiled
def _split(
    singular: Floats, rank: int, lam: float, by_determinant: bool
) -> tuple[Floats, float, float, float, float]:
    spectrum = np.zeros(max(rank, len(singular)))
    tails = np.zeros(len(spectrum) + 1)
    for i in range(len(singular) - 1, -1, -1):
        spectrum[i] = singular[i] ** 2
        tails[i] = tails[i + 1] + spectrum[i]
    eta = 0
    while spectrum[eta] > tails[eta] / (rank - eta):
        spectrum[eta] += lam
        eta += 1
    level = tails[eta] / (rank - eta) + lam
    value = intercept = squares = 0.0
    for i in range(eta, len(spectrum)):
        squares += spectrum[i] ** 2
    typical = lam + (squares / tails[eta] if tails[eta] > 0 else 0.0)
    for i in range(rank):
        own = spectrum[i] if i < eta else level
        value += -math.log(own) if by_determinant else 1 / own
        intercept += 1 - lam / own - math.log(own) if by_determinant else (2 - lam / own) / own
    return spectrum[:eta], level, typical, value, intercept
