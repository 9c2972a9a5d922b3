"""The one probability that a user likes an item. Picks, tiles and questions all take it from here.

θ gives a first answer: the probability of having seen the item, times that of liking it then. But
twenty factors cannot hold a niche, so a few clues are added to its log-odds, each with its weight
in the model's `Tuning`.

Arrays have one row a user. A sign-up has one user, while an evaluation passes hundreds at once.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtr

from coldstart.base.arrays import Codes, Floats, Positions, Untyped, each_row, padded
from coldstart.base.kernels import compiled
from coldstart.inference.affinity import PLAIN, Leanings
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.posterior import Posterior

CLUES = (
    "factors",
    "categories",
    "neighbours",
    "neighbour_share",
    "refusals",
    "passes",
    "series",
    "creator",
    "liking",
    "fame",
    "level",
)
UNSAID, SKIPPED, PASSED, DISLIKED, LIKED = range(5)  # the last two are never picked
_CELLS_PER_BATCH = 500_000  # users × items
FEW_NEIGHBOURS = 1e-3  # the weight of one neighbour with a similarity of 0.18
_BORROWED = 0.25  # an unrated item's neighbours are borrowed from others, and count for this much


class Tastes(NamedTuple):
    """All that their replies say of some users.

    Attributes:
        evidence: The replies, as they are counted.
        means: Of θ.
        covariances: Of θ.
        likes: The favourites, and then the other items that are liked; filled up with −1.
        refusals: The items that got a firm no; likewise.
        passes: Those that were skipped or passed over, and may only be unknown so far; likewise.
        verdicts: On every item, from `UNSAID` to `LIKED`.
        leanings: To each category.
        boosts: The same for each combination of categories.
        pulls: For every item, how close it is to the likes.
    """

    evidence: Sequence[Evidence]
    means: Floats
    covariances: Floats
    likes: Positions
    refusals: Positions
    passes: Positions
    verdicts: NDArray[np.int8]
    leanings: Floats
    boosts: Floats
    pulls: Floats

    def rows(self, users: list[int]) -> "Tastes":
        """Those of some of the users, who may be repeated."""
        arrays: list[Untyped] = [array[users] for array in self[1:]]
        return Tastes([self.evidence[at] for at in users], *arrays)


class Clues(NamedTuple):
    """For some items: θ's log-odds of a like, P(liked | seen), and the value of each of `CLUES`."""

    log_odds: Floats
    liking: Floats
    values: Floats


