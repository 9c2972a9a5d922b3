"""The Gaussian posterior of a user's latent factors θ, and probit helpers to update it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.kernels import compiled

FAR_TAIL = -25.0  # below this, the density and the distribution function both underflow


def normal_density(x: Floats) -> Floats:
    density: Floats = np.exp(-0.5 * x * x) * (2 * np.pi) ** -0.5
    return density


@compiled
def pdf(t: float) -> float:
    return math.exp(-t * t / 2) / math.sqrt(2 * math.pi)


@compiled
def cdf(t: float) -> float:
    return math.erfc(-t / math.sqrt(2)) / 2


@compiled
def log_cdf_slopes(t: float) -> tuple[float, float]:
    """The first derivative of log Φ(t), and minus the second."""
    t = max(t, FAR_TAIL)
    slope = pdf(t) / cdf(t)
    return slope, slope * (slope + t)


@dataclass
class Posterior:
    """The posterior θ ~ N(mean, covariance), which each reply updates in place.

    Attributes:
        mean: Of shape (d,).
        covariance: Of shape (d, d).
        noise_ratio: The variance of this user's ratings, as a multiple of the usual one.
    """

    mean: Floats
    covariance: Floats
    noise_ratio: float = 1.0

    @classmethod
    def prior(cls, dimensions: int) -> "Posterior":
        """Return the prior N(0, I), for a user who has said nothing."""
        return cls(np.zeros(dimensions), np.eye(dimensions))


class Term(NamedTuple):
    """The linear measurement that asking about an item makes, with one row an item.

    It measures row·θ, and on average shrinks the covariance by strength·shift·shiftᵀ, where shift =
    covariance·row. A row shorter than θ acts on its first coordinates.
    """

    rows: Floats
    shifts: Floats
    strengths: Floats


class Information(NamedTuple):
    """What asking is expected to teach, and the probability of a rating, a yes or a tap."""

    probabilities: Floats
    terms: tuple[Term, ...]


@compiled
def project(mean: Floats, covariance: Floats, row: Floats, shift: Floats) -> tuple[float, float]:
    """The mean and variance of row·θ; `shift` is left holding covariance·row.

    A row shorter than θ acts on its first coordinates.
    """
    expected = variance = 0.0
    for i in range(len(mean)):
        total = 0.0
        for j in range(len(row)):
            total += covariance[i, j] * row[j]
        shift[i] = total
    for j in range(len(row)):
        expected += row[j] * mean[j]
        variance += row[j] * shift[j]
    return expected, variance


@compiled
def absorb(mean: Floats, covariance: Floats, shift: Floats, step: float, shrink: float) -> None:
    """mean += step·shift, and covariance −= shrink·shift·shiftᵀ."""
    for i in range(len(mean)):
        mean[i] += step * shift[i]
        scaled = shrink * shift[i]
        for j in range(len(mean)):
            covariance[i, j] -= scaled * shift[j]


def row_dots(rows: Floats, others: Floats) -> Floats:
    """Each row times its own row of `others`, which may be longer. It is quicker than `einsum`."""
    dots = np.empty(len(rows))
    _row_dots(rows, others, dots)
    return dots


@compiled
def _row_dots(rows: Floats, others: Floats, dots: Floats) -> None:
    for at in range(len(rows)):
        total = np.float32(0)
        for j in range(rows.shape[1]):
            total += rows[at, j] * others[at, j]
        dots[at] = total


class Probit(NamedTuple):
    """Probit probabilities Φ((offset + row·θ) / √noise), averaged over a posterior.

    Its gradient in the mean is steepness·row, and `shifts` are covariance·row.
    """

    probabilities: Floats
    steepness: Floats
    rows: Floats
    shifts: Floats

    @classmethod
    def of(
        cls, posterior: Posterior, rows: Floats, offsets: Floats, noise: Floats | float
    ) -> "Probit":
        size = rows.shape[1]
        shifts = rows @ posterior.covariance[:size].astype(np.float32)
        probabilities = np.add(
            offsets, rows @ posterior.mean[:size].astype(np.float32), dtype=float
        )
        steepness = row_dots(rows, shifts) + noise
        _integrate(probabilities, steepness)
        return cls(probabilities, steepness, rows, shifts)

    def term(self, reached: Floats | float = 1.0) -> Term:
        """What a yes or a no would teach. `reached` is the probability that the question arises."""
        yes = self.probabilities
        return Term(self.rows, self.shifts, reached * self.steepness**2 / (yes * (1 - yes) + 1e-9))


@compiled
def _integrate(means: Floats, variances: Floats) -> None:
    """Turn, in place, the means into probabilities and the variances into steepnesses."""
    for at in range(len(means)):
        spread = math.sqrt(max(variances[at], 1e-30))
        means[at], variances[at] = cdf(means[at] / spread), pdf(means[at] / spread) / spread
