"""A tile that was passed over is weak evidence, and may come back as a pick."""

from pathlib import Path

import numpy as np
import pytest
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.server import create_app

OLD_FILES = sorted(Path(__file__).parents[1].glob("model/version-*/*.coldstart"))


@pytest.fixture(scope="module")
def replies(model):
    """A tap on one of the 25 likeliest tiles, which are then the best picks too."""
    tapped, *passed = model.fold_in(favourites=[40]).top(25, variety=0)
    return {"favourites": [40], "liked": [tapped], "passed": passed}


@pytest.mark.parametrize("features", ["builtin", "surprise", "implicit"])
def test_a_pass_moves_the_vector_by_its_weight_and_a_thumb_down_in_full(demo, replies, features):
    log = coldstart.read_ratings(demo, implicit=features == "implicit")
    fitted = coldstart.fit(log, features=features, factors=8)
    models = [fitted.with_pass_weight(weight) for weight in (0, 0.25, 0.5, 1)]
    vectors = [each.fold_in(**replies).vector for each in models]
    np.testing.assert_array_equal(vectors[0], models[0].fold_in(**replies | {"passed": []}).vector)
    distances = [np.linalg.norm(vector - vectors[1]) for vector in vectors[2:]]
    assert 0 < distances[0] < distances[1] / 2
    thumbs = [each.fold_in(liked=[1], disliked=[2]).vector for each in models]
    assert all(np.array_equal(thumbs[0], other) for other in thumbs)


def test_with_no_weight_a_pass_changes_no_score(model, replies):
    ignoring = model.with_pass_weight(0)
    first, second = (
        ignoring.fold_in(**replies | {"passed": passed}).recommend(800, variety=0).iloc[:, :2]
        for passed in ([], replies["passed"])
    )
    assert first.equals(second)


def test_passes_with_no_tap_barely_change_the_picks_or_the_vector(model):
    best = model.fold_in().top(24, variety=0)
    assert len(set(model.fold_in(passed=best).top(variety=0)) & set(best[:10])) >= 9
    shifts = [
        np.linalg.norm(each.fold_in(passed=best).vector)
        for each in (model, model.with_pass_weight(1))
    ]
    # Their pass weight is a tenth of the model's, and the shift is less than linear in it.
    assert 0 < shifts[0] < 2 * (model.pass_weight / 10) * shifts[1]


@given(st.integers(1, 30), st.sampled_from([None, 0, 0.1, 0.3, 1]), st.sampled_from([None, 0, 1]))
def test_passed_tiles_fill_their_share_of_a_list_at_most(model, replies, n, share, variety):
    profile = model.fold_in(**replies)
    picks = profile.picks(n, variety=variety, max_passed=share)
    returned = [pick for pick in picks if pick.item in replies["passed"]]
    usual = 1 if variety == 0 else 0.5
    assert len(picks) == n
    assert len(returned) <= (usual if share is None else share) * n + 1e-9
    assert [pick for pick in picks if pick.passed] == returned
    assert [pick for pick in picks if "shown earlier" in pick.reason] == returned


def test_the_best_passed_tiles_come_back_as_picks(model, replies):
    profile = model.fold_in(**replies)
    ranked = profile.top(800, variety=0)
    passed, others = ([at for at in ranked if (at in profile.passed) == side] for side in (1, 0))
    assert set(profile.top(variety=0, max_passed=0.3)) == {*passed[:3], *others[:7]}
    assert len(set(profile.top()) & set(passed)) == 5


def test_only_the_default_limit_on_passed_tiles_gives_way_in_a_short_pool(model):
    profile, pool = model.fold_in(passed=range(1, 9)), range(1, 11)
    assert sorted(profile.top(pool=pool)) == [*pool]
    assert sorted(profile.top(pool=pool, max_passed=0)) == [9, 10]
    assert len(profile.picks(pool=pool, max_passed=0.2)) == 4
    assert profile.recommend(pool=range(1, 9), max_passed=0).empty
    assert len(set(model.fold_in(passed=range(1, 400)).top(600)) & {*range(1, 400)}) <= 300


