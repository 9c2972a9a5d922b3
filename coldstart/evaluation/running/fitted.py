"""One seed's model: ours, or the one that the team's own functions make."""

from dataclasses import replace
from functools import cache

from coldstart.base.arrays import Mask
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.data.vocabulary import Vocabulary
from coldstart.evaluation.running.hooks import Hook, blaming
from coldstart.evaluation.running.ranking import Ranking, own_ranking, teams_ranking
from coldstart.evaluation.running.simulation import Population
from coldstart.evaluation.running.trial import Settings
from coldstart.fitting import train
from coldstart.model import Model


class Fitted:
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
                self._scorer = hook.function(training)
                if not callable(self._scorer):
                    raise InputError(
                        "it must return a function of a profile, not a "
                        f"{type(self._scorer).__name__}"
                    )
        self.population = Population(training, self._model, settings, seed)
        self.model = cache(self._with_lam)

    def ranking(self, model: Model, among: Mask) -> Ranking:
        """The picks from `among` the log's items, by the team's recommender if there is one."""
        items, variety = self.training.items, self.settings.variety
        if (hook := self.settings.recommender) is None:
            return own_ranking(model, items, among, variety)
        return blaming(hook.name, self.seed)(
            teams_ranking(self._scorer, model, items, among, variety)
        )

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
