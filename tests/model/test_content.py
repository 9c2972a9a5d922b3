"""Item content: the similarity itself, no log, a small log, new items, and the model file."""

import pickle
import runpy
import signal
import zipfile
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart import InputError
from coldstart.data import Catalogue, read_catalogue
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import ContentIndex
from coldstart.training.content import content_of

pytestmark = pytest.mark.filterwarnings("ignore:with no log", "ignore:no value in item")

TOPICS, ITEMS = 8, 400


def topic_of(items):
    return np.asarray(items) % TOPICS


def described(ids):
    """Synthetic items. Only the description gives away an item's topic."""
    rng = np.random.default_rng(ids[0])
    texts = [
        " ".join([*(f"t{at % TOPICS}w{n}" for n in rng.choice(20, 10)), "the", f"any{at % 7}"])
        for at in ids
    ]
    return pd.DataFrame({"item": ids, "title": [f"Thing{at}" for at in ids], "description": texts})


def log_of(users, each):
    """Synthetic users, each of whom keeps to one topic."""
    rng = np.random.default_rng(0)
    rows = [
        (user, user % TOPICS + TOPICS * at)
        for user in range(users)
        for at in rng.choice(ITEMS // TOPICS, each, replace=False)
    ]
    return pd.DataFrame(rows, columns=["user", "item"])


@pytest.fixture(scope="module")
def items():
    return described(range(ITEMS))


@pytest.fixture(scope="module")
def large(items):
    return coldstart.fit(log_of(800, 12), items=items)


WORDS = st.lists(st.sampled_from(["ab", "cd", "ef", "gh", "ij", "kl"]), max_size=8)


@given(st.lists(WORDS, min_size=2, max_size=12))
def test_similarity_is_tf_idf_with_pivoted_lengths(texts):
    vocabulary = sorted({word for text in texts for word in text})
    counts = np.array([[text.count(word) for word in vocabulary] for text in texts], float)
    frequencies = (counts > 0).sum(axis=0)
    rows = (1 + np.log(np.maximum(counts, 1))) * (counts > 0)
    rows *= np.log((len(texts) + 1) / frequencies)
    rows *= (frequencies > 1) / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9) ** 0.75
    plain, everything = rows @ rows.T, np.arange(len(texts))
    catalogue = Catalogue(descriptions={str(at): " ".join(text) for at, text in enumerate(texts)})
    content = content_of(Vocabulary(list(range(len(texts)))), catalogue)
    assert (content is None) == (not plain.any())
    if content:
        index, found = ContentIndex(content.matrix), np.zeros(len(texts), np.float32)
        ours = index.dots(everything, everything)
        np.testing.assert_allclose(ours / ours.max(), plain / plain.max(), atol=1e-4)
        index.search(everything[:2], np.float32([1, 2]), everything != 1, found)
        np.testing.assert_allclose(found, [1, 2] @ ours[:2] * (everything != 1), rtol=1e-4)


@pytest.mark.parametrize("column", ["description", "embedding"])
@pytest.mark.parametrize("users", [0, 16])
def test_with_a_small_log_or_none_content_gives_tiles_picks_and_reasons(items, column, users):
    noise = np.random.default_rng(0).normal(0, 0.1, (ITEMS, TOPICS))
    items = items.assign(embedding=list(np.eye(TOPICS)[topic_of(items.item)] + noise))
    model = coldstart.fit(
        log_of(users, 4) if users else None, items=items[["item", "title", column]]
    )
    interview = model.interview(flow="search3+grid12")
    interview.pick([3, 11])
    tiles = interview.next_screen().items
    assert sum(topic_of(tiles) == 3) >= 4
    assert list(topic_of(interview.more(3, after=tiles[0]))) == [topic_of(tiles[0])] * 3
    picks = model.fold_in(favourites=[3, 13]).picks(10)
    assert set(topic_of([pick.item for pick in picks])) == {3, 5}
    assert [pick.reason for pick in picks] == [
        f"because you picked Thing{3 if topic_of(pick.item) == 3 else 13}" for pick in picks
    ]
    assert set(topic_of(model.similar(6).item)) == {6}


def test_with_no_log_the_first_grid_covers_the_catalogue_and_popularity_counts(items):
    with pytest.warns(UserWarning, match="no log, assumed that .* equally popular"):
        model = coldstart.fit(items=items)
    assert len(set(topic_of(model.interview(flow="grid12").next_screen().items))) == TOPICS
    assert model.implicit
    selling = coldstart.fit(items=items.assign(sales=np.where(items.item >= 390, 5000, 3)))
    assert set(selling.fold_in().top()) == set(range(390, 400))
    assert 395 in selling.fold_in(favourites=[3]).top(5)
    assert "as popular as the catalogue says" in selling.assumptions[1]


def test_the_commands_fit_a_catalogue_alone_but_do_not_evaluate_it(items, cli, tmp_path):
    items.to_csv(path := tmp_path / "items.csv", index=False)
    seen = cli("inspect", "--items", path, "--json").json
    assert (seen["items"], seen["filled"]["descriptions"], "ratings" in seen) == (400, 400, False)
    assert cli("fit", "--items", path, "-o", tmp_path / "model", "--json").json["items"] == ITEMS
    shown = cli("recommend", tmp_path / "model", "--favourite", 3).out
    assert "because you picked Thing3" in shown
    assert "rating" not in shown
    assert "needs a log" in cli("evaluate", "--items", path).err
    with pytest.raises(InputError, match="needs a log"):
        coldstart.evaluate(items=items)
    with pytest.raises(InputError, match="no two items"):
        coldstart.fit(items=items[["item", "title"]])


