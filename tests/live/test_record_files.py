"""A record's files as operators rotate, pack and mix them."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from fastapi.testclient import TestClient

import coldstart
from coldstart.evaluation import Record
from coldstart.live import reading
from coldstart.server import create_app

STORED = next(Path(__file__).with_name("record-1").iterdir())


def zipped(data, others=()):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in [("signups/a.jsonl", data), *others]:
            archive.writestr(name, contents)
    return packed.getvalue()


def in_parts_among_other_files(data):
    first, rest = data.split(b"\n", 1)
    others = [("b.jsonl.gz", gzip.compress(rest)), ("__MACOSX/._a.jsonl", b"\0\5"), ("n.txt", "?")]
    return zipped(first, others)


def tarred(_):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        archive.add(STORED, "a.jsonl")
    return packed.getvalue()


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("a.jsonl.1", bytes),
        ("a.jsonl-20261224", bytes),
        ("a.jsonl.1.gz", gzip.compress),
        ("a.jsonl.gz.2", gzip.compress),
        ("a.jsonl.3.bz2", bz2.compress),
        ("a.jsonl.4.xz", lzma.compress),
        ("a.jsonl.zip", zipped),
        ("december.ZIP", in_parts_among_other_files),
    ],
)
def test_a_rotated_file_is_read_and_never_keeps_a_visitor_in_silence(tmp_path, name, pack):
    (tmp_path / name).write_bytes(pack(STORED.read_bytes()))
    for source in (tmp_path, tmp_path / name):
        assert coldstart.outcomes(source).visitors.equals(coldstart.outcomes(STORED).visitors)
    if pack is bytes:
        assert Record(tmp_path).forget("c") > 0
        assert b'"c"' not in (tmp_path / name).read_bytes()
    else:
        with pytest.raises(coldstart.InputError, match=f"unpack .*{name}"):
            Record(tmp_path).forget("c")


def test_a_linked_folder_is_read_once_and_forgets_too(tmp_path):
    for name in ("record", "volume"):
        (tmp_path / name).mkdir()
    (tmp_path / "volume" / "a.jsonl").write_bytes(STORED.read_bytes())
    for link, target in (("record/old", "volume"), ("record/b", "volume"), ("volume/up", "record")):
        (tmp_path / link).symlink_to(tmp_path / target)
    found = coldstart.outcomes(tmp_path / "record")
    assert found.visitors.equals(coldstart.outcomes(STORED).visitors)
    assert found.to_dict()["counted"]["torn_lines"] == 1
    assert Record(tmp_path / "record").forget("c") > 0
    assert b'"c"' not in (tmp_path / "volume" / "a.jsonl").read_bytes()


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("b.jsonl.lz4", lambda data: b"\x04\x22\x4d\x18" + data[::-1]),
        ("b.jsonl.zip", lambda data: zipped(data)[:-30]),
        ("b.jsonl.tar.gz", tarred),
        ("december.tgz", tarred),
        ("unmounted", None),
    ],
)
def test_what_cannot_be_opened_is_named_in_the_report_and_stops_forget(tmp_path, name, pack):
    (tmp_path / "a.jsonl").write_bytes(STORED.read_bytes())
    if pack:
        (tmp_path / name).write_bytes(pack(STORED.read_bytes()))
    else:
        (tmp_path / name).symlink_to(tmp_path / "nowhere")
    with pytest.warns(UserWarning, match=f"skipped .*{name}"):
        record = Record(tmp_path)
    (found := coldstart.outcomes(record, {"visitor": ["a"], "won": [1]})).report(tmp_path / "page")
    for text in (repr(found), (tmp_path / "page").read_text(), found.to_dict()["skipped"][0]):
        assert f"{name}, which cannot be opened" in text
    with pytest.raises(coldstart.InputError, match=name):
        record.forget("c")
    assert (tmp_path / "a.jsonl").read_bytes() == STORED.read_bytes()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
def test_an_empty_file_brings_no_warning_however_it_is_packed(tmp_path, pack):
    (tmp_path / "a.jsonl").write_bytes(STORED.read_bytes())
    (tmp_path / "b.jsonl.1").write_bytes(pack(b""))
    summary = coldstart.outcomes(tmp_path).to_dict()
    assert (summary["skipped"], summary["counted"]["torn_lines"]) == ([], 1)


@pytest.mark.filterwarnings("error")
def test_a_mistyped_folder_is_an_error_and_no_skipped_file(tmp_path):
    with pytest.raises(coldstart.InputError, match="holds no record"):
        Record(tmp_path / "sigups")


def test_the_server_leaves_a_moved_file_and_forget_finds_the_new_one(model, tmp_path):
    client = TestClient(create_app(model, record=tmp_path))
    client.post("/screen", json={"visitor": "a"})
    record, (first,) = Record(tmp_path), tmp_path.iterdir()
    moved = first.rename(f"{first}.1")
    first.touch()  # as logrotate does
    client.post("/screen", json={"visitor": "a"})
    assert len(moved.read_text().splitlines()) == 1
    assert record.forget("a") == 2
    assert not any(path.read_text().strip() for path in tmp_path.iterdir())


def test_an_applications_own_log_is_skipped_by_name_and_left_alone(tmp_path, monkeypatch):
    (tmp_path / "a.jsonl").write_bytes(STORED.read_bytes())
    own = json.dumps({"time": "2026-12-24 10:00", "visitor": "c"}, separators=(",", ":")) + "\n"
    (tmp_path / "app.jsonl").write_text(own * 20_000)
    read, blocks = [], reading._blocks
    monkeypatch.setattr(reading, "_blocks", lambda path: read.append(path.name) or blocks(path))
    with pytest.warns(UserWarning, match=r"skipped .*app\.jsonl"):
        record = Record(tmp_path)
    assert coldstart.outcomes(record).to_dict()["counted"]["torn_lines"] == 1
    assert read == ["a.jsonl"]
    assert record.forget("c") < 20
    assert (tmp_path / "app.jsonl").read_text() == own * 20_000


def test_a_packed_table_of_visitors_is_no_record(tmp_path):
    table = pd.DataFrame({"version": 1, "visitor": range(8), "arm": [*"ab"] * 4, "won": [0, 1] * 4})
    table.to_json(tmp_path / "visitors.jsonl.gz", orient="records", lines=True)
    for folder, parts in (("one", [table]), ("two", [table[:3], table[3:]])):
        (tmp_path / folder).mkdir()
        for at, part in enumerate(parts):
            part.to_csv(tmp_path / folder / f"part-0000{at}.csv.gz", index=False)
    for source in tmp_path.iterdir():
        assert coldstart.outcomes(source, metric="won").comparisons[0]["difference"] == 1


@pytest.mark.parametrize("suffix", ["", "@3", "@grid3"])
def test_a_listed_item_that_has_gone_stops_no_reload(model, demo, tmp_path, suffix):
    (today := tmp_path / "today.txt").write_text("5\n9\n7\n")
    client = TestClient(app := create_app(model, arms=f"popular,{today}{suffix}"))
    smaller = coldstart.fit(demo.to_frame().query("item != 5 and user < 100"))
    with pytest.warns(UserWarning, match="goes on without items that have gone: 5"):
        app.state.reload(smaller)
    screen = client.post("/screen", json={"arm": f"today.txt{suffix}"}).json()["screen"]
    assert [row["item"] for row in screen["items"]] == [9, 7][: screen["size"]]
    with pytest.raises(coldstart.InputError, match="unknown items: 5"):
        create_app(smaller, arms=f"popular,{today}{suffix}")
