"""The holdout protocol: interview users whom the model has never seen, and test on other items."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import zip_longest

import numpy as np

from coldstart.base.arrays import Floats, Id, Mask, Positions
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.evaluation.running.fitted import Fitted
from coldstart.evaluation.running.hooks import blaming
from coldstart.evaluation.running.lists import ListMeasures
from coldstart.evaluation.running.portraits import Portrait, portrait, sitters
from coldstart.evaluation.running.scoring import WithheldRatings
from coldstart.evaluation.running.simulation import Outcome, SimulatedUser, interview_all, owners_of
from coldstart.evaluation.running.splits import split_log
from coldstart.evaluation.running.trial import Cell, Scores, Settings
from coldstart.model import Model
from coldstart.onboarding import Interview

_MOST_LISTS = 60  # on one seed, from the whole catalogue


def run_seed(
    ratings: Ratings, settings: Settings, seed: int, cells: Sequence[Cell]
) -> Iterator[Scores]:
    """One split and one fit, shared by all the cells and all the withheld sets."""
    listed = np.array(settings.listed)
    split = split_log(
        ratings, settings.split, seed, listed, settings.max_users, settings.withheld_sets
    )
    fitted = Fitted(split.training, settings, seed)
    trials = [
        _Trial(ratings, split.new_users, withheld, fitted) for withheld in split.withheld_sets
    ]
    trials = [trial for trial in trials if len(trial.test.users)]
    users = np.unique(
        np.concatenate([split.new_users[:0], *(trial.test.users for trial in trials)])
    )
    close_up = _CloseUp(ratings, trials[0], fitted) if trials else None
    for cell in cells:
        if close_up is None:
            yield Scores(users, {}, [])
            continue
        results = [trial.run(cell) for trial in trials]
        scored, outcomes = [trial.test.users for trial in trials], results[0][1]
        metrics = {
            name: _mean_by_user(users, scored, [scores[name] for scores, _ in results])
            for name in results[0][0]
        }
        measures, people = close_up.look_at(cell, outcomes)
        metrics |= {
            name: _mean_by_user(users, [close_up.users], [each]) for name, each in measures.items()
        }
        usual = [item for item in _usual_questions(outcomes) if item in ratings.items]
        yield Scores(users, metrics, ratings.items.positions(usual).tolist(), people)


class _Trial:
    """The new users of one seed, with one set of items withheld from them."""

    def __init__(
        self, ratings: Ratings, new_users: Positions, withheld: Mask, fitted: Fitted
    ) -> None:
        self._ratings, self._withheld, self._fitted = ratings, withheld, fitted
        self.test = WithheldRatings(ratings, new_users, withheld, fitted.population.liked_at)
        self._ranking = cache(lambda model: fitted.ranking(model, withheld))
        self._usual_list = cache(lambda model: self._ranking(model)([model.fold_in()]))

    @cached_property
    def users(self) -> list[SimulatedUser]:
        matrix, ids, users = self._ratings.matrix, self._ratings.items.ids, []
        for code in self.test.users.tolist():
            row = slice(matrix.indptr[code], matrix.indptr[code + 1])
            open_to_questions = ~self._withheld[matrix.indices[row]]
            items = matrix.indices[row][open_to_questions]
            values = matrix.data[row][open_to_questions]
            users.append(
                SimulatedUser(
                    code,
                    dict(zip(ids[items], values.tolist(), strict=True)),
                    self._fitted.population,
                )
            )
        return users

    def run(self, cell: Cell) -> tuple[dict[str, Floats], list[Outcome]]:
        fitted, model = self._fitted, self._fitted.model(cell.lam)
        with blaming(cell.arm.name, fitted.seed, InputError if cell.arm.identity else Exception):
            opening = self._opening(model, cell)
            one_list, grows = cell.only_rates and not opening.adapts, fitted.settings.grows(cell)
            outcomes = interview_all(model, opening, self.users, one_list, grows)
        metrics = self.test.list_metrics(outcomes, self._ranking(model), self._usual_list(model))
        if not model.implicit:
            metrics |= self.test.rating_metrics(outcomes, model)
        return metrics | self.test.effort_metrics(outcomes), outcomes

    def _opening(self, model: Model, cell: Cell) -> Interview:
        settings, flow = self._fitted.settings, cell.arm.flow
        return model.interview(
            None if flow else cell.k,
            [*self._ratings.items.ids[self._withheld], *settings.exclude],
            flow=str(flow) if flow else None,
            goal=settings.goal,
            strategy=cell.arm.strategy,
            # A stream of its own, so that a random questionnaire has nothing to do with the split.
            seed=int(np.random.SeedSequence([self._fitted.seed, 1]).generate_state(1)[0]),
            log=self._fitted.training if model.items == list(self._ratings.items) else None,
            include=settings.include if cell.k and cell.arm.builtin != "none" else (),
            pool=settings.pool,
            max_per_category=settings.max_per_category,
        )


class _CloseUp:
    """Some of a trial's users, with the picks that they would get from the whole catalogue."""

    def __init__(self, ratings: Ratings, trial: _Trial, fitted: Fitted) -> None:
        self._ratings, self._fitted = ratings, fitted
        self._sitters = sitters(trial.users, fitted.population.fame)
        count = min(len(trial.users), _MOST_LISTS)
        self._rows = np.arange(count) * len(trial.users) // count
        self.users, self._codes = trial.test.users[self._rows], trial.test.users
        self._measures = ListMeasures(
            ratings, fitted.population.model.parameters, [trial.users[row] for row in self._rows]
        )
        self._ranking = cache(
            lambda model: fitted.ranking(model, np.ones(len(ratings.items), bool))
        )

    def look_at(
        self, cell: Cell, outcomes: Sequence[Outcome]
    ) -> tuple[dict[str, Floats], dict[str, Portrait]]:
        """The measures of the `users`' lists, and the portraits."""
        owners, ratings = owners_of(outcomes), self._ratings
        rows = [*self._rows, *self._sitters.values()]
        different, places = np.unique(owners[rows], return_inverse=True)
        rank = self._ranking(self._fitted.model(cell.lam))
        lists = rank([outcomes[at].profile for at in different])[places]
        people = {
            taste: portrait(
                outcomes[owners[row]].exchanges,
                list(ratings.items.ids[picks[picks >= 0]]),
                self._likes(row),
                ratings,
            )
            for (taste, row), picks in zip(
                self._sitters.items(), lists[len(self._rows) :], strict=True
            )
        }
        return self._measures.of(lists[: len(self._rows)]), people

    def _likes(self, row: int) -> set[Id]:
        ratings, code = self._ratings, self._codes[row]
        own = slice(*ratings.matrix.indptr[code : code + 2])
        is_like = (ratings.matrix.data[own] >= self._fitted.population.liked_at) | ratings.implicit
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
