"""The worked example in docs/method.md has the figures that the package computes."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit, logit

from coldstart.inference.ridge import TAP_NOISE, Measurement, Ridge, squashed
from coldstart.inference.terms import TERMS
from coldstart.inference.tuning import Tuning

PAGE = (Path(__file__).parents[2] / "docs" / "method.md").read_text("utf-8")
EXAMPLE = PAGE.split("### A worked example")[1].split("\n#")[0].replace("−", "-")
ALIEN, TITANIC, THE_THING = range(3)


@pytest.fixture
def covariance():
    """The example's table, in the form in which `Ridge` reads a covariance."""
    rows = re.findall(r"^\| [\w ]+ \|((?: [\d.]+ \|){6})$", EXAMPLE, re.MULTILINE)
    table = np.array([row.replace("|", "").split() for row in rows], float)
    means, deviations, noise = table[:, :3].T
    return SimpleNamespace(
        means=means,
        deviations=deviations,
        noise=noise,
        block=lambda rows, columns: table[:, 3:][np.ix_(rows, columns)],
    )


@pytest.fixture
def ridge(covariance):
    passed = Measurement(TAP_NOISE / Tuning().pass_weight ** 2, TITANIC, 0)
    return Ridge(covariance, [Measurement(1, ALIEN, 1), passed])


def test_the_worked_example_has_the_weights_and_tastes_of_ridge(ridge):
    first, second = ridge.weights
    assert f"c₁ = {first:.3f} and c₂ = {second:.3f}." in EXAMPLE
    parts = ridge.parts(np.array([THE_THING, TITANIC]))
    assert f"Alien adds {first:.3f} × 0.6 = {parts[0, 0]:.3f}," in EXAMPLE
    assert f"Titanic adds {second:.3f} × 0.2 = {parts[1, 0]:.3f}." in EXAMPLE
    assert f"The taste is their sum, {parts[:, 0].sum():.3g}." in EXAMPLE
    assert f"the taste for Titanic is 1 × 0.5 = {parts[:, 1].sum():.3g}." in EXAMPLE


def test_the_worked_example_has_the_variance_that_ridge_leaves(ridge):
    assert f"from 1 to {ridge.covariance(np.array([THE_THING])).item():.2f}." in EXAMPLE


def test_the_worked_example_scores_with_the_usual_weight_and_intercept(covariance, ridge):
    weight, intercept = TERMS["ridge"].weight, Tuning().intercept
    added = weight * squashed(ridge.parts(np.array([THE_THING])).sum())
    log_odds = logit(covariance.means[THE_THING]) + added + intercept
    assert f"adds {weight} × asinh(1.4 × 0.6) = {added:.2f} to those" in EXAMPLE
    assert f"the intercept adds {intercept}," in EXAMPLE
    assert f"are {log_odds:.2f}, and the probability is {expit(log_odds):.2f}." in EXAMPLE


def test_the_method_page_lists_each_term_with_its_usual_weight():
    listed = re.findall(r"^\| `(\w+)` \|.*\| ([\d.]+) \|$", PAGE, re.MULTILINE)
    assert {name: float(weight) for name, weight in listed} == {
        name: term.weight for name, term in TERMS.items()
    }
