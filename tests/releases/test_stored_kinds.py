"""A released model of each kind still opens whole, from its file and from its pickle."""

import json
import pickle
from pathlib import Path

import pytest
from releases.stored_kinds import KINDS, LISTED, LOGGED, estimates, facts, sea_lover

import coldstart

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/kinds.json"))
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture(params=["file", "pickle", "pickle saved as a file"])
def opened(request, folder, kind, tmp_path):
    """The stored model, and the profile of a user who likes the topic Sea."""
    path = folder / f"{kind}.coldstart"
    if request.param != "file":
        model, profile, _ = pickle.loads(path.with_suffix(".pickle").read_bytes())
        if request.param == "pickle":
            return model, profile
        model.save(path := tmp_path / "model")
    model = coldstart.load(path)
    return model, sea_lover(model)


def test_a_released_model_keeps_its_fingerprint_titles_predictions_and_vector(folder, kind, opened):
    model, profile = opened
    expected = json.loads((folder / "kinds.json").read_text())[kind]
    assert facts(model) == expected["facts"]
    for name, values in estimates(profile).items():
        assert values == pytest.approx(expected["estimates"][name], abs=1e-4), name


def test_a_released_models_picks_and_similar_items_keep_to_the_users_topic(opened):
    model, profile = opened
    picks = profile.top(5)
    assert len(set(picks) - {0, 3, 4, 6, 7, 9}) == 5
    assert sum(item % 3 == 0 for item in picks) >= 4
    assert [item % 3 for item in model.similar(1, 3).item] == [1, 1, 1]
    if len(model.items) > LOGGED:  # items that the log lacks are ranked by their content
        assert profile.top(1, pool=range(LOGGED, LISTED))[0] % 3 == 0


def test_a_released_model_serves_a_whole_sign_up(opened):
    interview, shown = opened[0].interview(flow="grid6x2"), []
    while (screen := interview.next_screen()) is not None:
        shown += screen.items
        interview.pick([item for item in screen.items if item % 3 == 1])
    assert len(set(shown)) == 12
    assert interview.profile().top(1)[0] % 3 == 1


def test_pickled_picks_keep_their_fields(folder, kind):
    model, profile, picks = pickle.loads((folder / f"{kind}.pickle").read_bytes())
    assert [pick.title for pick in picks] == [model.title(pick.item) for pick in picks]
    assert [type(pick) for pick in picks] == [type(pick) for pick in profile.picks(3)]
    assert all(pick.reason and not pick.passed for pick in picks)


def test_the_pickled_outcomes_of_a_live_test_still_report(folder, tmp_path):
    pytest.importorskip("pandas", minversion="3")  # an older one cannot read the pickled table
    outcomes = pickle.loads((folder / "outcomes.pickle").read_bytes())
    bought = (outcomes.visitors.visitor.astype(int) % 3 == 0).groupby(outcomes.visitors.arm).mean()
    assert len(outcomes.visitors) == 60
    assert outcomes.to_dict()["comparisons"][0]["difference"] == pytest.approx(
        bought["adaptive@grid3"] - bought["popular@grid3"]
    )
    outcomes.report(tmp_path / "page.html")
    assert "adaptive@grid3" in repr(outcomes)
