"""Delta Lake tables as its own library writes them, and limits over all the parts of a table."""

import gzip
import json
import shutil
import sys
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

import coldstart
from coldstart.data import read_matrix
from coldstart.data.report import Report
from coldstart.data.tables import columnar, sources

ROWS = np.arange(120)
LOG = pd.DataFrame(
    {"user": ROWS // 10, "item": ROWS % 17, "rating": 1 + ROWS % 5, "region": ["eu", "u s"] * 60}
)


def rows_of(source):
    frame = (
        source if isinstance(source, pd.DataFrame) else coldstart.read_ratings(source).to_frame()
    )
    return sorted(frame[["user", "item", "rating"]].to_numpy().tolist())


@pytest.fixture
def lake(tmp_path):
    for part in (LOG[:70], LOG[70:]):
        write_deltalake(tmp_path / "table", part, mode="append", partition_by=["region"])
    return tmp_path / "table"


def test_a_delta_table_is_read_as_its_log_has_it(lake):
    assert rows_of(lake) == rows_of(LOG)
    DeltaTable(lake).delete("user = 3")
    assert rows_of(lake) == rows_of(lake.parent) == rows_of(LOG.query("user != 3"))
    assert rows_of(lake / "region=eu") == rows_of(LOG.query("user != 3 and region == 'eu'"))
    DeltaTable(lake).create_checkpoint()
    DeltaTable(lake).delete("user = 8")
    for early in sorted(lake.glob("_delta_log/*.json"))[:2]:
        early.unlink()
    assert rows_of(lake) == rows_of(DeltaTable(lake).to_pandas())


def test_a_hidden_table_has_no_say_in_the_parts_beside_it(tmp_path):
    write_deltalake(tmp_path / "_audit", pd.DataFrame({"note": ["loaded"]}))
    for at in range(2):
        LOG[at::2].to_parquet(tmp_path / f"part-{at}.parquet")
    assert rows_of(tmp_path) == rows_of(LOG)


def add_commit(lake, action, version=2):
    lines = map(json.dumps, action if isinstance(action, list) else [action])
    (lake / "_delta_log" / f"{version:020}.json").write_text("\n".join(lines))


def actions_of(lake, version):
    lines = (lake / "_delta_log" / f"{version:020}.json").read_text().splitlines()
    return list(map(json.loads, lines))


def added_first(lake):
    return next(action["add"] for action in actions_of(lake, 0) if "add" in action)


@pytest.mark.parametrize("step", [1, -1], ids=["add first", "remove first"])
def test_a_deletion_vector_is_refused_whichever_action_comes_first(lake, step):
    added = added_first(lake)
    vector = {"storageType": "u", "pathOrInlineDv": "ab", "sizeInBytes": 34, "cardinality": 1}
    removed = {"path": added["path"], "dataChange": True}
    add_commit(lake, [{"add": added | {"deletionVector": vector}}, {"remove": removed}][::step])
    with pytest.raises(coldstart.InputError, match="deletes single rows"):
        coldstart.read_ratings(lake)
    restored = [{"add": added}, {"remove": removed | {"deletionVector": vector}}]
    add_commit(lake, restored[::step], 3)
    assert rows_of(lake) == rows_of(LOG)


@pytest.mark.parametrize("folder", ["Xy", "user=999", "_hidden"])
def test_partition_values_come_from_the_log_and_not_from_folder_names(tmp_path, folder):
    write_deltalake(tmp_path, LOG, partition_by=["user"])
    actions = actions_of(tmp_path, 0)
    (tmp_path / folder).mkdir()
    for at, added in enumerate(action["add"] for action in actions if "add" in action):
        (tmp_path / added["path"]).rename(tmp_path / folder / f"{at}.parquet")
        added["path"] = f"{folder}/{at}.parquet"
    add_commit(tmp_path, actions, 0)
    assert rows_of(tmp_path) == rows_of(DeltaTable(tmp_path).to_pandas()) == rows_of(LOG)


def test_a_checkpoint_counts_only_with_all_its_parts(lake):
    DeltaTable(lake).create_checkpoint()
    (whole,) = lake.glob("_delta_log/*.checkpoint.parquet")
    actions = pq.read_table(whole)
    whole.unlink()
    first, second = (whole.with_suffix(f".{at:010}.{2:010}.parquet") for at in (1, 2))
    pq.write_table(actions.take(np.arange(0, len(actions), 2)), first)
    assert rows_of(lake) == rows_of(LOG)  # from the commits
    (lake / "_delta_log" / f"{0:020}.json").unlink()
    with pytest.raises(coldstart.InputError, match="version 0 is missing"):
        coldstart.read_ratings(lake)
    pq.write_table(actions.take(np.arange(1, len(actions), 2)), second)
    assert rows_of(lake) == rows_of(LOG)


@pytest.mark.parametrize("scheme", ["file://", "file:", "", "s3://bucket"])
def test_a_shallow_clone_has_its_sources_files_or_is_refused(lake, scheme):
    clone = lake.with_name("clone")
    shutil.copytree(lake, clone)
    actions = actions_of(clone, 0)
    for added in (action["add"] for action in actions if "add" in action):
        (clone / unquote(added["path"])).unlink()
        added["path"] = f"{scheme}{quote(str(lake))}/{added['path']}"
    add_commit(clone, actions, 0)
    if "s3" in scheme:
        with pytest.raises(coldstart.InputError, match=r"lists s3://bucket.*not there"):
            coldstart.read_ratings(clone)
    else:
        assert rows_of(clone) == rows_of(LOG)
        assert rows_of(clone / "region=eu") == rows_of(LOG.query("region == 'eu'"))


def test_a_delta_table_that_gained_a_column_has_gaps_in_it(lake):
    later = LOG.assign(user=LOG.user + 100, timestamp=1_700_000_000)
    write_deltalake(lake, later, mode="append", schema_mode="merge")
    assert rows_of(lake) == rows_of(DeltaTable(lake).to_pandas())
    log = coldstart.read_ratings(lake)
    assert (np.isnan(log.times) == (log.users.ids[log.user_codes] < 100)).all()


def test_in_a_delta_table_the_row_that_was_appended_last_stands(tmp_path):
    for rating in (1, 2, 3, 4, 5):
        write_deltalake(tmp_path, LOG[:2].assign(rating=[rating, 1]), mode="append")
    assert rows_of(tmp_path) == [[0, 0, 5], [0, 1, 1]]
    DeltaTable(tmp_path).create_checkpoint()
    assert rows_of(tmp_path) == [[0, 0, 5], [0, 1, 1]]


def test_a_delta_table_is_not_joined_to_another_table_beside_it(lake):
    LOG[["item", "region"]].to_parquet(lake.with_name("items.parquet"))
    with pytest.raises(coldstart.InputError, match="different columns"):
        coldstart.read_ratings(lake.parent)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda lake: add_commit(lake, {}, 3), "version 2 is missing"),
        (lambda lake: next(lake.rglob("*.parquet")).unlink(), "which is not there"),
        (
            lambda lake: add_commit(lake, {"add": {"path": "a", "deletionVector": {"offset": 1}}}),
            "deletes single rows",
        ),
        (
            lambda lake: add_commit(
                lake, {"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}
            ),
            "maps its columns",
        ),
        (
            lambda lake: add_commit(lake, {"protocol": {"readerFeatures": ["catalogManaged"]}}),
            "needs the feature catalogManaged",
        ),
        (lambda lake: (lake / "_delta_log").rename(lake / ".hoodie"), "Apache Hudi"),
    ],
)
def test_a_data_lake_that_cannot_be_read_rightly_is_refused(lake, spoil, words):
    spoil(lake)
    with pytest.raises(coldstart.InputError, match=words):
        coldstart.read_ratings(lake)


