"""`User`: one user's replies, and what ridge regression and the latent factors make of them."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from coldstart.base.arrays import top_k
from coldstart.inference.evidence import Evidence
from coldstart.inference.posterior import Posterior
from coldstart.inference.ridge import TAP_NOISE, Measurement, Ridge, squashed

if TYPE_CHECKING:
    from coldstart.inference.scorer import Scorer

_LONG_HISTORY, _NOES_PER_LIKE, _MOST_ASSUMED_NOES = 8, 8, 150


class User:
    """One user, as the ranker sees them. Items are given by their positions.

    Attributes:
        evidence: The replies, as `Likelihoods.interpreted` counts them.
        likes: The favourites, and then the other liked items.
        dislikes: The items that got a thumb down or a low rating.
        chosen: The covariance's rows for the categories that the user chose.
        passed: The tiles that were passed over, and may come back as picks.
        judged: The items that are never picks: those liked or disliked, or firmly passed.
    """

    def __init__(self, scorer: "Scorer", evidence: Evidence) -> None:
        self.scorer, self.evidence = scorer, scorer.interpreted(evidence)
        favourites = sorted(self.evidence.favourites)
        liked = set(evidence.likes(scorer.parameters.rating.liked_at))
        self.likes = favourites + sorted(liked.difference(favourites))
        self.dislikes = sorted({*evidence.disliked, *dict(evidence.rated())} - liked)
        self.passed = sorted(set(evidence.passed).difference(liked, self.dislikes))
        self.judged = self.likes + self.dislikes
        self.chosen = np.array(sorted(evidence.categories), np.intp) + len(scorer.parameters.items)
        if scorer.parameters.tuning.pass_weight == 1:
            self.judged, self.passed = self.judged + self.passed, []

    @cached_property
    def posterior(self) -> Posterior:
        """What is known of the latent factors θ."""
        return self.scorer.posterior(self.evidence)

    @cached_property
    def measurements(self) -> list[Measurement]:
        """Each reply as a measurement of the user's liking. A skip counts as a pass."""
        scorer, evidence = self.scorer, self.evidence
        kappa, tuning = scorer.taps.pass_weight(evidence), scorer.parameters.tuning
        unknown = [*evidence.passed, *(at for at, rating in evidence.replies if rating is None)]
        by_row = {
            row: Measurement(noise, row, value)
            for rows, value, noise in (
                (unknown if kappa else [], 0, TAP_NOISE / (kappa or 1) ** 2),
                (self.dislikes, 0, tuning.dislike_noise),
                (self.likes, 1, TAP_NOISE),
                ([*evidence.favourites, *self.chosen], 1, 1),
            )
            for row in rows
        }
        return list(by_row.values())

    @cached_property
    def ridge(self) -> Ridge:
        """The ridge regression on the replies.

        A long history of likes does not say what the user has no taste for. The likeliest items
        that it lacks then count as noes, and each of those is predicted from all the rest.
        """
        scorer, measurements = self.scorer, self.measurements
        ridge = Ridge(scorer.covariance, measurements)
        if len(self.likes) < max(_LONG_HISTORY, len(measurements) / 2):
            return ridge
        is_open = np.ones(len(scorer.prior_log_odds), bool)
        is_open[list(self.evidence.settled)] = False
        taste = scorer.covariance.search(ridge.rows, ridge.weights, is_open)
        keys = np.where(is_open, scorer.prior_log_odds + 2 * squashed(taste), -np.inf)
        others = top_k(keys, min(_NOES_PER_LIKE * len(self.likes), _MOST_ASSUMED_NOES))
        noes = [Measurement(TAP_NOISE, row, 0) for row in others[is_open[others]]]
        return Ridge(scorer.covariance, measurements + noes)
