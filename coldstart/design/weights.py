"""The weight W of the criterion tr(WΛ), and the precision of each row."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Floats, Source
from coldstart.base.errors import InputError

# Of W's largest entry: what rounding, even in single precision, may have done to it.
_ROUNDING = 1e-6
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Weight:
    """The weight W, factored as scale · root · rootᵀ = scale · axes · diag(values) · axesᵀ.

    Attributes:
        condition: The ratio of the largest eigenvalue to the least that is not 0, once W is scaled
            to a unit diagonal. Rounding in `root` grows with it.
    """

    root: Floats
    values: Floats
    axes: Floats
    scale: float
    condition: float

    @classmethod
    def of(cls, root: Floats, condition: float) -> "Weight":
        """Make a weight from what `factor` returns."""
        axes, singular, _ = np.linalg.svd(root)
        values = np.pad(singular**2, (0, len(root) - len(singular)))
        scale = float(values[0])
        unit = scale or 1.0
        return cls(root / math.sqrt(unit), values / unit, axes, scale, condition)

    def rounding_error(self, cost: float, lam: float) -> float:
        """How far rounding may have moved a design's tr(WΛ) / scale.

        Λ is 1/λ along whatever a design leaves unmeasured, which magnifies the least error in W.
        """
        rounding = len(self.root) * EPSILON
        in_values = rounding * min(self.condition * cost, len(self.root) / lam)
        tilt = rounding * math.sqrt(self.condition / lam)
        return in_values + tilt * (2 * math.sqrt(cost) + tilt)

    @cached_property
    def least(self) -> float:
        return float(self.values[-1])

    def _root(self, values: Floats) -> Floats:
        return self.axes[:, values > 0] * np.sqrt(values[values > 0])

    @cached_property
    def root_above_least(self) -> Floats:
        return self._root(self.values - self.least)

    @cached_property
    def root_below_one(self) -> Floats:
        """A root R of I − W / scale, such that RRᵀ equals that matrix."""
        return self._root(1 - self.values)


def factor(matrix: Floats) -> tuple[Floats, float]:
    """R with RRᵀ = W, and W's condition. Eigenvalues that are mere rounding are taken for 0.

    Scaling to a unit diagonal tells such noise from a weight that is small but meant.
    """
    lengths = np.sqrt(np.maximum(np.diag(matrix), 0))
    lengths[lengths == 0] = 1
    values, axes = np.linalg.eigh(matrix / np.outer(lengths, lengths))
    if values[0] < -_ROUNDING * values[-1]:  # the small entries are noise, and were magnified
        lengths[:] = 1
        values, axes = np.linalg.eigh(matrix)
    meant = values > 2 * len(values) * EPSILON * max(values[-1], 0)
    condition = float(values[-1] / values[meant][0]) if meant.any() else 0.0
    return lengths[:, None] * axes[:, meant] * np.sqrt(values[meant]), condition


def _numbers(given: Source, name: str, shape: tuple[int, ...], meaning: str) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("it is complex")
        numbers = np.array(given.toarray() if hasattr(given, "toarray") else given, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    if numbers.shape != shape:
        raise InputError(
            f"{name} has the wrong size: it must have the shape {shape}, {meaning}, not "
            f"{numbers.shape}"
        )
    if not (fine := np.abs(numbers) < 1e100).all():
        raise InputError(
            f"{name} must be finite, but row {np.argwhere(~fine)[0][0]} has a NaN or is huge"
        )
    return numbers


def checked_weight(given: Source, dimensions: int) -> Floats:
    matrix = _numbers(
        given,
        "weight",
        (dimensions, dimensions),
        "a row and a column for each column of the vectors",
    )
    tolerance = _ROUNDING * np.abs(matrix).max()
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > tolerance)[:1]:
        raise InputError(
            f"weight must be symmetric, but it has {matrix[i, j]:g} at [{i}, {j}] and "
            f"{matrix[j, i]:g} at [{j}, {i}]"
        )
    matrix = (matrix + matrix.T) / 2
    least, *_, largest = np.repeat(np.linalg.eigvalsh(matrix), 2)
    if least < -_ROUNDING * largest or largest < 0:
        raise InputError(
            f"weight must be positive semi-definite, but it has the eigenvalue {least:.3g}"
        )
    return matrix


def checked_precision(given: Source, count: int) -> Floats:
    precision = _numbers(given, "precision", (count,), "one for each row")
    if precision.min() < 0:
        raise InputError(
            f"precision must not be negative, but row {precision.argmin()} has {precision.min():g}"
        )
    return precision
