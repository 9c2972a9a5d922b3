import gzip
import hashlib
import subprocess
import sys
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from coldstart import read_ratings
from coldstart.data import datasets, read_catalogue, read_item_list, read_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MATRIX = np.array([[1.5, -2.0, 3.0], [0.25, 5.0, 6e-7]])


def saved(tmp_path, contents):
    path = tmp_path / "file"
    path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return path


@pytest.mark.parametrize(
    "text",
    [
        '07::"Ace" Café, The::Crime|Drama\n8::Two Words::Drama',
        'genres,Title,movieId\nCrime|Drama,"""Ace"" Café, The",07\nDrama,Two Words,8',
        ',id,name,category\n0,07,"\\"Ace\\" Café, The","Crime, Drama"\n1,8,Two Words,Drama',
        '07\t"Ace" Café, The\tCrime|Drama\n8\tTwo Words\tDrama'.encode("cp1252"),
    ],
)
def test_a_catalogue_file_in_any_format_gives_its_titles_and_categories(tmp_path, text):
    catalogue = read_catalogue(saved(tmp_path, text))
    assert catalogue.titles == {"07": '"Ace" Café, The', "8": "Two Words"}
    assert catalogue.categories == {"07": ["Crime", "Drama"], "8": ["Drama"]}


def test_covers_are_web_addresses_and_a_foreign_catalogue_is_refused():
    covers = ["https://example.org/1.jpg", "javascript:alert(1)"]
    items = pd.DataFrame({"item": [1, 2], "title": ["a", "b"], "cover": covers})
    assert read_catalogue(items).covers == {"1": covers[0]}
    with pytest.raises(ValueError, match="names none of the items"):
        read_ratings(pd.DataFrame({"user": [1], "item": ["x"], "rating": [3]}), items=items)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("1.5,-2,3\n0.25,5,6e-7", None),
        ("  1,5  -2 3\n0,25 5   6e-7\n", None),
        ("Sensors\nx;y;z\n1,5;-2;3\n0,25;5;6e-7", None),
        (pd.DataFrame(MATRIX).to_csv(), [0, 1]),
        (pd.DataFrame(MATRIX).to_csv(index=False), None),
        ("content,y,z\n1.5,-2,3\n0.25,5,6e-7", None),
        ("a,1.5,-2,3\nb,0.25,5,6e-7", ["a", "b"]),
        ("id,x,y,z\n9,1.5,-2,3\n4,0.25,5,6e-7", [9, 4]),
        (pd.DataFrame({"id": [9, 4], "features": list(MATRIX)}).to_parquet(), [9, 4]),
    ],
    ids=range(9),
)
def test_a_matrix_file_in_any_format_gives_its_values_and_ids(tmp_path, text, ids):
    matrix, found = read_matrix(saved(tmp_path, text))
    np.testing.assert_array_equal(matrix, MATRIX)
    assert found == ids


def test_the_select_command_reads_a_matrix_file_and_refuses_a_bad_one(cli, tmp_path):
    np.save(tmp_path / "m.npy", np.diag([1.0, 3.0, 2.0]))
    result = cli("select", tmp_path / "m.npy", "-k", 2, "--method", "exact", "--json").json
    assert sorted(result["indices"]) == [1, 2]
    assert result["objective"] == pytest.approx(1 + 1 / 10 + 1 / 5)
    assert result["optimal"]
    assert "rows (from 0)  0 1" in cli("select", tmp_path / "m.npy", "-k", 2, "--include", 0).out
    assert "line 2: column 2 is empty or NaN" in cli("select", saved(tmp_path, "1,2\n3,nan")).err
    assert "line 1: column 1 is empty" in cli("select", saved(tmp_path, ",2.5,1\n3,4,5")).err
    np.save(tmp_path / "m.npy", np.array([{}]), allow_pickle=True)
    assert "not a whole .npy file" in cli("select", tmp_path / "m.npy").err


@pytest.mark.parametrize(
    "text",
    [
        "007\n12\nb c\n",
        "item\r\n007\r\n\r\n12\r\nb c".encode("utf-16"),
        "007, 12, b c",
        "Our questions\nposition,item,title\n1,007,A\n2,12,B\n3,b c,C",
        "position,question\n1,007\n2,12\n3,b c",
        ",0\n0,007\n1,12\n2,b c",
        "['007', '12', 'b c']",
        "# asked today\n007\n12\nb c",
    ],
)
def test_a_list_of_items_is_read_in_any_format(tmp_path, text):
    items = ["007", "12", "b c"]
    assert read_item_list(saved(tmp_path, text), known=[*items, "1", "2", "3"]) == items


@pytest.mark.parametrize(
    "items", [["034545104X", "0155061224", "0446520802"], ["Heat", "1917", "2012"]]
)
def test_a_first_item_is_not_taken_for_a_header(tmp_path, items):
    assert read_item_list(saved(tmp_path, "\n".join(items)), known=items) == items


