"""Logs, catalogues and vectors in the shapes that people bring. All the files are invented."""

import bz2
import gzip
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading_truth import advice_in, entries, entries_of, heard, known_log
from scipy import sparse

import coldstart
from coldstart.data import read_catalogue, read_matrix

SHAPES = Path(__file__).parent / "shapes"
CASES = json.loads((SHAPES / "expected.json").read_text())
# These are named, with the way out. Every other case must be read outright.
ONLY_NAMED = {
    "item_first.csv",
    "checkin_counts.txt",
    "zero_gap.csv",
    "item_blocks.txt",
    "user_lists_short.txt",
    "cat_python_dicts.json",
    "cat_empty_titles.csv",
}


def facts(path, case):
    if case["as"] == "vectors":
        return {"shape": list(read_matrix(path)[0].shape)}
    if case["as"] == "catalogue":
        log = coldstart.read_ratings(SHAPES / case["log"], items=path)
        return {
            "titles": list(map(log.catalogue.title, log.items)),
            "categories": [log.catalogue.categories.get(str(item), []) for item in log.items],
        }
    log = coldstart.read_ratings(path, **case.get("options", {}))
    sizes = {"ratings": len(log), "users": len(log.users), "items": len(log.items)}
    return sizes | {
        "mean": round(log.values.mean(), 4),
        "implicit": log.implicit,
        "has_times": log.times is not None,
    }


@pytest.mark.parametrize("name", CASES)
def test_each_sample_layout_is_read_rightly_or_gets_its_expected_message(name):
    case = CASES[name]
    found, said = heard(facts, SHAPES / name, case)
    if name in ONLY_NAMED:
        assert all(word.lower() in said.replace(name, "").lower() for word in case["or_says"])
        return
    assert found, said
    for key, right in case["right"].items():
        assert (found[key][: len(right)] if isinstance(right, list) else found[key]) == right


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def nested(frame, path):
    rows = frame.to_dict("records")
    for row in rows:
        for column in frame.columns[:2]:
            row[column] = {"id": row[column], "kind": "x"}
    path.write_text("\n".join(map(json.dumps, rows)))


def in_parts(frame, path, header, separator):
    path.mkdir()
    (path / "_SUCCESS").touch()
    (path / "part-00002.csv").touch()
    for number, part in enumerate((frame[:40], frame[40:])):
        part.to_csv(
            path / f"part-0000{number}-{'abcf'[number]}.csv.gz",
            index=False,
            header=header,
            sep=separator,
        )


def as_text(pack):
    return lambda frame, path, header, separator: path.write_bytes(
        pack(frame.to_csv(index=False, header=header, sep=separator).encode())
    )


