"""A grid that grows, and one user's own categories."""

import json
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.onboarding.strategies import STRATEGIES


def categories_of(model, items):
    return [name for item in items for name in model.describe(item).categories]


def test_a_tap_brings_tiles_that_the_same_people_chose(model, demo):
    seen = (demo.matrix > 0).toarray().astype(float)
    activity = np.column_stack([np.ones(len(seen)), seen.sum(axis=1)])
    correlations = np.corrcoef((seen - activity @ np.linalg.lstsq(activity, seen, rcond=None)[0]).T)
    interview = model.interview(flow="grid12")
    for tile in interview.next_screen().items:
        own = correlations[demo.items.position(tile)]
        added = demo.items.positions(interview.copy().more(3, after=tile))
        assert len(added) == 3
        assert own[added].min() > np.quantile(own, 0.9)


@given(st.lists(st.tuples(st.integers(1, 9), st.none() | st.integers(1, 800)), max_size=6))
def test_no_tile_comes_twice_or_past_the_limits(model, requests):
    interview = model.interview(
        exclude=range(2, 800, 3), flow="search1+grid4x2", max_per_category={"Horror": 3}
    )
    interview.pick([40])
    shown = [40]
    for _ in range(2):
        tiles = interview.next_screen().items
        for n, after in requests:
            tiles += (added := interview.more(n, after))
            assert len(added) == n
            assert after not in added
        assert interview.next_screen().items == tiles
        interview.pick(tiles[-1:])
        shown += tiles
    assert len(set(shown)) == len(shown)
    assert set(shown).isdisjoint(range(2, 800, 3))
    assert categories_of(model, shown[1:]).count("Horror") <= 3
    assert len(interview.profile().passed) == len(shown) - 3


def test_more_tiles_without_a_tap_are_well_known_and_unlike_those_shown(model, demo):
    interview, seen = model.interview(flow="grid6"), (demo.matrix > 0).toarray()
    tiles = demo.items.positions(interview.next_screen().items)
    best_known = [at for at in np.argsort(-seen.sum(axis=0)) if at not in tiles]
    fresh = demo.items.positions(interview.more(6))

    def closeness(items):
        return np.corrcoef(seen[:, items].T, seen[:, tiles].T)[:6, 6:].max(axis=1).mean()

    assert set(fresh) <= set(best_known[:200])
    assert closeness(fresh) < 0.6 * closeness(best_known[:6])


def test_a_growing_grid_keeps_to_a_chosen_category(model):
    interview = model.interview(flow="categories20+grid6")
    interview.pick(["Horror"])
    added = interview.more(6) + interview.more(6, after=interview.next_screen().items[0])
    assert Counter(categories_of(model, added))["Horror"] == 12


def test_a_grid_stops_growing_at_the_end_of_the_pool_or_at_its_limit(model):
    small = model.interview(flow="grid4", pool=range(1, 10))
    assert [len(small.more(4, after)) for after in (None, 700, None, 3)] == [4, 1, 0, 0]
    large = model.interview(flow="grid100")
    assert [len(large.more(60, 5)) for _ in range(3)] == [60, 40, 0]


def test_a_grown_grid_is_saved_and_comes_back(model):
    interview, later = (model.interview(flow="grid4x2") for _ in range(2))
    added = interview.more(after=7)
    grown = interview.next_screen()
    later.resume(json.loads(json.dumps(interview.state())))
    later.pick(added[:1])
    later.more()
    assert later.back() == added[:1]
    assert later.next_screen() == grown


@pytest.mark.parametrize(
    ("flow", "arguments", "words"),
    [("grid4", (3, "never"), "unknown item"), ("grid4", (0,), "n must"), ("rate2", (), "a grid")],
)
def test_a_bad_request_for_more_tiles_adds_none(model, flow, arguments, words):
    interview = model.interview(flow=flow)
    before = interview.state()
    with pytest.raises(coldstart.InputError, match=words):
        interview.more(*arguments)
    assert interview.state() == before


@pytest.mark.parametrize(
    "strategy", sorted(STRATEGIES.keys() - {"none", "tree", "a-optimal-exact"})
)
def test_every_strategy_keeps_to_a_users_categories(model, strategy):
    horror = list(model.pool(only_categories=["Horror"]))
    others = [item for item in model.items if item not in horror]
    for pool, count in ((None, 8), (horror[:3] + others[:20], 3), (others, 0)):
        interview = model.interview(
            flow="grid4x2",
            strategy=strategy,
            pool=pool,
            include=others[:1],
            only_categories=["horror"],
        )
        while interview.next_screen():
            interview.pick()
        assert len(interview.asked) == count
        assert set(interview.asked) <= set(horror)


def test_search_and_picks_keep_to_a_users_categories(model):
    profile = model.interview(only_categories=["Comedy"]).profile()
    picks = pickle.loads(pickle.dumps(profile)).top(20)
    found = model.search("the", 20, only_categories=["Comedy"]).item
    assert categories_of(model, [*picks, *found]).count("Comedy") == 40
    assert profile.top(only_categories=[]) == []
