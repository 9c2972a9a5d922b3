"""Lists chosen as a whole: interests, series, reasons, similar items and new items."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.base.arrays import first_allowed
from coldstart.data import Catalogue, read_catalogue
from coldstart.data.item_groups import ItemGroups
from coldstart.data.vocabulary import Vocabulary
from coldstart.server import create_app


def of_genre(model, name):
    return [item for item in model.items if name in model.describe(item).categories]


def test_a_second_taste_gets_its_share(model):
    horror = set(of_genre(model, "Horror"))
    profile = model.fold_in(favourites=[*of_genre(model, "Action")[:3], *sorted(horror)[3:5]])
    by_score, reranked = (len(horror & set(profile.top(variety=each))) for each in (0, None))
    assert reranked >= max(by_score + 1, 2)
    table = profile.recommend()
    assert table.score.is_monotonic_decreasing
    chosen = model.fold_in(categories=["Action", "Horror", "Romance"]).top()
    assert (
        min(
            len(set(chosen) & set(of_genre(model, name)))
            for name in ("Action", "Horror", "Romance")
        )
        >= 2
    )


@pytest.fixture(scope="module")
def library(model):
    """Items 1 to 6 are a series, and the first 300 are by one author."""
    titles = {item: f"{item}th tale" for item in model.items}
    titles |= {item: f"Volume{item} (The Saga, #{item})" for item in range(1, 7)}
    authors = [f"Ann Author, Helper {item}" if item <= 300 else None for item in model.items]
    return model.with_catalogue(
        pd.DataFrame({"item": titles.keys(), "title": titles.values(), "author": authors})
    )


@given(st.lists(st.integers(1, 40), max_size=8, unique=True))
def test_picks_keep_the_caps_on_one_series_and_one_creator(library, said):
    picks = library.fold_in(favourites=said[::2], passed=said[1::2]).top()
    assert len(picks) == 10
    assert sum(item <= 6 for item in picks) <= 2
    assert sum(item <= 300 for item in picks) <= 5
    assert not set(picks) & set(said[::2])


def test_the_rules_give_way_where_the_filters_leave_nothing_else(library):
    assert sorted(library.fold_in(passed=[7]).top(pool=range(1, 9))) == list(range(1, 9))


def test_a_series_is_offered_in_order(library):
    def parts(**replies):
        return [
            item
            for item in library.fold_in(**replies).top(8, pool=[*range(1, 7), *range(400, 420)])
            if item <= 6
        ]

    offered = parts(favourites=[1])
    assert offered == [2, 3, 4][: max(len(offered), 1)]
    assert parts(passed=[1, 2]) == [1, 2]
    assert parts(disliked=[1, 2]) == []


@pytest.mark.parametrize(
    ("titles", "previous"),
    [
        (
            [
                "Toy Story 3 (2010)",
                "Toy Story (1995)",
                "Toy Story of Terror (2013)",
                "Toy Story 4 (2019)",
            ],
            [1, -1, -1, 0],
        ),
        (["Star Wars: Episode I (1999)", "Star Wars: Episode IV (1977)"], [1, -1]),
        (
            ["B (Saga, #2)", "A (Saga, #1)", "Extra (Saga, #1.5)", "Box (Saga, #1-2)"],
            [1, -1, 1, -1],
        ),
        (["Rocky III", "Rocky", "Rocky II", "Apollo 13"], [2, -1, 1, -1]),
    ],
)
def test_the_order_of_a_series_is_read_from_titles(titles, previous):
    catalogue = Catalogue({str(at): title for at, title in enumerate(titles)})
    assert ItemGroups(Vocabulary(range(len(titles))), catalogue).previous.tolist() == previous


def test_series_columns_outrank_guesses_from_titles_and_are_saved(model, tmp_path):
    (tmp_path / "items.csv").write_text(
        "id,title,original_title,series,volume\n1,Red 2,Rot,Colours,#2\n2,Blue,,Colours,1\n"
        "3,Red 3,,N/A,\n4,Green,,N/A,\n"
    )
    with pytest.warns(UserWarning, match="no title"):
        model.with_catalogue(read_catalogue(tmp_path / "items.csv")).save(tmp_path / "model")
    loaded = coldstart.load(tmp_path / "model")
    item_groups = loaded.parameters.item_groups
    assert (item_groups.series[:4].tolist(), item_groups.previous[:4].tolist()) == (
        [0, 0, 2, 3],
        [1, -1, -1, -1],
    )
    assert loaded.search("rot").item.tolist() == [1]


def test_a_reason_names_what_raised_the_pick(model):
    rng, raised = np.random.default_rng(0), []
    best_liked = set(model.fold_in().top(25, variety=0))
    for _ in range(15):
        favourites = rng.choice(200, 3, replace=False) + 1
        for pick in model.fold_in(favourites=favourites).picks():
            if pick.because_of is not None:
                without = model.fold_in(favourites=favourites[favourites != pick.because_of])
                raised.append(without.picks(pool=[pick.item])[0].score < pick.score)
            elif pick.category:
                assert pick.category in model.describe(pick.item).categories
            else:
                assert pick.reason != "widely liked" or pick.item in best_liked
    assert len(raised) > 50
    assert np.mean(raised) > 0.95  # a reason leaves out the favourite's effect on θ


def test_a_teams_own_scores_are_reranked(library):
    own = -np.arange(800.0)
    profile = library.fold_in(favourites=[700], passed=[1])
    assert profile.top(3, scores=own, variety=0) == [1, 2, 3]
    assert profile.top(3, scores=own, variety=0, max_passed=0) == [2, 3, 4]
    table = profile.recommend(scores=own)
    assert ((table.item <= 300).sum(), table.score.tolist()) == (5, (1.0 - table.item).tolist())
    assert profile.top(scores=np.exp(own / 50)) == table.item.tolist()
    assert profile.top(scores=pd.Series({9: 1, 700: 3, 500: 2})) == [500, 9]
    for bad in (own[1:], own * np.nan, ["x"] * 800):
        with pytest.raises(coldstart.InputError, match="score"):
            profile.top(scores=bad)


def test_similar_lists_any_number_of_items_in_python_and_on_the_command_line(model, cli):
    table = model.similar(5)
    assert (list(table), table.title[0]) == (["item", "title", "score"], model.title(table.item[0]))
    everything = model.similar(800, 1000)
    assert (set(everything.item), everything.score.is_monotonic_decreasing) == (
        set(range(1, 800)),
        True,
    )
    rows = cli("similar", "demo", model.title(5), "--json").json["similar"]
    assert [row["item"] for row in rows] == table.item.tolist()


@given(st.permutations(range(30)), st.sets(st.integers(0, 29)), st.integers(1, 12))
def test_the_best_known_allowed_items_are_found_under_any_limit(order, allowed, count):
    found = first_allowed(np.array(order), np.isin(range(30), list(allowed)), count)
    assert found.tolist() == [item for item in order if item in allowed][:count]


def test_a_part_that_nobody_has_is_no_pick(model, demo):
    saga = {str(item): f"Long Saga {part}" for part, item in enumerate((30, 60, 90, 901), 1)}
    wider = model.with_catalogue(replace(demo.catalogue, titles=demo.catalogue.titles | saga))
    assert 901 not in wider.fold_in(favourites=[30, 60, 90]).top()  # nothing says that it is new
    assert 901 not in wider.fold_in().top(50)


def test_the_first_grid_after_a_choice_is_of_those_categories(model):
    interview = model.interview(flow="categories8+grid12")
    interview.pick(["Horror", "Romance"])
    genres = Counter(model.describe(item).categories[0] for item in interview.next_screen().items)
    assert genres == {"Horror": 6, "Romance": 6}


def test_variety_reaches_the_server_and_the_command_line(model, cli):
    profile, client = model.fold_in(favourites=[1, 118]), TestClient(create_app(model, variety=1))
    for body, variety in (({}, 1), ({"variety": 0}, 0)):
        rows = client.post("/recommend", json={"favourites": [1, 118]} | body).json()[
            "recommendations"
        ]
        typed = cli("recommend", "--favourite", "1,118", "--variety", variety, "--json").json
        assert [row["item"] for row in rows] == profile.top(variety=variety)
        assert [row["item"] for row in typed["recommendations"]] == profile.top(variety=variety)
    assert profile.top(variety=0) != profile.top(variety=1)
    assert client.post("/recommend", json={"variety": 2}).status_code == 422
    with pytest.raises(coldstart.InputError, match="variety"):
        profile.top(variety=-1)
