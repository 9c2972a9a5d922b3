import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.inference import storage

FIXTURES = Path(__file__).parent / "version-1"


def rewritten(source, target, **changes):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            contents = old.read(name)
            new.writestr(
                name,
                json.dumps(json.loads(contents) | changes) if name == "model.json" else contents,
            )
    return target


def test_a_saved_model_is_the_same_model(model, tmp_path):
    model.save(tmp_path / "model")
    loaded = coldstart.load(tmp_path / "model")
    assert loaded.questionnaire(5) == model.questionnaire(5)
    np.testing.assert_array_equal(
        loaded.fold_in({1: 5}, [2]).predict(), model.fold_in({1: 5}, [2]).predict()
    )
    shapes = json.loads(zipfile.ZipFile(tmp_path / "model").read("model.json"))["shapes"]
    by_item = [shape for name, shape in shapes.items() if not name.startswith("term")]
    assert {shape[0] for shape in by_item} == {len(model.items)}  # nothing is by user


@pytest.mark.parametrize("name", ["builtin", "surprise", "als"])
def test_version_1_files_open_whole_without_the_host_libraries(name):
    expected = json.loads((FIXTURES / "expected.json").read_text())[name]
    program = (
        "import sys, json; sys.modules['surprise'] = sys.modules['implicit'] = None;"
        "import coldstart;"
        "model = coldstart.load(sys.argv[1]); profile = model.fold_in({'003': 1}, ['007']);"
        "print(json.dumps([model.items, model.title('003'),"
        "list(profile.predict()), list(profile.vector)]))"
    )
    items, title, predicted, vector = json.loads(
        subprocess.check_output([sys.executable, "-c", program, FIXTURES / f"{name}.coldstart"])
    )
    assert (items, title) == (expected["items"], expected["title"])
    np.testing.assert_allclose(
        predicted + vector, expected["predicted"] + expected["vector"], atol=1e-4
    )


def test_a_failed_save_keeps_the_old_file(model, tmp_path, monkeypatch):
    path = tmp_path / "model"
    path.write_text("old")

    def full_disk(_):
        raise OSError("no space")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        model.save(path)
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": storage.VERSION + 1}, "newer"),
        ({"format": "other"}, "not a coldstart model"),
        ({"items": [1]}, "damaged"),
        ({"shapes": {"vectors": [10**9, 10**9]}}, "damaged"),
        ({"scale": None}, "damaged"),
    ],
)
def test_a_wrong_header_is_refused(tmp_path, changes, words):
    with pytest.raises(ValueError, match=words):
        coldstart.load(rewritten(FIXTURES / "builtin.coldstart", tmp_path / "model", **changes))


def test_foreign_and_oversized_files_are_refused(tmp_path, monkeypatch):
    np.savez(tmp_path / "other.npz", x=[1])
    (tmp_path / "pickle").write_bytes(b"\x80\x04N.")
    for name in ("other.npz", "pickle"):
        with pytest.raises(ValueError, match="not a coldstart model"):
            coldstart.load(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "packed", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", b" " * 10**7)
    monkeypatch.setattr(storage, "MAX_BYTES", 10**8)
    with pytest.raises(ValueError, match="too large"):
        coldstart.load(tmp_path / "packed")
    monkeypatch.setattr(storage, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="too large"):
        coldstart.load(FIXTURES / "builtin.coldstart")


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_damage_is_noticed_or_harmless(tmp_path_factory, where, cut):
    data = bytearray((FIXTURES / "builtin.coldstart").read_bytes())
    at = int(where * len(data))
    data[at] ^= 0xFF
    path = tmp_path_factory.mktemp("damage") / "model"
    path.write_bytes(data[:at] if cut else data)
    try:
        predicted = coldstart.load(path).fold_in().predict()
    except ValueError:
        return
    np.testing.assert_array_equal(
        predicted, coldstart.load(FIXTURES / "builtin.coldstart").fold_in().predict()
    )


@pytest.mark.parametrize("name", ["builtin", "surprise", "als"])
def test_version_1_runs_every_flow_and_is_saved_as_it_was(name, tmp_path):
    old = coldstart.load(FIXTURES / f"{name}.coldstart")
    old.save(tmp_path / "again")
    profiles = []
    for model in (old, coldstart.load(tmp_path / "again")):
        interview = model.interview(flow="categories3+search1+grid3+thumbs1+rate1")
        while (screen := interview.next_screen()) is not None:
            if screen.kind in ("rate", "thumbs"):
                interview.like(screen.items[0])
            else:
                interview.pick(screen.items[:1] or ["003"])
        profiles.append(interview.profile())
    assert (len(profiles[0].liked), profiles[0].favourites) == (3, ["003"])
    assert profiles[0].picks(3) == profiles[1].picks(3)


def test_a_version_2_file_opens_whole():
    folder = FIXTURES.with_name("version-2")
    expected = json.loads((folder / "expected.json").read_text())
    model = coldstart.load(folder / "builtin.coldstart")
    profile = model.fold_in({1: 5}, [2], favourites=[3], categories=["Horror"])
    assert (model.items, model.describe(999).creator) == (expected["items"], expected["creator"])
    np.testing.assert_allclose(profile.predict(), expected["predicted"], atol=1e-4)
    assert model.parameters.neighbours.positions.sum() == expected["neighbours"]
    assert model.parameters.latent.is_cold.sum() == 1


def test_a_version_3_file_opens_whole():
    folder = FIXTURES.with_name("version-3")
    expected = json.loads((folder / "expected.json").read_text())
    parameters = coldstart.load(folder / "hosted.coldstart").parameters
    assert parameters.unlisted == 1
    assert expected["catalogue"].items() <= vars(parameters.catalogue).items()
    assert parameters.tuning.variety == expected["tuning"]["variety"] / 2
    predicted = coldstart.Model(parameters).fold_in({1: 5}).predict()
    np.testing.assert_allclose(predicted, expected["predicted"], atol=1e-4)
