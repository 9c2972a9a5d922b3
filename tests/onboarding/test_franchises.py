"""Items that nobody has, guessed series, and lists and grids that one franchise would fill."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import coldstart
from coldstart.server import create_app

COLOURS = ["Red", "Blue", "Gold", "Silver", "Ruby", "Jade", "Pearl", "Black", "White", "Sun"] * 2


@pytest.fixture(scope="module")
def games():
    """Items 0 to 19 are one franchise, which a fifth of the players own much of."""
    rng = np.random.default_rng(0)
    chances = np.tile(0.5 / np.sqrt(1 + rng.permutation(200)), (600, 1))
    chances[:, :20] = np.where(np.arange(600)[:, None] < 120, 0.6, 0.02)
    users, items = np.nonzero(rng.random(chances.shape) < chances)
    titles = [f"Monster {colour}{at}" for at, colour in enumerate(COLOURS)]
    titles += [f"Game{at} quest{at}" for at in range(20, 200)]
    titles += [f"Game{at} quest{at}: bonus pack" for at in range(20, 120)]  # nobody has these
    catalogue = pd.DataFrame({"item": range(300), "title": titles})
    return coldstart.read_ratings(pd.DataFrame({"user": users, "item": items}), items=catalogue)


@pytest.fixture(scope="module")
def shop(games):
    return coldstart.fit(games)


def test_an_item_that_nobody_has_is_no_pick_but_can_be_named_and_filtered_for(shop):
    picks = [shop.fold_in(favourites=[at, at + 1, at + 2]).top() for at in range(20, 118)]
    assert np.mean([max(own) >= 200 for own in picks]) <= 0.02
    assert shop.search("game20 bonus").item[0] == 200
    assert len(shop.fold_in(favourites=[200]).top()) == 10
    add_ons = shop.fold_in(favourites=[25]).top(pool=range(200, 300))
    assert (len(add_ons), add_ons[0]) == (10, 205)


def test_a_new_part_reaches_the_fans_of_its_series(games, shop):
    released = dict.fromkeys(games.catalogue.titles, 10_000.0) | {"205": 10_200.0}
    model = shop.with_catalogue(replace(games.catalogue, released=released))
    assert 205 in model.fold_in(favourites=[25, 130]).top()
    assert 205 not in model.fold_in(favourites=[131, 130]).top()


def test_an_item_that_nobody_has_ranks_lower_in_a_larger_log(games):
    def rank_of_the_pack(users):
        profile = coldstart.fit(games.subset(games.user_codes < users)).fold_in(favourites=[25])
        return profile.top(300, variety=0).index(205)

    assert rank_of_the_pack(30) < rank_of_the_pack(600)


def test_titles_that_only_begin_alike_promote_nothing(games):
    alike = {"30": "Tonari Machi Totoro", "190": "Tonari Machi Stranger", "299": "Tonari Machi OVA"}
    catalogue = replace(games.catalogue, titles=games.catalogue.titles | alike)
    model = coldstart.fit(replace(games, catalogue=catalogue))
    assert 190 not in model.parameters.neighbours.positions[30, :20]
    profile = model.fold_in(favourites=[30])
    assert not {190, 299} & {*profile.top(), *profile.top(variety=0)}
    assert 299 not in set(model.similar(30).item)
    assert profile.top(pool=[299, 100]) == [100, 299]


def test_a_list_has_two_of_a_franchise_unless_the_team_raises_the_caps(shop):
    def monsters(picks):
        return sum(item < 20 for item in picks)

    profile = shop.fold_in(favourites=[0, 1, 2])
    assert monsters(profile.top(variety=0)) == 10
    assert monsters(profile.top()) == 2
    assert monsters(profile.top(20, max_per_series=9)) == 4
    assert monsters(profile.top(max_per_series=4, max_own_series=1)) == 4
    assert monsters(profile.top(max_own_series=0)) == 0
    body = {"favourites": [0, 1, 2], "max_own_series": 1.0}
    reply = TestClient(create_app(shop, max_per_series=3)).post("/recommend", json=body).json()
    assert monsters(pick["item"] for pick in reply["recommendations"]) == 3


def test_taps_do_not_fill_a_grid_with_one_franchise(shop):
    interview = shop.interview(flow="grid12", include=[0])
    tiles = list(interview.next_screen().items)
    for _ in range(4):
        added = interview.more(3, after=[item for item in tiles if item < 20][-1])
        assert len(added) == 3
        assert sum(item < 20 for item in added) <= 1
        tiles += added
    assert sum(item < 20 for item in tiles) <= 3


def test_inspect_counts_unrated_items_and_shows_guesses_that_can_be_turned_off(
    games, cli, tmp_path
):
    games.to_frame().to_csv(log := tmp_path / "log.csv", index=False)
    titles = games.catalogue.titles | dict.fromkeys(["20", "21", "22"], "Dark Tide")
    pd.Series(titles, name="title").rename_axis("item").to_csv(items := tmp_path / "items.csv")
    summary = cli("inspect", log, "--items", items, "--json").json
    assert summary["catalogue_only"] == 100
    assert summary["guessed_series"][0] == {"items": 3, "titles": ["Dark Tide"] * 3}
    assert "100 more that only the catalogue has" in cli("inspect", log, "--items", items).out
    cli("fit", log, "--items", items, "--no-guess-series", "-o", tmp_path / "model")
    picks = coldstart.load(tmp_path / "model").fold_in(favourites=[0, 1, 2]).top()
    assert sum(item < 20 for item in picks) > 2
