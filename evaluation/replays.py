"""For studies that make many kinds of list from the same sign-ups, under the future protocol."""

import loky
import numpy as np
from common import all_logs

from coldstart.arms import parse_arms
from coldstart.base.kernels import serial_blas
from coldstart.evaluation.protocols.replay import Trial
from coldstart.evaluation.protocols.seed_model import TOP, SeedModel
from coldstart.evaluation.protocols.simulation import result_of_user
from coldstart.evaluation.protocols.splits import by_time, split_log
from coldstart.evaluation.settings import Cell, Settings
from coldstart.picks.request import PickRequest

FLOW = "search3+grid12x2"


class Replay:
    """One seed of `coldstart.evaluate`, with its default options."""

    def __init__(self, ratings, seed):
        split = split_log(ratings, "folds", seed, np.empty(0, int), Settings.max_users, 0)
        seed_model = SeedModel(split.training, Settings(known=0.8), seed)
        self.trial = Trial(by_time(ratings, split.new_users, 0.8, seed), seed_model)
        self.log, self.model = split.training, seed_model.model(None)
        self._pool = seed_model.pool(self.model, None)
        past = self.trial.holdout.known
        self._pasts = np.split(past.indices, past.indptr[1:-1])

    def profiles(self, arm):
        """Each user's, after this arm's sign-up."""
        (parsed,) = parse_arms(arm, self.log.items)
        outcomes = self.trial.sign_up(Cell(parsed, parsed.k or 10, None))
        return [outcomes[at].profile for at in result_of_user(outcomes)]

    def ours(self, profiles, **options):
        """NDCG@10 of the picks of these profiles."""
        request = PickRequest(TOP, **options)
        return self._ndcg(self._pool.ranker.lists(profiles, request, self._pasts))

    def theirs(self, scores):
        """NDCG@10 of a row of scores for each user, or of one row for all."""
        scores = np.array(np.broadcast_to(scores, (len(self._pasts), len(self.log.items))), float)
        for row, past in zip(scores, self._pasts, strict=True):
            row[past] = -np.inf
        best = np.argpartition(-scores, TOP, axis=1)[:, :TOP]
        order = np.argsort(-np.take_along_axis(scores, best, 1), axis=1)
        return self._ndcg(np.take_along_axis(best, order, 1))

    def most_liked(self):
        liked = self.log.item_codes[self.log.is_like(self.log.values)]
        return self.theirs(np.bincount(liked, minlength=len(self.log.items)))

    def _ndcg(self, lists):
        return np.nanmean(self.trial.metrics.of_lists(lists, lists, self._pool.allowed)["ndcg"])


def _on_seed(measure, ratings, seed, *arguments):
    with serial_blas():
        return measure(Replay(ratings, seed), *arguments)


def mean_over(seeds, measure, ratings, *arguments):
    """`measure` takes a `Replay`, and gives figures by name. The seeds run on all cores."""
    pool = loky.get_reusable_executor(env={"NUMBA_NUM_THREADS": "1"})
    futures = [pool.submit(_on_seed, measure, ratings, seed, *arguments) for seed in seeds]
    results = [future.result() for future in futures]
    return {name: np.mean([result[name] for result in results]) for name in results[0]}


def on_each_log(measure):
    """On the ten seeds that `evaluate` runs."""
    return {name: mean_over(range(10), measure, ratings) for name, ratings in all_logs()}