WRITERS = {
    "text": as_text(bytes),
    "bzip2": as_text(lambda data: bz2.compress(data, 3)),
    "gzip": as_text(gzip.compress),
    "parts": in_parts,
    "feather": lambda frame, path, *_: frame.to_feather(path),
    "parquet": lambda frame, path, *_: frame.to_parquet(path),
    "nested": lambda frame, path, *_: nested(frame, path),
    "wrapped": lambda frame, path, *_: path.write_text(
        json.dumps({"page": 1, "data": frame.to_dict("records")}, indent=1)
    ),
    **{
        orient: lambda frame, path, *_, orient=orient: frame.to_json(path, orient=orient)
        for orient in ("columns", "index", "split", "records")
    },
}
NAMES = [
    ("user", "item", "rating"),
    ("customer_id", "product_id", "overall_rating"),
    ("reviewerID", "asin", "overall"),
    ("USER_ID", "ITEM_ID", "score"),
]
EXTRAS = {
    "timestamp": lambda rng, size: rng.integers(1_600_000_000, 1_700_000_000, size),
    "category_id": lambda rng, size: rng.choice([982_113, 2_355_990, 4_217_001], size),
    "quantity": lambda rng, size: rng.integers(1, 4, size),
    "hours": lambda rng, size: rng.exponential(30, size).round(1),
    "device": lambda rng, size: rng.choice(["tv", "phone"], size),
    "event_type": lambda rng, size: np.full(size, "rating"),
}


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(WRITERS)),
    st.sampled_from(NAMES),
    st.lists(st.sampled_from(sorted(EXTRAS)), unique=True, max_size=3),
    st.booleans(),
    st.sampled_from(",;\t| "),
    st.sampled_from(["usual", "extras first", "shuffled"]),
    st.booleans(),
    st.integers(0, 50),
)
def test_a_log_in_any_format_reads_the_same_or_gets_a_warning_or_error(
    tmp_path_factory, form, names, extras, header, separator, order, thumbs, seed
):
    truth, rng = known_log(seed), np.random.default_rng(seed)
    truth = truth.assign(user="user" + truth.user.astype(str)) if order == "shuffled" else truth
    truth = truth.assign(rating=(truth.rating > 3).astype(int)) if thumbs else truth
    frame = truth.assign(rating=truth.rating.map({0: "dislike", 1: "like"})) if thumbs else truth
    frame = frame.set_axis(names, axis=1).assign(
        **{name: EXTRAS[name](rng, len(truth)) for name in extras}
    )
    columns = {
        "usual": list(frame),
        "extras first": [*names[:2], *extras, names[2]],
        "shuffled": rng.permutation(list(frame)),
    }[order]
    path = tmp_path_factory.mktemp("log") / "log"
    WRITERS[form](frame[list(columns)], path, header, separator)
    log, said = heard(coldstart.read_ratings, path)
    is_same = log is not None and not log.implicit and entries(log) == entries_of(truth)
    assert is_same or said
    if form != "nested" and (
        header
        or form not in ("text", "bzip2", "gzip", "parts")
        or (order == "usual" and not extras)
    ):
        assert (is_same, said) == (True, "")


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: list(frame.itertuples(index=False, name=None)),
        lambda frame: frame.itertuples(index=False),
        lambda frame: [list(frame), *frame.to_numpy().tolist()],
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_numpy(),
        lambda frame: pl.from_pandas(frame).lazy(),
        lambda frame: pl.from_pandas(frame).with_columns(
            pl.col("item").cast(pl.String).cast(pl.Categorical), pl.col("user").cast(pl.String)
        ),
        lambda frame: pl.from_pandas(frame).select(
            pl.struct(id="user").alias("user"), "item", "rating"
        ),
    ],
    ids=range(9),
)
def test_each_kind_of_table_in_memory_gives_the_same_log(convert):
    log, said = heard(coldstart.read_ratings, convert(known_log()))
    assert (entries(log), said) == (entries_of(known_log()), "")


EVENTS = """user,item,event,time
1,a,view,1\n1,a,add_to_cart,2\n1,a,purchase,3
1,b,purchase,4\n1,b,return,5\n1,b,view,6
2,a,view,1\n2,a,dislike,2
2,b,return,1\n2,b,purchase,2
3,a,impression,1\n3,b,view,1\n3,b,remove_from_cart,2"""


def test_negative_events_never_count_as_likes_and_events_can_be_chosen(saved, cli):
    log, said = heard(coldstart.read_ratings, saved(EVENTS))
    assert (entries(log), said) == ({("1", "a", 3), ("2", "b", 1), ("3", "b", 1)}, "")
    assert entries(coldstart.read_ratings(saved(EVENTS), implicit=True)) == entries(log)
    for events in ("Purchase=5, view=0.5", {"purchase": 5, "view": 0.5}):
        assert entries(coldstart.read_ratings(saved(EVENTS), events=events)) == {
            ("1", "a", 5.5),
            ("2", "b", 5),
            ("3", "b", 0.5),
        }
    shown = cli("inspect", saved(EVENTS), "--events", "purchase=5", "--json").json
    assert "purchase (3): 5" in shown["guesses"]["events"]
    assert "dislike (1): a no" in shown["guesses"]["events"]
    assert (
        "no event 'buy'; it has add_to_cart" in cli("inspect", saved(EVENTS), "--events", "buy").err
    )


