"""Each group of compiled kernels against its plain reference, through a whole fit or sign-up."""

from unittest.mock import Mock, patch

import kernels
import numpy as np
import pytest

import coldstart


def fitted(log, _model):
    parameters = coldstart.fit(log).parameters
    return [
        parameters.latent.loadings,
        parameters.latent.offsets,
        parameters.neighbours.similarities,
    ]


def signed_up(log, model):
    model = model.with_catalogue(log.catalogue)
    interview = model.interview(flow="search2+thumbs4+grid6")
    interview.resume(
        model.fold_in({3: 4}, [9], liked=[5], disliked=[6], passed=[7], favourites=[8]), 1
    )
    gains = [question.gain for question in interview.next_questions(4)]
    profile = interview.profile()
    scores = [profile.recommend(**options).score for options in ({}, {"max_passed": 0})]
    grid = model.interview(flow="search2+grid12")
    grid.pick([8, 5])
    tiles = grid.next_screen().items
    return [profile.posterior.covariance, profile.vector, gains, *scores, tiles]


@pytest.mark.filterwarnings("ignore:the catalogue has no title")
@pytest.mark.parametrize("group", kernels.REFERENCES)
def test_a_kernel_matches_its_reference(demo, model, group):
    log = coldstart.read_ratings(
        demo.to_frame().query("user <= 200 and item <= 120"), items=demo.catalogue
    )
    job = fitted if kernels.REFERENCES[group][0] == "fit" else signed_up
    compiled = job(log, model)
    kind, swaps = kernels.REFERENCES[group]
    spies = [(module, name, Mock(wraps=reference)) for module, name, reference in swaps]
    with patch.dict(kernels.REFERENCES, {group: (kind, spies)}), kernels.swapped(group):
        for ours, plain in zip(compiled, job(log, model), strict=True):
            np.testing.assert_allclose(ours, plain, atol=2e-4)
    assert [name for _, name, spy in spies if not spy.called] == []
