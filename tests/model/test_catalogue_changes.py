"""What a model and a server do with a changed or unusual catalogue. All the data is synthetic."""

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import coldstart
from coldstart.server import create_app

pytestmark = pytest.mark.filterwarnings("ignore:the catalogue has no title", "ignore:with no log")


@pytest.fixture(scope="module")
def log():
    """The lower an item's number, the more users have it."""
    rng, weights = np.random.default_rng(0), 1 / np.arange(1, 81)
    chosen = [rng.choice(80, 8, replace=False, p=weights / weights.sum()) + 1 for _ in range(150)]
    return pd.DataFrame({"user": np.repeat(range(150), 8), "item": np.concatenate(chosen)})


@pytest.fixture(scope="module")
def films():
    ids = range(1, 81)
    titles = [f"Saga Night {at}" if at <= 6 else f"Film{at} Word{at % 7}" for at in ids]
    genres = [("Drama", "Horror", "Comedy")[at % 3] for at in ids]
    return pd.DataFrame({"item": ids, "title": titles, "genres": genres})


@pytest.fixture(scope="module")
def titled(log, films):
    return coldstart.fit(log, items=films)


def titles_shown(client, **replies):
    picks = client.post("/recommend?n=100", json=replies).json()["recommendations"]
    tiles = client.post("/screen", json=replies).json()["screen"]["items"]
    named = [pick["because_of"] for pick in picks if pick["because_of"]]
    return {each["title"] for each in picks + tiles + named}


def test_an_item_that_left_the_catalogue_is_not_offered_until_it_is_back(titled, films, tmp_path):
    titled.with_catalogue(films[1:]).with_catalogue(films[2:]).save(tmp_path / "model")
    model = coldstart.load(tmp_path / "model")
    assert set(model.fold_in().top(80)) == set(range(3, 81))
    assert not {1, 2} & set(model.interview(flow="grid24").next_screen().items)
    assert not {1, 2} & set(model.similar(3, 80).item)
    assert model.title(1) == "Saga Night 1"
    assert model.items == titled.items
    assert 1 in model.with_catalogue(films).fold_in().top(80)


@pytest.mark.parametrize("deleted", [1, 45])
@pytest.mark.parametrize("fitted_with_titles", [True, False])
def test_deleted_rows_stay_hidden_after_reloads(log, films, titled, deleted, fitted_with_titles):
    model, left = titled if fitted_with_titles else coldstart.fit(log), films[deleted:]
    options = {"flow": "grid12", "hide_categories": ["Horror"], "include": [2, 3]}
    app = create_app(model.with_catalogue(films), **options)
    for _ in range(2):
        app.state.reload(model.with_catalogue(left))
        for replies in ({}, {"favourites": [1]}):
            shown = titles_shown(TestClient(app), **replies)
            assert shown == set(left.title[left.genres != "Horror"])


def test_a_server_shows_no_bare_id_after_a_fit_without_its_row(log, films):
    client = TestClient(create_app(coldstart.fit(log, items=films[1:]), flow="grid12"))
    assert titles_shown(client) == set(films.title[1:])


def test_a_few_titles_do_not_hide_the_other_items(log, films):
    client = TestClient(create_app(coldstart.fit(log, items=films[:3]), flow="grid12"))
    assert len(titles_shown(client)) == 80


@pytest.mark.parametrize("has_log", [True, False])
def test_a_new_catalogue_keeps_series_unguessed(log, films, has_log):
    def parts(model):
        return sum(item <= 6 for item in model.fold_in().top(10, variety=0, max_per_series=1))

    films = films.assign(popularity=1000 // films.item)
    model = coldstart.fit(log if has_log else None, items=films, guess_series=False)
    assert parts(model.with_catalogue(films)) == parts(model) > 1
    assert parts(model.with_catalogue(films, guess_series=True)) == 1


def test_a_log_that_gets_a_catalogue_keeps_series_unguessed(log, films):
    unguessed = coldstart.read_ratings(log, guess_series=False)
    assert not coldstart.read_ratings(unguessed, items=films).catalogue.guess_series


@pytest.mark.parametrize("first", [1, 10**14, 10**15 - 40, 10**17])
def test_ids_have_the_same_type_with_a_log_and_without(log, films, tmp_path, first):
    for name, table in {"log": log, "films": films}.items():
        table.assign(item=table.item + first).to_csv(tmp_path / f"{name}.csv", index=False)
    logged = coldstart.fit(tmp_path / "log.csv", items=tmp_path / "films.csv")
    assert set(coldstart.fit(items=tmp_path / "films.csv").items) == set(logged.items)


def test_an_added_id_that_javascript_would_round_stays_text(titled, films):
    added = pd.DataFrame({"item": [81, 10**17 + 1], "title": "Another", "genres": "Drama"})
    model = titled.with_catalogue(pd.concat([films, added]))
    assert model.items[-2:] == [81, "100000000000000001"]


@pytest.mark.parametrize("unit", [1e306, 1e-320])
@pytest.mark.parametrize("has_log", [True, False])
def test_the_unit_of_popularity_does_not_change_the_scores(log, films, has_log, unit):
    def scores(popularity):
        model = coldstart.fit(log if has_log else None, items=films.assign(popularity=popularity))
        return model.fold_in().recommend(80, variety=0).set_index("item").score.to_dict()

    sales = films.item + 20.0
    assert scores(sales * unit) == pytest.approx(scores(sales), rel=1e-3)