@pytest.mark.parametrize(
    ("text", "options", "right"),
    [
        (
            "user,item,is_recommended,hours\n1,a,true,3.5\n2,a,false,80",
            {},
            {("1", "a", 1), ("2", "a", 0)},
        ),
        (
            "user,item,plays,said\n1,a,3,Thumbs Up\n2,a,9,thumbs_down",
            {},
            {("1", "a", 1), ("2", "a", 0)},
        ),
        ("user,item,feedback\n1,a,👍\n2,a,👎", {"implicit": True}, {("1", "a", 1)}),
        ("user,item,rating\n1,a,1\n2,a,-1", {"implicit": True}, {("1", "a", 1)}),
        ("user,item,quantity\n1,a,4\n1,a,-1\n2,a,2\n2,a,-2", {}, {("1", "a", 3)}),
        (
            "user,item,action,value\n1,a,purchase,19.99\n2,a,view,",
            {},
            {("1", "a", 1), ("2", "a", 1)},
        ),
        (
            "user,item,action,value\n1,a,rate,4\n2,a,rate,2\n2,b,watch,830",
            {},
            {("1", "a", 4), ("2", "a", 2)},
        ),
        (
            "user,item,action,value\n1,a,rate,4\n2,a,rate,2\n2,b,watch,830",
            {"implicit": True},
            {("1", "a", 1), ("2", "b", 1)},
        ),
        ("user,item,behavior_type\n1,a,1\n2,a,4", {"events": {4: 2}}, {("2", "a", 2)}),
        (
            '{"who": {"no": 1}, "item": "a", "rating": 2}\n'
            '{"who": {"no": 2}, "item": "a", "rating": 3}',
            {"user_column": "who.no"},
            {("1", "a", 2), ("2", "a", 3)},
        ),
    ],
)
def test_likes_and_dislikes_in_a_log_are_not_lost(saved, text, options, right):
    assert entries(heard(coldstart.read_ratings, saved(text), **options)[0]) == right


def test_following_a_readers_advice_gives_the_right_log(saved):
    for name, keys, right in (
        ("item_first.csv", ["user_column", "item_column"], (156, 151)),
        ("zero_gap.csv", ["missing"], (47, 12)),
        ("checkin_counts.txt", ["implicit"], (57, 12)),
    ):
        advice = advice_in(heard(coldstart.read_ratings, SHAPES / name)[1])
        log, said = heard(
            coldstart.read_ratings, SHAPES / name, **{key: advice[key] for key in keys}
        )
        assert (len(log), len(log.users)) == right
        assert "`" not in said
    path = saved("user,item,verdict\n1,a,keep\n2,a,toss\n2,b,keep")
    events = advice_in(heard(coldstart.read_ratings, path)[1])["events"]
    assert entries(coldstart.read_ratings(path, events=events)) == {("1", "a", 1), ("2", "b", 1)}


