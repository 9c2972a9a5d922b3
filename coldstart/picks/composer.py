"""Choosing a list from scored candidates."""

import numpy as np

from coldstart.base.arrays import Floats, Positions


def compose(scores: Floats, count: int) -> Positions:
    """For each user, the columns of up to `count` candidates, best score first."""
    return np.argsort(-scores, axis=1, kind="stable")[:, :count]
