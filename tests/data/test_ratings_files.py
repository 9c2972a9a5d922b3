import bz2
import csv
import gzip
import io
import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from coldstart import InputError, fit, read_ratings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

INPUTS = Path(__file__).parent / "inputs"
CLEAN = "user,item,rating\nZoë,007,4.5\nZoë,7,2\nNA,007,1\n"
ENTRIES = {("Zoë", "007", 4.5), ("Zoë", "7", 2.0), ("NA", "007", 1.0)}


def entries(ratings):
    return set(ratings.to_frame().iloc[:, :3].itertuples(index=False, name=None))


@pytest.fixture
def read(tmp_path):
    def read_contents(contents, **options):
        path = tmp_path / "log"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_ratings(path, **options)

    return read_contents


@pytest.mark.parametrize(
    ("name", "expected"), json.loads((INPUTS / "expected.json").read_text()).items()
)
def test_inspect_gives_each_sample_files_expected_facts_or_error(cli, name, expected):
    run = cli("inspect", INPUTS / name, "--json")
    if "error" in expected:
        assert run.code == 1
        assert all(word in run.err for word in expected["error"])
    else:
        facts = {key: value for key, value in expected.items() if key != "note"}
        assert {key: run.json[key] for key in facts} == facts


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"folder/{name}.csv", text)
    return buffer.getvalue()


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    rows = [["Export"], [], ["User", "Item", "Rating"], *map(list, ENTRIES), ["Total", None, 7.5]]
    for row in rows:
        book.active.append(row)
    book.create_sheet("empty")
    book.create_sheet("Read me").append(["Hello"])
    book.save(buffer)
    return buffer.getvalue()


def frame():
    return pd.DataFrame(sorted(ENTRIES), columns=["user", "item", "rating"])


SAME_LOG = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\n\n", "\r\r\n")},
    **{
        f"delimiter {mark!r}": CLEAN.replace(",", mark)
        for mark in [*";\t| ", "::", "   ", ", ", " | "]
    },
    **{f"decimal comma {mark!r}": CLEAN.replace(",", mark).replace(".", ",") for mark in ";\t| "},
    "no header": CLEAN.split("\n", 1)[1],
    "no header, decimal commas": "Zoë 007 4,5\nZoë 7 2,0\nNA 007 1,0",
    "no header, rating first": "4.5,Zoë,007\n2,Zoë,7\n1,NA,007",
    "no header, row numbers": "0,Zoë,007,4.5\n1,Zoë,7,2\n2,NA,007,1",
    "no header, time third": "Zoë,007,1400000000,4.5\nZoë,7,1400000001,2\nNA,007,1400000002,1",
    "unknown names": CLEAN.replace("user,item,rating", "who,what,verdict"),
    "other order": 'Stars,"Movie ID",title,USER_ID\n"4,5",007,A,Zoë\n2,7,B,Zoë\n1,007,A,NA',
    "title": "Ratings, as of May\nExported,2024\n\n" + CLEAN,
    "padded title": "Ratings,,\n,,\n" + CLEAN + ",,\n",
    "comments": "# made by us, in May\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "markdown": f"```csv\n{CLEAN}```",
    "stray byte": ("user,item,rating,text\nZoë,007,4.5,éé\nZoë,7,2,\nNA,007,1,").encode() + b"\xa3",
    "excel sep": "sep=;\n" + CLEAN.replace(",", ";"),
    "totals": CLEAN + "Total,3,7.5\n",
    "joined files": CLEAN.replace("NA,", "user,item,rating\nNA,"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter on data": "user,item,rating\nZoë,007,4.5,\nZoë,7,2,\nNA,007,1,\n",
    "R row names": '"user" "item" "rating"\n"1" "Zoë" "007" 4.5\n"2" "Zoë" "7" 2\n"3" "NA" "007" 1',
    "forced text": CLEAN.replace("007", '="007"'),
    "backslashes": 'user,item,rating,text\nZoë,007,4.5,"a \\"b\\", c"\nZoë,7,2,\nNA,007,1,x',
    "line in a cell": 'user,text,item,rating\nZoë,"a\nb",007,4.5\nZoë,,7,2\nNA,x,007,1',
    "stray quote": 'user\titem\trating\ttext\nZoë\t007\t4.5\t"so good\nZoë\t7\t2\tx\nNA\t007\t1\ty',
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(ratings=CLEAN, movies="id,title\n7,x", README="hello"),
    "xlsx": workbook(),
    "parquet": frame().to_parquet(),
    "json lines": frame().to_json(orient="records", lines=True),
    "json array": frame().to_json(orient="records", indent=2),
    "R subset": '"user" "item" "rating"\n"3" "Zoë" "007" 4.5\n"7" "Zoë" "7" 2\n"9" "NA" "007" 1',
    "wide, totals": "user,007,7,Grand Total\nZoë,4.5,2,6.5\nNA,1,,1\nGrand Total,5.5,2,7.5",
    "wide, blanks": "user,007,7\nZoë,4.5,2\nNA,1,",
    "wide, 99": ",007,7\nZoë,4.5,2\nNA,1,99",
    "wide, 0": "user,007,7\nZoë,4.5,2\nNA,1,0",
    "wide, items down": "item,Zoë,NA\n007,4.5,1\n7,2,",
}


