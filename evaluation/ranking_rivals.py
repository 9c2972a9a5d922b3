"""Our scores against irspack's EASE, iALS and RP3beta, given the same likes, and a plain ridge.

Needs `pip install irspack`. Each rival is tuned on each log and for each task by a grid search on
two other seeds, which also chooses whether it learns from the liked items or from all that were
rated. The ridge is not tuned, and is also given the tiles that were passed over.
"""

import sys
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from itertools import product

import numpy as np
from common import all_logs, print_table
from irspack import DenseSLIMRecommender, IALSRecommender, RP3betaRecommender
from plain_ridge import RIDGE, RIDGE_WITH_WORDS, plain_ridge
from replays import FLOW, mean_over
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer

TASKS = f"after {FLOW}", "from the whole past"
OURS = "coldstart", "coldstart, from the likes alone"
EASE_ITEMS = 4000  # the best known; its cost is the cube of this
RIVALS = {
    "EASE": (DenseSLIMRecommender, {"reg": [25, 100, 400, 1600]}),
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


def settings_to_try(log):
    for name, (_, grid) in RIVALS.items():
        for likes_only, *values in product(
            [True] if log.implicit else [True, False], *grid.values()
        ):
            yield name, likes_only, tuple(zip(grid, values, strict=True))


def fitted_rival(log, name, likes_only, options):
    """A function from a matrix of users' likes to their scores."""
    matrix = sparse.csr_matrix(log.subset(log.is_like(log.values) | (not likes_only)).matrix)
    matrix.data[:] = 1
    kept = np.argsort(-matrix.getnnz(axis=0), kind="stable")[
        : EASE_ITEMS if name == "EASE" else None
    ]
    with redirect_stdout(StringIO()):  # its progress bars
        rival = RIVALS[name][0](matrix[matrix.getnnz(axis=1) > 1][:, kept], **dict(options)).learn()

    def score(likes):
        scores = np.full(likes.shape, -1e9)
        # Popularity breaks ties, and so serves a user who liked nothing.
        scores[:, kept] = rival.get_score_cold_user(likes[:, kept]) - 1e-12 * np.arange(len(kept))
        return scores

    return score


def by_ridge(replay, profiles_by_task):
    log, results = replay.log, {}
    likes = log.subset(log.is_like(log.values)).matrix.copy()
    likes.data[:] = 1
    described = map(replay.model.describe, log.items)
    texts = [" ".join([item.title, *item.categories]) for item in described]
    tf_idf = TfidfVectorizer(sublinear_tf=True, stop_words="english", min_df=2).fit_transform(texts)

    def positions(items):
        return log.items.positions([item for item in items if item in log.items])

    for name, words in ((RIDGE, None), (RIDGE_WITH_WORDS, tf_idf)):
        score = plain_ridge(likes, words)
        for task, profiles in profiles_by_task.items():
            scores = [score(positions(own.positives), positions(own.passed)) for own in profiles]
            results[task, name] = replay.theirs(scores)
    return results


def measure(replay, settings, with_ridge=False):
    model, log, signed_up = replay.model, replay.log, replay.profiles(f"adaptive@{FLOW}")
    likes_alone = [model.fold_in(favourites=p.favourites, liked=p.liked) for p in signed_up]
    whole_past = [model.fold_in(liked=user.liked) for user in replay.trial.users]
    results = {
        (TASKS[0], OURS[0]): replay.ours(signed_up, variety=0),
        (TASKS[0], OURS[1]): replay.ours(likes_alone, variety=0),
        (TASKS[1], OURS[1]): replay.ours(whole_past, variety=0),
    }
    if with_ridge:
        results |= by_ridge(replay, dict(zip(TASKS, (signed_up, whole_past), strict=True)))
    likes = {task: sparse.lil_matrix((len(signed_up), len(log.items))) for task in TASKS}
    for matrix, profiles in zip(likes.values(), (signed_up, whole_past), strict=True):
        for row, profile in enumerate(profiles):
            matrix[row, log.items.positions(profile.positives)] = 1
    for setting in settings:
        score = fitted_rival(log, *setting)
        results |= {(task, setting): replay.theirs(score(likes[task].tocsr())) for task in TASKS}
    return results


def main():
    columns = {}
    for name, ratings in all_logs():
        tried = mean_over((100, 101), measure, ratings, list(settings_to_try(ratings)))
        best = {
            (task, rival): max(
                (key for key in tried if key[0] == task and key[1][0] == rival), key=tried.get
            )
            for task, rival in product(TASKS, RIVALS)
        }
        print(name, *best.values(), sep="\n  ", file=sys.stderr)
        chosen = list({key[1] for key in best.values()})
        scores = mean_over(range(5), partial(measure, with_ridge=True), ratings, chosen)
        columns[name] = scores | {rival: scores[key] for rival, key in best.items()}
    for task, ours in zip(TASKS, (OURS, OURS[1:]), strict=True):
        print_table(
            [f"NDCG@10 {task}", *columns],
            [
                [name, *(f"{scores[task, name]:.4f}" for scores in columns.values())]
                for name in (*ours, RIDGE, RIDGE_WITH_WORDS, *RIVALS)
            ],
        )


if __name__ == "__main__":
    main()
