"""Greedy design in the dual form, against `select`, and the grids that come from it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coldstart
from coldstart.design.dual import DualGains
from coldstart.onboarding import screen_design
from coldstart.onboarding.flow import RECOMMENDED_FLOW


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 20), st.sampled_from([0.1, 1, 10]))
def test_dual_gains_choose_the_rows_that_forward_selection_does(seed, dimensions, lam):
    rng = np.random.default_rng(seed)
    vectors, (weights, noise) = rng.standard_normal((15, dimensions)), rng.uniform(0.1, 2, (2, 15))
    covariance = vectors @ vectors.T / lam
    criterion, design, chosen = (
        weights @ covariance.diagonal(),
        DualGains(covariance, weights, noise),
        [],
    )
    for _ in range(6):
        gains = design.of_adding()
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        criterion -= gains.max()
        design.add(chosen[-1])
    weight = (vectors.T * weights) @ vectors
    truth = coldstart.select(vectors, 6, lam, method="forward", weight=weight, precision=1 / noise)
    assert sorted(chosen) == sorted(truth.indices)
    assert criterion == pytest.approx(truth.objective, rel=1e-6)


def test_the_recommended_flows_grid_is_the_forward_selection_on_the_covariance(model, monkeypatch):
    """Passes are firm and titles are no series, so that no tile is held back by another rule."""
    model = model.with_catalogue(model.parameters.catalogue, guess_series=False).with_pass_weight(1)
    problems, candidates, tile_design = [], [], screen_design.tile_design

    def gains_spy(covariance, weights, noise):
        problems.append((covariance.astype(float), weights, noise))
        return DualGains(covariance, weights, noise)

    def design_spy(user, items, *others):
        candidates.append(np.array(model.items)[items])
        return tile_design(user, items, *others)

    monkeypatch.setattr(screen_design, "DualGains", gains_spy)
    monkeypatch.setattr(screen_design, "tile_design", design_spy)
    interview = model.interview(flow=RECOMMENDED_FLOW)
    while (screen := interview.next_screen()).kind != "grid":
        interview.pick([])
    covariance, weights, noise = problems[-1]
    values, directions = np.linalg.eigh(covariance)
    vectors = directions * np.sqrt(values.clip(0))
    given = {"weight": (vectors.T * weights) @ vectors, "precision": 1 / noise}
    truth = coldstart.select(vectors, len(screen.items), method="forward", **given)
    assert sorted(screen.items) == sorted(candidates[-1][truth.indices])
