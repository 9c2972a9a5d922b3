"""The future and holdout protocols: sign up users whom the model has never seen, and test them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, zip_longest

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.evaluation.protocols.examples import ExampleUser, choose_examples, example_user
from coldstart.evaluation.protocols.metrics import BeyondAccuracy, Metrics, share_known
from coldstart.evaluation.protocols.seed_model import SeedModel
from coldstart.evaluation.protocols.simulation import (
    SignUpResult,
    SimulatedUser,
    interview_all,
    result_of_user,
)
from coldstart.evaluation.protocols.splits import HeldOutUsers, by_items, by_time, split_log
from coldstart.evaluation.settings import Cell, Scores, Settings, attributing_errors
from coldstart.model import Model
from coldstart.onboarding import Interview, Profile

_MOST_LISTS = 60  # on one seed, for the measures of lists


def run_seed(
    ratings: Ratings, settings: Settings, seed: int, cells: Sequence[Cell]
) -> Iterator[Scores]:
    """Score every cell on one seed. All cells and withheld sets share one split and one fit."""
    listed, sets = np.array(settings.listed), settings.withheld_sets or 0
    split = split_log(ratings, settings.split, seed, listed, settings.max_users, sets)
    seed_model = SeedModel(split.training, settings, seed)
    if settings.known is None:
        holdouts = [by_items(ratings, split.new_users, items) for items in split.withheld_sets]
    else:
        holdouts = [by_time(ratings, split.new_users, settings.known, seed)]
    trials = [Trial(holdout, seed_model) for holdout in holdouts if len(holdout.users)]
    if not trials:
        yield from (Scores(split.new_users[:0], {}, []) for _ in cells)
        return
    scored = [trial.holdout.users for trial in trials]
    users, sample = np.unique(np.concatenate(scored)), ListSample(ratings, trials[0])
    for cell in cells:
        scores, sign_ups, lists = zip(*(trial.run(cell) for trial in trials), strict=True)
        metrics = {
            name: _mean_by_user(users, scored, [s[name] for s in scores]) for name in scores[0]
        }
        measures, examples = (
            ({}, {}) if cell.is_curve else sample.measure(cell, sign_ups[0], lists[0])
        )
        for name, values in measures.items():
            metrics[name] = _mean_by_user(users, [sample.users], [values])
        usual = [item for item in _usual_questions(sign_ups[0]) if item in ratings.items]
        yield Scores(users, metrics, ratings.items.positions(usual).tolist(), examples)


class Trial:
    """The new users of one seed, with one part of their ratings held out."""

    def __init__(self, holdout: HeldOutUsers, seed_model: SeedModel) -> None:
        self.holdout, self.seed_model = holdout, seed_model
        known, ids = holdout.known, seed_model.training.items.ids
        self.users = [
            SimulatedUser(
                code,
                dict(zip(ids[known.indices[at:end]], known.data[at:end].tolist(), strict=True)),
                seed_model.population,
            )
            for code, (at, end) in zip(holdout.users.tolist(), pairwise(known.indptr), strict=True)
        ]
        self.pasts = np.split(seed_model.positions[known.indices], known.indptr[1:-1])
        self.metrics = Metrics(holdout.test, seed_model.positions, seed_model.training)
        self._pool = cache(lambda model: seed_model.pool(model, holdout.withheld))
        self._unasked_lists = cache(
            lambda model: self._lists(model, [model.fold_in()], np.zeros(len(self.users), np.intp))
        )

    def run(self, cell: Cell) -> tuple[dict[str, Floats], list[SignUpResult], Positions]:
        """The metrics and the picks of each user, and how the interviews went."""
        model, sign_ups = self.seed_model.model(cell.lam), self.sign_up(cell)
        profiles, lists = [result.profile for result in sign_ups], self._unasked_lists(model)
        if any(any(profile.evidence) for profile in profiles):
            lists = self._lists(model, profiles, result_of_user(sign_ups))
        metrics = self.metrics.of_lists(
            lists, self._unasked_lists(model), self._pool(model).allowed
        )
        if not model.implicit:
            metrics |= self.metrics.of_ratings(sign_ups, model)
        return metrics | self.metrics.of_effort(sign_ups), sign_ups, lists

    def sign_up(self, cell: Cell) -> list[SignUpResult]:
        """Take all the users through this cell's screens."""
        model, settings = self.seed_model.model(cell.lam), self.seed_model.settings
        caught = InputError if cell.arm.identity else Exception  # a user's function may raise any
        with attributing_errors(cell.arm.name, self.seed_model.seed, caught):
            opening = self._opening(model, cell)
            one_list = cell.only_rates and not opening.adapts
            return interview_all(model, opening, self.users, one_list, settings.grows(cell))

    def _lists(
        self, model: Model, profiles: Sequence[Profile], result_index: Positions
    ) -> Positions:
        """Return each user's picks. Equal replies share a list, unless pasts are left out."""
        if self.holdout.withheld is not None:
            return self.seed_model.lists(self._pool(model), profiles)[result_index]
        return self.seed_model.lists(
            self._pool(model), [profiles[at] for at in result_index], self.pasts
        )

    def _opening(self, model: Model, cell: Cell) -> Interview:
        settings, flow, log = self.seed_model.settings, cell.arm.flow, self.seed_model.training
        withheld = () if self.holdout.withheld is None else log.items.ids[self.holdout.withheld]
        return model.interview(
            None if flow else cell.k,
            [*withheld, *settings.exclude],
            flow=str(flow) if flow else None,
            goal=settings.goal,
            strategy=cell.arm.strategy,
            # A stream of its own, so that a random questionnaire has nothing to do with the split.
            seed=int(np.random.SeedSequence([self.seed_model.seed, 1]).generate_state(1)[0]),
            log=self.seed_model.log_for_strategies,
            include=settings.include if cell.k and cell.arm.builtin != "none" else (),
            pool=settings.pool,
            max_per_category=settings.max_per_category,
        )