@pytest.mark.parametrize(
    ("change", "header", "words"),
    [
        (lambda log: log.assign(rating=log["item"] * 7919), False, "column 3.*look like ids"),
        (lambda log: log.assign(user=np.arange(len(log))), True, "no value in user comes twice"),
        (lambda log: log.rename(columns={"rating": "q7"}).assign(plays=3), True, "left out q7"),
        (lambda log: log.assign(second=log.rating[::-1].to_numpy()), False, "column 4 as the time"),
        (
            lambda log: log.assign(
                event=["view", "zap"] * (len(log) // 2) + ["view"] * (len(log) % 2)
            ).drop(columns="rating"),
            True,
            r"unknown meaning \(zap\)",
        ),
        (
            lambda log: (
                log.groupby("user").item.agg(lambda items: " ".join(map(str, items))).reset_index()
            ),
            True,
            "list of items",
        ),
    ],
    ids=range(6),
)
def test_the_fit_command_prints_the_readers_warnings(cli, saved, tmp_path, change, header, words):
    path = saved(change(known_log()).to_csv(index=False, header=header))
    assert re.search(words, cli("fit", path, "-o", tmp_path / "model").err)


def test_parts_in_a_zip_or_in_partitions_are_joined_unless_they_do_not_match(saved, tmp_path):
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("out/item=a/part-0.csv", "user,rating\n1,4")
        archive.writestr("out/item=b/part-0.csv", "rating,user\n2,1")
    assert entries(coldstart.read_ratings(tmp_path / "log.zip")) == {("1", "a", 4), ("1", "b", 2)}
    saved("user,item,rating\n1,a,4", "days/2024-01.csv")
    saved("2,a,3\n2,b,x", "days/2024-02.csv")
    assert (
        "2024-02.csv, line 2: rating is 'x'" in heard(coldstart.read_ratings, tmp_path / "days")[1]
    )
    saved("user,item,plays\n2,a,3", "days/2024-02.csv")
    assert "2024-02.csv has the columns" in heard(coldstart.read_ratings, tmp_path / "days")[1]


def test_a_damaged_binary_file_is_reported_as_damaged(tmp_path):
    matrix = sparse.csr_array(np.eye(3))
    matrix.indices[1] = 99
    sparse.save_npz(tmp_path / "log.npz", matrix)
    (tmp_path / "log").write_bytes((SHAPES / "log.feather").read_bytes()[:-30])
    for name in ("log.npz", "log"):
        assert "damaged" in heard(coldstart.read_ratings, tmp_path / name)[1]


@pytest.mark.parametrize(
    ("text", "titles", "categories", "creator"),
    [
        ("track_id,artist_name,track_name\n1,Ash,Up\n2,Ash,Heat", True, False, "Ash"),
        ("id,artist,song\n1,Ash,Up\n2,Ash,Heat", True, False, "Ash"),
        ("1,Ash,Up\n2,Ash,Heat", True, False, "Ash"),
        ("id,title,adult,Crime,Drama\n1,Up,0,1,1\n2,Heat,1,0,1", True, True, None),
        ("id,title,genre_1,genre_2\n1,Up,Crime,Drama\n2,Heat,Drama,", True, True, None),
        ("id,title,genres\n1,Up,Crime, Drama\n2,Heat,Drama\n3,,Crime", True, True, None),
        ("id,title,genres\n1,Up,Crime Drama\n2,Heat,Drama\n3,,Crime", True, True, None),
        ('id,title,genres\n1,Up,"{Crime,Drama}"\n2,Heat,{Drama}', True, True, None),
        (
            '{"id": 1, "title": "Up", "genres": [{"id": 4, "name": "Crime"}, {"name": "Drama"}]}'
            '\n{"id": 2, "title": "Heat", "genres": [{"id": 5, "name": "Drama"}]}',
            True,
            True,
            None,
        ),
        ("1,1995,Crime|Drama\n2,1996,Drama", False, True, None),
    ],
    ids=range(10),
)
def test_a_catalogue_in_any_layout_gives_its_titles_categories_and_creators(
    saved, text, titles, categories, creator
):
    catalogue, said = heard(read_catalogue, saved(text))
    assert (catalogue.titles, said) == ({"1": "Up", "2": "Heat"} if titles else {}, "")
    assert [catalogue.categories.get(key) for key in "12"] == (
        [["Crime", "Drama"], ["Drama"]] if categories else [None, None]
    )
    assert catalogue.creators.get("1") == creator


def test_a_comma_in_a_title_is_not_taken_for_a_category(saved):
    assert (
        "line 2 has more than 3 fields"
        in heard(read_catalogue, saved("id,title,genres\n1,Heat, The,Crime\n2,Up,Drama"))[1]
    )
    assert (
        read_catalogue(saved("id,title\n1,20,000 Leagues, The\n2,Up")).title(1)
        == "20,000 Leagues, The"
    )


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n7 0.5 1.0 \n8 -1.5 2.0 \n9 0.0 0.25 \n",
        "id\tvector\n7\t0.5 1.0\n8\t-1.5 2.0\n9\t0.0 0.25",
        '7,"[0.5 1. ]"\n8,"[-1.5\n  2. ]"\n9,"[0. 0.25]"',
        "id,v\n7,0.5|1.0\n8,-1.5|2\n9,0|0.25",
    ],
    ids=range(4),
)
def test_vectors_in_any_layout_give_the_same_matrix_and_ids(saved, text):
    (matrix, ids), said = heard(read_matrix, saved(text))
    assert (matrix.tolist(), ids, said) == ([[0.5, 1], [-1.5, 2], [0, 0.25]], [7, 8, 9], "")
