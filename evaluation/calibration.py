"""Are the statistics right? The future protocol, on many synthetic logs from one known world.

In this world items come in twins with the same true vector, offset and popularity, so a list and
the list of its twins are different arms with no true difference; so are two random strategies.
The truth that intervals should cover is the mean over all the logs.
"""

import argparse

import loky
import numpy as np
import pandas as pd
from common import print_table
from scipy import stats

import coldstart

USERS, PAIRS, SEEDS = 300, 24, 10


def draw_log(replicate):
    world, rng = np.random.default_rng(0), np.random.default_rng([1, replicate])
    vectors = np.tile(world.normal(0, 0.35, (PAIRS, 3)), (2, 1))
    offsets = np.tile(world.normal(3, 0.4, PAIRS), 2)
    popularity = np.tile(world.uniform(0.2, 0.7, PAIRS), 2)
    table = offsets + rng.normal(0, 0.5, (USERS, 1)) + rng.standard_normal((USERS, 3)) @ vectors.T
    table += rng.lognormal(-0.6, 0.3, (USERS, 1)) * rng.standard_normal(table.shape)
    user, item = np.nonzero(
        rng.random(table.shape) < popularity * rng.uniform(0.4, 1.4, (USERS, 1))
    )
    return pd.DataFrame({"user": user, "item": item, "rating": table[user, item]})


def other_random(context):
    return np.random.default_rng([context.seed, 1]).permutation(context.candidates)


def replicate(number):
    arms = ["popular", "none", "random", other_random, range(5), range(PAIRS, PAIRS + 5)]
    first_seed = number * SEEDS
    options = {"seed": first_seed, "factors": 4, "workers": 1}
    sweep = coldstart.evaluate(draw_log(number), arms, 5, SEEDS, **options).sweep
    mse = [sweep.values(cell, "mse") for cell in range(len(arms))]
    quantities = {
        "twin lists, no true difference": mse[5] - mse[4],
        "two random strategies, no true difference": mse[3] - mse[2],
        "twin lists, no true difference in NDCG@10": sweep.values(5, "ndcg")
        - sweep.values(4, "ndcg"),
        "popular minus none": mse[0] - mse[1],
        "the MSE of popular": mse[0],
    }
    results = {}
    for name, scores in quantities.items():
        by_seed = pd.Series(scores).groupby(sweep.panel.seeds).mean()
        naive = stats.ttest_1samp(by_seed, 0).confidence_interval()
        results[name] = [*sweep.panel.estimate(scores)[:3], *naive]
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", type=int, default=600)
    count = parser.parse_args().logs
    with loky.ProcessPoolExecutor() as pool:
        results = list(pool.map(replicate, range(count)))
    rows = []
    for name in results[0]:
        mean, low, high, naive_low, naive_high = np.array([result[name] for result in results]).T
        truth = 0 if "no true difference" in name else mean.mean()
        ours, naive = (
            np.mean((a <= truth) & (truth <= b)) for a, b in ((low, high), (naive_low, naive_high))
        )
        rows.append([name, f"{ours:.1%}", "" if truth else f"{1 - ours:.1%}", f"{naive:.1%}"])
    print_table(
        ["quantity", "95 % intervals cover", "called different", "cover, were seeds independent"],
        rows,
    )
    print(f"{count} logs; each share has a standard error of about {np.sqrt(0.0475 / count):.1%}.")


if __name__ == "__main__":
    main()
