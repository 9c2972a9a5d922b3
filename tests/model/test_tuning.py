"""What `fit` tunes on its validation users."""

from dataclasses import replace

import numpy as np
import pandas as pd

import coldstart
from coldstart.inference.tuning import Tuning
from coldstart.training import builtin
from coldstart.training.tuning import usual_tuning
from coldstart.training.validation import simulate_sign_ups


def test_the_model_to_tune_with_has_not_seen_the_validation_users(demo, monkeypatch):
    """Their likes are moved to other items. Only the fit that they have joined may change."""
    judged, fit_tuning = [], builtin.fit_tuning

    def spy(ratings, users, model, rng):
        latent = model.latent
        judged.append((users, latent.loadings, latent.offsets, model.neighbours.similarities))
        return fit_tuning(ratings, users, model, rng)

    monkeypatch.setattr(builtin, "fit_tuning", spy)
    first = coldstart.fit(demo).parameters
    moved = np.where(judged[0][0][demo.user_codes], (demo.item_codes + 400) % 800, demo.item_codes)
    second = coldstart.fit(replace(demo, item_codes=moved)).parameters
    for before, after in zip(*judged, strict=True):
        np.testing.assert_array_equal(before, after)
    assert first.tuning != second.tuning
    assert not np.allclose(first.latent.loadings, second.latent.loadings, atol=0.01)


def test_validation_users_go_through_a_whole_sign_up_from_their_past(demo, model):
    users, rng = np.arange(len(demo.users)) < 30, np.random.default_rng(0)
    sign_ups = simulate_sign_ups(demo, users, model.pool().ranker, rng)
    for said, past, liked_later in sign_ups:
        assert {*said.favourites, *said.liked, *said.disliked} <= set(past)
        assert len(said.asked) >= 24
        assert len(liked_later)
        assert set(past).isdisjoint(liked_later)
    assert any(set(said.passed) & set(later) for said, _, later in sign_ups)
    assert any(said.disliked for said, _, _ in sign_ups)


def test_a_small_log_keeps_the_usual_tuning(demo):
    tuning = coldstart.fit(demo.to_frame().query("user <= 60")).parameters.tuning
    assert tuning == usual_tuning(60)


def test_where_nobody_has_a_taste_the_picks_are_the_most_liked(model):
    rng = np.random.default_rng(0)
    shares = rng.permutation(4 / (np.arange(1000) + 12.0) ** 0.9)
    pairs = np.argwhere(rng.random((3000, 1000)) < shares)
    plain = coldstart.fit(pd.DataFrame(pairs, columns=["user", "item"]))
    untuned = coldstart.Model(replace(plain.parameters, tuning=Tuning()))

    def expected_likes(model):
        named = np.random.default_rng(1).choice(1000, (60, 3), p=shares / shares.sum())
        lists = [model.fold_in(favourites=own).top() for own in named]
        best = [np.sort(np.delete(shares, own))[-10:].sum() for own in named]
        return shares[lists].sum() / sum(best)

    assert expected_likes(plain) > 0.98 > expected_likes(untuned)
    assert plain.parameters.tuning.variety < model.parameters.tuning.variety / 2
