"""NumPy's unstable sorts order equal keys by the processor, so no result may depend on that."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import coldstart
from coldstart.base.arrays import top_k

ARGSORT = np.argsort


def argsort(last_first, keys, axis=-1, kind=None):
    """One of the orders that NumPy is free to give."""
    if kind == "stable" or not last_first:
        return ARGSORT(keys, axis, "stable")
    return np.shape(keys)[axis] - 1 - ARGSORT(np.flip(keys, axis), axis, "stable")


def argpartition(last_first, keys, _kth, axis=-1):
    return argsort(last_first, keys, axis)


@given(
    arrays(float, array_shapes(max_dims=1, max_side=40), elements=st.integers(0, 3)),
    st.integers(0, 45),
)
def test_top_k_takes_the_first_of_equal_keys(keys, count):
    expected = sorted(range(len(keys)), key=lambda at: -keys[at])[:count]
    assert sorted(top_k(keys, count)) == sorted(expected)


@pytest.fixture(scope="module")
def log_of_twins(demo):
    """Each item has six copies with the same users, so most scores tie."""
    frame = demo.to_frame().query("user <= 200 and item <= 400")
    return pd.concat([frame.assign(item=frame.item + 400 * copy) for copy in range(7)])


def tiles_and_picks(log_of_twins):
    model, found = coldstart.fit(log_of_twins, factors=3), []
    for first in range(0, 60, 6):
        interview = model.interview(flow="search6+grid24")
        interview.pick(model.items[first : first + 6])
        profile, equal_scores = interview.profile(), np.zeros(len(model.items))
        found += [interview.next_screen().items, profile.top(), profile.top(scores=equal_scores)]
    return model.fingerprint, found


def long_texts_and_twin_embeddings(_log):
    rng = np.random.default_rng(0)
    words = [f"w{number}" for number in range(600)]
    items = {
        "item": range(400),
        "description": [" ".join(rng.choice(words, 300, replace=False)) for _ in range(400)],
        "embedding": np.eye(2)[np.arange(400) % 2].tolist(),
    }
    model = coldstart.fit(items=pd.DataFrame(items), factors=3)
    return model.fingerprint, model.similar(0).item.tolist()


def selection_among_repeated_rows(_log):
    rows = np.tile(np.random.default_rng(0).standard_normal((30, 4)), (40, 1))
    design = coldstart.select(rows, 6)
    return design.indices.tolist(), design.lower_bound


@pytest.mark.filterwarnings("ignore:with no log")
@pytest.mark.parametrize(
    "job", [tiles_and_picks, long_texts_and_twin_embeddings, selection_among_repeated_rows]
)
def test_a_result_is_the_same_whichever_way_numpy_orders_ties(log_of_twins, job, monkeypatch):
    results = []
    for last_first in (False, True):
        monkeypatch.setattr(np, "argsort", partial(argsort, last_first))
        monkeypatch.setattr(np, "argpartition", partial(argpartition, last_first))
        results.append(job(log_of_twins))
    assert results[0] == results[1]
