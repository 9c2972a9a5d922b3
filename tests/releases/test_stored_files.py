"""The model file, the record and the saved interview of a release still open whole."""

import json
from pathlib import Path

import pytest
from releases.stored_files import figures

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/files.json"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_files_written_by_a_release_give_the_figures_that_they_gave_then(folder):
    expected, found = json.loads((folder / "files.json").read_text()), figures(folder)
    assert found.pop("predicted") == pytest.approx(expected.pop("predicted"), abs=1e-4)
    for visitor in expected["visitors"]:
        visitor[5] = 1  # each tapped one tile, though these releases missed it if they then left
    assert found == expected
