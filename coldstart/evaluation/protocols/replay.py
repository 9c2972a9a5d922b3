"""The future and holdout protocols: sign up users whom the model has never seen, and test them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, zip_longest

import numpy as np

from coldstart.base.arrays import Floats, Id, Positions
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.evaluation.protocols.examples import Portrait, portrait, sitters
from coldstart.evaluation.protocols.metrics import ListMeasures, Metrics
from coldstart.evaluation.protocols.seed_model import Fitted
from coldstart.evaluation.protocols.simulation import (
    Outcome,
    SimulatedUser,
    interview_all,
    owners_of,
)
from coldstart.evaluation.protocols.splits import Holdout, by_items, by_time, split_log
from coldstart.evaluation.settings import Cell, Scores, Settings, blaming
from coldstart.model import Model
from coldstart.onboarding import Interview, Profile

_MOST_LISTS = 60  # on one seed, for the measures of lists


def run_seed(
    ratings: Ratings, settings: Settings, seed: int, cells: Sequence[Cell]
) -> Iterator[Scores]:
    """One split and one fit, shared by all the cells and all the withheld sets."""
    listed, sets = np.array(settings.listed), settings.withheld_sets or 0
    split = split_log(ratings, settings.split, seed, listed, settings.max_users, sets)
    fitted = Fitted(split.training, settings, seed)
    if settings.known is None:
        holdouts = [by_items(ratings, split.new_users, items) for items in split.withheld_sets]
    else:
        holdouts = [by_time(ratings, split.new_users, settings.known, seed)]
    trials = [Trial(holdout, fitted) for holdout in holdouts if len(holdout.users)]
    if not trials:
        yield from (Scores(split.new_users[:0], {}, []) for _ in cells)
        return
    scored = [trial.holdout.users for trial in trials]
    users, close_up = np.unique(np.concatenate(scored)), _CloseUp(ratings, trials[0], fitted)
    for cell in cells:
        results = [trial.run(cell) for trial in trials]
        metrics = {
            name: _mean_by_user(users, scored, [scores[name] for scores, _, _ in results])
            for name in results[0][0]
        }
        _, outcomes, lists = results[0]
        measures, people = close_up.look_at(cell, outcomes, lists)
        metrics |= {
            name: _mean_by_user(users, [close_up.users], [each]) for name, each in measures.items()
        }
        usual = [item for item in _usual_questions(outcomes) if item in ratings.items]
        yield Scores(users, metrics, ratings.items.positions(usual).tolist(), people)


class Trial:
    """The new users of one seed, with one part of their ratings held out."""

    def __init__(self, holdout: Holdout, fitted: Fitted) -> None:
        self.holdout, self._fitted = holdout, fitted
        known, ids = holdout.known, fitted.training.items.ids
        self.users = [
            SimulatedUser(
                code,
                dict(zip(ids[known.indices[at:end]], known.data[at:end].tolist(), strict=True)),
                fitted.population,
            )
            for code, (at, end) in zip(holdout.users.tolist(), pairwise(known.indptr), strict=True)
        ]
        self.metrics = Metrics(holdout.test, fitted.positions, fitted.training)
        self._candidates = fitted.offered(holdout.withheld)
        self._ranking = cache(lambda model: fitted.ranking(model, self._candidates))
        self._unasked_lists = cache(
            lambda model: self._lists(model, [model.fold_in()], np.zeros(len(self.users), np.intp))
        )

    def run(self, cell: Cell) -> tuple[dict[str, Floats], list[Outcome], Positions]:
        """The metrics and the picks of each user, and how the interviews went."""
        model, outcomes = self._fitted.model(cell.lam), self.sign_up(cell)
        profiles, lists = [outcome.profile for outcome in outcomes], self._unasked_lists(model)
        if any(any(profile.evidence) for profile in profiles):
            lists = self._lists(model, profiles, owners_of(outcomes))
        metrics = self.metrics.of_lists(lists, self._unasked_lists(model), self._candidates)
        if not model.implicit:
            metrics |= self.metrics.of_ratings(outcomes, model)
        return metrics | self.metrics.of_effort(outcomes), outcomes, lists

    def sign_up(self, cell: Cell) -> list[Outcome]:
        """Take all the users through this cell's screens."""
        fitted, model = self._fitted, self._fitted.model(cell.lam)
        with blaming(cell.arm.name, fitted.seed, InputError if cell.arm.identity else Exception):
            opening = self._opening(model, cell)
            one_list, grows = cell.only_rates and not opening.adapts, fitted.settings.grows(cell)
            return interview_all(model, opening, self.users, one_list, grows)

    def _lists(self, model: Model, profiles: Sequence[Profile], owners: Positions) -> Positions:
        """Users who replied alike share a list, unless each one's past is left out of it."""
        if self.holdout.withheld is not None:
            return self._ranking(model)(profiles, None)[owners]
        known = self.holdout.known
        pasts = np.split(self._fitted.positions[known.indices], known.indptr[1:-1])
        return self._ranking(model)([profiles[at] for at in owners], pasts)

    def _opening(self, model: Model, cell: Cell) -> Interview:
        settings, flow, log = self._fitted.settings, cell.arm.flow, self._fitted.training
        withheld = () if self.holdout.withheld is None else log.items.ids[self.holdout.withheld]
        return model.interview(
            None if flow else cell.k,
            [*withheld, *settings.exclude],
            flow=str(flow) if flow else None,
            goal=settings.goal,
            strategy=cell.arm.strategy,
            # A stream of its own, so that a random questionnaire has nothing to do with the split.
            seed=int(np.random.SeedSequence([self._fitted.seed, 1]).generate_state(1)[0]),
            log=self._fitted.log_for_strategies,
            include=settings.include if cell.k and cell.arm.builtin != "none" else (),
            pool=settings.pool,
            max_per_category=settings.max_per_category,
        )


