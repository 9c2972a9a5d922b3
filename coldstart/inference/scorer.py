"""`Scorer`: the probability that a user likes an item. Picks, tiles and questions all use it.

    log-odds of a like = those of anyone + Σ weight × term + an intercept

The terms are in `terms.py`, and their weights in the model's `Tuning`.
"""

from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtr

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.covariance import Covariance
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior
from coldstart.inference.terms import TERMS
from coldstart.inference.user import User


class Scorer(Likelihoods):
    """One model's scorer of items. `score` is the entry point.

    Attributes:
        like_shares: The share of the log's users who like each item.
        usual_log_odds: The log-odds that a user of whom nothing is known likes each item.
        prior_log_odds: The same as of today: with the half-life, and what the catalogue says.
        log_popularity: The log of each item's share of users, less the mean over all likes.
        weights: The weight of each term, by its name.
        taste_weight: The weight of the taste where it stands in for the latent factors too.
    """

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self.like_shares = self.taps.like_shares
        latent = parameters.latent
        usual = latent.logged_share / latent.logged_share.sum()
        self.log_popularity = np.log(latent.seen_share) - usual @ np.log(latent.seen_share)
        tuned = parameters.tuning.weights
        self.weights = {name: tuned.get(name, term.weight) for name, term in TERMS.items()}
        self.taste_weight = self.weights["ridge"] + self.weights["latent"]
        vectors = self.answer.liking.vectors
        self._scatter = (vectors.T * usual.astype(np.float32)) @ vectors
        everything, prior = np.arange(len(usual)), Posterior.prior(latent.dimensions)
        self.usual_log_odds = self.latent_log_odds(prior, everything)
        self.prior_log_odds = self.usual_log_odds + parameters.popularity.prior_log_odds

    @staticmethod
    def of(likelihoods: Likelihoods) -> "Scorer":
        """Return the likelihoods as a scorer. They are one already, unless from an old pickle."""
        return likelihoods if isinstance(likelihoods, Scorer) else Scorer(likelihoods.parameters)

    @cached_property
    def covariance(self) -> Covariance:
        return Covariance(self.parameters, self.like_shares)

    @cached_property
    def most_liked(self) -> Positions:
        """All items, the most liked first. Ties are shuffled, so any stretch is a fair sample."""
        shuffled = np.random.default_rng(0).permutation(len(self.prior_log_odds))
        return shuffled[np.argsort(-self.prior_log_odds[shuffled], kind="stable")]

    def score(self, user: User, items: Positions, question: str = "grid") -> Floats:
        """Return P(like) for each item; or P(seen), if `question` is "rate" or "thumbs"."""
        log_odds = self.prior_log_odds[items] + self.parameters.tuning.intercept * bool(user.likes)
        for name, weight in self.weights.items():
            if weight and user.measurements:
                log_odds += weight * TERMS[name].values(user, items)
        likes: Floats = expit(log_odds)
        if question == "grid":
            return likes
        return np.minimum(likes / self._liking(user.posterior, items), 1)

    def latent_log_odds(self, posterior: Posterior, items: Positions) -> Floats:
        """Return the log-odds of a like by the latent factors: of seeing, and then of liking."""
        seen = self.answer.seen.probit(posterior, items).probabilities
        likes = seen * self._liking(posterior, items)
        return np.asarray(logit(np.minimum(likes, 1 - 1e-9) + 1e-12))

    def _liking(self, posterior: Posterior, items: Positions) -> Floats:
        """Return P(liked | seen) for each item.

        All items get the same variance. With its own, a disliked but uncertain item would gain.
        """
        vectors, margins, noise = self.answer.liking
        size = vectors.shape[1]
        variance = np.vdot(self._scatter, posterior.covariance[:size, :size])
        means = margins[items] + vectors.take(items, axis=0) @ posterior.mean[:size].astype("f")
        return np.asarray(ndtr(means / np.sqrt(noise[items] + variance)) + 1e-12)
