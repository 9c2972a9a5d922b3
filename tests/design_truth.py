"""Slow, plain references for the design package, and instances that are hard on numerics."""

from fractions import Fraction
from itertools import combinations

import numpy as np

KINDS = ("gaussian", "alike", "duplicates", "zeros", "low-rank", "scaled", "integers")


def objective(vectors, rows, lam, criterion="a"):
    chosen = np.asarray(vectors, dtype=float)[list(rows)]
    information = lam * np.eye(chosen.shape[1]) + chosen.T @ chosen
    if criterion == "a":
        return np.trace(np.linalg.inv(information))
    return -np.linalg.slogdet(information)[1]


def rational_objective(vectors, rows, lam, weight=None):
    """tr(WΛ) with no rounding at all, by Gauss-Jordan elimination on fractions."""
    chosen = np.array([[Fraction(float(x)) for x in vectors[row]] for row in rows])
    d = chosen.shape[1]
    identity = np.eye(d, dtype=int).astype(object)
    weight = identity if weight is None else np.array([[*map(Fraction, row)] for row in weight])
    table = np.hstack([chosen.T @ chosen + Fraction(lam) * identity, weight])
    for i in range(d):
        table[i] = table[i] / table[i, i]
        for j in set(range(d)) - {i}:
            table[j] = table[j] - table[j, i] * table[i]
    return float(np.trace(table[:, d:]))


def optimum(vectors, k, lam, include=(), exclude=(), criterion="a"):
    free = [row for row in range(len(vectors)) if row not in (*include, *exclude)]
    designs = [[*include, *rest] for rest in combinations(free, k - len(include))]
    chosen = np.asarray(vectors, dtype=float)[np.array(designs)]
    information = lam * np.eye(chosen.shape[2]) + chosen.transpose(0, 2, 1) @ chosen
    if criterion == "a":
        return np.trace(np.linalg.inv(information), axis1=1, axis2=2).min()
    return -np.linalg.slogdet(information)[1].max()


def instance(rng, kind, n, d):
    vectors = rng.standard_normal((n, d))
    if kind == "alike":
        return rng.random((n, d)) + rng.random(d)
    if kind == "duplicates":
        return vectors[rng.integers(0, max(n // 2, 1), n)]
    if kind == "zeros":
        return vectors * (rng.random((n, 1)) < 0.6)
    if kind == "low-rank":
        return vectors[:, :2] @ rng.standard_normal((min(d, 2), d))
    if kind == "scaled":
        return vectors * 10.0 ** rng.uniform(-2, 2, d)
    return np.round(vectors) if kind == "integers" else vectors
