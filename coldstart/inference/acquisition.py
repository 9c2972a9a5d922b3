"""The acquisition function: how far a question should reduce the latent factors' error tr(WΛ).

The goal sets the weight W.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.posterior import Posterior, Term, row_dots
from coldstart.inference.scorer import Scorer

_CONTENDERS = 2000  # best-liked items; the rest add next to nothing to the ranking goal
# Little-known items' vectors are estimated worst, so the best-looking of them tend to disappoint.
# Their gains are discounted by this power of the probability of an answer.
_DISCOUNT_POWER = 0.5
_ITEMS_PER_BLOCK = 20_000  # keeps the temporary arrays of a large catalogue in the cache


def ratings_weight(scorer: Scorer) -> Floats:
    """The mean of a_i a_iᵀ over the items that users rate, which makes tr(WΛ) their MSE."""
    vectors, weights = scorer.parameters.latent.vectors, scorer.answer.error_weights
    weight: Floats = (vectors.T * (weights / weights.sum()).astype(np.float32)) @ vectors
    return weight


def ranking_weight(scorer: Scorer) -> Floats:
    """SᵀS, where S has the gradients of the items' probabilities of a like.

    The part of S along the probabilities themselves is taken out, as it scales every score alike
    and so changes no ranking.
    """
    latent, taps = scorer.parameters.latent, scorer.taps
    best = np.argsort(-taps.like_shares * ~latent.is_cold, kind="stable")[:_CONTENDERS]
    best = best[~latent.is_cold[best]]
    likes, (term,) = taps.tile_information(Posterior.prior(latent.dimensions), best)
    slopes = term.rows
    slopes -= np.outer(likes, likes @ slopes / max(float(likes @ likes), 1e-30))
    weight: Floats = slopes.T @ slopes
    return weight


GOALS = {"ratings": ratings_weight, "ranking": ranking_weight}


class Acquisition:
    """The expected gain of questions, for one model and goal.

    A `kind` of question is "rate", "thumbs" or "grid".
    """

    def __init__(self, scorer: Scorer, goal: str) -> None:
        self.scorer, self.goal, self.weight = scorer, goal, GOALS[goal](scorer)
        self.information = {
            # Seen-or-not says much about what will be liked, and little about ratings.
            "rate": partial(scorer.answer.information, with_seen=goal == "ranking"),
            "thumbs": partial(scorer.taps.thumb_information),
            "grid": partial(scorer.taps.tile_information),
        }
        self._prior_error = max(float(np.trace(self.weight)), 1e-30)
        self.opening_order = cache(self._opening_order)

    def gains(self, posterior: Posterior, positions: Positions, kind: str) -> tuple[Floats, Floats]:
        """The probability of an answer, and the share of the prior's error that asking removes."""
        probabilities, terms = self.information[kind](posterior, positions)
        return probabilities, self.falls(terms).sum(axis=0) / self._prior_error

    def falls(self, terms: Iterable[Term]) -> Floats:
        """Return each term's expected reduction of tr(WΛ), of shape (terms, items)."""
        return np.array(
            [strengths * row_dots(shifts @ self.weight, shifts) for _, shifts, strengths in terms]
        )

    def merits(self, posterior: Posterior, positions: Positions, kind: str) -> Floats:
        """Return the gains, discounted for items that few users can answer about."""
        probabilities, gains = self.gains(posterior, positions, kind)
        return gains * probabilities**_DISCOUNT_POWER

    def measurements(self, positions: Positions, kind: str) -> tuple[Floats, Floats]:
        """Return what asking a new user about each item measures: a row, and its precision."""
        prior = Posterior.prior(self.scorer.parameters.latent.dimensions)
        terms = self.information[kind](prior, positions).terms
        # A design has room for one row an item, so each keeps the term that teaches most.
        best, every = self.falls(terms).argmax(axis=0), np.arange(len(positions))
        rows = np.array([term.shifts for term in terms], float)[best, every]
        strengths = np.array([term.strengths for term in terms])[best, every]
        # At this precision, an item asked by itself shrinks Λ just as much as expected.
        return rows, strengths / np.maximum(1 - strengths * row_dots(rows, rows), 1e-9)

    def _opening_order(self, kind: str) -> Positions:
        """All the items, by their merit as a first question."""
        parameters = self.scorer.parameters
        prior, count = Posterior.prior(parameters.latent.dimensions), len(parameters.items)
        blocks = np.split(np.arange(count), range(_ITEMS_PER_BLOCK, count, _ITEMS_PER_BLOCK))
        merits = np.concatenate([self.merits(prior, block, kind) for block in blocks])
        return np.argsort(-merits, kind="stable")

    def anticipate(self, posterior: Posterior, pending: Iterable[int], kind: str) -> Posterior:
        """The posterior to expect once the questions now on the screen have had their replies."""
        for position in pending:
            at = np.array([position])
            terms = self.information[kind](posterior, at).terms
            for number in range(len(terms)):
                if number:  # each term must start from the covariance that the last one left
                    terms = self.information[kind](posterior, at).terms
                _, shift, strength = terms[number]
                shrunk = posterior.covariance - strength * shift.T @ shift
                posterior = replace(posterior, covariance=shrunk)
        return posterior
