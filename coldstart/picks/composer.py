"""Choosing a list from scored candidates."""

import numpy as np

from coldstart.base.arrays import Floats, Positions


def compose(scores: Floats, count: int) -> Positions:
    """The rows of up to `count` candidates, best score first."""
    return np.argsort(-scores, kind="stable")[:count]
