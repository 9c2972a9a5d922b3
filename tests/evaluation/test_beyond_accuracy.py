"""The picks as a person gets them, and the people in the report."""

import re
from collections import Counter
from dataclasses import replace
from html import escape

import numpy as np
import pandas as pd
import pytest

import coldstart
from coldstart.evaluation.protocols.splits import split_log


@pytest.fixture(scope="module")
def log(demo):
    """The fifty best-known items are five series, and the users have telling ids."""
    frame = demo.to_frame().query("user <= 250 and item <= 150")
    sagas = "Amber", "Birch", "Coral", "Delta", "Ember"
    titles = [f"Tale{at} <b> ({sagas[at % 5]}, #{at})" for at in range(1, 51)]
    items = pd.DataFrame({"item": range(1, 151), "title": titles + [f"T{at}" for at in range(100)]})
    read = coldstart.read_ratings(frame.assign(user="secret" + frame.user.astype(str)), items=items)
    return replace(read, catalogue=read.catalogue.matched_to(read.items))


@pytest.mark.parametrize("variety", [0, None])
def test_the_measures_equal_a_plain_replay(log, variety):
    split, frame = split_log(log, "folds", 0, np.empty(0, int), 2000), log.to_frame()
    model = coldstart.fit(split.training, half_life=None)  # as under a split by users
    counts = np.log(frame.item.value_counts())
    withheld, rows = set(log.items.ids[split.withheld_sets[0]]), []
    for user in log.users.ids[split.new_users]:
        rated = frame[frame.user == user].set_index("item").rating
        if withheld.isdisjoint(rated.index):
            continue
        interview = model.interview(strategy="popular", exclude=withheld)
        while (item := interview.next_question()) is not None:
            interview.answer(item, rated[item]) if item in rated else interview.skip(item)
        picks = interview.profile().top(variety=variety)
        own = counts[rated.index[rated >= log.like_threshold]].mean()
        series = Counter(item % 5 for item in picks if item <= 50)
        rows.append((counts[picks].mean() - own, max(series.values(), default=0) >= 4, own))
    plain = pd.DataFrame(rows, columns=["gap", "flood", "own"])
    result = coldstart.evaluate(log, "popular", seeds=1, withheld_sets=1, variety=variety)
    row, ndcg = result.results.iloc[0], result.sweep.values(0, "ndcg")
    assert row.popularity == pytest.approx(np.exp(plain.gap.mean()))
    assert row.flood == pytest.approx(plain.flood.mean())
    assert (row.flood > 0) == (variety == 0)
    assert row.niche_ndcg == pytest.approx(np.nanmean(ndcg[plain.own <= plain.own.quantile(1 / 3)]))
    assert row.interval_coverage == row.coverage


def test_favourites_are_answered_once_they_are_named_and_the_list_is_reranked(demo):
    def answered(**options):
        arms = "none,none@search3"
        result = coldstart.evaluate(demo, arms, seeds=1, withheld_sets=1, **options)
        return result.results.favourites_answered.tolist()

    (unasked, by_score), (_, reranked) = answered(variety=0), answered(variety=1)
    assert 0 < unasked < by_score < reranked <= 1


def test_a_teams_scores_are_reranked_only_if_asked(log):
    def by_popularity(training):
        return lambda _: np.bincount(training.item_codes, minlength=150)

    plain, reranked = (
        coldstart.evaluate(
            log, "none@search3", seeds=1, recommender=by_popularity, variety=variety
        ).results.iloc[0]
        for variety in (None, 1)
    )
    assert reranked.flood == 0
    assert reranked.popularity < plain.popularity


def test_the_report_follows_three_people_without_their_ids(log, tmp_path):
    arms = "none", "popular@thumbs1x3", "adaptive@search3+grid12x2"
    plays = coldstart.read_ratings(log, implicit=True)
    result = coldstart.compare(plays, *arms, seeds=1)
    result.report(tmp_path / "page")
    page = (tmp_path / "page").read_text()
    order = ["<h1>", "<img", "A mainstream", "A niche", "A mixed", "The figures", "To run it again"]
    assert sorted(order, key=page.index) == order
    assert (page.count('class="visit"'), page.count('class="decision"')) == (9, 1)
    assert "secret" not in page
    assert escape("<b> (") in page
    assert "MSE" not in page.partition("<img")[0] + page.partition("The figures")[2][:999]
    histories = (
        log.to_frame().groupby("user").item.agg(lambda own: {*map(log.catalogue.title, own)})
    )
    for example in result.sweep.scores[2][0].examples.values():
        shown = [entry for screen in example["screens"] for entry in screen["entries"]]
        (history,) = [
            own
            for own in histories
            if len(own) == example["likes"]
            and all(entry["title"] in own for entry in shown if entry["said"])
        ]
        for pick in example["picks"]:
            assert pick["liked"] == (pick["title"] in history)
            assert not pick["liked"] or re.search(re.escape(escape(pick["title"])) + " ✓", page)


def test_on_plays_a_user_says_yes_and_not_how_often(log, tmp_path):
    plays = log.to_frame().assign(rating=4321).rename(columns={"rating": "plays"})
    coldstart.compare(plays, "none", "popular", seeds=1).report(tmp_path / "page")
    page = re.sub("<img.*?>", "", (tmp_path / "page").read_text())
    assert (": yes" in page, ": 4321" in page) == (True, False)
    assert ("10 for a yes or no" in page, "to rate<" in page, "10 to rate" in page) == (
        True,
        False,
        False,
    )
