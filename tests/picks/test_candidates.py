"""Candidate generation, against scoring the whole catalogue."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ranker_truth import user_of

from coldstart.picks.candidates import candidates


@given(st.integers(0, 10**6), st.sampled_from([0, 0.02, 0.5, 1]), st.integers(0, 4))
def test_candidates_are_allowed_distinct_ascending_and_enough(model, seed, share, likes):
    rng = np.random.default_rng(seed)
    allowed = rng.random(800) < share
    found = candidates(user_of(model, liked=rng.permutation(model.items)[:likes]), allowed, 30)
    assert allowed[found].all()
    assert (np.diff(found) > 0).all()
    assert min(30, allowed.sum()) <= len(found) <= 60


@pytest.mark.parametrize(("favourites", "passes"), [(0, 0), (1, 0), (3, 20), (20, 0)])
def test_candidates_hold_nearly_all_of_the_ten_best_by_score(model, favourites, passes):
    rng, kept = np.random.default_rng(0), []
    for _ in range(20):
        items = rng.permutation(model.items[:200])
        user = user_of(model, favourites=items[:favourites], passed=items[100 : 100 + passes])
        allowed = ~np.isin(np.arange(800), list(user.evidence.settled))
        best = np.argsort(-user.scorer.score(user, np.arange(800)) * allowed)[:10]
        kept.extend(np.isin(best, candidates(user, allowed, 80)))
    assert np.mean(kept) >= 0.98


def test_candidates_include_the_smaller_of_two_tastes(model):
    genres = np.array([model.describe(item).categories[0] for item in model.items])
    action, romance = (np.array(model.items)[genres == name] for name in ("Action", "Romance"))
    user = user_of(model, favourites=[*action[:3], *romance[:2]])
    allowed = ~np.isin(np.arange(800), user.likes)
    assert np.count_nonzero(genres[candidates(user, allowed, 80)] == "Romance") >= 5
