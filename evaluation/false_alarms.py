"""How often does `outcomes` name a winner where there is none? All the visitors are synthetic."""

import numpy as np
from common import print_table

from coldstart.live.statistics import difference_of_means

RUNS = 4000
# From a generator, a number of visitors and an effect, as a multiple, to each visitor's figure.
METRICS = {
    "yes / no, 30 %": lambda rng, size, effect: rng.random(size) < 0.3 * effect,
    "yes / no, 2 %": lambda rng, size, effect: rng.random(size) < 0.02 * effect,
    "yes / no, 0.5 %": lambda rng, size, effect: rng.random(size) < 0.005 * effect,
    "revenue, 2 % buyers": lambda rng, size, effect: (
        (rng.random(size) < 0.02 * effect) * rng.lognormal(3, 1, size)
    ),
    "revenue, 10 % buyers, a few huge": lambda rng, size, effect: (
        (rng.random(size) < 0.1 * effect) * rng.lognormal(3, 2, size)
    ),
    "minutes, skewed": lambda rng, size, effect: effect * rng.lognormal(1, 1.5, size),
}
# Each period's visitors in the control and in the other arm, and how good a time it was for both.
SPLITS = {
    "50 / 50": [(1000, 1000, 1)],
    "90 / 10": [(1800, 200, 1)],
    "99 / 1": [(9900, 100, 1)],
    "10 / 90": [(200, 1800, 1)],
    "90 / 10, then 50 / 50": [(1800, 200, 1), (300, 300, 1.5)],
    "four steps from 99 / 1": [(990, 10, 1), (950, 50, 1.3), (900, 100, 0.8), (250, 250, 1)],
}


def share_of_winners(metric, periods, effect=1, scale=1, runs=RUNS):
    """With an effect, only the runs that name the right arm count."""
    rng, winners = np.random.default_rng(0), 0
    for _ in range(runs):
        figures = [
            (
                1.0 * metric(rng, scale * control, time),
                1.0 * metric(rng, scale * other, time * effect),
            )
            for control, other, time in periods
        ]
        mean, _, _, p_value = difference_of_means(figures, 0.05)
        winners += p_value < 0.05 and (effect == 1 or mean > 0)
    return winners / runs


def main():
    rows = []
    for name, metric in METRICS.items():
        alarms = max(share_of_winners(metric, periods) for periods in SPLITS.values())
        found = [share_of_winners(metric, periods, 2, 10, 400) for periods in SPLITS.values()]
        rows.append([name, *map("{:.1%}".format, (alarms, found[0], min(found)))])
    print_table(["Metric", "Most false alarms", "Power at 50 / 50", "Least power"], rows)


if __name__ == "__main__":
    main()
