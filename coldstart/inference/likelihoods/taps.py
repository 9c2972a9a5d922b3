"""The likelihood of a like, a dislike or a pass, on a grid or with thumbs.

With t₁ for having seen the item and t₂ for liking it, p = Φ(t₁)Φ(t₂) is the probability of a like.
A dislike has the likelihood Φ(t₁)(1 − Φ(t₂)). Being passed over has 1 − κp, where the pass weight κ
is the share of the items that a user would like which they already know, and so can tap.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from coldstart.base.arrays import Floats, Positions
from coldstart.base.kernels import compiled
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods.answers import AnswerLikelihood
from coldstart.inference.posterior import (
    Information,
    Posterior,
    Probit,
    Term,
    absorb,
    cdf,
    log_cdf_slopes,
    project,
)

_LIKED, _DISLIKED, _NOT_LIKED, _PASSED = range(4)
# Nobody is certain to tap. Without a limit, passing over a sure thing would move θ without end.
_SUREST = 0.98
_LEAST_VARIANCE_KEPT = 0.05
_WITH_NO_TAP = 0.1  # times κ
_LEAST_TAPPED = 0.25  # κ in valuing a tile: where passes are ignored, taps still teach


class TapLikelihood:
    """The likelihood of likes, dislikes and passes."""

    def __init__(self, answer: AnswerLikelihood) -> None:
        self._answer = answer
        vectors, margins, noise = answer.liking
        self._items = answer.latent.loadings, answer.latent.intercepts, vectors, margins, noise
        # A log of plays knows no "seen but disliked", so there a dislike is a plain no.
        self._dislike = _DISLIKED if answer.liking.vectors.shape[1] else _NOT_LIKED
        self._pass_weight = answer.parameters.tuning.pass_weight

    def pass_weight(self, evidence: Evidence) -> float:
        """Return this user's κ. It is lower with no tap, as they may not have looked."""
        has_looked = evidence.liked or evidence.disliked or any(evidence.rated())
        is_firm = self._pass_weight == 1
        return self._pass_weight * (1 if has_looked or is_firm else _WITH_NO_TAP)

    def update(self, posterior: Posterior, evidence: Evidence) -> None:
        """Update the posterior reply by reply, by matching the moments of the exact update.

        Each kind of reply is spread evenly among the others. A run of likes would make the user
        seem to have seen everything, and the tiles passed over would then count as dislikes.
        """
        kinds = (evidence.liked, _LIKED), (evidence.disliked, self._dislike)
        turns = sorted(
            ((place + 0.5) / len(items), at, kind)
            for items, kind in (*kinds, (evidence.passed, _PASSED))
            for place, at in enumerate(sorted(items))
        )
        if turns:
            replies = np.array([turn[1:] for turn in turns])
            kappa = self.pass_weight(evidence)
            _update(posterior.mean, posterior.covariance, *self._items, replies, kappa)

    @cached_property
    def like_shares(self) -> Floats:
        """For each item, the probability of a like by a user of whom nothing is known."""
        vectors, margins, noise = self._answer.liking
        liked = ndtr(margins / np.sqrt(noise + np.einsum("ij,ij->i", vectors, vectors)))
        shares: Floats = np.maximum(self._answer.latent.seen_share * liked, 1e-12)
        return shares

    def tile_information(self, posterior: Posterior, positions: Positions) -> Information:
        """Return p and what each tile should teach, as a question with P(yes) = κp."""
        seen = self._answer.seen.probit(posterior, positions)
        liked = self._liked(posterior, positions)
        slopes, shifts = np.zeros((2, *seen.shifts.shape), np.float32)
        for part, other in ((seen, liked), (liked, seen)):
            scales = (part.steepness * other.probabilities).astype(np.float32)[:, None]
            slopes[:, : part.rows.shape[1]] += scales * part.rows
            shifts += scales * part.shifts
        tapped = seen.probabilities * liked.probabilities
        kappa = max(self._pass_weight, _LEAST_TAPPED)
        strengths = kappa / (tapped * (1 - kappa * tapped) + 1e-9)
        return Information(tapped, (Term(slopes, shifts, strengths),))

    def thumb_information(self, posterior: Posterior, positions: Positions) -> Information:
        """Return what a thumb should teach, as two questions: seen or not, and liked or not."""
        seen = self._answer.seen.probit(posterior, positions)
        liked = self._liked(posterior, positions)
        return Information(seen.probabilities, (seen.term(), liked.term(seen.probabilities)))

    def _liked(self, posterior: Posterior, positions: Positions) -> Probit:
        vectors, margins, noise = self._answer.liking
        rows = vectors.take(positions, axis=0)
        return Probit.of(posterior, rows, margins[positions], noise[positions])


@compiled
def _update(
    mean: Floats,
    covariance: Floats,
    loadings: Floats,
    intercepts: Floats,
    vectors: Floats,
    margins: Floats,
    noise: Floats,
    replies: Positions,
    pass_weight: float,
) -> None:
    first, second = np.empty(len(mean)), np.empty(len(mean))
    for at in range(len(replies)):
        item, kind = replies[at, 0], replies[at, 1]
        # Seen, and then liked or not given that: two probit steps along `first` and `second`.
        seen, seen_variance = project(mean, covariance, loadings[item], first)
        liked, liked_variance = project(mean, covariance, vectors[item], second)
        spread = math.sqrt(1 + seen_variance)
        t = (intercepts[item] + seen) / spread
        slope, curvature = log_cdf_slopes(t)
        tapped, step1, shrink1 = cdf(t), slope / spread, curvature / spread**2
        shared = 0.0
        for j in range(vectors.shape[1]):
            shared += vectors[item, j] * first[j]
        for j in range(len(mean)):
            second[j] -= shrink1 * shared * first[j]
        liked_variance = max(liked_variance - shrink1 * shared**2, 0.0)
        sign = -1.0 if kind == _DISLIKED else 1.0
        spread = math.sqrt(noise[item] + liked_variance)
        t = sign * (margins[item] + liked + step1 * shared) / spread
        slope, curvature = log_cdf_slopes(t)
        tapped = min(tapped * cdf(t), _SUREST)
        step2 = sign * slope / spread
        shrink2 = curvature / spread**2
        if kind in (_LIKED, _DISLIKED):
            absorb(mean, covariance, first, step1, shrink1)
            absorb(mean, covariance, second, step2, shrink2)
            continue
        # The prior is a mixture of "liked" and "passed over", which gives the latter's moments.
        tapped *= pass_weight if kind == _PASSED else 1.0
        odds = tapped / (1 - tapped)
        absorb(mean, covariance, first, 0.0, -odds * shrink1)
        absorb(mean, covariance, second, 0.0, -odds * shrink2)
        for j in range(len(mean)):
            first[j] = step1 * first[j] + step2 * second[j]
        # That is not log-concave, so see that some variance is left along the step.
        crossed = shared * (1 - shrink1 * seen_variance)
        along_seen, along_liked = step1 - step2 * shrink1 * shared, step2
        length = along_seen * (step1 * seen_variance + step2 * crossed) + along_liked * (
            step1 * shared + step2 * liked_variance
        )
        shrink = min(odds * (1 + odds), (1 - _LEAST_VARIANCE_KEPT) / max(length, 1e-12))
        absorb(mean, covariance, first, -odds, shrink)
