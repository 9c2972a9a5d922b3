"""What each release pickled still opens whole."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from releases.stored import figures

import coldstart

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@pytest.mark.parametrize("name", ["builtin", "hosted"])
def test_a_released_pickle_of_a_model_and_a_profile_opens_whole(folder, name, tmp_path):
    expected = json.loads((folder / "expected.json").read_text())
    model, profile = pickle.loads((folder / f"{name}.pickle").read_bytes())
    model.save(tmp_path / "model")
    numbers = expected[name].pop("numbers")
    for each in (profile, coldstart.load(tmp_path / "model").fold_in({1: 5, 4: 2}, [2])):
        found = json.loads(json.dumps(figures(model, each)))
        assert found.pop("numbers") == pytest.approx(numbers, abs=1e-4)
        assert found == expected[name]
    assert len(profile.picks(3)) == len(model.interview(flow="grid3").next_screen().items) == 3
    if "fingerprints" in expected:
        assert model.fingerprint == expected["fingerprints"][name]


def test_a_released_pickle_of_a_log_and_a_questionnaire_opens_whole(folder):
    log, questionnaire = pickle.loads((folder / "others.pickle").read_bytes())
    expected = json.loads((folder / "expected.json").read_text())["others"]
    assert [len(log), questionnaire.items] == expected
    assert coldstart.fit(log, factors=3).describe(3).categories == ["Crime"]


def test_a_released_pickle_opens_without_importing_coldstart_first(folder):
    program = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))[0].title(3))"
    command = [sys.executable, "-c", program, folder / "builtin.pickle"]
    assert subprocess.check_output(command, text=True) == "Film 3\n"


def test_released_pickles_of_the_results_of_evaluate_and_compare_open_whole(folder, tmp_path):
    results, tables = pickle.loads((folder / "results.pickle").read_bytes())
    for result, table in zip(results, tables, strict=True):
        assert result.results.mse.tolist() == [row["mse"] for row in table]
        sweep, decision = result.sweep, result.decision
        baseline = table[0]["mse"]
        if decision["against"] != table[0]["strategy"]:  # it was run, though not named or listed
            cell = [cell.arm.name for cell in sweep.cells].index(decision["against"])
            baseline = sweep.panel.mean(sweep.values(cell, "mse"))
        assert decision["difference"] == pytest.approx(table[1]["mse"] - baseline)
        result.report(tmp_path / "page.html")