class Scorer:
    def __init__(self, likelihoods: Likelihoods) -> None:
        self.likelihoods, self.parameters = likelihoods, likelihoods.parameters
        parameters, self.like_shares = self.parameters, likelihoods.taps.like_shares
        self.leanings = Leanings(parameters, self.like_shares)
        self.weights = np.array([getattr(parameters.tuning, name) for name in CLUES], np.float32)
        usual = parameters.logged_share / parameters.logged_share.sum()
        vectors, margins, noise = likelihoods.answer.liking
        self._scatter = (vectors.T * usual.astype(np.float32)) @ vectors
        self.usual_loadings = usual.astype(np.float32) @ parameters.loadings
        liking = ndtr(margins / np.sqrt(noise + np.trace(self._scatter)))
        self._usual_log_odds = logit((parameters.seen_share * liking).clip(1e-12, 1 - 1e-12))
        self._fame = np.log(parameters.seen_share) - usual @ np.log(parameters.seen_share)
        scale = parameters.tuning.similarity_scale**2
        # Sharing a little-known item says more than sharing a bestseller does.
        self._rarity = 0.3 * scale / np.sqrt(parameters.seen_share + 0.01)
        self._surprise = scale * self.like_shares  # of showing an item in vain

    @classmethod
    def of(cls, likelihoods: Likelihoods) -> "Scorer":
        """The one that a model's pools share."""
        if likelihoods.scorer is None:
            likelihoods.scorer = cls(likelihoods)
        return cast(Scorer, likelihoods.scorer)

    @cached_property
    def like_ranks(self) -> Positions:
        """Each item's place, from 0, in the list of a user of whom nothing is known."""
        return np.argsort(np.argsort(-self.like_shares * ~self.parameters.placed, kind="stable"))

    def __reduce__(self) -> tuple[object, ...]:
        return Scorer.of, (self.likelihoods,)

    def batches(self, evidence: Sequence[Evidence]) -> list[list[int]]:
        """Users to score together. A batch is padded to its longest replies, so like joins like."""
        size = int(np.clip(_CELLS_PER_BATCH // len(self.parameters.items), 1, 64))
        order = sorted(range(len(evidence)), key=lambda user: _size_and_items(evidence[user]))
        return [order[start : start + size] for start in range(0, len(order), size)]

    def tastes(self, evidence: Sequence[Evidence], posteriors: Sequence[Posterior]) -> Tastes:
        parameters = self.parameters
        verdicts = np.zeros((len(evidence), len(parameters.items)), np.int8)
        all_likes, all_refusals, all_passes = [], [], []
        counted = list(map(self.likelihoods.interpreted, evidence))
        is_firm = parameters.tuning.pass_weight == 1
        for own, said, given in zip(verdicts, counted, evidence, strict=True):
            liked = set(said.likes(parameters.liked_at))
            disliked = {*said.disliked, *dict(said.rated())} - liked
            skipped = [at for at, rating in said.replies if rating is None]
            own[skipped], own[list(given.passed)] = SKIPPED, DISLIKED if is_firm else PASSED
            own[list(disliked)], own[list(liked)] = DISLIKED, LIKED
            unknown = {*skipped, *said.passed} - liked
            all_likes.append([*sorted(said.favourites), *sorted(liked.difference(said.favourites))])
            all_refusals.append(sorted(disliked | unknown if is_firm else disliked))
            all_passes.append([] if is_firm else sorted(unknown))
        likes, refusals, passes = padded(all_likes), padded(all_refusals), padded(all_passes)
        leanings = self.leanings.estimate(counted, likes, np.hstack([refusals, passes]))
        return Tastes(
            counted,
            np.array([posterior.mean for posterior in posteriors], np.float32),
            np.array([posterior.covariance for posterior in posteriors], np.float32),
            likes,
            refusals,
            passes,
            verdicts,
            leanings,
            parameters.categories.blend(leanings),
            parameters.neighbours.closeness(likes, self.voices(likes)),
        )

    def voices(self, likes: Positions) -> Floats:
        """How much each like says. They overlap, so n of them count as √n."""
        counts = np.maximum((likes >= 0).sum(axis=1, keepdims=True), 1)
        voices: Floats = self._rarity[likes] / np.sqrt(counts)
        return voices

    def probabilities(self, tastes: Tastes, positions: Positions, question: str = "grid") -> Floats:
        """Of a like or, for a question other than a tile, of having seen the item."""
        clues = self.clues(tastes, positions)
        likes = self.likes_from(clues)
        return likes if question == "grid" else np.minimum(likes / clues.liking, 1)

    def likes_from(self, clues: Clues) -> Floats:
        likes: Floats = expit(clues.log_odds + np.einsum("c,cui->ui", self.weights, clues.values))
        return likes

    def latent_log_odds(self, tastes: Tastes, positions: Positions) -> tuple[Floats, ...]:
        """θ's log-odds of a like; and its parts, the probabilities of seeing and then of liking."""
        seen = ndtr(self._seen_probits(tastes, positions), dtype=float) + 1e-12
        liking = ndtr(self.liking_probits(tastes, positions)) + 1e-12
        likes = np.minimum(seen * liking, 1 - 1e-12)
        return np.log(likes / (1 - likes)), seen, liking

    def clues(self, tastes: Tastes, positions: Positions) -> Clues:
        """`positions` has a row of items for each user."""
        parameters, users = self.parameters, each_row(positions)
        log_odds, seen, liking = self.latent_log_odds(tastes, positions)
        # The last three only set right what the neighbours add, so they wait for a like.
        has_likes = (tastes.likes >= 0).any(axis=1, keepdims=True)
        pass_weights = np.c_[list(map(self.likelihoods.taps.pass_weight, tastes.evidence))]
        values = {
            "factors": log_odds - self._usual_log_odds[positions],
            "categories": tastes.boosts[users, parameters.categories.combination_of[positions]],
            "neighbours": np.log(1 + tastes.pulls[users, positions] / seen),
            "neighbour_share": np.sqrt(self._neighbour_shares(tastes.verdicts, positions)),
            "refusals": self._pushes(tastes.refusals, positions),
            "passes": pass_weights * self._pushes(tastes.passes, positions),
            "series": self._kin(tastes.likes, positions, "series")
            - self._kin(tastes.refusals, positions, "series"),
            "creator": self._kin(tastes.likes, positions, "creators"),
            "liking": has_likes * np.log(liking),
            "fame": has_likes * self._fame[positions],
            "level": has_likes * np.ones(positions.shape),
        }
        return Clues(log_odds, liking, np.array([values[name] for name in CLUES], np.float32))

    def _neighbour_shares(self, verdicts: NDArray[np.int8], positions: Positions) -> Floats:
        """How much of each item's neighbourhood its user likes: item-kNN, normalised by item."""
        shares = np.empty(positions.shape, np.float32)
        rows = np.ascontiguousarray(positions)
        _liked_shares(*self.parameters.neighbours, verdicts, rows, shares)
        shares[self.parameters.placed[positions]] *= _BORROWED
        return shares

    def _pushes(self, sources: Positions, positions: Positions) -> Floats:
        """How close each item is to those that were shown in vain."""
        if not sources.size:
            return np.zeros(positions.shape)
        closeness = self.parameters.neighbours.closeness(sources, self._surprise[sources])
        pushes = closeness[each_row(positions), positions]
        return np.log1p(pushes / self.parameters.seen_share[positions])

    def _kin(self, sources: Positions, positions: Positions, by: str) -> Floats:
        """1 for an item of the same series or creator as one of the sources."""
        groups = self.parameters.kinship.groups.get(by)
        if groups is None or not sources.size:
            return np.zeros(positions.shape)
        users, is_met = each_row(sources), np.zeros((len(sources), len(groups) + 1), bool)
        is_met[users, np.where(sources >= 0, groups[sources], -1)] = True
        return is_met[users, groups[positions]].astype(np.float32)

    def _seen_probits(self, tastes: Tastes, positions: Positions) -> Floats:
        size = self.parameters.exposure_factors
        rows = self.parameters.loadings.take(positions, axis=0)
        means = (rows @ tastes.means[:, :size, None])[..., 0] + self.parameters.intercepts[
            positions
        ]
        variances = np.einsum("uid,uid->ui", rows @ tastes.covariances[:, :size, :size], rows)
        probits: Floats = means / np.sqrt(1 + variances)
        return probits

    def liking_probits(self, tastes: Tastes, positions: Positions) -> Floats:
        """One figure for the doubt about θ serves all items, so none gains by being in doubt."""
        vectors, margins, noise = self.likelihoods.answer.liking
        size = vectors.shape[1]
        doubts = np.einsum("de,ude->u", self._scatter, tastes.covariances[:, :size, :size])
        means = (vectors.take(positions, axis=0) @ tastes.means[:, :size, None])[..., 0]
        probits: Floats = (margins[positions] + means) / np.sqrt(noise[positions] + doubts[:, None])
        return probits

    def niches(self, tastes: Tastes, size: int) -> Positions:
        """Up to `size` items closest to the likes, their sequels, and their categories' leaders.

        An item may stand twice in a row, and −1 is no item.
        """
        positions, similarities = self.parameters.neighbours.of(tastes.likes)
        close = np.where(similarities > 0, positions, -1).reshape(len(positions), -1)
        if close.shape[1] > size:
            pulls = similarities**2 * self.voices(tastes.likes)[..., None]
            # Partitioning is ten times slower among ties, and the padding is all zeros.
            pulls = pulls.reshape(close.shape) - 1e-30 * np.arange(close.shape[1])
            strongest = np.argpartition(pulls, -size, axis=1)[:, -size:]
            close = close[each_row(close), strongest]
        leaders = self.leanings.leaders(favoured_categories(tastes))
        sequels = np.where(tastes.likes >= 0, self.parameters.kinship.following[tastes.likes], -1)
        return np.hstack([close, leaders.reshape(len(close), -1), sequels])


def _size_and_items(said: Evidence) -> tuple[int, list[int], list[int]]:
    return sum(map(len, said)), said.asked, [at for at, _ in said.rated()]


@compiled
def _liked_shares(
    neighbours: Codes,
    similarities: Floats,
    verdicts: NDArray[np.int8],
    positions: Positions,
    shares: Floats,
) -> None:
    """A neighbour weighs its similarity to the fourth power, so that the closest few decide."""
    for user in range(len(positions)):
        for column, item in enumerate(positions[user]):
            liked, total = np.float32(0), np.float32(FEW_NEIGHBOURS)
            for at in range(neighbours.shape[1]):
                weight = similarities[item, at] * similarities[item, at]
                total += weight * weight
                if verdicts[user, np.uint32(neighbours[item, at])] == LIKED:
                    liked += weight * weight
            shares[user, column] = liked / total


def favoured_categories(tastes: Tastes) -> Positions:
    """Those that each user chose, made up to three by any to which they plainly lean; or −1."""
    favoured = [sorted(said.categories) for said in tastes.evidence]
    users, categories = np.nonzero(tastes.leanings > PLAIN)
    order = np.argsort(-tastes.leanings[users, categories], kind="stable")
    for user, category in zip(users[order].tolist(), categories[order].tolist(), strict=True):
        if category not in favoured[user] and len(favoured[user]) < 3:
            favoured[user].append(category)
    return padded(favoured)
