"""Synthetic users drawn from the model itself, for strategies that plan by rehearsal."""

import numpy as np

from coldstart.model.batched import Array
from coldstart.model.belief import clip
from coldstart.model.parameters import Parameters


def simulate_ratings(parameters: Parameters, positions: Array, users: int, seed: int) -> Array:
    """Users × `positions`, with NaN where a user has not seen the item."""
    rng = np.random.default_rng(seed)
    half = rng.standard_normal(((users + 1) // 2, parameters.dimensions))
    tastes = np.vstack([half, -half])[:users]  # mirrored pairs make a small sample a fairer one
    interest = (
        parameters.intercepts[positions]
        + tastes[:, : parameters.habits] @ parameters.loadings[positions].T
    )
    seen = interest > rng.standard_normal(interest.shape)
    if parameters.implicit:
        return np.where(seen, 1.0, np.nan)
    ratings = parameters.offsets[positions] + tastes @ parameters.vectors[positions].T
    ratings += np.sqrt(parameters.noise[positions]) * rng.standard_normal(ratings.shape)
    return np.where(seen, clip(parameters, ratings), np.nan)
