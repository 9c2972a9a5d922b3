"""The holdout protocol: interview users whom the model has never seen, and test on other items."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from coldstart.base.arrays import Floats, Id, Mask, Positions
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.data.vocabulary import Vocabulary
from coldstart.evaluation.running.hooks import Hook, blaming
from coldstart.evaluation.running.scoring import WithheldRatings, own_ranking, teams_ranking
from coldstart.evaluation.running.simulation import (
    Outcome,
    Population,
    SimulatedUser,
    interview_all,
)
from coldstart.evaluation.running.splits import split_log
from coldstart.evaluation.running.trial import Cell, Scores, Settings
from coldstart.fitting import train
from coldstart.model import Model
from coldstart.onboarding import Interview


def run_seed(
    ratings: Ratings, settings: Settings, seed: int, cells: Sequence[Cell]
) -> Iterator[Scores]:
    """One split and one fit, shared by all the cells and all the withheld sets."""
    listed = np.array(settings.listed)
    split = split_log(
        ratings, settings.split, seed, listed, settings.max_users, settings.withheld_sets
    )
    fitted = _Fitted(split.training, settings, seed)
    trials = [
        _Trial(ratings, split.new_users, withheld, fitted) for withheld in split.withheld_sets
    ]
    trials = [trial for trial in trials if len(trial.test.users)]
    users = np.unique(
        np.concatenate([split.new_users[:0], *(trial.test.users for trial in trials)])
    )
    for cell in cells:
        results = [trial.run(cell) for trial in trials]
        metrics = {
            name: _mean_by_user(
                users,
                [trial.test.users for trial in trials],
                [scores[name] for scores, _ in results],
            )
            for name in (results[0][0] if results else ())
        }
        usual = _usual_questions(results[0][1]) if results else []
        yield Scores(
            users,
            metrics,
            ratings.items.positions([item for item in usual if item in ratings.items]).tolist(),
        )


class _Fitted:
    """All that is learned from one seed's training log."""

    def __init__(self, training: Ratings, settings: Settings, seed: int) -> None:
        self.training, self.settings, self.seed = training, settings, seed
        if isinstance(settings.features, Hook):
            self._model = self._teams_model(settings.features)
        else:
            self._model = Model(train(training, seed, settings.features, settings.factors))
            if not all(item in self._model for item in settings.include):
                self._model = self._with_logs_catalogue(self._model)
        if hook := settings.recommender:
            with blaming(hook.name, seed):
                self.scorer = hook.function(training)
                if not callable(self.scorer):
                    raise InputError(
                        "it must return a function of a profile, not a "
                        f"{type(self.scorer).__name__}"
                    )
        self.population = Population(training, self._model, settings, seed)
        self.model = cache(self._with_lam)

    def _with_lam(self, lam: float | None) -> Model:
        return self._model if lam is None else Model(self._model.parameters.with_lam(lam))

    def _teams_model(self, hook: Hook) -> Model:
        log = self.training
        with blaming(hook.name, self.seed):
            model = hook.function(log)
            if not isinstance(model, Model):
                raise InputError(f"it must return a coldstart Model, not a {type(model).__name__}")
            if log.implicit and not model.implicit:
                raise InputError("its model asks for ratings, and the log has plays or clicks")
            if not any(item in log.items for item in model.items):
                raise InputError(
                    "its model has none of the log's item ids; pass item_ids=log.items"
                )
            return self._with_logs_catalogue(model)

    def _with_logs_catalogue(self, model: Model) -> Model:
        """This also adds the items of the log, and the included ones, that the model lacks."""
        log = self.training
        catalogue = log.catalogue if log.catalogue.ids else model.parameters.catalogue
        keys = dict.fromkeys(map(str, [*model.items, *log.items, *self.settings.include]))
        titles = {key: catalogue.title(key) for key in keys}
        known = replace(catalogue, titles=titles).matched_to(Vocabulary(keys))
        return model.with_catalogue(known, add_items=True)


class _Trial:
    """The new users of one seed, with one set of items withheld from them."""

    def __init__(
        self, ratings: Ratings, new_users: Positions, withheld: Mask, fitted: _Fitted
    ) -> None:
        self._ratings, self._withheld, self._fitted = ratings, withheld, fitted
        self.test = WithheldRatings(ratings, new_users, withheld, fitted.population.liked_at)
        self._own_ranking = cache(
            lambda model: own_ranking(model, ratings, withheld, fitted.settings.variety)
        )

    @cached_property
    def _users(self) -> list[SimulatedUser]:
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
            outcomes = interview_all(model, opening, self._users, one_list, grows)
        hook = fitted.settings.recommender
        rank = (
            teams_ranking(fitted.scorer, self._ratings.items, self._withheld)
            if hook
            else self._own_ranking(model)
        )
        with blaming(hook.name, fitted.seed) if hook else nullcontext():
            metrics = self.test.list_metrics(outcomes, rank, model.fold_in())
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
    questions: list[Id] = []
    for step in range(max(map(len, paths))):
        tally: Counter[Id] = Counter()
        for path, count in paths.items():
            if step < len(path) and path[step] not in questions:
                tally[path[step]] += count
        questions += [item for item, _ in tally.most_common(1)]
    return questions
