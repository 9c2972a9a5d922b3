"""A small synthetic bookshop, and plain references for the tests of the ranker's stages."""

from functools import cache

import numpy as np
import pandas as pd

import coldstart

BOOKS, TOPICS = 90, ("Sea", "Space", "Garden")


@cache
def bookshop():
    """Return a model with a log, words, embeddings and categories. Book i has topic i % 3."""
    rng, topics = np.random.default_rng(0), np.arange(BOOKS) % 3
    catalogue = pd.DataFrame(
        {
            "item": range(BOOKS),
            "title": [f"B{at}" for at in range(BOOKS)],
            "genres": [TOPICS[at % 3] + "|Classic" * (at % 7 == 0) for at in range(BOOKS)],
            "description": [
                " ".join(f"{TOPICS[topic]}{word}" for word in rng.choice(list("abcdefghijkl"), 5))
                for topic in topics
            ],
            "embedding": (np.eye(6)[topics] + 0.3 * rng.standard_normal((BOOKS, 6))).tolist(),
        }
    )
    chances = np.where(np.arange(300)[:, None] % 3 == topics, 0.3, 0.04)[:, :-6]  # six are unsold
    log = pd.DataFrame(np.argwhere(rng.random(chances.shape) < chances), columns=["user", "item"])
    return coldstart.fit(log, items=catalogue)


def user_of(model, *answers, **replies):
    return model.fold_in(*answers, **replies).user


class ExplicitCovariance:
    """What `Ridge` needs of a covariance, for items whose vectors are written out."""

    def __init__(self, rng, items=20, dimensions=6):
        self.vectors = rng.standard_normal((items, dimensions))
        self.means, self.deviations, self.noise = rng.uniform(0.1, 0.9, (3, items))

    def block(self, rows, columns):
        return self.vectors[rows] @ self.vectors[columns].T

    def primal_ridge(self, measurements):
        """Return the mean and the covariance of θ, whose prior is N(0, I)."""
        precision, total = np.eye(self.vectors.shape[1]), np.zeros(self.vectors.shape[1])
        for noise, row, value in measurements:
            vector, variance = self.vectors[row], noise * self.noise[row]
            precision += np.outer(vector, vector) / variance
            total += vector * (value - self.means[row]) / self.deviations[row] / variance
        return np.linalg.solve(precision, total), np.linalg.inv(precision)
