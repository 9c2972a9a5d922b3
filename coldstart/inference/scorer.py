"""The one probability that this user likes an item. Picks, tiles and questions all take it here.

θ gives a first answer: the probability of having seen the item, times that of liking it then. But
twenty factors cannot hold a niche, so a few clues are added to its log-odds, each with its weight
in the model's `Tuning`.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from coldstart.base.arrays import Floats, Positions
from coldstart.inference.evidence import Evidence
from coldstart.inference.leanings import PLAIN, Leanings
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.posterior import Posterior

CLUES = ("factors", "categories", "neighbours", "refusals", "liking", "fame", "level")
_PASSED_OVER = -7.0  # in log-odds: the user has just seen the tile, and did not want it


class Taste(NamedTuple):
    """All that the replies say of one user.

    Attributes:
        evidence: The replies.
        posterior: Of θ.
        likes: The favourites, and then the other items that the user likes.
        leanings: To each category.
        boosts: The same for each combination of categories.
        pulls: For every item, how close it is to the likes.
        pushes: Likewise, to the items shown in vain.
    """

    evidence: Evidence
    posterior: Posterior
    likes: Positions
    leanings: Floats
    boosts: Floats
    pulls: Floats
    pushes: Floats


class Clues(NamedTuple):
    """For some items: θ's log-odds of a like, P(liked | seen), and a row for each of `CLUES`."""

    log_odds: Floats
    liking: Floats
    rows: Floats


class Scorer:
    def __init__(self, likelihoods: Likelihoods) -> None:
        self.likelihoods, self.parameters = likelihoods, likelihoods.parameters
        parameters, self._like_shares = self.parameters, likelihoods.taps.like_shares
        self.leanings = Leanings(parameters, self._like_shares)
        self.weights = np.array([getattr(parameters.tuning, name) for name in CLUES])
        usual = parameters.logged_share / parameters.logged_share.sum()
        vectors = likelihoods.answer.liking.vectors
        self._scatter = (vectors.T * usual.astype(np.float32)) @ vectors
        self._usual_log_odds = logit(self._like_shares.clip(max=1 - 1e-12))
        self._fame = np.log(parameters.seen_share) - usual @ np.log(parameters.seen_share)
        # Sharing a little-known item says more than sharing a bestseller does.
        scale = parameters.tuning.similarity_scale**2
        self._rarity = 0.3 * scale / np.sqrt(parameters.seen_share + 0.01)
        self._surprise = scale * self._like_shares  # of an item that is shown in vain

    def __reduce__(self) -> tuple[object, ...]:
        return Scorer, (self.likelihoods,)

    def taste(self, evidence: Evidence, posterior: Posterior | None = None) -> Taste:
        """`posterior` is that of the evidence, if it is at hand."""
        liked, refused = [*evidence.liked], [*evidence.disliked, *evidence.passed]
        for at, rating in evidence.replies:
            (refused if rating is None or rating < self.parameters.liked_at else liked).append(at)
        likes = np.array(
            [*sorted(evidence.favourites), *sorted({*liked} - {*evidence.favourites})], np.intp
        )
        refusals = np.array(sorted(refused), np.intp)
        leanings = self.leanings.estimate(evidence, likes, refusals)
        neighbours = self.parameters.neighbours
        return Taste(
            evidence,
            posterior or self.likelihoods.posterior(evidence),
            likes,
            leanings,
            self.parameters.categories.blend(leanings),
            neighbours.closeness(likes, self.voices(likes)),
            neighbours.closeness(refusals, self._surprise[refusals]),
        )

    def voices(self, likes: Positions) -> Floats:
        """How much each like says. They overlap, so n of them count as √n."""
        voices: Floats = self._rarity[likes] / max(len(likes), 1) ** 0.5
        return voices

    def probabilities(self, taste: Taste, positions: Positions, question: str = "grid") -> Floats:
        """Of a like or, for a question other than a tile, of having seen the item."""
        clues = self.clues(taste, positions)
        likes: Floats = expit(clues.log_odds + self.weights @ clues.rows)
        return likes if question == "grid" else np.minimum(likes / clues.liking, 1)

    def clues(self, taste: Taste, positions: Positions) -> Clues:
        seen = self.likelihoods.answer.seen.probabilities(taste.posterior, positions) + 1e-12
        liking = ndtr(self.liking_probits(taste.posterior, positions)) + 1e-12
        likes = np.minimum(seen * liking, 1 - 1e-12)
        log_odds = np.log(likes / (1 - likes))
        # The last three only set right what the neighbours add, so they wait for a like.
        rows = np.zeros((len(CLUES), len(positions)))
        rows[0] = log_odds - self._usual_log_odds[positions]
        rows[1] = taste.boosts[self.parameters.categories.combination_of[positions]]
        rows[2] = np.log1p(taste.pulls[positions] / seen)
        rows[3] = np.log1p(taste.pushes[positions] / self.parameters.seen_share[positions])
        if len(taste.likes):
            rows[4], rows[5], rows[6] = np.log(liking), self._fame[positions], 1
        if taste.evidence.passed:
            was_passed = np.zeros(len(taste.pulls), bool)
            was_passed[list(taste.evidence.passed)] = True
            log_odds += _PASSED_OVER * was_passed[positions]
        return Clues(log_odds, liking, rows)

    def liking_probits(self, posterior: Posterior, positions: Positions) -> Floats:
        """One figure for the doubt about θ serves all items, so none gains by being in doubt."""
        vectors, margins, noise = self.likelihoods.answer.liking
        size = vectors.shape[1]
        doubt = np.vdot(self._scatter, posterior.covariance[:size, :size])
        means = vectors.take(positions, axis=0) @ posterior.mean[:size].astype(np.float32)
        probits: Floats = (margins[positions] + means) / np.sqrt(noise[positions] + doubt)
        return probits

    def niche(self, taste: Taste, size: int) -> Positions:
        """Up to `size` items closest to the likes, and the leaders of the favoured categories."""
        close = np.flatnonzero(taste.pulls > 0)
        if len(close) > size:
            close = close[np.argpartition(taste.pulls[close], -size)[-size:]]
        return np.concatenate([close, *map(self.leanings.leaders, favoured_categories(taste))])


def favoured_categories(taste: Taste) -> list[int]:
    """Those that the user chose, and then the three others to which they most plainly lean."""
    plain = np.flatnonzero(taste.leanings > PLAIN)
    strongest = plain[np.argsort(-taste.leanings[plain], kind="stable")[:3]]
    return list(dict.fromkeys([*sorted(taste.evidence.categories), *strongest.tolist()]))
