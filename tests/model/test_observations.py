"""Each update against importance sampling from the prior, with the likelihood written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from coldstart.inference.acquisition import Acquisition
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.posterior import Posterior


class Truth:
    def __init__(self, model, samples=200_000):
        self.parameters, self.likelihoods = model.parameters, Likelihoods(model.parameters)
        half = np.random.default_rng(0).standard_normal(
            (samples // 2, self.parameters.latent.dimensions), np.float32
        )
        self.thetas = np.vstack([half, -half])

    def seen(self, items):
        p = self.parameters
        return ndtr(
            p.latent.intercepts[items]
            + self.thetas[:, : p.latent.exposure_factors] @ p.latent.loadings[items].T
        )

    def likes(self, items):
        p = self.parameters
        if p.rating.implicit:
            return self.seen(items)
        margins = (
            p.latent.offsets[items]
            + self.thetas @ p.latent.vectors[items].T
            - (p.rating.liked_at - p.rating.scale.step / 2)
        )
        return self.seen(items) * ndtr(margins / np.sqrt(p.latent.noise[items]))

    def check(self, evidence, *expected):
        self.compare(self.likelihoods.posterior(evidence), *expected)

    def compare(self, posterior, weights, tolerance, covariance_tolerance):
        mean = np.average(self.thetas, 0, weights)
        assert np.linalg.norm(posterior.mean - mean) < tolerance * np.linalg.norm(mean) + 0.03
        np.testing.assert_allclose(
            posterior.covariance, np.cov(self.thetas.T, aweights=weights), atol=covariance_tolerance
        )


@pytest.fixture(scope="module", params=["model", "clicks_model"])
def truth(request):
    return Truth(request.getfixturevalue(request.param))


@pytest.mark.parametrize("kind", ["liked", "disliked", "passed"])
@pytest.mark.parametrize("rank", [0, 30])
def test_the_posterior_after_one_tap_matches_importance_sampling(truth, kind, rank):
    item = truth.parameters.popularity.order[rank]
    likes = truth.likes(item)
    disliked = 1 - likes if truth.parameters.rating.implicit else truth.seen(item) - likes
    weights = {"liked": likes, "disliked": disliked, "passed": 1 - likes}[kind]
    posterior = Posterior.prior(truth.parameters.latent.dimensions)
    Likelihoods(truth.parameters.with_pass_weight(1)).taps.update(
        posterior, Evidence(**{kind: (item,)})
    )
    truth.compare(posterior, weights, 0.03, 0.03)


@pytest.mark.parametrize("kappa", [0.3, 0.7, 1])
def test_the_posterior_after_a_whole_grid_matches_importance_sampling(truth, kappa):
    tiles = truth.parameters.popularity.order[:10]
    likes = truth.likes(tiles)
    weights = likes[:, :2].prod(axis=1) * (1 - kappa * likes[:, 2:]).prod(axis=1)
    evidence = Evidence(liked=tuple(tiles[:2]), passed=tuple(tiles[2:]))
    posterior = Likelihoods(truth.parameters.with_pass_weight(kappa)).posterior(evidence)
    truth.compare(posterior, weights, 0.12, 0.1)


@pytest.mark.parametrize("kind", ["model", "clicks_model"])
def test_the_posterior_after_favourites_or_categories_matches_importance_sampling(request, kind):
    truth = Truth(request.getfixturevalue(kind), 40_000)
    likes = truth.likes(slice(None))
    shares = likes / likes.sum(axis=1, keepdims=True)
    named = truth.parameters.popularity.order[[5, 150]]
    truth.check(Evidence(favourites=tuple(named)), shares[:, named].prod(axis=1), 0.3, 0.25)
    categories = truth.parameters.categories
    horror = categories.position("Horror")
    truth.check(
        Evidence(categories=(horror,)),
        shares[:, categories.holding([horror])].sum(axis=1),
        0.3,
        0.25,
    )


def test_obscure_favourites_do_not_say_that_much_was_seen(model):
    obscure = model.parameters.items.ids[model.parameters.popularity.order[400:405]]

    def seen(**replies):
        p, theta = model.parameters, model.fold_in(**replies).vector
        return ndtr(
            p.latent.intercepts + p.latent.loadings @ theta[: p.latent.exposure_factors]
        ).sum()

    assert seen(favourites=obscure) < 0.6 * seen(answers=dict.fromkeys(obscure, 5))


@given(
    st.lists(
        st.tuples(st.integers(0, 60), st.integers(1, 4)), max_size=60, unique_by=lambda x: x[0]
    )
)
def test_any_mixture_keeps_a_valid_posterior_in_any_order(truth, said):
    def posterior(pairs):
        items = truth.parameters.popularity.order
        return truth.likelihoods.posterior(
            Evidence(
                (), *(tuple(items[at] for at, k in pairs if k == kind) for kind in (1, 2, 3, 4))
            )
        )

    forward, backward = posterior(said), posterior(said[::-1])
    assert np.linalg.eigvalsh(forward.covariance).min() > 0
    np.testing.assert_array_equal(forward.mean, backward.mean)


def test_the_gradient_of_a_like_matches_finite_differences(truth):
    taps, items, size = truth.likelihoods.taps, np.arange(20), truth.parameters.latent.dimensions
    mean, step = np.random.default_rng(1).normal(0, 0.5, (2, size))

    def at(mean):
        tapped, (term,) = taps.tile_information(Posterior(mean, np.eye(size) / 2), items)
        return tapped, term.rows

    np.testing.assert_allclose(
        at(mean)[1] @ step, (at(mean + step / 100)[0] - at(mean - step / 100)[0]) * 50, atol=1e-4
    )


def test_a_tiles_gain_is_the_expected_fall_in_the_weighted_trace(truth):
    acquisition = Acquisition(truth.likelihoods, "ranking")
    item = truth.parameters.popularity.order[3]
    likes, weight = truth.parameters.tuning.pass_weight * truth.likes(item), acquisition.weight
    after = sum(
        w.mean() * np.trace(weight @ np.cov(truth.thetas.T, aweights=w)) for w in (likes, 1 - likes)
    )
    before = np.trace(weight @ np.cov(truth.thetas.T))
    gain = acquisition.gains(Posterior.prior(len(weight)), np.array([item]), "grid")[1]
    assert gain[0] == pytest.approx(1 - after / before, rel=0.15)