@pytest.mark.parametrize("kind", SAME_LOG)
def test_a_file_reads_like_the_clean_one(read, kind):
    ratings = read(SAME_LOG[kind])
    assert entries(ratings) == ENTRIES
    assert ratings.times is not None or ratings.fingerprint == read(CLEAN).fingerprint


IDS = st.text("ab0 ,;|\"'é#", min_size=1, max_size=5).map(lambda text: f"x{text}x")


@given(
    st.dictionaries(st.tuples(IDS, IDS), st.integers(-20, 20), min_size=1, max_size=12),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(
    tmp_path_factory, log, delimiter, encoding, quoting
):
    rows = [(user, item, value / 2) for (user, item), value in log.items()]
    path = tmp_path_factory.mktemp("log") / "log.csv"
    with path.open("w", newline="", encoding=encoding) as stream:
        csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(
            [("user", "item", "rating"), *rows]
        )
    assert entries(read_ratings(path, implicit=False)) == set(rows)


def test_a_log_is_read_from_standard_input_and_from_a_folder_of_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    assert entries(read_ratings("-")) == ENTRIES
    frame().to_parquet(tmp_path / "parts", partition_cols=["item"])
    (tmp_path / "parts" / "_SUCCESS").touch()
    assert entries(read_ratings(tmp_path / "parts")) == ENTRIES


def test_ids_come_back_as_given(read):
    assert list(read("1,10,4\n2,9,3").items) == [9, 10]
    assert list(read("a,1,4\n# 1 Fan,1,3").users) == ["# 1 Fan", "a"]
    assert list(read("1,7,4\n2,07,3\n2,0,1").items) == ["0", "07", "7"]
    assert list(read("1,10.0,4\n2,9.0,3").items) == [9, 10]
    assert list(read("1,9007199254740993,4\n2,9,3").items) == ["9", "9007199254740993"]
    for ids in (["1", "2"], [2**70, 2**70 + 1], ["42", 42]):
        log = pd.DataFrame({"user": 1, "item": pd.Series(ids, dtype=object), "rating": [1, 2]})
        items = read_ratings(log).items
        assert list(items.ids[items.positions(ids)]) == ids
    items = read("1,10,4\n2,9,3").items
    assert items.position("10") == items.position(np.int64(10)) == 1


def test_a_log_is_read_from_frames_and_sparse_matrices():
    assert entries(read_ratings(frame().set_index(["user", "item"]))) == ENTRIES
    assert entries(read_ratings(frame().astype({"user": "category"}))) == ENTRIES
    assert (
        entries(read_ratings(frame().pivot(index="user", columns="item", values="rating")))
        == ENTRIES
    )
    ratings = read_ratings(sparse.coo_array(([0.0, 3.0], ([0, 1], [2, 0])), shape=(2, 4)))
    assert entries(ratings) == {(0, 2, 0.0), (1, 0, 3.0)}
    assert len(ratings.items) == 4


@pytest.mark.parametrize(
    ("later", "earlier", "options"),
    [
        ("2024-02-01", "2024-01-02", {}),
        ("2024-01-01T10:00:00Z", "2024-01-01T11:00:00+02:00", {}),
        ("13/02/2024", "02/01/2024", {}),
        ("02/13/2024 1:00 PM", "02/13/2024 2:00 AM", {}),
        ("01.02.2024", "02.01.2024", {}),
        ("01/02/24", "02/01/24", {"date_order": "dmy"}),
        ("1 Feb 2024", "January 2 2024", {}),
        ("1700000001000", "1700000000000", {}),
        ("20240201", "20240102", {}),
        ("15012024", "16122023", {}),
        ("45400.5", "45400.25", {}),
    ],
)
def test_of_repeated_ratings_the_latest_is_kept(read, later, earlier, options):
    ratings = read(
        f"user,item,rating,date\n1,a,5,{later}\n1,a,1,{earlier}\n2,a,3,{later}", **options
    )
    assert entries(ratings) == {(1, "a", 5), (2, "a", 3)}
    assert sum(ratings.report.dropped.values()) == 1
    assert 1.6e9 < ratings.times[0] < 1.8e9


@pytest.mark.parametrize(
    "text",
    [
        "user,item,rating,changed\n1,a,5,2024-01-15\n1,a,1,2023-01-15\n2,a,3,2023-01-15",
        "user,item,rating,date,time\n1,a,5,2024-01-15,10:00\n1,a,1,2024-01-15,9:00\n2,a,3,2024-01-15,",
        "1 a 5 2024-01-15 10:00:00\n1 a 1 2024-01-15 09:00:00\n2 a 3 2024-01-15 09:00:00",
    ],
)
def test_a_column_of_times_is_recognised_by_its_values(read, text):
    assert entries(read(text)) == {(1, "a", 5), (2, "a", 3)}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('"","V1","V2","V3"\n"1",0,0,4\n"2",0,2,1\n"3",1,1,2\n"4",2,3,5', {}),
        (",0,1,2\n0,0,0,4\n1,0,2,1\n2,1,1,2\n3,2,3,5", {}),
        ("%%MatrixMarket matrix\n% user item\n3 4 4\n0 0 4\n0 2 1\n1 1 2\n2 3 5", {}),
        ("student_id,0,1,2,3\n2,,,,5\n0,4,,1,\n1,,2,,", {}),
        (
            "0,1,2,3,who\n,,,5,2\n4,,1,,0\n,2,,,1",
            {"wide": True, "header": True, "user_column": "who"},
        ),
        ("2,4,99,1,99\n1,99,2,99,99\n1,99,99,99,5", {"wide": True}),
    ],
)
def test_the_layout_of_a_table_of_numbers_alone_is_recognised(read, text, options):
    assert entries(read(text, **options)) == {(0, 0, 4), (0, 2, 1), (1, 1, 2), (2, 3, 5)}


