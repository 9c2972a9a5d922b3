"""Candidate generation: narrow the catalogue to the hundred or so items that are worth scoring."""

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, first_allowed, top_k
from coldstart.inference.ridge import squashed
from coldstart.inference.user import User


def candidates(user: User, allowed: Mask, size: int, discovery: float = 0.0) -> Positions:
    """Return, in ascending order, some of the `allowed` items that are likely to be picks.

    They are the `size` best by a rough score, and half as many by the user's taste alone, which
    keeps a small taste in the running.
    """
    scorer = user.scorer
    most_liked = first_allowed(scorer.most_liked, allowed, 2 * size)
    if len(most_liked) < 2 * size:
        return np.sort(most_liked)
    if not user.measurements:
        return np.sort(most_liked[:size])
    if not scorer.weights["ridge"]:  # then the covariance is no guide to the score
        found = np.flatnonzero(allowed)
        return np.sort(found[top_k(scorer.score(user, found), size)])
    taste = scorer.covariance.search(user.ridge.rows, user.ridge.weights, allowed)
    # The search counts a measured item's own reply, which the score leaves out.
    measured = user.ridge.rows[user.ridge.rows < len(allowed)]
    if len(measured := measured[allowed[measured]]):
        taste[measured] = user.ridge.parts(measured).sum(axis=0)
    is_found = taste > 0
    is_found[most_liked] = True
    found = np.flatnonzero(is_found)
    taste, parameters = taste[found], scorer.parameters
    # The latent factors cost too much to ask here, and mostly agree with ridge regression.
    rough = scorer.prior_log_odds[found] + scorer.taste_weight * squashed(taste)
    if discovery:
        rough -= discovery * parameters.popularity.bias[found]
    is_kept = np.zeros(len(found), bool)
    is_kept[top_k(rough, size)] = True
    is_kept[top_k(_by_taste(user, taste, found), size // 2)] = True
    return np.union1d(found[is_kept], measured) if len(measured) else found[is_kept]


def _by_taste(user: User, taste: Floats, items: Positions) -> Floats:
    """Discount the taste for items of which so little is known that it is mostly noise."""
    return np.asarray(taste / user.scorer.covariance.reply_deviations[items])
