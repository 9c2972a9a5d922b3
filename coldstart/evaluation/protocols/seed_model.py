"""One seed's model: ours, or the one that the team's own functions make."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, padded
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.data.catalogue import derived
from coldstart.data.vocabulary import Vocabulary
from coldstart.evaluation.protocols.simulation import Population
from coldstart.evaluation.settings import TOP, Hook, Settings, attributing_errors
from coldstart.fitting import train
from coldstart.model import Model
from coldstart.onboarding import Pool, Profile
from coldstart.picks.request import scores_in_order
from coldstart.training.cold_items import with_catalogue
from coldstart.training.content import content_of


class SeedModel:
    """The model fitted on one seed's training log, and the team's recommender if there is one.

    Attributes:
        positions: For each of the log's items, its position in the model.
    """

    def __init__(self, training: Ratings, settings: Settings, seed: int) -> None:
        self.training, self.settings, self.seed = training, settings, seed
        if isinstance(settings.features, Hook):
            self._model = self._teams_model(settings.features)
        else:
            parameters = train(
                training, seed, settings.features, settings.factors, settings.half_life
            )
            if settings.protocol == "future":
                # A team's own scorer needs a profile's predictions to line up with the log's items.
                listed = settings.recommender is None
                parameters = with_catalogue(parameters, training.catalogue, listed, is_fitting=True)
            else:
                content = derived(content_of, training.items, training.catalogue)
                parameters = replace(parameters, content=content)
            self._model = Model(parameters)
            if not all(item in self._model for item in settings.include):
                self._model = self._with_logs_catalogue(self._model)
        if settings.pass_weight is not None:
            self._model = self._model.with_pass_weight(settings.pass_weight)
        if hook := settings.recommender:
            with attributing_errors(hook.name, seed):
                self._scorer = hook.function(training)
                if not callable(self._scorer):
                    raise InputError(
                        "it must return a function of a profile, not a "
                        f"{type(self._scorer).__name__}"
                    )
        self._request = settings.pick_request()
        self.population = Population(training, self._model, settings, seed)
        self.model = cache(self._with_lam)
        self.positions = self._model.parameters.items.positions(training.items.ids)

    @cached_property
    def log_for_strategies(self) -> Ratings | None:
        """The training log with a column for each of the model's items, if their order agrees."""
        is_aligned = (self.positions == np.arange(len(self.positions))).all()
        return replace(self.training, items=self._model.parameters.items) if is_aligned else None

    def pool(self, model: Model, withheld: Mask | None) -> Pool:
        """Return the items that may be picked: the `withheld` ones of the log's, or else all."""
        offered = np.full(len(model.parameters.items), withheld is None)
        offered[self.positions] = True if withheld is None else withheld
        return Pool(model.pool().likelihoods, offered)

    def lists(
        self, pool: Pool, profiles: Sequence[Profile], left_out: Sequence[Positions] | None = None
    ) -> Positions:
        """Return each user's ten picks from the pool, as positions padded with −1."""
        if (hook := self.settings.recommender) is None:
            return pool.ranker.lists(profiles, self._request, left_out)
        rows_of: dict[Profile, list[int]] = {}
        for row, profile in enumerate(profiles):
            rows_of.setdefault(profile, []).append(row)
        lists, scores, items = {}, np.full(len(pool.allowed), -np.inf), self.training.items
        with attributing_errors(hook.name, self.seed):
            for profile, rows in rows_of.items():  # the team's function may be slow
                scores[self.positions] = scores_in_order(self._scorer(profile), items, len(items))
                for row in rows:
                    allowed = pool.allowed.copy()
                    allowed[left_out[row] if left_out else []] = False
                    lists[row] = self._by_teams_scores(pool, profile, scores, allowed)
        return padded([lists[row] for row in range(len(profiles))])

    def _by_teams_scores(
        self, pool: Pool, profile: Profile, scores: Floats, allowed: Mask
    ) -> list[int]:
        """Rank by the team's own scores, and rerank only if the settings ask for it."""
        request, evidence = self._request, profile.evidence
        has_caps = request.options.keys() - {"variety", "new_share"}
        if request.variety or has_caps:
            allowed &= scores > -np.inf
            own = request.with_variety(request.variety or 0)
            own = replace(own, allowed=allowed, scores=scores)
            return list(pool.ranker.lists([profile], own)[0])
        allowed[[*evidence.liked, *evidence.disliked, *evidence.favourites]] = False
        allowed[list(dict(evidence.rated()))] = False
        candidates = self.positions[allowed[self.positions]]
        return list(candidates[np.argsort(-scores[candidates], kind="stable")[:TOP]])

    def _with_lam(self, lam: float | None) -> Model:
        return self._model if lam is None else Model(self._model.parameters.with_lam(lam))

    def _teams_model(self, hook: Hook) -> Model:
        log = self.training
        with attributing_errors(hook.name, self.seed):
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
        """Give a model the log's catalogue, and add the logged or included items that it lacks."""
        log = self.training
        catalogue = log.catalogue if log.catalogue.ids else model.parameters.catalogue
        keys = dict.fromkeys(map(str, [*model.items, *log.items, *self.settings.include]))
        titles = {key: catalogue.title(key) for key in keys}
        known = replace(catalogue, titles=titles).matched_to(Vocabulary(keys))
        return model.with_catalogue(known, add_items=True)
