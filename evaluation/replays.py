"""For studies that make many kinds of list from the same sign-ups, under the future protocol."""

import loky
import numpy as np
from common import all_logs

from coldstart.arms import parse_arms
from coldstart.base.kernels import serial_blas
from coldstart.evaluation.protocols.replay import Trial
from coldstart.evaluation.protocols.seed_model import SeedModel
from coldstart.evaluation.protocols.simulation import result_of_user
from coldstart.evaluation.protocols.splits import by_time, split_log
from coldstart.evaluation.settings import TOP, Cell, Hook, Settings
from coldstart.picks.request import PickRequest

FLOW, KNOWN = "search3+grid12x2", 0.8


class _GivenModel(SeedModel):
    """It takes a model as it is, where `evaluate` would give it the log's catalogue."""

    def _teams_model(self, hook):
        return hook.function(self.training)


class Replay:
    """One seed of `coldstart.evaluate`, with its default options.

    `model_of` is a function of the training log, whose model takes the place of the usual fit.
    """

    def __init__(self, ratings, seed, known=KNOWN, model_of=None):
        split = split_log(ratings, "folds", seed, np.empty(0, int), Settings.max_users, 0)
        features = Hook("given", None, model_of) if model_of else "builtin"
        seed_model = _GivenModel(split.training, Settings(known=known, features=features), seed)
        self.trial = Trial(by_time(ratings, split.new_users, known, seed), seed_model)
        self.log, self.model = split.training, seed_model.model(None)
        self.pool = seed_model.pool(self.model, None)
        past, self.positions = self.trial.holdout.known, seed_model.positions
        self.pasts = np.split(self.positions[past.indices], past.indptr[1:-1])

    def profiles(self, arm):
        """Each user's, after this arm's sign-up."""
        (parsed,) = parse_arms(arm, self.log.items)
        outcomes = self.trial.sign_up(Cell(parsed, parsed.k or 10, None))
        return [outcomes[at].profile for at in result_of_user(outcomes)]

    def lists(self, profiles, **options):
        """Each profile's ten picks, as positions in the model."""
        # The release runs this file too, and there each option is a field of its own.
        keywords = {"options": options} if "options" in PickRequest.__annotations__ else options
        return self.pool.ranker.lists(profiles, PickRequest(TOP, **keywords), self.pasts)

    def ours(self, profiles, **options):
        """NDCG@10 of the picks of these profiles."""
        return self.ndcg(self.lists(profiles, **options))

    def theirs(self, scores):
        """NDCG@10 of scores for the log's items: a row for each user, or one row for all."""
        scores = np.array(np.broadcast_to(scores, (len(self.pasts), len(self.log.items))), float)
        past = self.trial.holdout.known.tocoo()
        scores[past.row, past.col] = -np.inf
        best = np.argpartition(-scores, TOP, axis=1)[:, :TOP]
        order = np.argsort(-np.take_along_axis(scores, best, 1), axis=1, kind="stable")
        return self.ndcg(self.positions[np.take_along_axis(best, order, 1)])

    def most_liked(self):
        liked = self.log.item_codes[self.log.is_like(self.log.values)]
        return self.theirs(np.bincount(liked, minlength=len(self.log.items)))

    def ndcg(self, lists):
        return np.nanmean(self.trial.metrics.of_lists(lists, lists, self.pool.allowed)["ndcg"])


def _on_seed(measure, ratings, seed, known, model_of, *arguments):
    with serial_blas():
        return measure(Replay(ratings, seed, known, model_of), *arguments)


def mean_over(seeds, measure, ratings, *arguments, known=KNOWN, model_of=None):
    """`measure` takes a `Replay`, and gives figures by name. The seeds run on all cores."""
    pool = loky.get_reusable_executor(env={"NUMBA_NUM_THREADS": "1"})
    futures = [
        pool.submit(_on_seed, measure, ratings, seed, known, model_of, *arguments) for seed in seeds
    ]
    results = [future.result() for future in futures]
    return {name: np.mean([result[name] for result in results]) for name in results[0]}


def on_each_log(measure):
    """On the ten seeds that `evaluate` runs."""
    return {name: mean_over(range(10), measure, ratings) for name, ratings in all_logs()}
