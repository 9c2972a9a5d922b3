from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.picks.request import PickRequest
from coldstart.training.neighbours import FEWEST_SHARED_USERS


def of_genre(model, name):
    return [item for item in model.items if name in model.describe(item).categories]


@pytest.mark.parametrize("said", ["favourites", "liked", "answers", "categories"])
def test_a_fan_gets_their_genre(model, said):
    horror = of_genre(model, "Horror")
    value = {"answers": dict.fromkeys(horror[:5], 5), "categories": ["Horror"]}.get(
        said, horror[:5]
    )
    picks = model.fold_in(**{said: value}).picks()
    assert sum(pick.item in horror for pick in picks) >= 6
    assert picks[0].reason.startswith("because you")
    assert {pick.reason for pick in model.fold_in().picks()} == {"widely liked"}


def test_an_items_score_as_a_pick_equals_its_chance_as_a_question(clicks_model, model):
    interview = clicks_model.interview(flow="categories8+search1+thumbs3")
    interview.pick(["Horror"])
    interview.pick([5])
    for question in interview.next_questions(3):
        (pick,) = interview.profile().picks(pool=[question.item])
        assert question.chance == pytest.approx(pick.score, rel=1e-5)
    for tile in model.questionnaire(flow="grid4").questions:
        (pick,) = model.fold_in().picks(pool=[tile.item])
        assert tile.chance == pytest.approx(pick.score, rel=1e-5)


@given(st.lists(st.integers(1, 800), max_size=6, unique=True), st.sampled_from([0, 0.7]))
def test_the_shortlist_loses_none_of_the_best(model, liked, discovery):
    profile = model.fold_in(liked=liked[::2], passed=liked[1::2])
    assert profile.top(discovery=discovery, variety=0) == profile.top(800, discovery=discovery)[:10]


@given(st.lists(st.lists(st.integers(1, 800), max_size=9, unique=True), min_size=1, max_size=5))
def test_a_list_is_the_same_alone_and_in_a_batch(model, users):
    profiles = [
        model.fold_in(
            favourites=said[:2],
            liked=said[2:4],
            passed=said[4:],
            categories=["Crime"][: len(said) % 2],
        )
        for said in users
    ]
    lists = model.pool().ranker.lists(profiles, PickRequest(10))
    assert (lists + 1).tolist() == [profile.top() for profile in profiles]


def test_the_tuning_is_saved_with_the_model(model, tmp_path):
    tuning = replace(model.parameters.tuning, weights={"ridge": 3.0}, content=0.1)
    (tuned := coldstart.Model(replace(model.parameters, tuning=tuning))).save(tmp_path / "model")
    picks = [
        each.fold_in(liked=[5, 9]).picks()
        for each in (coldstart.load(tmp_path / "model"), tuned, model)
    ]
    assert picks[0] == picks[1] != picks[2]


def test_neighbours_find_a_series_with_no_catalogue_and_hold_no_one_history(demo):
    fans = np.random.default_rng(0).choice(np.arange(1, 900), 12, replace=False)
    extra = [(user, item, 5) for user in fans for item in (901, 902, 903)] + [
        (1, 904, 5),
        (1, 905, 5),
    ]
    log = coldstart.read_ratings(
        pd.concat(
            [demo.to_frame().iloc[:, :3], pd.DataFrame(extra, columns=["user", "item", "rating"])]
        )
    )
    model = coldstart.fit(log)
    picks = {pick.item: pick.reason for pick in model.fold_in(favourites=[901]).picks()}
    assert picks[902] == picks[903] == "because you picked 901"
    seen = (log.matrix > 0).toarray().astype(np.float32)
    positions, similarities, _ = model.parameters.neighbours
    assert (
        np.take_along_axis(seen.T @ seen, positions, axis=1)[similarities > 0].min()
        >= FEWEST_SHARED_USERS
    )


def test_filters_narrow_the_picks_and_discovery_makes_them_less_known(model):
    profile = model.fold_in(liked=[5])
    counts = dict(zip(model.items, model.parameters.log.counts, strict=True))
    everything = profile.recommend(1000).item.tolist()
    wanted = [item for item in everything if item in of_genre(model, "Crime")[:30] and item > 50]
    filters = {"exclude": range(1, 51), "only_categories": ["Crime"]}
    pool = range(1, of_genre(model, "Crime")[29] + 1)
    for either in (pool, model.pool(pool)):
        assert profile.recommend(100, pool=either, **filters).item.tolist() == wanted
    assert profile.recommend(pool=[]).empty
    popularity = [
        np.mean([counts[item] for item in profile.recommend(discovery=d).item]) for d in (0, 0.6, 1)
    ]
    assert popularity[0] > popularity[1] > popularity[2] > 10
    for bad in (
        {"discovery": 2},
        {"discovery": np.nan},
        {"only_categories": ["Opera"]},
        {"pool": [0]},
    ):
        with pytest.raises(coldstart.InputError):
            profile.recommend(**bad)


