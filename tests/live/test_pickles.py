"""A `Record` and its `Outcomes`, as earlier releases pickled them."""

import pickle
import shutil
from pathlib import Path

import pytest

import coldstart
from coldstart.evaluation import Record

HERE = Path(__file__).parent
pytestmark = pytest.mark.parametrize(
    "stored", sorted(HERE.glob("pickles/*.pickle")), ids=lambda path: path.stem
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(HERE / "record-1", tmp_path / "record-1")


def after_use(stored):
    pytest.importorskip("pandas", "3", reason="pandas reads no table that a later one pickled")
    with stored.open("rb") as file:
        pickle.load(file)
        return pickle.load(file)


def test_a_pickled_record_is_read_and_forgets_a_visitor_in_files_written_since(
    stored, folder, model
):
    record = pickle.loads(stored.read_bytes())
    assert coldstart.outcomes(record).visitors.equals(coldstart.outcomes(folder).visitors)
    assert dict(record.profiles(model))["c"].favourites == [7]
    shutil.copy(next(folder.iterdir()), folder / "later.jsonl")
    assert record.forget("b") == 2


def test_a_pickled_record_rereads_its_folder_or_keeps_its_visitors_if_that_is_gone(stored, folder):
    Record(folder).forget("b")
    assert coldstart.outcomes(after_use(stored)[0]).visitors.visitor.tolist() == ["a", "c"]
    shutil.rmtree(folder)
    assert coldstart.outcomes(after_use(stored)[0]).visitors.visitor.tolist() == ["a", "b", "c"]


def test_pickled_outcomes_are_printed_and_reported(stored, tmp_path):
    outcomes = after_use(stored)[1]
    outcomes.report(tmp_path / "page.html")
    assert outcomes.visitors.finished.tolist() == [True, False, True]
    for text in (repr(outcomes), (tmp_path / "page.html").read_text()):
        assert "3 visitors in 2 arms" in text
