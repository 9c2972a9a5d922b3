"""One seed's model: ours, or the one that the team's own functions make."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions, padded
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.data.vocabulary import Vocabulary
from coldstart.evaluation.protocols.simulation import Population
from coldstart.evaluation.settings import Hook, Settings, blaming
from coldstart.fitting import train
from coldstart.model import Model
from coldstart.onboarding import Profile
from coldstart.picks.ranker import Ranker
from coldstart.picks.request import PickRequest, scores_in_order
from coldstart.training.cold_items import with_catalogue

TOP = 10

# From profiles, and perhaps for each the items to leave out, to each one's picks. Items are given
# by their positions in the model, and −1 stands where they run out.
Ranking = Callable[[Sequence[Profile], Sequence[Positions] | None], Positions]


def own_ranking(model: Model, among: Mask, request: PickRequest) -> Ranking:
    """What `Profile.top` gives from `among` the model's items."""
    picker = Ranker(model.pool().ranker.scorer, among)

    def rank(profiles: Sequence[Profile], left_out: Sequence[Positions] | None) -> Positions:
        evidence = [profile.evidence for profile in profiles]
        return picker.lists(evidence, [each.posterior for each in profiles], request, left_out)

    return rank


def teams_ranking(
    scorer: Callable[[Profile], object],
    items: Vocabulary,
    model: Model,
    among: Mask,
    request: PickRequest,
) -> Ranking:
    """By the team's scores, one for each of the log's `items`; composed only if that is asked."""
    picker, in_model = (
        Ranker(model.pool().ranker.scorer, among),
        model.parameters.items.positions(items.ids),
    )

    def picks_of(profile: Profile, scores: Floats, left_out: Positions) -> list[int]:
        said, allowed = profile.evidence, among.copy()
        allowed[left_out] = False
        if request.variety or request.max_passed is not None:
            allowed &= scores > -np.inf
            own = replace(request, allowed=allowed, scores=scores, variety=request.variety or 0)
            return list(picker.lists([said], [profile.posterior], own)[0])
        allowed[[*said.liked, *said.disliked, *said.favourites, *dict(said.rated())]] = False
        candidates = in_model[allowed[in_model]]
        return list(candidates[np.argsort(-scores[candidates], kind="stable")[:TOP]])

    def rank(profiles: Sequence[Profile], left_out: Sequence[Positions] | None) -> Positions:
        rows_of: dict[Profile, list[int]] = {}
        for row, profile in enumerate(profiles):
            rows_of.setdefault(profile, []).append(row)
        lists, scores = {}, np.full(len(among), -np.inf)
        for profile, rows in rows_of.items():  # the team's function may be slow
            scores[in_model] = scores_in_order(scorer(profile), items, len(items))
            for row in rows:
                lists[row] = picks_of(profile, scores, left_out[row] if left_out else in_model[:0])
        return padded([lists[row] for row in range(len(profiles))])

    return rank


class Fitted:
    """All that is learned from one seed's training log.

    Attributes:
        positions: For each of the log's items, its position in the model.
    """

    def __init__(self, training: Ratings, settings: Settings, seed: int) -> None:
        self.training, self.settings, self.seed = training, settings, seed
        if isinstance(settings.features, Hook):
            self._model = self._teams_model(settings.features)
        else:
            parameters = train(training, seed, settings.features, settings.factors)
            if settings.protocol == "future":
                # Unlisted, so that a profile's predictions still line up with the log's items.
                parameters = with_catalogue(parameters, training.catalogue, listed=False)
            self._model = Model(parameters)
            if not all(item in self._model for item in settings.include):
                self._model = self._with_logs_catalogue(self._model)
        if settings.pass_weight is not None:
            self._model = self._model.with_pass_weight(settings.pass_weight)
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
        self.positions = self._model.parameters.items.positions(training.items.ids)

    @cached_property
    def log_for_strategies(self) -> Ratings | None:
        """The training log with a column for each of the model's items, if their order agrees."""
        is_aligned = (self.positions == np.arange(len(self.positions))).all()
        return replace(self.training, items=self._model.parameters.items) if is_aligned else None

    def offered(self, withheld: Mask | None) -> Mask:
        """The model's items that may be picked: those `withheld` of the log's, or else all."""
        offered = np.full(len(self._model.parameters.items), withheld is None)
        offered[self.positions] = True if withheld is None else withheld
        return offered

    def ranking(self, model: Model, among: Mask) -> Ranking:
        """The picks from `among` the model's items, by the team's recommender if there is one."""
        request = PickRequest(
            TOP, variety=self.settings.variety, max_passed=self.settings.max_passed
        )
        if (hook := self.settings.recommender) is None:
            return own_ranking(model, among, request)
        return blaming(hook.name, self.seed)(
            teams_ranking(self._scorer, self.training.items, model, among, request)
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