class _CloseUp:
    """Some of a trial's users, with the picks that they would get from the whole catalogue."""

    def __init__(self, ratings: Ratings, trial: Trial, fitted: Fitted) -> None:
        self._ratings, self._fitted, self._holdout = ratings, fitted, trial.holdout
        self._sitters = sitters(trial.users, fitted.population.fame)
        count = min(len(trial.users), _MOST_LISTS)
        self._rows = np.arange(count) * len(trial.users) // count
        self.users, self._parameters = (
            trial.holdout.users[self._rows],
            fitted.model(None).parameters,
        )
        self._measures = ListMeasures(
            ratings, self._parameters, fitted.positions, [trial.users[row] for row in self._rows]
        )
        self._ranking = cache(lambda model: fitted.ranking(model, fitted.offered(None)))

    def look_at(
        self, cell: Cell, outcomes: Sequence[Outcome], lists: Positions
    ) -> tuple[dict[str, Floats], dict[str, Portrait]]:
        """The measures of the `users`' lists, and the portraits. `lists` are the trial's."""
        owners, rows = owners_of(outcomes), [*self._rows, *self._sitters.values()]
        lists = lists[rows]
        if self._holdout.withheld is not None:  # those lists have withheld items alone
            different, places = np.unique(owners[rows], return_inverse=True)
            rank = self._ranking(self._fitted.model(cell.lam))
            lists = rank([outcomes[at].profile for at in different], None)[places]
        people = {
            taste: portrait(
                outcomes[owners[row]].exchanges,
                list(self._parameters.items.ids[picks[picks >= 0]]),
                self._likes(row),
                self._ratings,
            )
            for (taste, row), picks in zip(
                self._sitters.items(), lists[len(self._rows) :], strict=True
            )
        }
        return self._measures.of(lists[: len(self._rows)]), people

    def _likes(self, row: int) -> set[Id]:
        ratings, code = self._ratings, self._holdout.users[row]
        own = slice(*ratings.matrix.indptr[code : code + 2])
        is_like = self._fitted.training.is_like(ratings.matrix.data[own])
        return set(ratings.items.ids[ratings.matrix.indices[own][is_like]])


def _mean_by_user(users: Positions, scored: list[Positions], values: list[Floats]) -> Floats:
    """Over the withheld sets in which each user has a score."""
    rows, scores = np.searchsorted(users, np.concatenate(scored)), np.concatenate(values)
    known = ~np.isnan(scores)
    counts = np.bincount(rows[known], minlength=len(users))
    return np.asarray(
        np.bincount(rows[known], scores[known], len(users)) / np.where(counts, counts, np.nan)
    )


def _usual_questions(outcomes: Sequence[Outcome]) -> list[Id]:
    paths: Counter[tuple[Id, ...]] = Counter()
    for outcome in sorted(outcomes, key=lambda outcome: outcome.rows[0]):
        paths[tuple(outcome.asked)] += len(outcome.rows)
    questions: dict[Id, None] = {}
    for step in zip_longest(*paths):
        tally: Counter[Id] = Counter()
        for item, count in zip(step, paths.values(), strict=True):
            if item is not None and item not in questions:
                tally[item] += count
        questions |= {item: None for item, _ in tally.most_common(1)}
    return list(questions)
