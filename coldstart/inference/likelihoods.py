"""From all that a user has said to their posterior."""

from functools import cached_property

from coldstart.inference.evidence import Evidence
from coldstart.inference.observations.favourites import Favourites
from coldstart.inference.observations.plays import PlayLikelihood
from coldstart.inference.observations.ratings import RatingLikelihood
from coldstart.inference.observations.taps import Taps
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior


class Likelihoods:
    """Each kind of observation, for one model."""

    scorer: object = None  # kept here by `Scorer.of`

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.answer = (PlayLikelihood if parameters.implicit else RatingLikelihood)(parameters)
        self.taps = Taps(self.answer)

    def __reduce__(self) -> tuple[object, ...]:
        return Likelihoods, (self.parameters,)

    @cached_property
    def favourites(self) -> Favourites:
        return Favourites(self.answer, self.taps.like_shares)

    def posterior(self, evidence: Evidence) -> Posterior:
        """The same for the same replies, in whatever order they came."""
        posterior = self.favourites.posterior(evidence)
        self.answer.update(posterior, sorted(evidence.replies))
        self.taps.update(posterior, evidence)
        return posterior
