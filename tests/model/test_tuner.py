"""The tuner: its logistic regression, and the settings that it must allow for."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit

import coldstart
from coldstart.inference.tuning import Tuning
from coldstart.training import tuning, validation
from coldstart.training.validation import KNOWN_SHARE


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([-4, -2, 0]))
def test_the_tuners_logistic_regression_finds_the_optimum_that_scipy_does(seed, level):
    rng, usual, spreads = (
        np.random.default_rng(seed),
        np.array([1, 0, -0.5]),
        np.array([0.4, 0.2, 1]),
    )
    features, offsets = rng.standard_normal((12, 60, 3)), rng.normal(level, 0.5, (12, 60))
    truth = usual + spreads * rng.standard_normal(3)
    hits = rng.random((12, 60)) < expit(offsets + features @ truth + rng.standard_normal((12, 1)))
    importance = tuning._PICKS / np.maximum(hits.sum(axis=1), tuning._PICKS)

    def loss(point):
        weights, levels = point[:3], point[3:]
        log_odds = offsets + features @ weights + levels[:, None]
        misfit = importance @ (np.logaddexp(0, log_odds) - hits * log_odds).sum(axis=1)
        return misfit + (np.sum(((weights - usual) / spreads) ** 2) + levels @ levels) / 2

    fitted = tuning._logistic_regression(list(offsets), list(features), list(hits), usual, spreads)
    assert fitted == pytest.approx(minimize(loss, np.zeros(15)).x[:3], abs=1e-3)


def synthetic_ratings():
    """Each user likes some of ten topics, and gives low ratings to the others."""
    rng = np.random.default_rng(0)
    is_own = (rng.random((600, 10)) < 0.4)[:, np.arange(150) % 10]
    is_liked = rng.random(is_own.shape) < np.where(is_own, 0.4, 0.01)
    is_disliked = rng.random(is_own.shape) < ~is_own * 0.6
    users, items = np.nonzero(is_liked | is_disliked)
    stars = np.where(is_liked[users, items], 5, 1)
    return pd.DataFrame({"user": users, "item": items, "rating": stars})


def test_fit_gives_a_dislike_less_noise_where_dislikes_tell_a_users_taste(
    clicks_model, monkeypatch
):
    monkeypatch.setattr(validation, "_USERS", (60, 120))  # the usual 40 leave it to chance
    telling = coldstart.fit(synthetic_ratings(), liked_at=4).parameters.tuning.dislike_noise
    assert telling < Tuning.dislike_noise
    assert clicks_model.parameters.tuning.dislike_noise == Tuning.dislike_noise  # it has none


def test_fit_tunes_on_scores_that_have_the_half_life_in_them(monkeypatch):
    """Odd items were chosen a year ago and even ones lately, about equally often."""
    pairs = np.argwhere(np.random.default_rng(0).random((300, 100)) < 0.15)
    log = pd.DataFrame(pairs, columns=["user", "item"])
    log["timestamp"] = 1_700_000_000 - 86_400 * (365 * (log.item % 2) + log.user % 7)
    items, offsets, features, regress = [], [], tuning._features, tuning._logistic_regression

    def features_spy(shortlist, *others):
        items.extend(shortlist.items)
        return features(shortlist, *others)

    def regression_spy(given, *others):
        offsets.extend(np.concatenate(given) - math.log(1 - KNOWN_SHARE))
        return regress(given, *others)

    monkeypatch.setattr(tuning, "_features", features_spy)
    monkeypatch.setattr(tuning, "_logistic_regression", regression_spy)
    served = coldstart.fit(log, half_life=30)._scorer.prior_log_odds
    assert served[::2].mean() > served[1::2].mean() + 2
    tuned_on = pd.Series(offsets).groupby(np.array(items) % 2).mean().tolist()
    assert tuned_on == pytest.approx([served[::2].mean(), served[1::2].mean()], abs=0.3)
