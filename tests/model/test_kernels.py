"""Each group of compiled kernels against its plain reference, through a whole fit or sign-up."""

import kernels
import numpy as np
import pytest

import coldstart


def fitted(log, _model):
    parameters = coldstart.fit(log).parameters
    return [parameters.loadings, parameters.offsets, parameters.neighbours.similarities]


def signed_up(log, model):
    interview = model.with_catalogue(log.catalogue).interview(flow="search2+thumbs4+grid6")
    interview.resume(
        model.fold_in({3: 4}, [9], liked=[5], disliked=[6], passed=[7], favourites=[8]), 1
    )
    gains = [question.gain for question in interview.next_questions(4)]
    profile = interview.profile()
    return [profile.posterior.covariance, profile.vector, gains, profile.recommend().score]


@pytest.mark.filterwarnings("ignore:the catalogue has no title")
@pytest.mark.parametrize("group", kernels.REFERENCES)
def test_a_kernel_matches_its_reference(demo, model, group):
    log = coldstart.read_ratings(
        demo.to_frame().query("user <= 200 and item <= 120"), items=demo.catalogue
    )
    job = fitted if kernels.REFERENCES[group][0] == "fit" else signed_up
    compiled = job(log, model)
    with kernels.swapped(group):
        for ours, plain in zip(compiled, job(log, model), strict=True):
            np.testing.assert_allclose(ours, plain, atol=2e-4)
