"""Scoring: the probability that a user likes an item. Picks, tiles and questions all use it.

The latent factors θ give the probability of having seen the item, times that of liking it. Twenty
factors cannot hold a narrow taste, so further features, such as item-kNN scores and category
affinity, are added to its log-odds. Their weights are the model's `Tuning`.

Arrays have one row a user. A sign-up has one user, while an evaluation passes hundreds at once.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtr

from coldstart.base.arrays import Codes, Floats, Mask, Positions, Untyped, each_row, padded, top_k
from coldstart.base.kernels import compiled
from coldstart.inference.affinity import CLEAR_AFFINITY, CategoryAffinity
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior

FEATURES = (
    "factors",
    "categories",
    "neighbours",
    "neighbour_share",
    "negatives",
    "passes",
    "series",
    "creator",
    "content",
    "cold_content",
    "liking",
    "log_popularity",
    "intercept",
)
NO_FEEDBACK, SKIPPED, PASSED, DISLIKED, LIKED = range(5)  # the last two are never picked
# Titles alone say less than descriptions do, and nothing beside a large log that knows the item.
_TITLES_ALONE = 0.2
_DISLIKE_WEIGHT = 0.5  # of a dislike's content, against a like's
_USUAL_CONTENT = 0.7  # the root of the similarity at which a little-known item gains nothing
_CELLS_PER_BATCH = 500_000  # users × items
SHARE_SMOOTHING = 1e-3  # the weight of one neighbour with a similarity of 0.18


class UserBatch(NamedTuple):
    """Some users' replies and posteriors, as padded arrays with one row a user.

    Attributes:
        evidence: The replies, as `Likelihoods.interpreted` counts them.
        means: The posterior means of θ.
        covariances: The posterior covariances of θ.
        likes: The favourites, and then the other liked items; padded with −1.
        negatives: The items that got a firm no; padded likewise.
        passes: The items that were skipped or passed over; padded likewise.
        feedback_codes: A code for every item, from `NO_FEEDBACK` to `LIKED`.
        affinities: The affinity for each category.
        category_scores: The affinity for each combination of categories.
        knn_scores: Every item's item-kNN score from the likes.
    """

    evidence: Sequence[Evidence]
    means: Floats
    covariances: Floats
    likes: Positions
    negatives: Positions
    passes: Positions
    feedback_codes: NDArray[np.int8]
    affinities: Floats
    category_scores: Floats
    knn_scores: Floats

    def rows(self, users: list[int]) -> "UserBatch":
        """Select some of the users, who may be repeated."""
        arrays: list[Untyped] = [array[users] for array in self[1:]]
        return UserBatch([self.evidence[at] for at in users], *arrays)


class ScoreFeatures(NamedTuple):
    """Some items' latent log-odds of a like, P(liked | seen), and values of the `FEATURES`."""

    log_odds: Floats
    liking: Floats
    values: Floats