def test_a_zipped_lake_is_refused(lake):
    with pytest.raises(coldstart.InputError, match="Delta Lake"):
        coldstart.read_ratings(shutil.make_archive(lake, "zip", lake.parent, "table"))


@pytest.mark.parametrize("names", [("itemFactors", "userFactors"), ("data/product", "data/user")])
def test_a_saved_als_model_gives_its_items_alone(tmp_path, names):
    for name, count in zip(names, (4, 9), strict=True):
        (tmp_path / name).mkdir(parents=True)
        factors = pd.DataFrame({"id": range(count), "features": [[0.5, 1.5]] * count})
        factors.to_parquet(tmp_path / name / "part-0.parquet")
    assert read_matrix(tmp_path)[1] == [0, 1, 2, 3]
    assert len(read_matrix(tmp_path / names[1])[1]) == 9


@pytest.mark.parametrize("is_zipped", [False, True])
def test_the_limit_on_decompression_counts_all_the_parts(tmp_path, monkeypatch, is_zipped):
    monkeypatch.setattr(sources, "_ALWAYS_UNPACKED", 2**20)
    (folder := tmp_path / "parts").mkdir()
    for at in range(5):
        (folder / f"part-{at}.csv.gz").write_bytes(gzip.compress(b"1,2,3\n" * 150_000))
    with pytest.raises(coldstart.InputError, match="200 times its size"):
        coldstart.read_ratings(shutil.make_archive(folder, "zip", folder) if is_zipped else folder)


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_the_limit_on_rows_counts_all_the_parts(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(columnar, "MAX_ROWS", 200)
    (folder := tmp_path / "parts").mkdir()
    for at in range(2):
        getattr(LOG, f"to_{kind}")(folder / f"part-{at}.{kind}")
    for source in (folder, shutil.make_archive(folder, "zip", folder)):
        with pytest.raises(coldstart.InputError, match="more rows than the limit"):
            coldstart.read_ratings(source)


def test_reading_parquet_leaves_arrow_no_reference_to_pythons_bytes(monkeypatch):
    """Letting go of them needs the GIL, and during the exit that aborts the process."""
    data, opened, parquet_file = LOG.to_parquet(), [], pq.ParquetFile
    monkeypatch.setattr(pq, "ParquetFile", lambda file: opened.append(file) or parquet_file(file))
    holders = sys.getrefcount(data)
    assert len(columnar.from_parquet({"": data}, Report())[""]) == len(LOG)
    assert (len(opened), sys.getrefcount(data)) == (1, holders)
