"""Are the statistics right? The future protocol, on many synthetic logs from one known world.

In this world items come in twins with the same true vector, offset and popularity, so a list and
the list of its twins are different arms with no true difference; so are two random strategies.
The truth that intervals should cover is the mean over all the logs.

For the rule, the picks are drawn at random for each set of replies. So no arm is truly better or
worse than no sign-up, while users and seeds still share their luck.
"""

import argparse
from dataclasses import replace

import loky
import numpy as np
import pandas as pd
from common import print_table
from scipy import stats

import coldstart
from coldstart.evaluation.analysis.plan import AnalysisPlan
from coldstart.evaluation.analysis.rule import Rule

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


def on_logs(job, count):
    with loky.ProcessPoolExecutor(env={"NUMBA_NUM_THREADS": "1"}) as pool:
        return list(pool.map(job, range(count)))


def intervals(count=600):
    results = on_logs(replicate, count)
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


def random_picks(log):
    def score(profile):
        replies = [int(log.fingerprint, 16), *profile.answers, len(log.items), *profile.skipped]
        return np.random.default_rng(replies).random(len(log.items))

    return score


def advice_on(number):
    """By the number of seeds: whether the rule advises an arm, and whether plain tests would."""
    arms = ["none", *(range(first, first + 5) for first in range(0, 45, 5))]
    options = {"seed": number * SEEDS, "metric": "ndcg", "workers": 1, "recommender": random_picks}
    log = coldstart.read_ratings(draw_log(number))
    model = coldstart.fit(log, factors=4)  # it has no say in random picks, so one fit is enough
    whole = coldstart.evaluate(log, arms, 5, SEEDS, features=lambda _: model, **options).sweep
    plan, results = AnalysisPlan(range(len(arms)), None, 0, "ndcg", no_sign_up=0), {}
    for seeds in (2, 3, SEEDS):
        scores = [row[:seeds] for row in whole.scores]
        sweep = replace(whole, seeds=whole.seeds[:seeds], scores=scores)
        alone = (Rule(sweep, plan._replace(arm=arm)).advised for arm in plan.tabled[1:])
        results[seeds] = Rule(sweep, plan).advised is not None, any(alone)
    return results


def nine_arms(count=300):
    results = on_logs(advice_on, count)
    print_table(
        ["Nine arms, no true gain", "some arm is advised", "would be, with no correction"],
        [
            [f"{seeds} seeds", *map("{:.1%}".format, np.mean([each[seeds] for each in results], 0))]
            for seeds in results[0]
        ],
    )
    print(f"{count} logs; a share of 5% has a standard error of {np.sqrt(0.0475 / count):.1%}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["intervals", "nine_arms"])
    parser.add_argument("--logs", type=int)
    given = parser.parse_args()
    for part in (intervals, nine_arms):
        if given.part in (None, part.__name__):
            part(given.logs) if given.logs else part()