class Scorer(Likelihoods):
    """One model's scorer of items. `score` is the entry point."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self.like_shares = self.taps.like_shares
        self.affinities = CategoryAffinity(parameters, self.like_shares)
        self.weights = np.array([getattr(parameters.tuning, name) for name in FEATURES], np.float32)
        usual = parameters.logged_share / parameters.logged_share.sum()
        vectors, margins, noise = self.answer.liking
        self._scatter = (vectors.T * usual.astype(np.float32)) @ vectors
        self.usual_loadings = usual.astype(np.float32) @ parameters.loadings
        liking = ndtr(margins / np.sqrt(noise + np.trace(self._scatter)))
        self._usual_log_odds = logit((parameters.seen_share * liking).clip(1e-12, 1 - 1e-12))
        self._log_popularity = np.log(parameters.seen_share) - usual @ np.log(parameters.seen_share)
        scale = parameters.tuning.similarity_scale**2
        # Sharing a little-known item says more than sharing a bestseller does.
        self._like_weights = 0.3 * scale / np.sqrt(parameters.seen_share + 0.01)
        self._negative_weights = scale * self.like_shares  # of showing an item in vain

    @staticmethod
    def of(likelihoods: Likelihoods) -> "Scorer":
        """Return the likelihoods as a scorer. They are one already, unless from an old pickle."""
        return likelihoods if isinstance(likelihoods, Scorer) else Scorer(likelihoods.parameters)

    @cached_property
    def like_ranks(self) -> Positions:
        """Each item's place, from 0, in the list of a user of whom nothing is known."""
        shares = self.like_shares * np.exp(self.parameters.prior_log_odds)
        return np.argsort(np.argsort(-shares * ~self.parameters.is_cold, kind="stable"))

    def split_into_batches(self, evidence: Sequence[Evidence]) -> list[list[int]]:
        """Group users with replies of similar length, so that batches need little padding."""
        size = int(np.clip(_CELLS_PER_BATCH // len(self.parameters.items), 1, 64))
        order = sorted(range(len(evidence)), key=lambda user: _size_and_items(evidence[user]))
        return [order[start : start + size] for start in range(0, len(order), size)]

    def batch(
        self, evidence: Sequence[Evidence], posteriors: Sequence[Posterior] = ()
    ) -> UserBatch:
        posteriors = posteriors or list(map(self.posterior, evidence))
        parameters = self.parameters
        feedback_codes = np.zeros((len(evidence), len(parameters.items)), np.int8)
        all_likes, all_negatives, all_passes = [], [], []
        counted = list(map(self.interpreted, evidence))
        is_firm = parameters.tuning.pass_weight == 1
        for own, feedback, given in zip(feedback_codes, counted, evidence, strict=True):
            liked = set(feedback.likes(parameters.liked_at))
            disliked = {*feedback.disliked, *dict(feedback.rated())} - liked
            skipped = [at for at, rating in feedback.replies if rating is None]
            own[skipped], own[list(given.passed)] = SKIPPED, DISLIKED if is_firm else PASSED
            own[list(disliked)], own[list(liked)] = DISLIKED, LIKED
            unknown = {*skipped, *feedback.passed} - liked
            all_likes.append(
                [*sorted(feedback.favourites), *sorted(liked.difference(feedback.favourites))]
            )
            all_negatives.append(sorted(disliked | unknown if is_firm else disliked))
            all_passes.append([] if is_firm else sorted(unknown))
        likes, negatives, passes = padded(all_likes), padded(all_negatives), padded(all_passes)
        affinities = self.affinities.estimate(counted, likes, np.hstack([negatives, passes]))
        return UserBatch(
            counted,
            np.array([posterior.mean for posterior in posteriors], np.float32),
            np.array([posterior.covariance for posterior in posteriors], np.float32),
            likes,
            negatives,
            passes,
            feedback_codes,
            affinities,
            parameters.categories.blend(affinities),
            parameters.neighbours.closeness(likes, self.knn_weights(likes)),
        )

    def knn_weights(self, likes: Positions) -> Floats:
        """Weigh each like for item-kNN. Rarer items weigh more, and n likes count as √n."""
        knn_weights: Floats = self._like_weights[likes] / _root_of_count(likes)
        return knn_weights

    def score(self, batch: UserBatch, positions: Positions, question: str = "grid") -> Floats:
        """Return P(like) for each item; or P(seen), if `question` is "rate" or "thumbs"."""
        features = self.features(batch, positions)
        likes = self.like_probabilities(features)
        return likes if question == "grid" else np.minimum(likes / features.liking, 1)

    def like_probabilities(self, features: ScoreFeatures) -> Floats:
        likes: Floats = expit(
            features.log_odds + np.einsum("c,cui->ui", self.weights, features.values)
        )
        return likes

    def latent_log_odds(self, batch: UserBatch, positions: Positions) -> tuple[Floats, ...]:
        """θ's log-odds of a like; and its parts, the probabilities of seeing and then of liking."""
        seen = ndtr(self._seen_probits(batch, positions), dtype=float) + 1e-12
        liking = ndtr(self.liking_probits(batch, positions)) + 1e-12
        likes = np.minimum(seen * liking, 1 - 1e-12)
        return np.log(likes / (1 - likes)), seen, liking

    def features(self, batch: UserBatch, positions: Positions) -> ScoreFeatures:
        """Compute the score's features. `positions` has a row of items for each user."""
        parameters, users = self.parameters, each_row(positions)
        log_odds, seen, liking = self.latent_log_odds(batch, positions)
        # The last three only set right what the neighbours add, so they wait for a like.
        has_likes = (batch.likes >= 0).any(axis=1, keepdims=True)
        pass_weights = np.c_[list(map(self.taps.pass_weight, batch.evidence))]
        groups, knn_scores = parameters.item_groups, batch.knn_scores[users, positions]
        # A series that is only guessed from titles needs the log's support to raise an item.
        in_series = shares_group(groups.confirmed_series, batch.likes, positions)
        if groups.is_guessed:
            guessed = shares_group(groups.series, batch.likes, positions)
            in_series = np.maximum(in_series, guessed * (knn_scores > 0))
        content, cold_content = self.content_features(
            self.content_parts(batch, positions).sum(axis=1), positions
        )
        values = {
            "factors": log_odds - self._usual_log_odds[positions],
            "categories": batch.category_scores[
                users, parameters.categories.combination_of[positions]
            ],
            "neighbours": np.log(1 + knn_scores / seen),
            "neighbour_share": np.sqrt(self._neighbour_shares(batch.feedback_codes, positions)),
            "negatives": self._knn_penalty(batch.negatives, positions),
            "passes": pass_weights * self._knn_penalty(batch.passes, positions),
            "series": in_series - shares_group(groups.series, batch.negatives, positions),
            "creator": shares_group(groups.creators, batch.likes, positions),
            "content": content,
            "cold_content": has_likes * cold_content,
            "liking": has_likes * np.log(liking),
            "log_popularity": has_likes * self._log_popularity[positions],
            "intercept": has_likes * np.ones(positions.shape),
        }
        log_odds = log_odds + parameters.prior_log_odds[positions]
        stacked = np.array([values[name] for name in FEATURES], np.float32)
        return ScoreFeatures(log_odds, liking, stacked)

    def content_parts(self, batch: UserBatch, positions: Positions) -> Floats:
        """Return each item's weighted similarity in content to each like, and then each dislike.

        The shape is (users, likes and dislikes, items). As for item-kNN, n likes count as √n.
        """
        if (content := self.parameters.content) is None or not batch.likes.size:
            return np.zeros((len(positions), batch.likes.shape[1], positions.shape[1]), np.float32)
        parts = content.similarities(np.hstack([batch.likes, batch.negatives]), positions)
        likes, dislikes = np.split(parts, [batch.likes.shape[1]], axis=1)
        likes /= _root_of_count(batch.likes)[..., None]
        if dislikes.size:
            dislikes *= -_DISLIKE_WEIGHT / _root_of_count(batch.negatives)[..., None]
        return parts

    def content_features(self, similarity: Floats, positions: Positions) -> tuple[Floats, Floats]:
        """Return the features `content` and `cold_content`, from the sum of `content_parts`."""
        if (content := self.parameters.content) is None:
            return similarity, similarity
        root = np.sqrt(np.maximum(similarity, 0))
        cold = (root - _USUAL_CONTENT) * self.parameters.coldness[positions]
        worth = 1 if content.is_described else _TITLES_ALONE * self.parameters.has_small_log
        return root * worth, cold

    def _neighbour_shares(self, feedback_codes: NDArray[np.int8], positions: Positions) -> Floats:
        """How much of each item's neighbourhood its user likes: item-kNN, normalised by item."""
        shares = np.empty(positions.shape, np.float32)
        rows = np.ascontiguousarray(positions)
        _liked_shares(*self.parameters.neighbours, feedback_codes, rows, shares)
        return shares

    def _knn_penalty(self, sources: Positions, positions: Positions) -> Floats:
        """Return each item's log item-kNN score from the disliked or passed `sources`."""
        if not sources.size:
            return np.zeros(positions.shape)
        closeness = self.parameters.neighbours.closeness(sources, self._negative_weights[sources])
        scores = closeness[each_row(positions), positions]
        return np.log1p(scores / self.parameters.seen_share[positions])

    def _seen_probits(self, batch: UserBatch, positions: Positions) -> Floats:
        size = self.parameters.exposure_factors
        rows = self.parameters.loadings.take(positions, axis=0)
        means = (rows @ batch.means[:, :size, None])[..., 0] + self.parameters.intercepts[positions]
        variances = np.einsum("uid,uid->ui", rows @ batch.covariances[:, :size, :size], rows)
        probits: Floats = means / np.sqrt(1 + variances)
        return probits

    def liking_probits(self, batch: UserBatch, positions: Positions) -> Floats:
        """Return the probit of P(liked | seen) for each item.

        All items get the same variance. With its own, a disliked but uncertain item would gain.
        """
        vectors, margins, noise = self.answer.liking
        size = vectors.shape[1]
        variances = np.einsum("de,ude->u", self._scatter, batch.covariances[:, :size, :size])
        means = (vectors.take(positions, axis=0) @ batch.means[:, :size, None])[..., 0]
        probits: Floats = (margins[positions] + means) / np.sqrt(
            noise[positions] + variances[:, None]
        )
        return probits

    def related_items(self, batch: UserBatch, size: int, allowed: Mask) -> Positions:
        """Return candidates: the likes' neighbours and sequels, and the categories' top items.

        There are `size` neighbours by the log, and up to as many `allowed` ones by content. An item
        may stand twice in a row, and −1 is no item.
        """
        positions, similarities = self.parameters.neighbours.of(batch.likes)
        close = np.where(similarities > 0, positions, -1).reshape(len(positions), -1)
        if close.shape[1] > size:
            knn_scores = similarities**2 * self.knn_weights(batch.likes)[..., None]
            # Partitioning is ten times slower among ties, and the padding is all zeros.
            knn_scores = knn_scores.reshape(close.shape) - 1e-30 * np.arange(close.shape[1])
            close = close[each_row(close), top_k(knn_scores, size)]
        top_items = self.affinities.top_items(favoured_categories(batch))
        sequels = np.where(batch.likes >= 0, self.parameters.item_groups.following[batch.likes], -1)
        related = [close, top_items.reshape(len(close), -1), sequels]
        if (content := self.parameters.content) is not None and batch.likes.size:
            count = size if content.is_described or self.parameters.has_small_log else size // 4
            related.append(content.index.nearest(batch.likes, count, allowed))
        return np.hstack(related)


def _root_of_count(items: Positions) -> Floats:
    return np.asarray(np.sqrt(np.maximum((items >= 0).sum(axis=1, keepdims=True), 1)))


def shares_group(groups: Positions, sources: Positions, positions: Positions) -> Floats:
    """Return 1 for each item that is in the same group as one of its user's sources."""
    users, is_met = each_row(sources), np.zeros((len(sources), len(groups) + 1), bool)
    is_met[users, np.where(sources >= 0, groups[sources], -1)] = True
    return is_met[users, groups[positions]].astype(np.float32)


def _size_and_items(feedback: Evidence) -> tuple[int, list[int], list[int]]:
    return sum(map(len, feedback)), feedback.asked, [at for at, _ in feedback.rated()]


@compiled
def _liked_shares(
    neighbours: Codes,
    similarities: Floats,
    feedback_codes: NDArray[np.int8],
    positions: Positions,
    shares: Floats,
) -> None:
    """For each item, write to `shares` what share of its neighbours the user likes.

    Each neighbour is weighted by its similarity to the fourth power.
    """
    for user in range(len(positions)):
        for column, item in enumerate(positions[user]):
            liked, total = np.float32(0), np.float32(SHARE_SMOOTHING)
            for at in range(neighbours.shape[1]):
                weight = similarities[item, at] * similarities[item, at]
                total += weight * weight
                if feedback_codes[user, np.uint32(neighbours[item, at])] == LIKED:
                    liked += weight * weight
            shares[user, column] = liked / total


def favoured_categories(batch: UserBatch) -> Positions:
    """Return each user's chosen categories, then those of clear affinity, up to three."""
    favoured = [sorted(feedback.categories) for feedback in batch.evidence]
    users, categories = np.nonzero(batch.affinities > CLEAR_AFFINITY)
    order = np.argsort(-batch.affinities[users, categories], kind="stable")
    for user, category in zip(users[order].tolist(), categories[order].tolist(), strict=True):
        if category not in favoured[user] and len(favoured[user]) < 3:
            favoured[user].append(category)
    return padded(favoured)
