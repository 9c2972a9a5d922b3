"""Each rule of a list alone, on a shortlist that is written by hand, and their priorities."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from ranker_truth import user_of

import coldstart
from coldstart.base.list_options import LIST_OPTIONS
from coldstart.picks import rules
from coldstart.picks.request import PickRequest
from coldstart.picks.rerank import rerank
from coldstart.picks.rules import Shortlist, caps_for

# Two series with no order, one in order, one author's books, books of no kind, and new releases.
SAGA, TALES, PARTS, BY_ONE = [*range(6)], [*range(6, 12)], [*range(12, 16)], [*range(20, 32)]
PLAIN, NEW_POETRY, NEW_TRAVEL = [*range(40, 60)], [60, 61, 62], [63, 64, 65]
A_POEM = 39


@cache
def library():
    books = pd.DataFrame({"item": range(66), "title": [f"B{at}" for at in range(66)]})
    books["author"] = ["Ann Author" if at in BY_ONE else f"Writer W{at}" for at in books.item]
    books["genres"], books["released"] = "Fiction", "2010-01-01"
    for name, members in (("Saga", SAGA), ("Tales", TALES), ("Parts", PARTS)):
        books.loc[members, "series"] = name
    books.loc[PARTS, "part"] = [1, 2, 3, 4]
    books.loc[[A_POEM, *NEW_POETRY], "genres"], books.loc[NEW_TRAVEL, "genres"] = "Poetry", "Travel"
    books.loc[NEW_POETRY + NEW_TRAVEL, "released"] = "2023-11-10"
    pairs = np.argwhere(np.random.default_rng(0).random((200, 60)) < 0.2)
    log = pd.DataFrame(pairs, columns=["user", "item"]).assign(timestamp=1_700_000_000)
    return coldstart.fit(log, items=books)


def shortlist(items, replies=None, excluded=(), count=10, **options):
    """Make a shortlist whose scores fall in the order of `items`."""
    user, allowed = user_of(library(), **replies or {}), ~np.isin(np.arange(66), excluded)
    request = PickRequest(count, options={"variety": 0.3} | options)
    return Shortlist(user, np.array(items), 1 / (1 + np.arange(len(items))), request, allowed)


def picks(candidates, *only):
    """Return the best list by score that keeps `only` some rules, or else all of them."""
    caps = [rule(candidates) for rule in only] if only else caps_for(candidates)
    chosen, _ = rerank(candidates.scores, candidates.request.count, caps, None, 0)
    return candidates.items[chosen].tolist()


def test_passed_tiles_take_the_usual_share_of_a_list_or_the_one_given():
    for options in ({}, {"max_passed": 0.3}, {"max_passed": 0}):
        most = round(10 * options.get("max_passed", LIST_OPTIONS["max_passed"].usual))
        found = picks(shortlist(PLAIN, {"passed": PLAIN[:10]}, **options), rules.passed_tiles)
        assert found == PLAIN[:most] + PLAIN[10 : 20 - most]


def test_a_given_limit_on_passed_tiles_shortens_the_list_and_the_usual_one_gives_way():
    items, replies = PLAIN[:10], {"passed": PLAIN[:8]}
    assert picks(shortlist(items, replies), rules.passed_tiles) == items
    assert picks(shortlist(items, replies, max_passed=0.1), rules.passed_tiles) == [40, 48, 49]


def test_each_series_has_the_usual_number_of_picks_or_the_one_given():
    for options in ({}, {"max_per_series": 1}, {"max_per_series": 4}):
        most = options.get("max_per_series", LIST_OPTIONS["max_per_series"].usual)
        found = picks(shortlist(SAGA + TALES + PLAIN, **options), rules.per_series)
        assert found == (SAGA[:most] + TALES[:most] + PLAIN)[:10]


@pytest.mark.parametrize(("count", "share", "most"), [(10, 0.3, 3), (3, 0.2, 1), (10, 0, 0)])
def test_the_users_own_series_share_one_limit(count, share, most):
    own, replies = [1, 7, 2, 8, 3, 9], {"favourites": [SAGA[0], TALES[0]]}
    candidates = shortlist(own + PLAIN, replies, count=count, max_own_series=share)
    assert picks(candidates, rules.own_series) == (own[:most] + PLAIN)[:count]


def test_one_creator_has_a_limit_that_rises_with_that_of_a_series():
    usual = rules._PER_CREATOR
    for options, most in (({}, usual), ({"max_per_series": usual + 2}, usual + 2)):
        found = picks(shortlist(BY_ONE + PLAIN, **options), rules.per_creator)
        assert found == (BY_ONE[:most] + PLAIN)[:10]


def test_new_items_take_no_more_than_their_share():
    candidates = shortlist(NEW_TRAVEL + NEW_POETRY + PLAIN, new_share=0.2)
    assert picks(candidates, rules.few_new_items) == NEW_TRAVEL[:2] + PLAIN[:8]


def test_places_are_kept_only_for_new_items_that_resemble_a_like():
    items = PLAIN + NEW_TRAVEL + NEW_POETRY
    for favourite, truth in ((A_POEM, PLAIN[:8] + NEW_POETRY[:2]), (BY_ONE[0], PLAIN[:10])):
        candidates = shortlist(items, {"favourites": [favourite]}, new_share=0.2)
        assert picks(candidates, rules.room_for_new_items) == truth


@pytest.mark.parametrize(
    ("numbers", "liked", "excluded", "truth"),
    [
        pytest.param([1, 2, 3], [], [], [1, 2, 3], id="in order"),
        pytest.param([3, 1, 2], [], [], [1, 2], id="a later part scores highest"),
        pytest.param([2, 3], [], [], [], id="the first part is no candidate"),
        pytest.param([4, 2], [1], [], [2], id="the first part was liked"),
        pytest.param([1, 4], [3], [], [1, 4], id="the third part was liked"),
        pytest.param([2, 4], [], [1], [2], id="the first part cannot be offered"),
    ],
)
def test_a_part_of_a_series_waits_for_the_part_before_it(numbers, liked, excluded, truth):
    def books(parts):
        return [PARTS[number - 1] for number in parts]

    candidates = shortlist(books(numbers) + PLAIN, {"liked": books(liked)}, books(excluded))
    assert picks(candidates, rules.series_order) == (books(truth) + PLAIN)[:10]


def test_a_list_by_score_alone_keeps_only_the_limits_that_were_given():
    items = SAGA[1:] + PARTS[::-1] + BY_ONE + NEW_POETRY + PLAIN
    replies = {"favourites": SAGA[:1], "passed": BY_ONE}
    assert len(caps_for(shortlist(items, replies))) == len(rules.RULES)
    assert caps_for(shortlist(items, replies, variety=0)) == []
    found = picks(shortlist(items, replies, variety=0, max_per_series=1))
    assert found == [SAGA[1], PARTS[-1], *BY_ONE[:8]]


# By priority: a candidate that breaks this rule alone, once the other places are filled.
BREAKERS = {
    "passed_tiles": PLAIN[-1],
    "per_series": TALES[2],
    "own_series": SAGA[1],
    "per_creator": BY_ONE[-1],
    "few_new_items": NEW_TRAVEL[0],
    "series_order": PARTS[2],
}


@pytest.mark.parametrize(("higher", "lower"), list(combinations(BREAKERS, 2)))
def test_of_two_rules_that_cannot_both_hold_the_lower_priority_gives_way(higher, lower):
    others = TALES[:2] + BY_ONE[: rules._PER_CREATOR]
    passed = PLAIN[: len(others)]  # with one more place, half of the list, rounded down
    filling, replies = others + passed, {"favourites": SAGA[:1], "passed": [*passed, PLAIN[-1]]}
    options = {"count": len(filling) + 1, "max_per_series": 2, "max_own_series": 0, "new_share": 0}
    candidates = shortlist([*filling, BREAKERS[higher], BREAKERS[lower]], replies, **options)
    assert picks(candidates) == [*filling, BREAKERS[lower]]


def test_a_place_for_a_new_item_gives_way_to_the_limit_on_passed_tiles():
    replies = {"favourites": [A_POEM], "passed": [*PLAIN[:5], NEW_POETRY[0]]}
    assert picks(shortlist([*PLAIN, NEW_POETRY[0]], replies, new_share=0.1)) == PLAIN[:10]