def test_evaluate_uses_the_content(items):
    def ndcg(catalogue):
        log = coldstart.read_ratings(log_of(40, 10), items=catalogue)
        return coldstart.evaluate(log, "none@search3", seeds=3).results.ndcg[0]

    assert ndcg(items) > 1.3 * ndcg(items[["item", "title"]])


def test_content_counts_less_the_more_the_log_knows(items):
    misleading = items.copy()
    misleading.loc[3, "description"] = items.description[4]
    small, large = (coldstart.fit(log_of(n, 8), items=misleading) for n in (8, 800))
    assert set(topic_of(small.similar(3, 5).item)) == {4}
    by_log = large.similar(3, 5).item
    assert set(topic_of(by_log[by_log != 4])) == {3}  # 4 has the very same text
    assert by_log[0] != 4
    assert 3 in small.fold_in(favourites=[12, 20]).top(50, variety=0)
    assert 3 not in large.fold_in(favourites=[12, 20]).top(40, variety=0)


@pytest.fixture(scope="module")
def restocked(items):
    """Items from 400 on are in no log. Those from 440 on have just come out."""
    more = pd.concat([items, described(range(400, 480))])
    return more.assign(released=np.where(more.item >= 440, "2026-05-01", "2020-01-01")).assign(
        released=lambda table: table.released.mask(table.item == 0, "2026-03-01")
    )


def test_new_items_reach_those_whom_they_fit_and_old_unsold_ones_nobody(large, restocked, tmp_path):
    large.save(tmp_path / "model")
    model = coldstart.load(tmp_path / "model").with_catalogue(restocked)
    for topic in range(TOPICS):
        profile = model.fold_in(favourites=[topic + 8, topic + 16])
        (added,) = [item for item in profile.top() if item >= ITEMS]
        assert added >= 440
        assert topic_of(added) == topic
        assert sum(item >= ITEMS for item in profile.top(new_share=0.3)) == 3
        assert max(profile.top(new_share=0)) < ITEMS
    assert max(model.fold_in().top()) < ITEMS
    assert set(topic_of(model.fold_in(favourites=[443]).top())) == {3}


def test_a_running_server_takes_new_items_on_a_reload(serve, large, items, restocked, tmp_path):
    def picks():
        reply = httpx.post(f"{address}recommend", json={"favourites": [3, 11]}, timeout=60).json()
        return [row["item"] for row in reply["recommendations"]]

    items.to_csv(path := tmp_path / "items.csv", index=False)
    server, address = serve(large, "--items", path)
    assert max(picks()) < ITEMS
    restocked.to_csv(path, index=False)
    server.send_signal(signal.SIGHUP)
    assert "Now serving" in server.stderr.readline()
    assert max(picks()) >= 440


def test_the_file_keeps_the_vectors_and_not_the_text(restocked, tmp_path):
    catalogue = restocked.assign(embedding=list(np.eye(TOPICS)[topic_of(restocked.item)]), sales=2)
    model = coldstart.fit(log_of(100, 8), items=catalogue)
    model.save(path := tmp_path / "model")
    with zipfile.ZipFile(path) as archive:
        assert b'"version": 5' in archive.read("model.json")
        assert not any(b"t3w1" in archive.read(name) for name in archive.namelist())
    for again in (coldstart.load(path), pickle.loads(pickle.dumps(model))):
        assert again.fingerprint == model.fingerprint
        ours, theirs = (each.fold_in(favourites=[3, 405]).recommend() for each in (model, again))
        pd.testing.assert_frame_equal(ours, theirs)


def test_a_file_whose_terms_are_out_of_range_is_refused(large, tmp_path):
    content = replace(large.parameters.content, terms=-large.parameters.content.terms)
    coldstart.Model(replace(large.parameters, content=content)).save(tmp_path / "model")
    with pytest.raises(InputError, match="terms"):
        coldstart.load(tmp_path / "model")


def test_the_example_embeds_by_meaning(tmp_path):
    from huggingface_hub.errors import HfHubHTTPError, LocalEntryNotFoundError

    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "embed_catalogue.py"))
    texts = ["Puppy kibble", "Dog food", "Laptop charger", "Notebook power adapter"]
    texts += ["Violin strings", "Cello bow", "Running shoes", "Jogging sneakers"]
    pd.DataFrame({"sku": list("abcdefgh"), "title": texts}).to_csv(tmp_path / "a.csv", index=False)
    try:
        example["with_embeddings"](tmp_path / "a.csv").to_parquet(tmp_path / "a.parquet")
    except (HfHubHTTPError, LocalEntryNotFoundError):
        pytest.skip("the sentence model cannot be downloaded")
    model = coldstart.fit(items=read_catalogue(tmp_path / "a.parquet"))
    assert [model.similar(item, 1).item[0] for item in "aceg"] == list("bdfh")
