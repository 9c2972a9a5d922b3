"""A live test's p-values and intervals, its sample ratio check, and its sample size."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, ndtri

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError
from coldstart.statistics import Estimate, t_test

Period = tuple[Floats, Floats]  # the figures of the control's visitors, and of the other arm's

# Up to this skewness of the difference of means, Welch's test keeps within a point of its level.
_MOST_SKEWNESS = 0.1
_ROUNDING = 1e-13  # of a mean, as a share of its size


def weighted_means(periods: Sequence[Period]) -> tuple[float, float]:
    """The control's mean and the other arm's, whose difference `difference_of_means` gives."""
    periods, _, weights = _weighted(periods)
    means = [[side.mean() for side in period] for period in periods]
    control, other = weights @ means if periods else (math.nan, math.nan)
    return float(control), float(other)


def _weighted(periods: Sequence[Period]) -> tuple[list[Period], Floats, Floats]:
    """The periods in which the arms can be compared, their arms' sizes, and their weights."""
    periods = [period for period in periods if min(map(len, period)) >= 2]
    sizes = np.array([list(map(len, period)) for period in periods], float).reshape(-1, 2)
    weights = 1 / (1 / sizes).sum(axis=1)
    return periods, sizes, weights / weights.sum()


def difference_of_means(periods: Sequence[Period], alpha: float) -> Estimate:
    """The other arm's mean minus the control's; NaN if they never had two visitors each at once.

    The arms are compared within each period, with Mantel and Haenszel's weights. Pooling the
    periods would credit an arm with the better weeks in which it had more visitors.

    Where a rare or skewed metric meets an uneven split, the small arm often has no large value by
    chance, and so seems surer than it is. The difference must then also pass a test with the
    variance of both arms together, and the wider interval stands.
    """
    periods, sizes, weights = _weighted(periods)
    if not periods:
        return Estimate(*[math.nan] * 4)
    estimate = _by_own_variances(periods, sizes, weights, alpha)

    together = [np.concatenate(period) for period in periods]
    variances = np.array([values.var(ddof=1) for values in together])
    third_moments = np.array([np.mean((values - values.mean()) ** 3) for values in together])
    error = math.sqrt(weights**2 @ (variances * (1 / sizes).sum(axis=1)))
    skew = weights**3 @ (third_moments * (sizes[:, 1] ** -2 - sizes[:, 0] ** -2))
    if not error or abs(skew) <= _MOST_SKEWNESS * error**3:
        return estimate
    pooled = t_test(estimate.mean, error, sizes.sum() - len(periods), alpha)
    return estimate._replace(
        low=min(estimate.low, pooled.low),
        high=max(estimate.high, pooled.high),
        p_value=max(estimate.p_value, pooled.p_value),
    )


def _by_own_variances(
    periods: Sequence[Period], sizes: Floats, weights: Floats, alpha: float
) -> Estimate:
    """Estimate a difference of means by Welch's test or, for yes and no, Agresti and Caffo's.

    The latter adds a yes and a no to each arm; here they are shared out among the periods.
    """
    means = np.array([[side.mean() for side in period] for period in periods])
    difference = float(weights @ (means[:, 1] - means[:, 0]))
    if all(((side == 0) | (side == 1)).all() for period in periods for side in period):
        added = weights[:, None]
        shares = (means * sizes + added) / (sizes + 2 * added)
        error = math.sqrt(weights**2 @ (shares * (1 - shares) / (sizes + 2 * added)).sum(axis=1))
        centre = float(weights @ (shares[:, 1] - shares[:, 0]))
        return t_test(centre, error, 1e9, alpha)._replace(mean=difference)
    variances = np.array([[side.var(ddof=1) for side in period] for period in periods])
    parts = weights[:, None] ** 2 * variances / sizes
    # The means of equal figures differ in their last bits, which is no evidence.
    rounding = _ROUNDING * np.abs(means).max()
    difference = difference if abs(difference) > rounding else 0.0
    if math.sqrt(parts.sum()) <= rounding:
        return Estimate(difference, difference, difference, float(difference == 0))
    freedom = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum()
    return t_test(difference, math.sqrt(parts.sum()), freedom, alpha)


def split_p_value(counts: Floats, expected: Floats) -> float:
    """Test for a sample ratio mismatch by Pearson's χ²; 0 if an unplanned arm has visitors."""
    is_planned = expected > 0
    if counts[~is_planned].any():
        return 0.0
    if is_planned.sum() < 2:
        return 1.0
    chi_squared = ((counts - expected)[is_planned] ** 2 / expected[is_planned]).sum()
    return float(chdtrc(is_planned.sum() - 1, chi_squared))


def live_test_size(base_rate: float, smallest_change: float) -> int:
    """How many visitors each arm of a live test needs, for a yes / no metric.

    A two-sided test at 5 % then finds a change of this size four times in five.

    Args:
        base_rate: Today's share of visitors with a yes, such as 0.3 for those who return in a week.
        smallest_change: The least change worth finding, as a difference of shares: 0.02 is from
            30 % to 32 %, and -0.02 to 28 %.

    Raises:
        InputError: If the rate before or after the change is not between 0 and 1.

    Examples:
        >>> live_test_size(0.3, 0.02)
        8394
    """
    if not 0 < base_rate < 1:
        raise InputError(f"`base_rate=` is a share between 0 and 1, such as 0.3, not {base_rate}")
    if not 0 < (changed := base_rate + smallest_change) < 1 or abs(smallest_change) < 1e-9:
        raise InputError(
            "`smallest_change=` is a difference of shares, such as 0.02 for 30 % to 32 %; "
            f"{smallest_change} does not lead from {base_rate} to another share"
        )
    pooled = (base_rate + changed) / 2
    by_chance = ndtri(0.975) * math.sqrt(2 * pooled * (1 - pooled))
    for_power = ndtri(0.8) * math.sqrt(base_rate * (1 - base_rate) + changed * (1 - changed))
    return math.ceil(float((by_chance + for_power) / smallest_change) ** 2)
