"""The score: its formula, each reply's noise, and whether it is a calibrated probability."""

from dataclasses import replace

import numpy as np
import pytest
from ranker_truth import BOOKS, bookshop, user_of
from scipy.special import expit

import coldstart
from coldstart.inference.ridge import TAP_NOISE, squashed
from coldstart.inference.terms import TERMS
from coldstart.inference.tuning import Tuning


def with_tuning(model, **settings):
    return coldstart.Model(replace(model.parameters, tuning=Tuning(**settings)))


def test_each_kind_of_reply_is_a_measurement_with_its_own_noise(model):
    model = with_tuning(model, dislike_noise=3, pass_weight=0.5)
    replies = {"favourites": [1], "liked": [2], "disliked": [3], "passed": [4]}
    user = user_of(model, {5: 5, 6: 1}, [7], categories=["Crime"], **replies)
    names = [*model.items, *model.categories]
    yes, no, passed = (TAP_NOISE, 1), (3, 0), (TAP_NOISE / 0.5**2, 0)
    truth = {1: (1, 1), 2: yes, 3: no, 4: passed, 5: yes, 6: no, 7: passed, "Crime": (1, 1)}
    assert {names[row]: (noise, value) for noise, row, value in user.measurements} == truth


def test_the_score_is_the_logistic_of_the_prior_plus_the_weighted_terms():
    weights = {"ridge": 1.3, "latent": 0.4, "popularity": -0.2, "categories": 0.8}
    model = with_tuning(bookshop(), weights=weights, intercept=-0.3)
    replies = {"favourites": [0], "liked": [3], "disliked": [1], "passed": [2, 4]}
    user = user_of(model, categories=["Sea"], **replies)
    scorer, covariance, items = user.scorer, user.scorer.covariance, np.arange(5, BOOKS)
    noise, rows, values = map(np.array, zip(*user.measurements, strict=True))
    system = covariance.block(rows, rows) + np.diag(noise * covariance.noise[rows])
    surprises = (values - covariance.means[rows]) / covariance.deviations[rows]
    terms = {name: term.values(user, items) for name, term in TERMS.items()}
    terms["ridge"] = squashed(np.linalg.solve(system, surprises) @ covariance.block(rows, items))
    assert all(np.ptp(term) > 0.1 for term in terms.values())
    assert (terms["categories"] > 0).tolist() == (items % 3 == 0).tolist()
    truth = expit(scorer.prior_log_odds[items] - 0.3 + sum(weights[at] * terms[at] for at in terms))
    assert scorer.score(user, items) == pytest.approx(truth, rel=1e-4)
    served = model.fold_in(categories=["Sea"], **replies).recommend(pool=items.tolist())
    assert served.score.tolist() == pytest.approx(truth[served.item - 5], rel=1e-4)


@pytest.fixture(scope="module", params=["ratings", "clicks"])
def held_out(request, demo):
    """A model of 700 synthetic users, and which of its items each of the others likes."""
    log = demo if request.param == "ratings" else coldstart.read_ratings(demo, implicit=True)
    model = coldstart.fit(log.subset(log.user_codes < 700))
    values = log.matrix[700:].toarray()[:, log.items.positions(model.items)]
    return model, (values > 0) & log.is_like(values)


@pytest.mark.parametrize(("favourites", "tiles"), [(3, 0), (3, 24)])
def test_the_score_is_a_calibrated_probability_for_held_out_users(held_out, favourites, tiles):
    """Among each user's 50 best items, each third by score is liked about as often as it says."""
    (model, likes), rng, scores, hits = held_out, np.random.default_rng(0), [], []
    ids = np.array(model.items)
    for own in likes[likes.sum(axis=1) >= favourites]:
        liked = set(ids[own].tolist())
        named = rng.permutation(ids[own])[:favourites].tolist()
        shown = set(model.fold_in(favourites=named).top(tiles, variety=0) if tiles else ())
        user = user_of(model, favourites=named, liked=shown & liked, passed=shown - liked)
        items = np.flatnonzero(~np.isin(ids, [*named, *shown]))
        every = user.scorer.score(user, items)
        best = np.argsort(-every)[:50]
        scores.extend(every[best])
        hits.extend(own[items[best]])
    thirds = np.array_split(np.argsort(scores), 3)
    ratios = [np.take(hits, third).mean() / np.take(scores, third).mean() for third in thirds]
    # The intercept is fitted on 40 validation users, so its own error is about a fifth.
    assert 1 / 1.5 < min(ratios) <= max(ratios) < 1.5