@pytest.mark.parametrize(
    "text",
    [
        "id,title,artist\n4,Up,x\n2,Heat,y",
        "imdb_id,id,title\n7,4,Up\n8,2,Heat",
        "id,movie\n4,Up\n2,Heat",
        ",title,year\n4,Up,2009\n2,Heat,1995",
        "4,2009,Up\n2,1995,Heat",
        pd.DataFrame({"title": ["Up", "Heat"], "runtime": [2, 4]}, index=[4, 2]),
    ],
    ids=range(6),
)
def test_a_catalogues_id_column_is_found(tmp_path, text):
    catalogue = read_catalogue(saved(tmp_path, text) if isinstance(text, str) else text)
    assert (catalogue.titles, catalogue.categories) == ({"4": "Up", "2": "Heat"}, {})


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with RLIMIT_DATA")
@pytest.mark.parametrize(
    ("line", "words"),
    [(b"0", "line 1 is longer"), (b"1,2,3\n", "unpacks to more"), (None, "4 GiB")],
)
def test_input_past_a_limit_is_refused_within_a_gigabyte(tmp_path, line, words):
    path = tmp_path / "huge"
    with path.open("wb") as stream:
        if line is None:
            stream.truncate(5 * 2**30)
        else:
            stream.write(gzip.compress(line * (2**24 // len(line))) * 120)
    program = (
        "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30));"
        "from coldstart.cli import main; main()"
    )
    run = subprocess.run(
        [sys.executable, "-c", program, "inspect", path], capture_output=True, text=True
    )
    assert run.returncode == 1
    assert words in run.stderr


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    folder = tmp_path / "mirror"
    folder.mkdir()
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    )
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    monkeypatch.setenv("COLDSTART_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("COLDSTART_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield folder
    server.shutdown()
    server.server_close()


def publish(folder, name, rows):
    """Invented data in the layout of a named set."""
    data_set = datasets.DATA_SETS[name]
    mark = {".dat": "::", ".csv": ",", ".data": "\t"}[Path(data_set.ratings).suffix]
    files = {
        data_set.ratings: "".join(f"{i // 2}{mark}{i % 2}{mark}{i % 5 + 1}\n" for i in range(rows)),
        data_set.titles: "0,Café\n1,Two\n".replace(",", mark.replace("\t", "|")),
    }
    if data_set.archive:
        with zipfile.ZipFile(folder / data_set.archive, "w") as archive:
            for member, text in files.items():
                archive.writestr(f"inner/{member}", text.encode("latin-1"))
    else:
        for member, text in files.items():
            (folder / member).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("name", datasets.DATA_SETS)
def test_a_named_data_set_downloads_once(mirror, name, monkeypatch):
    rows, shares = datasets.DATA_SETS[name].fewest_ratings, []
    publish(mirror, name, rows)
    if archive := datasets.DATA_SETS[name].archive:
        checksum = hashlib.sha256((mirror / archive).read_bytes()).hexdigest()
        monkeypatch.setitem(
            datasets.DATA_SETS, name, replace(datasets.DATA_SETS[name], sha256=checksum)
        )
    ratings = read_ratings(name, progress=lambda _, share: shares.append(share))
    assert (len(ratings), ratings.catalogue.title(0), shares[-1]) == (rows, "Café", 1.0)
    for path in mirror.iterdir():
        path.unlink()
    assert read_ratings(name).fingerprint == ratings.fingerprint
    assert (Path(__file__).parents[2] / "datasets" / f"{name}.md").is_file()


@pytest.mark.parametrize("fault", ["absent", "short", "other contents", "login page"])
def test_a_bad_download_leaves_nothing_behind(mirror, cli, fault):
    if fault == "short":
        publish(mirror, "movielens-100k", 500)
    if fault == "other contents":
        publish(mirror, "movielens-100k", 100_000)
    if fault == "login page":
        (mirror / "ml-100k.zip").write_text("<html>Sign in</html>")
    run = cli("inspect", "movielens-100k")
    assert run.code == 1
    assert "could not download" in run.err
    assert "demo" in run.err
    assert "COLDSTART_MIRROR" in run.err
    assert ("SHA-256" in run.err) == (fault != "absent")
    assert not list((mirror.parent / "cache").iterdir())


def test_the_demo_is_seeded_labelled_and_long_tailed():
    demo = read_ratings("demo")
    counts = np.sort(np.bincount(demo.item_codes))
    assert demo.fingerprint == read_ratings("demo").fingerprint
    assert "synthetic" in demo.name
    assert counts[-1] > 5 * np.median(counts)
    assert len(set(demo.catalogue.titles.values())) == len(demo.items)


def test_another_edition_of_a_reissued_data_set_is_only_a_warning(mirror):
    publish(mirror, "movielens-small", 100_000)
    with pytest.warns(UserWarning, match="new edition"):
        assert len(read_ratings("movielens-small")) == 100_000


def test_the_genre_flags_of_movielens_100k_become_categories(tmp_path):
    def line(item, *genres):
        flags = "|".join(str(int(at in genres)) for at in range(19))
        return f"{item}|Film {item} (1995)|01-Jan-1995||http://example.org/{item}|{flags}\n"

    (tmp_path / "u.item").write_text(line(1, 3, 4, 5) + line(2, 18) + line(3, 0))
    catalogue = read_catalogue(tmp_path / "u.item")
    assert catalogue.categories == {"1": ["Animation", "Children's", "Comedy"], "2": ["Western"]}
    assert catalogue.title(3) == "Film 3 (1995)"
