"""Our picks against irspack's EASE, iALS and RP3beta, after the same sign-ups.

The rivals can use only the likes and favourites, so ours are also scored from those alone.
Needs `pip install irspack`. Each rival is tuned on each log by a grid search on seeds 100 and 101,
which also chooses whether it learns from the liked items or from all that were rated.
"""

import sys
from contextlib import redirect_stdout
from io import StringIO
from itertools import product

import loky
import numpy as np
from common import REAL_LOGS, print_table, real_logs
from irspack import DenseSLIMRecommender, IALSRecommender, RP3betaRecommender
from scipy import sparse

from coldstart import Model
from coldstart.base.threads import serial_blas
from coldstart.evaluation.running.ranking import own_ranking, teams_ranking
from coldstart.evaluation.running.scoring import WithheldRatings
from coldstart.evaluation.running.simulation import Population, SimulatedUser, interview_all
from coldstart.evaluation.running.splits import split_log
from coldstart.evaluation.running.trial import Settings
from coldstart.fitting import train

FLOW = "search3+grid12x2"
OURS = "coldstart", "coldstart, from the likes and favourites alone"
EASE_ITEMS = 4000  # the best known; its cost is the cube of this
RIVALS = {
    "EASE": (DenseSLIMRecommender, {"reg": [100, 400, 1600, 6400]}),
    "iALS": (
        IALSRecommender,
        {"n_components": [16, 64], "alpha0": [0.1, 0.5], "reg": [0.003, 0.03], "n_threads": [1]},
    ),
    "RP3beta": (
        RP3betaRecommender,
        {
            "beta": [0, 0.2, 0.4],
            "top_k": [100, 1000],
            "normalize_weight": [False, True],
            "n_threads": [1],
        },
    ),
}


def settings_to_try():
    for name, (_, grid) in RIVALS.items():
        for likes_only, *values in product([True, False], *grid.values()):
            yield name, likes_only, tuple(zip(grid, values, strict=True))


def rival_scores(log, outcomes, name, likes_only, options):
    """A row of scores for each outcome."""
    matrix = sparse.csr_matrix(
        log.subset((log.values >= log.like_threshold) | (not likes_only)).matrix
    )
    matrix.data[:] = 1
    kept = np.argsort(-matrix.getnnz(axis=0), kind="stable")[
        : EASE_ITEMS if name == "EASE" else None
    ]
    with redirect_stdout(StringIO()):  # its progress bars
        rival = RIVALS[name][0](matrix[matrix.getnnz(axis=1) > 1][:, kept], **dict(options)).learn()
    said = sparse.lil_matrix((len(outcomes), len(log.items)))
    for row, outcome in enumerate(outcomes):
        said[row, log.items.positions(outcome.profile.positives)] = 1
    scores = np.full(said.shape, -np.inf)
    # Popularity breaks ties, and so serves a user who liked nothing.
    scores[:, kept] = rival.get_score_cold_user(said.tocsr()[:, kept]) - 1e-12 * np.arange(
        len(kept)
    )
    return scores


def score_seed(ratings, seed, settings):
    split = split_log(ratings, "random", seed, np.empty(0, int), 2000)
    log, (withheld,), frame = split.training, split.withheld_sets, ratings.to_frame()
    with serial_blas():
        model = Model(train(log, seed, "builtin", None))
        test = WithheldRatings(ratings, split.new_users, withheld, log.like_threshold)
        population = Population(log, model, Settings(), seed)
        known = frame[~withheld[ratings.item_codes]].groupby("user")
        rated = {
            user: dict(zip(rows["item"], rows.rating, strict=True))
            for user, rows in known
            if ratings.users.position(user) in test.users
        }
        users = [
            SimulatedUser(code, rated.get(ratings.users.ids[code], {}), population)
            for code in test.users.tolist()
        ]
        opening = model.interview(flow=FLOW, exclude=ratings.items.ids[withheld])
        outcomes = interview_all(model, opening, users, one_list=False, grows=True)
        anyone, ours = outcomes[0].profile, own_ranking(model, ratings.items, withheld, 0)

        def from_likes(profiles):
            return ours([model.fold_in(favourites=p.favourites, liked=p.liked) for p in profiles])

        results = {
            name: np.nanmean(test.list_metrics(outcomes, ranking, anyone)["ndcg"])
            for name, ranking in zip(OURS, (ours, from_likes), strict=True)
        }
        for setting in settings:
            scores = dict(
                zip(
                    (outcome.profile for outcome in outcomes),
                    rival_scores(log, outcomes, *setting),
                    strict=True,
                )
            )
            theirs = teams_ranking(scores.get, model, log.items, withheld, None)
            results[setting] = np.nanmean(test.list_metrics(outcomes, theirs, anyone)["ndcg"])
    return results


def mean_scores(pool, ratings, seeds, settings):
    futures = [pool.submit(score_seed, ratings, seed, settings) for seed in seeds]
    return {
        key: np.mean([future.result()[key] for future in futures]) for key in [*OURS, *settings]
    }


def main():
    columns = []
    with loky.ProcessPoolExecutor(env={"NUMBA_NUM_THREADS": "1"}) as pool:
        for name, ratings in real_logs():
            tried = mean_scores(pool, ratings, (100, 101), list(settings_to_try()))
            best = [
                max((key for key in tried if key[0] == rival), key=tried.get) for rival in RIVALS
            ]
            print(name, *best, sep="\n  ", file=sys.stderr)
            columns.append(mean_scores(pool, ratings, range(20), best).values())
    rows = zip([*OURS, *RIVALS], *columns, strict=True)
    print_table(
        [f"NDCG@10 after {FLOW}", *REAL_LOGS],
        [[name, *(f"{score:.3f}" for score in scores)] for name, *scores in rows],
    )


if __name__ == "__main__":
    main()
