"""A model of an earlier release, once it has been opened by this one."""

import json
import zipfile
from pathlib import Path

import pytest

import coldstart

TESTS = Path(__file__).parents[1]
FILES = sorted([*TESTS.glob("model/version-*/*.coldstart"), *TESTS.glob("releases/*/*.coldstart")])
pytestmark = pytest.mark.parametrize("path", FILES, ids=lambda at: f"{at.parent.name}/{at.stem}")


def version_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("model.json"))["version"]


def test_a_migrated_model_saves_as_version_5_with_its_fingerprint_and_picks(path, tmp_path):
    migrated = coldstart.load(path)
    migrated.save(tmp_path / "model")
    assert version_of(path) < version_of(tmp_path / "model") == 5
    saved, replies = coldstart.load(tmp_path / "model"), {"favourites": migrated.items[:2]}
    assert saved.fingerprint == migrated.fingerprint
    assert saved.fold_in(**replies).picks() == migrated.fold_in(**replies).picks()


def test_a_migrated_model_gets_a_new_fingerprint_once_it_is_changed(path, tmp_path):
    migrated = coldstart.load(path)
    changed = migrated.with_pass_weight(0.123)
    items = list(migrated.parameters.items)
    titles = [f"Other {at % 3}" for at in range(len(items))]
    renamed = migrated.with_catalogue({"item": items, "title": titles})
    assert len({migrated.fingerprint, changed.fingerprint, renamed.fingerprint}) == 3
    changed.save(tmp_path / "model")
    assert coldstart.load(tmp_path / "model").fingerprint == changed.fingerprint