class ListSample:
    """A sample of a trial's users, whose picks from the whole catalogue are examined closely."""

    def __init__(self, ratings: Ratings, trial: Trial) -> None:
        self._ratings, self._trial, seed_model = ratings, trial, trial.seed_model
        self._examples = choose_examples(trial.users, seed_model.population.item_counts)
        count = min(len(trial.users), _MOST_LISTS)
        self._rows = np.arange(count) * len(trial.users) // count
        self.users = trial.holdout.users[self._rows]
        self._metrics = BeyondAccuracy(ratings, seed_model, [trial.users[at] for at in self._rows])
        self._everything = cache(lambda model: seed_model.pool(model, None))
        self._pasts = [trial.pasts[at] for at in self._rows]

    def measure(
        self, cell: Cell, sign_ups: Sequence[SignUpResult], lists: Positions
    ) -> tuple[dict[str, Floats], dict[str, ExampleUser]]:
        """Return the sample's metrics beyond accuracy, and the example users."""
        seed_model, rows = self._trial.seed_model, [*self._rows, *self._examples.values()]
        model = seed_model.model(cell.lam)
        result_index = result_of_user(sign_ups)
        # The lists that would really be shown: of all items, less only what the user told us.
        different, places = np.unique(result_index[rows], return_inverse=True)
        profiles = [sign_ups[at].profile for at in different]
        shown = seed_model.lists(self._everything(model), profiles)[places]
        # In the holdout protocol, the trial's lists have withheld items alone.
        lists = lists[rows] if self._trial.holdout.withheld is None else shown
        examples, log = {}, self._ratings
        for (kind, row), picks in zip(
            self._examples.items(), lists[len(self._rows) :], strict=True
        ):
            own = log.matrix[[self._trial.holdout.users[row]]]
            likes = set(log.items.ids[own.indices[seed_model.training.is_like(own.data)]])
            picked = list(model.parameters.items.ids[picks[picks >= 0]])
            examples[kind] = example_user(sign_ups[result_index[row]].exchanges, picked, likes, log)
        known = {"already_known": share_known(shown[: len(self._rows)], self._pasts)}
        return self._metrics.of(lists[: len(self._rows)]) | known, examples


def _mean_by_user(users: Positions, scored: list[Positions], values: list[Floats]) -> Floats:
    """Average each user's scores over the withheld sets in which they have one."""
    rows, scores = np.searchsorted(users, np.concatenate(scored)), np.concatenate(values)
    known = ~np.isnan(scores)
    counts = np.bincount(rows[known], minlength=len(users))
    return np.asarray(
        np.bincount(rows[known], scores[known], len(users)) / np.where(counts, counts, np.nan)
    )


def _usual_questions(sign_ups: Sequence[SignUpResult]) -> list[Id]:
    paths: Counter[tuple[Id, ...]] = Counter()
    for result in sorted(sign_ups, key=lambda result: result.rows[0]):
        paths[tuple(result.asked)] += len(result.rows)
    questions: dict[Id, None] = {}
    for step in zip_longest(*paths):
        tally: Counter[Id] = Counter()
        for item, count in zip(step, paths.values(), strict=True):
            if item is not None and item not in questions:
                tally[item] += count
        questions |= {item: None for item, _ in tally.most_common(1)}
    return list(questions)