def test_for_things_judged_on_sight_a_pass_never_returns(demo, replies, tmp_path):
    coldstart.fit(demo, pass_weight=1).save(tmp_path / "model")
    profile = coldstart.load(tmp_path / "model").fold_in(**replies)
    for options in ({}, {"variety": 0}, {"max_passed": 1}):
        assert not set(profile.top(800, **options)) & set(replies["passed"])


def test_the_likeliest_picks_are_not_spent_as_tiles(model):
    def shown_of_the_best(model):
        tiles = model.interview(flow="grid12").next_screen().items
        return len(set(tiles) & set(model.fold_in().top(5, variety=0)))

    assert shown_of_the_best(model) == 0 < shown_of_the_best(model.with_pass_weight(1))


def test_likes_with_no_passes_are_read_as_favourites(model):
    history = model.items[5:200:5]
    liked, named = (model.fold_in(**{field: history}) for field in ("liked", "favourites"))
    assert liked.picks() == named.picks()
    assert (liked.liked, liked.favourites) == (history, [])
    # A few passes do not turn a whole history into taps.
    mixed, tapped = (
        model.fold_in(liked=history, passed=model.items[201 : 201 + count]) for count in (3, 40)
    )
    assert (
        np.linalg.norm(mixed.vector - named.vector)
        < np.linalg.norm(tapped.vector - named.vector) / 2
    )


@pytest.mark.parametrize("path", OLD_FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_an_older_file_gets_weak_passes_and_can_have_firm_ones_again(path, tmp_path):
    model = coldstart.load(path)
    model.with_pass_weight(1).save(tmp_path / "firm")
    firm, first = coldstart.load(tmp_path / "firm"), model.fold_in().top(1)
    assert (model.pass_weight, firm.pass_weight) == (0.7, 1)
    assert first[0] in model.fold_in(passed=first).top(4)
    assert first[0] not in firm.fold_in(passed=first).top(4)


def test_pass_weight_and_max_passed_reach_the_commands_and_the_server(
    model, replies, cli, tmp_path
):
    profile, client = model.fold_in(**replies), TestClient(create_app(model, max_passed=0.2))
    flags = [f"--{name}={','.join(map(str, items))}" for name, items in replies.items()]
    for body, share in (({}, 0.2), ({"max_passed": 0}, 0)):
        rows = client.post("/recommend", json=replies | body).json()["recommendations"]
        typed = cli("recommend", *flags, "--max-passed", share, "--json").json["recommendations"]
        for found in (rows, typed):
            assert [row["item"] for row in found] == profile.top(max_passed=share)
            assert sum(row["passed"] for row in found) == 10 * share
    assert client.post("/recommend", json={"max_passed": 2}).status_code == 422
    cli("fit", "--pass-weight", 1, "-o", tmp_path / "model")
    firm = coldstart.load(tmp_path / "model")
    assert firm.pass_weight == 1
    assert client.get("/page.json").json()["passedMayReturn"]
    assert not TestClient(create_app(firm)).get("/page.json").json()["passedMayReturn"]


def test_a_translated_page_gets_no_line_in_english(model):
    def lines(page):
        text = TestClient(create_app(model, page=page)).get("/page.json").json()["text"]
        return text["shown_earlier"], bool(text["grid_may_return"])

    assert lines({"language": "de", "shown_earlier": "Neu?"}) == ("Neu?", False)
    assert lines({"language": "en-GB"}) == ("Not {seen} yet?", True)


@pytest.mark.parametrize("bad", [-0.1, 2, np.nan, "half"])
def test_shares_out_of_range_are_refused(model, bad):
    for name, call in (
        ("pass_weight", lambda: coldstart.fit(pass_weight=bad)),
        ("pass_weight", lambda: model.with_pass_weight(bad)),
        ("pass_weight", lambda: coldstart.evaluate(pass_weight=bad)),
        ("max_passed", lambda: coldstart.evaluate(max_passed=bad)),
        ("max_passed", lambda: model.fold_in().top(max_passed=bad)),
        ("max_passed", lambda: create_app(model, max_passed=bad)),
    ):
        with pytest.raises(coldstart.InputError, match=f"{name}` must be from 0 to 1"):
            call()
