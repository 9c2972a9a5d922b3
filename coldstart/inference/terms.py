"""The terms of the score. Each gives a number for each item, which is added to its log-odds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.ridge import squashed
from coldstart.inference.user import User


def ridge(user: User, items: Positions) -> Floats:
    """Return the taste that ridge regression predicts, on the scale of log-odds."""
    return squashed(user.ridge.parts(items).sum(axis=0))


def latent(user: User, items: Positions) -> Floats:
    """Return how far the latent factors raise each item's log-odds for this user."""
    scorer = user.scorer
    return np.asarray(scorer.latent_log_odds(user.posterior, items) - scorer.usual_log_odds[items])


def popularity(user: User, items: Positions) -> Floats:
    """Return the log of each item's popularity, or 0 for a user who has liked nothing."""
    return np.asarray(user.scorer.log_popularity[items] * bool(user.likes))


def categories(user: User, items: Positions) -> Floats:
    """Return the log-odds that would give the chosen categories about half of the user's likes."""
    chosen, covariance = user.chosen, user.scorer.covariance
    if not len(chosen):
        return np.zeros(len(items))
    gains = np.log1p(1 / np.maximum(len(chosen) * covariance.means[chosen], 0.01))
    return np.asarray((gains[:, None] * covariance.categories.dots(chosen, items)).max(axis=0))


class Term(NamedTuple):
    """A term of the score.

    Attributes:
        values: The function that computes it.
        weight: Its usual weight.
        spread: The standard deviation of the prior with which `fit` tunes that weight.
    """

    values: Callable[[User, Positions], Floats]
    weight: float
    spread: float


TERMS = {
    "ridge": Term(ridge, 1.7, 0.5),
    "latent": Term(latent, 0.5, 0.2),
    "popularity": Term(popularity, 0.0, 0.15),
    "categories": Term(categories, 1.0, 0.1),
}