def test_of_repeated_ratings_without_times_the_last_row_is_kept(read):
    assert entries(read("1,a,5\n2,a,3\n1,a,1")) == {(1, "a", 1), (2, "a", 3)}


@pytest.mark.parametrize(
    ("text", "options", "counts"),
    [
        ("user,item\n1,a\n1,a\n2,a", {}, [2, 1]),
        ("1,a,1400000000\n2,a,1400000001", {}, [1, 1]),
        ("user,track_id,plays\n1,a,7\n2,a,3\n2,b,0", {}, [7, 3]),
        ("user,item,rating\n1,a,1\n2,a,1", {}, [1, 1]),
        ("user,item,Purchase\n1,a,1\n2,a,1\n2,a,1", {}, [1, 2]),
        ("user,item,Purchase,price\n1,a,1.0,3\n2,a,1.0,4", {}, [1, 1]),
        ("user,item,flag\n1,a,TRUE\n2,a,TRUE", {}, [1, 1]),
        ("user,item,rating\n1,a,0\n2,a,5", {"implicit": True}, [1, 1]),
        ("user,item,n\n1,a,7\n2,a,3\n2,b,0", {"implicit": True, "rating_column": "n"}, [7, 3]),
        ("user,a,b\n1,7,\n2,3,0", {"implicit": True}, [7, 3]),
        ("u1\tx\tSome Band\t7\nu2\tx\tSome Band\t3", {"implicit": True}, [7, 3]),
        ("user,item,device\n1,a,tv\n2,a,tv", {"implicit": True}, [1, 1]),
    ],
)
def test_logs_of_plays_or_clicks_are_read_as_implicit_counts(read, text, options, counts):
    ratings = read(text, **options)
    assert ratings.implicit
    assert ratings.values.tolist() == counts


@pytest.mark.parametrize("implicit", [True, False, None])
def test_a_log_of_one_row_is_told_that_it_is_too_short(implicit):
    with pytest.raises(InputError, match="one entry is too short"):
        fit([("ann", "tea", 5)], implicit=implicit)


