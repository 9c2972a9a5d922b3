"""The likelihood of each kind of reply, and the posterior of θ that they give together."""

from functools import cached_property

from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods.answers import AnswerLikelihood, PlayLikelihood
from coldstart.inference.likelihoods.favourites import FavouriteLikelihood
from coldstart.inference.likelihoods.ratings import RatingLikelihood
from coldstart.inference.likelihoods.taps import TapLikelihood
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior


class Likelihoods:
    """One model's likelihoods: of answers, of taps and thumbs, and of favourites."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        kind = PlayLikelihood if parameters.rating.implicit else RatingLikelihood
        self.answer: AnswerLikelihood = kind(parameters)
        self.taps = TapLikelihood(self.answer)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.parameters,)

    @cached_property
    def favourites(self) -> FavouriteLikelihood:
        return FavouriteLikelihood(self.answer, self.taps.like_shares)

    def interpreted(self, evidence: Evidence) -> Evidence:
        """Reclassify likes as favourites where too few other items were shown to explain them.

        A history, or thumbs on picks, comes without the items that were shown in vain. Read as
        taps, it would say that the user likes everything. So only as many likes count as taps as
        there are other items shown: the best-known ones, which are likeliest to have been tiles.
        """
        if evidence.passed and not self.parameters.tuning.pass_weight:
            evidence = evidence._replace(passed=())
        taps = len(evidence.passed) + len(evidence.disliked) + len(evidence.replies)
        if len(evidence.liked) <= taps:
            return evidence
        liked = sorted(evidence.liked, key=lambda at: (-self.taps.like_shares[at], at))
        return evidence._replace(
            liked=tuple(liked[:taps]), favourites=(*evidence.favourites, *liked[taps:])
        )

    def posterior(self, evidence: Evidence) -> Posterior:
        """Return the posterior of θ. The order of the replies makes no difference."""
        evidence = self.interpreted(evidence)
        posterior = self.favourites.posterior(evidence)
        self.answer.update(posterior, sorted(evidence.replies))
        self.taps.update(posterior, evidence)
        return posterior
