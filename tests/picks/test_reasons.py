"""The reasons, for picks that are given by hand."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from ranker_truth import BOOKS, bookshop, user_of

from coldstart.picks.reasons import NEXT_BEST, SHOWN_EARLIER, WIDELY_LIKED, Reason, reasons_for


def reason_for(user, item):
    return reasons_for(user, np.array([item]))[0]


def least_liked(user, topic):
    """Return a sold book of a topic that is not widely liked, and is in no second category."""
    order = user.scorer.most_liked[::-1].tolist()
    return next(at for at in order if at % 3 == topic and at % 7 and 5 < at < BOOKS - 6)


@settings(max_examples=15)
@given(st.lists(st.integers(0, BOOKS - 1), min_size=1, max_size=5, unique=True))
def test_a_reason_names_the_like_that_adds_most_to_the_pick(likes):
    user, rows = user_of(bookshop(), favourites=likes), np.array(likes)
    covariance, picks = user.scorer.covariance, np.setdiff1d(user.scorer.most_liked[45:], likes)
    system = covariance.block(rows, rows) + np.diag(covariance.noise[rows])
    weights = np.linalg.solve(system, (1 - covariance.means[rows]) / covariance.deviations[rows])
    parts = weights[:, None] * covariance.block(rows, picks)
    truth = [likes[own.argmax()] if own.max() > 0 else None for own in parts.T]
    assert [each.because_of for each in reasons_for(user, picks)] == truth


def test_a_reason_says_picked_for_a_favourite_and_liked_for_a_rating():
    named, rated = user_of(bookshop(), favourites=[3]), user_of(bookshop(), {3: 1})
    assert reason_for(named, least_liked(named, 0)) == Reason("because you picked B3", 3)
    assert reason_for(rated, least_liked(rated, 0)) == Reason("because you liked B3", 3)


def test_a_chosen_category_is_the_reason_for_its_own_items_alone():
    user = user_of(bookshop(), categories=["Sea", "Space"])
    found = [each.category for each in reasons_for(user, np.arange(BOOKS))]
    assert found == ["Sea", "Space", None] * (BOOKS // 3)
    assert reason_for(user, 3).reason == "because you chose Sea"


def test_a_pick_that_no_like_raised_is_widely_liked_or_the_next_best_match():
    user = user_of(bookshop(), disliked=[3])
    assert reason_for(user, user.scorer.most_liked[0]) == Reason(WIDELY_LIKED)
    assert reason_for(user, least_liked(user, 0)) == Reason(NEXT_BEST)


def test_the_reason_for_a_passed_tile_says_that_it_was_shown_earlier():
    tile = least_liked(user_of(bookshop()), 0)
    user = user_of(bookshop(), favourites=[3], passed=[tile])
    assert reason_for(user, tile) == Reason("because you picked B3" + SHOWN_EARLIER, 3, passed=True)
