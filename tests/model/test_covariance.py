"""`Covariance`, against the same matrix written out in full."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ranker_truth import BOOKS, bookshop

from coldstart.inference.covariance import PRIOR_USERS
from coldstart.inference.scorer import Scorer

ROWS = BOOKS + 4  # with the categories'
some_rows = st.lists(st.integers(0, ROWS - 1), max_size=12, unique=True).map(
    lambda rows: np.array(rows, np.intp)
)


@cache
def dense_parts():
    """Return K's parts from the log, and from the words, embeddings and categories."""
    model = bookshop()
    parameters, covariance = model.parameters, model._scorer.covariance
    positions, similarities, factors = parameters.neighbours
    log = (factors @ factors.T).astype(float)
    for item, place in np.argwhere(similarities > 0):
        other = positions[item, place]
        log[item, other] = log[other, item] = similarities[item, place]
    np.fill_diagonal(log, 1)
    log *= parameters.popularity.users / (parameters.popularity.users + PRIOR_USERS)

    scales = np.sqrt(parameters.tuning.content) * covariance._scales[:, None]
    words = scales * parameters.content.matrix.toarray()
    embeddings = scales * parameters.content.embeddings
    is_in = [
        [name in model.describe(at).categories for name in model.categories] for at in model.items
    ]
    categories = np.vstack([is_in * np.sqrt(1 - np.log(covariance.means[BOOKS:])), np.eye(4)])
    categories *= (covariance._category_scales / np.linalg.norm(categories, axis=1))[:, None]
    log, words, embeddings = (
        np.pad(part, (0, ROWS - BOOKS))
        for part in (log, words @ words.T, embeddings @ embeddings.T)
    )
    assert all(part.any() for part in (factors, similarities, words, embeddings))
    return log, embeddings + words + categories @ categories.T


@settings(max_examples=15)
@given(some_rows, some_rows)
def test_a_block_of_the_covariance_equals_that_of_the_dense_matrix(rows, columns):
    block = bookshop()._scorer.covariance.block(rows, columns)
    np.testing.assert_allclose(block, sum(dense_parts())[np.ix_(rows, columns)], atol=1e-5)


def test_the_covariance_is_symmetric(model):
    for each in (model, bookshop()):
        covariance = each._scorer.covariance
        rows = np.arange(len(covariance.means))
        whole = covariance.block(rows, rows)
        np.testing.assert_allclose(whole, whole.T, atol=1e-5)


def test_the_content_counts_most_for_items_that_the_log_lacks():
    variances = dense_parts()[1].diagonal()[:BOOKS]
    assert variances[-6:].min() > 2 * variances[:-6].max()


@settings(max_examples=15)
@given(some_rows, st.integers(0, 10**6))
def test_a_search_with_positive_weights_equals_the_weighted_sum_of_a_blocks_rows(rows, seed):
    covariance, rng = bookshop()._scorer.covariance, np.random.default_rng(seed)
    weights, allowed = rng.uniform(0.1, 2, len(rows)), rng.random(BOOKS) < 0.7
    truth = weights @ covariance.block(rows, np.arange(BOOKS)) * allowed
    np.testing.assert_allclose(covariance.search(rows, weights, allowed), truth, atol=1e-4)


@settings(max_examples=15)
@given(some_rows, st.integers(0, 10**6))
def test_a_search_counts_a_negative_weight_for_the_log_and_not_for_the_content(rows, seed):
    weights = np.random.default_rng(seed).standard_normal(len(rows))
    log, content = dense_parts()
    found = bookshop()._scorer.covariance.search(rows, weights, np.ones(BOOKS, bool))
    truth = weights @ log[rows] + weights.clip(0) @ content[rows]
    np.testing.assert_allclose(found, truth[:BOOKS], atol=1e-4)


def reweighted_and_rebuilt(weight):
    parameters = bookshop().parameters
    rebuilt = Scorer(replace(parameters, tuning=replace(parameters.tuning, content=weight)))
    return bookshop()._scorer.covariance.with_content_weight(weight), rebuilt.covariance


def test_another_content_weight_gives_the_blocks_of_a_covariance_built_with_it():
    rows = np.arange(ROWS)
    reweighted, rebuilt = reweighted_and_rebuilt(1.9)
    assert reweighted.block(rows, rows) == pytest.approx(rebuilt.block(rows, rows), abs=1e-5)


def test_another_content_weight_gives_the_correlations_of_a_covariance_built_with_it():
    rows = np.arange(ROWS)
    found, truth = (each.correlations(rows, rows) for each in reweighted_and_rebuilt(1.9))
    np.testing.assert_allclose(found, truth, atol=1e-5)
