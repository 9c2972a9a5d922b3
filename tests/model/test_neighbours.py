"""The correlations that are fitted to a log, against dense NumPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coldstart
from coldstart.training import neighbours
from coldstart.training.neighbours import FEWEST_SHARED_USERS, KEPT, NeighbourFinder


def synthetic_log(seed, users, items):
    """Ratings from 1 to 5 by users of three tastes, some of them far keener than others."""
    rng = np.random.default_rng(seed)
    is_own = np.arange(users)[:, None] % 3 == np.arange(items) % 3
    chances = rng.random((users, 1)) * rng.random(items) * np.where(is_own, 1, 0.4)
    frame = pd.DataFrame(np.argwhere(rng.random(chances.shape) < chances), columns=["user", "item"])
    return coldstart.read_ratings(frame.assign(rating=1 + np.arange(len(frame)) % 5), liked_at=4)


def partial_correlations(log, counted):
    """Return the weighted correlations, given each user's activity, and the users in common."""
    stars = log.matrix.toarray()[counted]
    columns = np.select([stars >= 4, stars > 0], [1, neighbours._NOT_LIKED])
    is_rated = (stars > 0).astype(float)
    activity = is_rated.sum(axis=1)
    weights = (activity + 5) ** neighbours._WEIGHT_POWER
    joint = np.cov(np.column_stack([columns, activity]).T, aweights=weights, bias=True)
    partial = joint[:-1, :-1] - np.outer(joint[-1, :-1], joint[-1, :-1]) / joint[-1, -1]
    deviations = np.sqrt(joint.diagonal()[:-1] + 1 / len(counted))
    return partial / np.outer(deviations, deviations), is_rated.T @ is_rated


def finder_of(log, held_out):
    return NeighbourFinder(log, held_out, np.random.default_rng(0))


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([(25, 20), (120, 4 * KEPT)]), st.booleans())
def test_neighbours_are_the_largest_weighted_partial_correlations(seed, shape, without_held_out):
    log = synthetic_log(seed, *shape)
    held_out = np.arange(len(log.users)) % 5 == 0
    found = finder_of(log, held_out).find(without_held_out)
    truth, in_common = partial_correlations(log, ~(held_out & without_held_out))
    truth = truth.clip(0) * (in_common >= FEWEST_SHARED_USERS) * (1 - np.eye(len(truth)))
    largest = -np.sort(-np.pad(truth, ((0, 0), (0, KEPT))), axis=1)[:, :KEPT]
    np.testing.assert_allclose(found.similarities, largest, atol=1e-4)
    named = np.take_along_axis(truth, found.positions, axis=1) * (found.similarities > 0)
    np.testing.assert_allclose(named, largest, atol=1e-4)


@pytest.mark.parametrize(("users_in_common", "is_kept"), [(1, False), (2, False), (3, True)])
def test_a_pair_of_neighbours_needs_three_users_in_common(users_in_common, is_kept):
    """Items 100 and 101 have five users each, and so are not left out for being rare."""
    rows = [(user, user % 10) for user in range(60)] + [(user, 100) for user in range(5)]
    rows += [(user + 5 - users_in_common, 101) for user in range(5)]
    rows += [(59, item) for item in range(9)]
    log = coldstart.read_ratings(pd.DataFrame(rows, columns=["user", "item"]))
    nobody, (first, second) = np.zeros(60, bool), log.items.positions([100, 101])
    found = finder_of(log, nobody).find()
    assert (second in found.positions[first][found.similarities[first] > 0]) == is_kept


def test_the_factors_approximate_the_correlations_nearly_as_well_as_their_rank_allows():
    log = synthetic_log(0, 400, 60)
    nobody = np.zeros(len(log.users), bool)
    factors = finder_of(log, nobody).find().factors
    truth, rank = partial_correlations(log, ~nobody)[0], factors.shape[1]
    least_error = np.linalg.norm(np.linalg.eigvalsh(truth)[:-rank])
    assert np.linalg.norm(truth - factors @ factors.T) < 1.1 * least_error < np.linalg.norm(truth)
