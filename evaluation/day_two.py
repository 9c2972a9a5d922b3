"""How long a sign-up is worth keeping, once a user's own history begins to come in.

Each user signs up from the first half of their log. The next few of their likes are their history,
and the likes after those are to be predicted.
"""

from itertools import product

import numpy as np
from common import all_logs, print_table
from implicit.als import AlternatingLeastSquares
from replays import FLOW, mean_over
from scipy import sparse

import coldstart
from coldstart.picks.request import PickRequest

EVENTS, KNOWN = (1, 3, 10, 30), 0.5
RECOMMENDERS = "Our picks", "implicit's ALS"
DISCOUNTS = 1 / np.log2(np.arange(2, 12))
FEWEST_USERS = 20  # of a seed, below which no figure is given


def later_likes(replay, ratings):
    """Each new user's future likes in the order of time, or at random where there is none."""
    rng, holdout = np.random.default_rng(0), replay.trial.holdout
    times = rng.random(len(ratings)) + (0 if ratings.times is None else ratings.times)
    when = sparse.csr_array((times, (ratings.user_codes, ratings.item_codes)))[holdout.users]
    for row in range(len(holdout.users)):
        future = holdout.test[[row]]
        likes = future.indices[ratings.is_like(future.data)]
        yield likes[np.argsort(when[[row]].toarray()[0, likes], kind="stable")]


def ndcg(picks, likes):
    return np.isin(picks, likes) @ DISCOUNTS / DISCOUNTS[: len(likes)].sum()


def measure(replay, ratings):
    log, profiles = replay.log, replay.profiles(f"adaptive@{FLOW}")
    matrix = sparse.csr_matrix(log.subset(log.is_like(log.values)).matrix.astype(bool), dtype="f")
    als = AlternatingLeastSquares(32, regularization=10, alpha=3, random_state=0, num_threads=1)
    als.fit(matrix, show_progress=False)
    hosted = coldstart.from_implicit(als, matrix, log.items)
    futures = list(later_likes(replay, ratings))
    figures = dict.fromkeys(product(RECOMMENDERS, ("both", "alone"), EVENTS), np.nan)
    for count in EVENTS:
        users = [at for at, likes in enumerate(futures) if len(likes) > count]
        if len(users) < FEWEST_USERS:
            continue
        histories = [log.items.ids[futures[at][:count]] for at in users]
        seen = [np.append(replay.pasts[at], futures[at][:count]) for at in users]
        both = [profiles[at].with_history(own) for at, own in zip(users, histories, strict=True)]
        alone = [replay.model.fold_in(liked=own) for own in histories]
        lists = {
            ("Our picks", name): replay.pool.ranker.lists(group, PickRequest(10), seen)
            for name, group in (("both", both), ("alone", alone))
        }
        for name in ("both", "alone"):
            lists["implicit's ALS", name] = []
        for at, left_out in zip(users, seen, strict=True):
            cells = np.zeros(count, int), futures[at][:count]
            history = sparse.csr_matrix((np.ones(count), cells), (1, len(log.items)), "f")
            replies = {
                name: [item for item in getattr(profiles[at], name) if item in hosted]
                for name in ("favourites", "liked", "passed")
            }
            row = coldstart.user_row(als, hosted.fold_in(**replies), history)
            for name, given in (("both", row), ("alone", history)):
                scores = als.item_factors @ als.recalculate_user(0, given)
                scores[left_out] = -np.inf
                lists["implicit's ALS", name].append(np.argsort(-scores, kind="stable")[:10])
        for key, rows in lists.items():
            scores = [ndcg(row, futures[at][count:]) for row, at in zip(rows, users, strict=True)]
            figures[*key, count] = np.mean(scores)
    return figures


def main():
    logs = {name: mean_over(range(5), measure, log, log, known=KNOWN) for name, log in all_logs()}

    def cell(figures, recommender, count):
        both, alone = (figures[recommender, name, count] for name in ("both", "alone"))
        return "" if np.isnan(both) else f"{both / alone:.2f}"

    print_table(
        ["NDCG@10 over the history alone", "Later likes", *logs],
        [
            [recommender, count, *(cell(figures, recommender, count) for figures in logs.values())]
            for recommender in RECOMMENDERS
            for count in EVENTS
        ],
    )


if __name__ == "__main__":
    main()