ZEROS = "".join(f"{user},a,{rating}\n" for user, rating in enumerate([0] * 9 + [5, 7, 8, 9]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("user,item,rating\n1,1.2E+11,4\n2,5,3", "spreadsheet"),
        (ZEROS, "missing=0"),
        ("1,a,-1\n2,a,8\n3,a,5", "missing=-1"),
        ("0,1,2\n5,7,4\n6,7,1", "header=True"),
        ("user,code,rating,title\n1,a,4,Great\n2,b,3,Great", "item_column="),
        ("1,a,4\n2,a,99\n3,a,1", "missing=99"),
        ("user,item,rating,date\n1,a,4,01/02/2024\n2,a,3,01/03/2024", "date_order="),
        ("user,item,rating\n1,a,4\n2,a\n3,a,1", "line 3"),
        ("1,фильм,4\n2,a,3".encode("cp1251"), "encoding="),
    ],
)
def test_a_reading_warning_is_both_raised_and_kept_in_the_report(read, text, words):
    with pytest.warns(UserWarning, match=words):
        assert any(words in warning for warning in read(text).report.warnings)


def test_reading_options_override_the_guesses(read):
    assert len(read(ZEROS, missing=0)) == 4
    assert len(read("user,a,b\n1,0,2\n2,1,3", missing="none")) == 4
    assert list(read("1,фильм,4".encode("cp1251"), encoding="cp1251").items) == ["фильм"]
    assert entries(
        read("4~a~b~9", delimiter="~", user_column=2, item_column=3, rating_column=1)
    ) == {("a", "b", 4)}
    assert read('1,a,"1,234"', decimal=".").values.tolist() == [1234]
    assert read('1,a,"1,234"', decimal=",").values.tolist() == [1.234]
    assert len(read("1,2,3\n1,a,4\n2,a,5", header=True)) == 2
    assert read("1,a,2\n2,a,3.5", scale=(1, 5)).scale == (1, 5, 0.5)
    assert read("1,a,0.123\n2,a,3.5").scale.step is None
    assert len(read("Who,101,102,103\nann,4,,1\nbo,,2,5")) == 4
    assert len(read("4,,1\n,2,5", wide=True)) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("user,item,Purchase\n" + "1,a,1\n" * 300 + "2,a,0", "no rating column"),
        ("user,item,Purchase\n1,a,1\n2,a,", "no rating column"),
        ("user,item,returned\n1,a,1\n2,a,1", "no rating column"),
        ("user,item,version,points\n1,a,1,4\n2,a,1,2", "no rating column"),
        ("user,item,price\n1,a,4", "no rating column.*rating_column="),
        ("user,item,rating\n\n1,a,4\n\n1,b,inf", "line 5: rating is 'inf'"),
        ('user,item,rating,text\n1,a,4,"x\ny"\n1,b,good,z', "line 4: rating is 'good'"),
        ("user,item,rating\n1,a,4\n1,b,4,5", "line 3 has 4 fields"),
        ("user,item,rating\n5,a,4,5\n7,b,3,5", "line 2 has 4 fields"),
        ('user,item,rating,text\n1,a,4,"open\n1,b,3,x\n1,c,2,y', "line 2 has a quotation mark"),
        ('user,item,rating\n1,a,"1,234"', "decimal="),
        ("user,item,rating,date\n1,a,4,01/02/2024\n1,a,3,02/01/2024", "date_order="),
        ("user;item;plays\n1;a;1.234", "decimal="),
        ("user,movie_id,book_id,rating\n1,2,3,4", "item_column="),
        ("4,1001,2001\n5,1002,2002", "looks more like ratings"),
        ('{"user": 1, "item": 2, "rating": 3}\n{"user": 1,', "line 2 is not valid JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (frame().to_parquet()[:-20], "damaged"),
        (zipped(a=CLEAN, b=CLEAN), "member="),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_an_unreadable_log_gets_an_error_that_names_the_cause(read, text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


def test_a_missing_file_gets_an_error_of_one_line(cli):
    run = cli("inspect", "nowhere.csv")
    assert (run.code, run.out, run.err) == (1, "", "Error: nowhere.csv: no such file\n")


@pytest.mark.parametrize(
    ("folder", "titles", "size"),
    [
        ("movietweetings-100k", "movies.dat", 100_000),
        ("movielens-small", "movies.csv", 100_004),
        ("goodbooks-sample", "books.csv", 298_176),
    ],
)
def test_the_real_logs_read_without_remark(shared_data, folder, titles, size):
    ratings = read_ratings(shared_data / folder, items=shared_data / folder / titles)
    assert (len(ratings), ratings.report.warnings) == (size, [])
    assert set(ratings.catalogue.titles) >= set(map(str, ratings.items))
