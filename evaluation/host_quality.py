"""Ten questions against what Surprise and implicit do for a new user by themselves.

movielens-small, holdout protocol, hosts with their default settings.
"""

from collections import defaultdict

import numpy as np
import surprise
from common import REAL_LOGS, print_table
from implicit.als import AlternatingLeastSquares
from scipy import sparse
from threadpoolctl import threadpool_limits

import coldstart
from coldstart.evaluation.running.splits import split_log

SEEDS = 10
DISCOUNTS = 1 / np.log2(np.arange(2, 12))


class NewUser:
    """Their ratings by item position: those `known` to an interview, and those to test on."""

    def __init__(self, log, code, withheld):
        row = log.matrix[[code]]
        self.code, hidden = code, withheld[row.indices]
        self.known = dict(zip(row.indices[~hidden].tolist(), row.data[~hidden], strict=True))
        self.test_items, self.test_values = row.indices[hidden], row.data[hidden]


def ndcg(ranked, relevant):
    return np.isin(ranked, list(relevant)) @ DISCOUNTS / DISCOUNTS[: len(relevant)].sum()


def new_users(log, seed):
    split = split_log(log, "random", seed, np.array([]), 2000)
    users = [NewUser(log, user, split.withheld_sets[0]) for user in split.new_users]
    return split, [user for user in users if len(user.test_items)]


def interviewed(model, user, withheld):
    interview = model.interview(10, exclude=withheld)
    while (item := interview.next_question()) is not None:
        interview.answer(item, user.known[item]) if item in user.known else interview.skip(item)
    return interview.profile()


def surprise_errors(log, seed):
    split, users = new_users(log, seed)
    frame = split.training.to_frame().iloc[:, :3].assign(item=split.training.item_codes)
    data = surprise.Dataset.load_from_df(frame, surprise.Reader(rating_scale=log.scale[:2]))
    algo = surprise.SVD(random_state=seed).fit(data.build_full_trainset())
    model = coldstart.from_surprise(algo)
    withheld = [item for item in model.items if split.withheld_sets[0][item]]
    for user in users:
        coldstart.register(algo, interviewed(model, user, withheld), f"new {user.code}")
        yield {
            label: np.mean(
                (
                    np.array([algo.predict(name, item).est for item in user.test_items])
                    - user.test_values
                )
                ** 2
            )
            for label, name in (
                ("SVD, unknown user", "unknown"),
                ("SVD, registered after ten questions", f"new {user.code}"),
            )
        }


def implicit_rankings(log, seed):
    split, users = new_users(log, seed)
    matrix = sparse.csr_matrix(split.training.matrix, dtype=np.float32)
    als = AlternatingLeastSquares(random_state=seed)
    als.fit(matrix, show_progress=False)
    models = [coldstart.from_implicit(als, matrix, recalculate=flag) for flag in (True, False)]
    withheld = np.flatnonzero(split.withheld_sets[0])
    askable = np.flatnonzero(~split.withheld_sets[0])
    counts = matrix.getnnz(axis=0)
    popular = askable[np.argsort(-counts[askable], kind="stable")[:10]]
    for user in users:
        row = np.zeros((1, len(counts)), np.float32)
        row[0, [item for item in popular if item in user.known]] = 1
        profile = interviewed(models[0], user, withheld)
        vectors = {
            "ten popular questions, recalculate_user": als.recalculate_user(
                0, sparse.csr_matrix(row)
            ),
            "ten adaptive questions, ALS with profile.vector": profile.vector,
            "the same with recalculate=False": models[1]
            .fold_in(profile.answers, profile.skipped)
            .vector,
        }
        scores = {"the most-popular list": counts} | {
            name: als.item_factors @ vector for name, vector in vectors.items()
        }
        ranked = {
            name: withheld[np.argsort(-score[withheld], kind="stable")[:10]]
            for name, score in scores.items()
        }
        ranked["ten adaptive questions, profile.recommend"] = profile.recommend(
            10, askable
        ).item.to_numpy()
        yield {name: ndcg(items, set(user.test_items.tolist())) for name, items in ranked.items()}


def report(metric, measure, log):
    means = defaultdict(list)
    for seed in range(SEEDS):
        rows = list(measure(log, seed))
        for name in rows[0]:
            means[name].append(np.mean([row[name] for row in rows]))
    first = np.mean(next(iter(means.values())))
    print_table(
        ["", metric, "against the first"],
        [
            [name, f"{np.mean(values):.4f}", f"{np.mean(values) / first - 1:+.1%}"]
            for name, values in means.items()
        ],
    )


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):
        report("MSE", surprise_errors, coldstart.read_ratings(REAL_LOGS["movielens-small"]))
        report(
            "NDCG@10",
            implicit_rankings,
            coldstart.read_ratings(REAL_LOGS["movielens-small"], implicit=True),
        )
