"""Picks where the log says little or nothing: no log, added items, and a rare category."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import coldstart

pytestmark = pytest.mark.filterwarnings("ignore:with no log")


def invented_words(count, seed=0):
    syllables = ["".join(pair) for pair in product("bdfgklmnprstvz", "aeiou")]
    codes = np.random.default_rng(seed).choice(len(syllables) ** 3, count, replace=False)
    parts = np.transpose(np.unravel_index(codes, [len(syllables)] * 3))
    return ["".join(syllables[at] for at in own).title() for own in parts]


def films(*special):
    """A synthetic catalogue: some titles and genres, then 300 films that share no title word."""
    words, genres = invented_words(600), ["Adventure", "Comedy", "Crime", "Horror", "Romance"]
    others = [(f"{words[2 * at]} {words[2 * at + 1]}", genres[at % 5]) for at in range(300)]
    return pd.DataFrame([*special, *others], columns=["title", "genres"]).reset_index(names="item")


def articles(topics):
    """A synthetic catalogue with an article for each of `topics`, in that topic's own words."""
    rng, words = np.random.default_rng(0), np.reshape(invented_words(360), (30, 12))
    texts = [" ".join(rng.choice(words[topic], 8, replace=False)) for topic in topics]
    ids = range(len(texts))
    return pd.DataFrame({"item": ids, "title": [f"A{at}" for at in ids], "description": texts})


@pytest.mark.parametrize("title", ["Marrow {}", "{} of Captain Marrow"])
def test_with_no_log_one_franchise_does_not_fill_the_picks(title):
    sequels = [(title.format(word), "Adventure") for word in invented_words(12, 1)]
    picks = coldstart.fit(items=films(*sequels)).fold_in(favourites=[0]).top()
    assert 1 <= sum(item < len(sequels) for item in picks) <= 3


def test_with_no_log_one_shared_title_word_does_not_bring_a_film_of_another_genre():
    catalogue = films(("Toy Story", "Comedy"), ("Toy Soldiers", "Horror"), ("Ghost Story", "Crime"))
    picks = coldstart.fit(items=catalogue).fold_in(favourites=[0]).top()
    assert set(catalogue.genres[picks]) == {"Comedy"}


def test_a_no_log_model_begun_on_10_items_learns_the_topics_of_the_next_2000():
    topics = np.append(np.arange(10) % 2, 2 + np.arange(2000) % 18)
    catalogue = articles(topics)
    model = coldstart.fit(items=catalogue[:10]).with_catalogue(catalogue)
    for favourite in range(10, 28):
        profile = model.fold_in(favourites=[favourite])
        assert set(topics[profile.top()]) == {topics[favourite]}
        by_topic = pd.Series(profile.predict()).groupby(topics).mean()
        assert by_topic.pop(topics[favourite]) > 1.5 * by_topic.max()


def test_items_whose_embeddings_are_all_zeros_are_not_twins():
    rng, catalogue = np.random.default_rng(0), films().drop(columns="genres")
    embeddings = 1 + np.eye(8)[catalogue.item % 5] + 0.1 * rng.standard_normal((300, 8))
    embeddings[:5] = 0
    model = coldstart.fit(items=catalogue.assign(embedding=embeddings.tolist()))
    assert set(model.similar(0, 4).item).isdisjoint(range(5))
    assert set(model.fold_in(favourites=[0]).top()).isdisjoint(range(5))


def test_an_added_item_follows_a_later_correction_of_its_row(model):
    known = [(item, model.title(item), *model.describe(item).categories) for item in model.items]

    def with_added(to, genre):
        rows = [*known, (9001, "Zugzwang", genre)]
        return to.with_catalogue(pd.DataFrame(rows, columns=["item", "title", "genres"]))

    mistaken = with_added(model, "Romance")
    horror = {item: 5 for item, _, genre in known[:60] if genre == "Horror"}
    wrong, corrected, right = (
        each.fold_in(horror).predict([9001])[0]
        for each in (mistaken, with_added(mistaken, "Horror"), with_added(model, "Horror"))
    )
    assert corrected == pytest.approx(right, abs=1e-4)
    assert corrected > wrong + 0.1


def check_that_film_noir_leads(model):
    picks = model.fold_in(categories=["Film-Noir"]).picks()
    is_noir = ["Film-Noir" in model.describe(pick.item).categories for pick in picks]
    assert all(is_noir[:3]), [(pick.title, pick.reason) for pick in picks]
    assert sum(is_noir) >= 5
    assert picks[0].reason == "because you chose Film-Noir"


def test_choosing_only_film_noir_on_movielens_puts_film_noir_first(shared_data):
    folder = shared_data / "movielens-small"
    check_that_film_noir_leads(coldstart.fit(folder / "ratings.csv", items=folder / "movies.csv"))


def test_choosing_only_a_rare_category_puts_it_before_the_bestsellers():
    rng, catalogue = np.random.default_rng(0), films()
    catalogue.loc[40::20, "genres"] = "Film-Noir"
    shares = 0.6 / (1 + np.arange(300) / 8)
    log = pd.DataFrame(np.argwhere(rng.random((400, 300)) < shares), columns=["user", "item"])
    check_that_film_noir_leads(coldstart.fit(log, items=catalogue))


@pytest.mark.parametrize(("flow", "count"), [("rate1x10", 10), ("grid12", 18)])
def test_with_no_log_the_first_questions_are_nearly_all_of_different_topics(flow, count):
    topics = np.arange(2000) % count
    items = coldstart.fit(items=articles(topics)).questionnaire(flow=flow).items
    assert len(set(topics[items])) >= len(items) - 1


def test_with_no_log_the_tiles_of_the_first_grid_are_nearly_all_of_different_topics():
    topics = np.arange(2000) % 18
    tiles = coldstart.fit(items=articles(topics)).interview(flow="grid12").next_screen().items
    assert len(set(topics[tiles])) >= 11
