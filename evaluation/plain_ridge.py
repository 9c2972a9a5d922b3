"""A rival: the paper's ridge regression, in which an item's vector is its column of the likes.

It is solved in the dual form, with the mean taken out. Nothing is tuned to a log.
"""

import numpy as np
from scipy import sparse

RIDGE, RIDGE_WITH_WORDS = "Plain ridge", "Plain ridge with TF-IDF"


def plain_ridge(likes, words=None):
    """A function from the positions of a user's likes and passes to a score for each item.

    `likes` is users × items, of ones. `words` has a TF-IDF vector of length 1 for each item.
    """
    lengths = likes.sum(axis=1)
    weights = (lengths + 5.0) ** -0.3
    weights *= lengths.sum() / max(weights @ lengths, 1)
    users, counts = max(weights.sum(), 1), weights @ likes
    is_kept = (likes.T @ likes >= 3) + sparse.eye_array(len(counts), dtype=bool)
    pairs = (likes.T @ sparse.diags_array(weights) @ likes).multiply(is_kept).tocsr()
    means, noise = counts / users, 0.3 * counts + 0.4 * users**0.5
    if words is not None:  # they count for less as the log learns of an item
        words = sparse.diags_array(np.sqrt((counts + 3) / (1 + (counts + 3) / 30))) @ words
        by_word = words.T.tocsr()

    def score(liked, passed=()):
        replied = np.array([*liked, *passed], int)
        is_like = np.arange(len(replied)) < len(liked)
        rows = pairs[replied].toarray() - np.outer(counts[replied], means)
        if words is not None:
            rows += (words[replied] @ by_word).toarray()
        inverse = np.linalg.inv(rows[:, replied] + np.diag(noise[replied] * (3 - 2 * is_like)))
        duals = inverse @ (is_like - means[replied])
        scores = means + duals @ rows
        scores[replied] = is_like - duals / inverse.diagonal()  # each from the other replies
        return scores

    return score
