"""Sign-ups against what Surprise and implicit do for a new user by themselves.

movielens-small, the future protocol, and hosts with their default settings.
"""

from functools import lru_cache

import numpy as np
import surprise
from common import REAL_LOGS, print_table
from implicit.als import AlternatingLeastSquares
from scipy import sparse
from threadpoolctl import threadpool_limits

import coldstart

FLOW = "search3+grid12x2"


def svd_model(log):
    frame = log.to_frame().iloc[:, :3]
    data = surprise.Dataset.load_from_df(frame, surprise.Reader(rating_scale=log.scale[:2]))
    return coldstart.from_surprise(surprise.SVD(random_state=0).fit(data.build_full_trainset()))


def surprise_errors(log):
    """A registered user gets from Surprise the ratings that their profile predicts."""
    arms = ["none", "popular", "adaptive", f"adaptive@{FLOW}"]
    table = coldstart.evaluate(log, arms, features=svd_model, workers=1).results
    print_table(
        ["Surprise's SVD", "MSE", "against no sign-up"],
        [
            [arm, f"{mse:.4f}", f"{mse / table.mse[0] - 1:+.1%}"]
            for arm, mse in zip(arms, table.mse, strict=True)
        ],
    )


@lru_cache(maxsize=1)
def fitted_als(log):
    als, matrix = (
        AlternatingLeastSquares(random_state=0),
        sparse.csr_matrix(log.matrix > 0, dtype="f"),
    )
    als.fit(matrix, show_progress=False)
    return als, matrix


def by_vector(log):
    return lambda profile: fitted_als(log)[0].item_factors @ profile.vector


def by_recalculating(log):
    als, matrix = fitted_als(log)

    def score(profile):
        row = np.zeros((1, matrix.shape[1]), np.float32)
        row[0, log.items.positions(profile.positives)] = 1
        return als.item_factors @ als.recalculate_user(0, sparse.csr_matrix(row))

    return score


def by_popularity(log):
    return lambda _: fitted_als(log)[1].getnnz(axis=0)


def implicit_rankings(log):
    arms, rows = ["popular", f"adaptive@{FLOW}"], []
    for name, recommender, recalculate in (
        ("The most-played list", by_popularity, True),
        ("`recalculate_user` on the likes", by_recalculating, True),
        ("ALS with `profile.vector`", by_vector, True),
        ("The same with `recalculate=False`", by_vector, False),
        ("`profile.recommend`", None, True),
    ):

        def features(log, recalculate=recalculate):
            return coldstart.from_implicit(*fitted_als(log), log.items, recalculate=recalculate)

        options = {"features": features, "recommender": recommender, "seeds": 5, "workers": 1}
        rows.append(
            [name, *map("{:.4f}".format, coldstart.evaluate(log, arms, **options).results.ndcg)]
        )
    print_table(["implicit's ALS: NDCG@10", "ten popular questions", "the recommended flow"], rows)


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):
        surprise_errors(coldstart.read_ratings(REAL_LOGS["movielens-small"]))
        implicit_rankings(coldstart.read_ratings(REAL_LOGS["movielens-small"], implicit=True))
