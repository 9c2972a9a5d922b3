"""The likelihoods of exposure (seen or not) and of answers, including a yes or no for plays."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from coldstart.base.arrays import Floats, Id, Mask, Positions
from coldstart.base.errors import InputError
from coldstart.base.kernels import compiled
from coldstart.inference.evidence import Reply
from coldstart.inference.latent import LatentFactors
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import (
    Information,
    Posterior,
    Probit,
    absorb,
    log_cdf_slopes,
    project,
)

_LARGEST_ANSWER = 1e12
_CERTAIN = 9.0  # Φ of this rounds to 1: whatever was played counts as liked


class ExposureLikelihood:
    """The likelihood Φ(b_i + e_i·z) of having seen an item. A skip means "not seen"."""

    def __init__(self, latent: LatentFactors) -> None:
        self._latent = latent

    def update(self, posterior: Posterior, positions: Sequence[int], seen: Sequence[bool]) -> None:
        """Update the posterior item by item, by matching the moments of the exact update."""
        if self._latent.exposure_factors and positions:
            arrays = self._latent.loadings, self._latent.intercepts
            items, flags = np.array(positions), np.array(seen)
            _update(posterior.mean, posterior.covariance, *arrays, items, flags)

    def probit(self, posterior: Posterior, positions: Positions) -> Probit:
        """The probability that this user has seen each item."""
        loadings = self._latent.loadings.take(positions, axis=0)
        return Probit.of(posterior, loadings, self._latent.intercepts[positions], 1.0)


@compiled
def _update(
    mean: Floats,
    covariance: Floats,
    loadings: Floats,
    intercepts: Floats,
    items: Positions,
    seen: Mask,
) -> None:
    shift = np.empty(len(mean))
    for at, item in enumerate(items):
        sign = 1.0 if seen[at] else -1.0
        expected, variance = project(mean, covariance, loadings[item], shift)
        spread = math.sqrt(1 + variance)
        slope, curvature = log_cdf_slopes(sign * (intercepts[item] + expected) / spread)
        absorb(mean, covariance, shift, sign * slope / spread, curvature / spread**2)


class Liking(NamedTuple):
    """The probit model P(likes item i | has seen it) = Φ((margin_i + vector_i·θ) / √noise_i)."""

    vectors: Floats
    margins: Floats
    noise: Floats


class AnswerLikelihood(ABC):
    """The base class for the likelihood of an answer: a rating, or a yes or no.

    Attributes:
        liking: Whether an item that was seen is liked.
        error_weights: How much the error on each item counts toward the ratings goal.
    """

    liking: Liking
    error_weights: Floats

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.seen = parameters, ExposureLikelihood(parameters.latent)
        self.latent, self.rating = parameters.latent, parameters.rating

    def checked(self, item: Id, answer: object) -> Reply:
        """Validate a caller's answer, and return it with its item's position."""
        position = self.parameters.items.position(item)
        if (
            not isinstance(answer, Real | Decimal | np.bool_)
            or not abs(float(answer)) < _LARGEST_ANSWER
        ):
            raise InputError(
                f"the rating of item {item!r} must be a finite number, not {answer!r:.40}"
            )
        if fault := self._fault(float(answer), isinstance(answer, bool | np.bool_)):
            raise InputError(f"the rating {answer} of item {item!r} {fault}")
        return position, float(answer)

    def interval(
        self, posterior: Posterior, positions: Positions, level: float
    ) -> tuple[Floats, Floats]:
        """The ends between which a share `level` of real answers should fall."""
        predicted = self.predict(posterior, positions)
        margin = ndtri(0.5 + level / 2) * self.deviation(posterior, positions)
        return self.rating.clip(predicted - margin), self.rating.clip(predicted + margin)

    def simulate(self, positions: Positions, users: int, seed: int) -> Floats:
        """Synthetic users × `positions`, drawn from the model, with NaN for an unseen item."""
        latent, rng = self.latent, np.random.default_rng(seed)
        half = rng.standard_normal(((users + 1) // 2, latent.dimensions))
        thetas = np.vstack([half, -half])[:users]  # mirrored pairs make a small sample fairer
        exposure = thetas[:, : latent.exposure_factors] @ latent.loadings[positions].T
        seen = latent.intercepts[positions] + exposure > rng.standard_normal(exposure.shape)
        return np.where(seen, self._draw(thetas, positions, rng), np.nan)

    @abstractmethod
    def update(self, posterior: Posterior, replies: Sequence[Reply]) -> None:
        """Take in answers and skips."""

    @abstractmethod
    def information(
        self, posterior: Posterior, positions: Positions, with_seen: bool = False
    ) -> Information:
        """What to expect from asking about each item; `with_seen` counts what seen-or-not says."""

    @abstractmethod
    def predict(self, posterior: Posterior, positions: Positions) -> Floats:
        """The answers to expect."""

    @abstractmethod
    def deviation(self, posterior: Posterior, positions: Positions) -> Floats:
        """The standard deviation of an answer about `predict`."""

    @abstractmethod
    def outcomes(self, answers: Floats) -> Floats:
        """Convert answers, with NaN for a skip, to what `predict` aims at; NaN if unknown."""

    @abstractmethod
    def zero_filled_factors(self) -> Floats:
        """Item factors of the users × items matrix of outcomes in which unseen items are 0."""

    @abstractmethod
    def _fault(self, answer: float, is_bool: bool) -> str | None:
        """Why an answer cannot be given, if it cannot."""

    @abstractmethod
    def _draw(self, thetas: Floats, positions: Positions, rng: np.random.Generator) -> Floats:
        """The answers of users who have seen the items."""


class PlayLikelihood(AnswerLikelihood):
    """The likelihood of a yes or no on implicit feedback, which says only seen or not seen."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        ones = np.ones(len(parameters.items))
        self.liking = Liking(np.zeros((len(ones), 0), np.float32), _CERTAIN * ones, ones)
        self.error_weights = ones * ~parameters.latent.is_cold

    def update(self, posterior: Posterior, replies: Sequence[Reply]) -> None:
        self.seen.update(posterior, [at for at, _ in replies], [bool(yes) for _, yes in replies])

    def information(
        self, posterior: Posterior, positions: Positions, with_seen: bool = False
    ) -> Information:
        """Value a yes / no question, which teaches most when both answers are likely."""
        seen = self.seen.probit(posterior, positions)
        return Information(seen.probabilities, (seen.term(),))

    def predict(self, posterior: Posterior, positions: Positions) -> Floats:
        return self.seen.probit(posterior, positions).probabilities

    def deviation(self, posterior: Posterior, positions: Positions) -> Floats:
        yes = self.predict(posterior, positions)
        return np.sqrt(yes * (1 - yes))

    def outcomes(self, answers: Floats) -> Floats:
        return (answers > 0).astype(np.float32)

    def zero_filled_factors(self) -> Floats:
        return np.column_stack([self.latent.seen_share, self.latent.exposure_slopes])

    def _fault(self, answer: float, is_bool: bool) -> str | None:
        return "is off the scale: 0 for no, and 1 or a count for yes" if answer < 0 else None

    def _draw(self, thetas: Floats, positions: Positions, rng: np.random.Generator) -> Floats:
        return np.ones((len(thetas), len(positions)))
