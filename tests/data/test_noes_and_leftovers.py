"""A no must never pass for a yes in silence, however it is written. All the files are invented."""

import json
import uuid

import numpy as np
import pandas as pd
import pytest
from reading_truth import advice_in, entries, entries_of, heard, known_log

import coldstart
from coldstart.data import read_catalogue, read_matrix

LOG = known_log()
YES = LOG.rating > 2
PAIRS = LOG[["user", "item"]]


def pairs(log):
    return {(user, item) for user, item, _ in entries(log)}


RIGHT = {(str(user), str(item)) for user, item in PAIRS[YES].to_numpy()}


@pytest.mark.parametrize(
    "word",
    [
        *("Don't Like", "did_not_like", "showLessLikeThis", "like_undone", "vote_down"),
        *("purchase_failed", "order_rejected", "purchase_reversal", "play_error", "chargeback"),
    ],
)
def test_a_negated_or_failed_event_does_not_count_as_a_like(word):
    log, said = heard(coldstart.read_ratings, PAIRS.assign(event=np.where(YES, "view", word)))
    assert (pairs(log), said) == (RIGHT, "")


@pytest.mark.parametrize(
    "columns",
    [
        {"quantity": 1, "type": np.where(YES, "sale", "return")},
        {"quantity": 2, "order_status": np.where(YES, "delivered", "returned")},
        {"event": np.where(LOG.rating == 3, "view", "like"), "value": YES * 1},
        {"event": np.where(LOG.rating == 3, "view", "vote"), "value": YES * 2 - 1},
    ],
)
def test_plainly_negative_rows_are_dropped_without_a_warning(columns):
    log, said = heard(coldstart.read_ratings, PAIRS.assign(**columns))
    assert (pairs(log), said) == (RIGHT, "")


@pytest.mark.parametrize(
    "columns",
    [
        {"quantity": 1, "returned": ~YES},
        {"event": "purchase", "is_refunded": ~YES},
        {"plays": 3, "thumbs_down": ~YES * 1},
        {"hours": 2.5, "swipe": np.where(YES, "right", "left")},
        {"line": np.where(YES, "Verkauf", "RETURN")},
        {"disliked": ~YES},
    ],
)
def test_rows_that_may_be_negative_get_a_warning_whose_advice_drops_them(columns):
    frame = PAIRS.assign(**columns)
    advice = advice_in(heard(coldstart.read_ratings, frame)[1])
    options = {name: advice[name] for name in ("event_column", "events")}
    log, said = heard(coldstart.read_ratings, frame, **options)
    assert (pairs(log), said) == (RIGHT, "")


@pytest.mark.parametrize(
    "frame",
    [
        LOG.assign(rating=3 + LOG["item"] % 7 / 4, my_rating=LOG.rating),
        PAIRS.assign(plays=3, enjoyed=LOG.rating),
    ],
)
def test_the_users_own_rating_is_pointed_to(frame):
    column = advice_in(heard(coldstart.read_ratings, frame)[1])["rating_column"]
    log, said = heard(coldstart.read_ratings, frame, rating_column=column)
    assert (entries(log), said) == (entries_of(LOG), "")


def test_rating_events_with_no_ratings_are_doubted():
    frame = PAIRS.assign(event=np.where(YES, "view", "rate"))
    assert "no ratings were found" in heard(coldstart.read_ratings, frame)[1]


WIDE = LOG.assign(user="u" + LOG.user.astype(str)).pivot(
    index="user", columns="item", values="rating"
)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (WIDE.T.rename_axis("title").reset_index(), ""),
        (WIDE.assign(age=np.arange(len(WIDE)) + 18).reset_index(), "left out age"),
    ],
)
def test_wide_tables_give_the_same_entries_as_the_long_log(frame, words):
    log, said = heard(coldstart.read_ratings, frame)
    assert entries(log) == entries_of(LOG.assign(user="u" + LOG.user.astype(str)))
    assert said.partition(",")[0] == words


def test_plain_logs_get_no_warning(tmp_path):
    LOG.assign(time=1_700_000_000).to_csv(tmp_path / "log", header=False, index=False)
    for source, options in (
        (tmp_path / "log", {"time_column": "none"}),
        (LOG.rename(columns={"item": "listing_id"}), {}),
    ):
        log, said = heard(coldstart.read_ratings, source, **options)
        assert (entries(log), said) == (entries_of(LOG), "")


def test_uuids_are_ids(tmp_path):
    frame = LOG.assign(user=[uuid.UUID(int=user) for user in LOG.user])
    frame.to_parquet(tmp_path / "log")
    for source in (frame, tmp_path / "log"):
        assert entries(coldstart.read_ratings(source)) == entries_of(frame)


GENRES = {"1": ["Comedy"], "2": ["Drama"], "3": ["Comedy", "Drama"], "4": ["Drama", "Comedy"]}
FILMS = pd.DataFrame({"id": list(GENRES), "title": ["Ash", "Elm", "Oak", "Yew"]})


@pytest.mark.parametrize(
    "frame",
    [
        FILMS.assign(genres=list(map(" / ".join, GENRES.values()))),
        FILMS.assign(genre_names=[str(tuple(names)) for names in GENRES.values()]),
        FILMS.assign(type="Movie", listed_in=list(map(", ".join, GENRES.values()))),
        FILMS.assign(genre=list(GENRES.values())).explode("genre"),
        FILMS.assign(Comedy=list("YNYY"), Drama=list("NYYY")),
        FILMS.rename(columns={"title": "name"}).assign(
            **{"album.title": "Trees", "genres": list(GENRES.values())}
        ),
    ],
)
def test_a_catalogue_frame_in_any_layout_gives_its_titles_and_genres(frame):
    catalogue, said = heard(read_catalogue, frame)
    assert (list(catalogue.titles.values()), said) == (list(FILMS.title), "")
    assert {key: sorted(names) for key, names in catalogue.categories.items()} == {
        key: sorted(names) for key, names in GENRES.items()
    }


VECTORS = np.random.default_rng(0).normal(size=(4, 3)).round(3)
IDS = [11, 12, 15, 19]


def test_a_column_of_ids_is_never_silently_read_as_a_dimension_of_the_vectors(tmp_path):
    path = tmp_path / "vectors"
    np.savetxt(path, np.column_stack([IDS, VECTORS]))
    assert heard(read_matrix, path)[0][1] == IDS
    pd.DataFrame(VECTORS).assign(last=IDS).to_csv(path, header=False, index=False)
    assert "`id_column=4`" in heard(read_matrix, path)[1]
    frame = pd.DataFrame(VECTORS).add_prefix("f").assign(item_id=IDS, category_id=500)
    (matrix, ids), said = heard(read_matrix, frame)
    assert (matrix.tolist(), ids) == (VECTORS.tolist(), IDS)
    assert "left out category_id" in said


def test_vectors_and_titles_are_read_from_maps_by_id_and_with_odd_ids(tmp_path):
    path, tokens = tmp_path / "file", ['"', "Oak,_The", "a;b", "x"]
    lines = [" ".join(map(str, [token, *row])) for token, row in zip(tokens, VECTORS, strict=True)]
    for text in (
        "\n".join(["4 3", *lines]),
        json.dumps(dict(zip(tokens, VECTORS.tolist(), strict=True))),
    ):
        path.write_text(text)
        matrix, ids = read_matrix(path)
        assert (matrix.tolist(), ids) == (VECTORS.tolist(), tokens)
    path.write_text(json.dumps(titles := dict(FILMS.to_numpy().tolist())))
    assert read_catalogue(path).titles == titles