def test_ratings_alone_give_the_two_released_columns(model):
    assert list(model.fold_in({1: 5}).recommend()) == ["item", "score"]
    assert list(model.fold_in({1: 5}).recommend(reasons=True)) == ["item", "score", "reason"]


def test_an_item_with_no_ratings_is_placed_by_its_categories(demo, model):
    titles = {"901": "New Fright", "902": "New Laugh"}
    genres = {"901": ["Horror"], "902": ["Comedy"]}
    catalogue = replace(
        demo.catalogue,
        titles=demo.catalogue.titles | titles,
        categories=demo.catalogue.categories | genres,
    )
    wider = coldstart.fit(demo, items=catalogue)
    assert wider.items == [*model.items, 901, 902]
    np.testing.assert_allclose(
        wider.fold_in({1: 5}).predict(model.items), model.fold_in({1: 5}).predict(), rtol=1e-6
    )
    assert wider.search("new fri").item[0] == 901
    for genre, best in (("Horror", 901), ("Comedy", 902)):
        assert (
            wider.fold_in(liked=of_genre(model, genre)[:4]).recommend(1, pool=[901, 902]).item[0]
            == best
        )
        before, after = (
            wider.fold_in(favourites=named).recommend(exclude=[901, 902]).item
            for named in ([], [best])
        )
        assert after.isin(of_genre(model, genre)).sum() > before.isin(of_genre(model, genre)).sum()
    assert 901 not in wider.questionnaire(500, "random").items
    assert sorted(wider.questionnaire(2, pool=[901, 902]).items) == [901, 902]


def test_an_unrated_twin_ranks_beside_its_original(demo, model):
    answers = dict.fromkeys(of_genre(model, "Horror")[:4], 5)
    vectors, demo = model.parameters.latent.vectors, demo.to_frame()
    best = (
        coldstart.from_factors(vectors, model.items, ratings=demo, biases=True)
        .fold_in(answers)
        .recommend(1)
        .item[0]
    )
    twinned = coldstart.from_factors(
        np.vstack([vectors, vectors[best - 1]]), [*model.items, 999], ratings=demo, biases=True
    )
    assert {best, 999} <= set(twinned.fold_in(answers).recommend(10).item)


@pytest.mark.filterwarnings("ignore:with no ratings", "ignore:these vectors")
def test_bare_vectors_take_every_reply():
    vectors = np.random.default_rng(0).standard_normal((200, 4))
    interview = coldstart.from_factors(vectors, scale=(1, 5)).interview(flow="search1+grid5")
    interview.pick([0])
    interview.pick([])
    assert (vectors[interview.profile().recommend(5).item] @ vectors[0]).mean() > 0


def test_five_horror_films_bring_back_horror(shared_data):
    folder = shared_data / "movielens-small"
    model = coldstart.fit(folder / "ratings.csv", items=folder / "movies.csv")
    five = [1258, 1997, 1982, 1347, 2459]
    horror = of_genre(model, "Horror")
    assert model.fold_in(favourites=five).recommend().item.isin(horror).sum() >= 6
    assert model.fold_in(dict.fromkeys(five, 5)).recommend().item.isin(horror).sum() >= 4


def test_a_chosen_category_survives_favourites_from_another(model):
    horror, favourites = of_genre(model, "Horror"), of_genre(model, "Comedy")[:3]
    alone, chosen = (
        model.fold_in(favourites=favourites, categories=names) for names in ([], ["Horror"])
    )
    assert len(set(alone.top()) & set(horror)) == 0 < len(set(chosen.top()) & set(horror))


def test_a_like_is_the_reason_only_for_picks_that_it_raised():
    """Item 0 is everyone's first pick anyway. All who saw item 50 also saw it, and item 51."""
    seen = np.random.default_rng(0).random((3000, 60)) < np.append(0.5, np.full(59, 0.1))
    seen[seen[:, 50], 0], seen[:, 51] = True, seen[:, 50]
    model = coldstart.fit(pd.DataFrame(np.argwhere(seen), columns=["user", "item"]), factors=1)
    assert 0 in model.parameters.neighbours.positions[50][:2]
    reasons = {pick.item: pick.because_of for pick in model.fold_in(liked=[50]).picks(2)}
    assert reasons == {51: 50, 0: None}
