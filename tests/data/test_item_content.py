"""Descriptions, embeddings, popularity and release dates, as catalogues really hold them."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart import InputError
from coldstart.data import read_catalogue

pytestmark = pytest.mark.filterwarnings("ignore:with no log")


@pytest.fixture
def saved(tmp_path):
    """Read a catalogue of the items a, b, c, … that was saved with these columns."""

    def read(suffix="csv", **columns):
        count = len(next(iter(columns.values())))
        table = pd.DataFrame({"sku": list("abcdefgh")[:count], **columns})
        path = tmp_path / f"items.{suffix}"
        if suffix == "jsonl":
            table.to_json(path, orient="records", lines=True)
        else:
            getattr(table, f"to_{suffix}")(path, index=False)
        return read_catalogue(path)

    return read


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ("<p>Salt&nbsp;&amp; <b>pep</b>per</p><p>mill</p>", "Salt & pepper mill"),
        ("<style>p {color: red}</style><script>go()</script><!-- old -->Mill", "Mill"),
        ("&lt;p&gt;Mill&lt;/p&gt;", "Mill"),
        ("fits 3 < 4 and 5 > 2", "fits 3 < 4 and 5 > 2"),
        ("['One part.', \"It's two.\"]", "One part. It's two."),
        ('["One", "", "two"]', "One two"),
        ("[]", ""),
        ("N/A", ""),
        (None, ""),
        ("x" * 30_000, "x" * 10_000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_description_reads_as_a_browser_shows_it(saved, cell, text):
    catalogue = saved(title=["Mill", "Pan"], description=[cell, "A pan"])
    assert catalogue.descriptions == {"a": text, "b": "A pan"}


def test_a_title_loses_formatting_and_keeps_what_is_about_tags(saved):
    titles = ["<b>Salt</b> &amp; pepper", "The <canvas> book"]
    assert list(saved(title=titles).titles.values()) == ["Salt & pepper", titles[1]]


@pytest.mark.parametrize("suffix", ["parquet", "jsonl"])
def test_a_column_of_lists_of_paragraphs_is_joined(saved, suffix):
    catalogue = saved(suffix, title=["A", "B"], description=[["One.", "Two."], []])
    assert catalogue.descriptions == {"a": "One. Two.", "b": ""}


@pytest.mark.parametrize(
    "texts",
    [
        ["green tea leaves", "a steel frying pan", "loose green tea", "a deep frying pan"],
        ["这是一部科幻电影", "传统四川菜谱大全", "经典科幻电影合集", "家常四川菜谱"],
        ["宇宙を旅する物語", "おいしい料理の本", "少年が宇宙を旅する", "毎日の料理のコツ"],
    ],
)
def test_descriptions_with_no_titles_or_no_spaces_find_their_like(saved, texts):
    model = coldstart.fit(items=saved(description=texts))
    assert [model.similar(item, 1).item[0] for item in "ab"] == ["c", "d"]


FORMS = {
    "JSON": ("csv", json.dumps),
    "NumPy": ("csv", lambda row: str(np.array(row))),
    "PostgreSQL": ("csv", lambda row: "{" + ",".join(map(str, row)) + "}"),
    "spaces": ("csv", lambda row: " ".join(map(str, row))),
    "Parquet": ("parquet", list),
    "JSON lines": ("jsonl", list),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_embedding_reads_in_each_usual_form(saved, form):
    suffix, write = FORMS[form]
    rows = [[0.5, -1e-5, 2.0], [1.0, 0.0, -3.25]]
    catalogue = saved(suffix, title=list("ABC"), embedding=[*map(write, rows), None])
    assert list(catalogue.embeddings) == ["a", "b"]
    np.testing.assert_allclose(list(catalogue.embeddings.values()), rows, rtol=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("bad", "cause"), [([1.0], "1 numbers"), ([1.0, float("nan")], "NaN")])
def test_a_bad_embedding_is_refused_with_its_items_id(saved, form, bad, cause):
    suffix, write = FORMS[form]
    with pytest.raises(InputError, match=f"item 'b' has .*{cause}"):
        saved(suffix, embedding=list(map(write, [[1.0, 2.0], bad, [3.0, 4.0]])))


def test_popularity_and_release_dates(saved):
    catalogue = saved(
        title=list("ABCD"),
        sales=["1,200", "7", "", "0"],
        released=["1970-01-11", "1971", "coming soon", "2 Feb 1970"],
    )
    assert catalogue.popularity == {"a": 1200, "b": 7}
    assert catalogue.released == {"a": 10, "b": 729, "d": 32}
    assert saved(title=["A", "B"], sales=["2.117", "40"]).popularity == {"a": 2117, "b": 40}
    assert saved(title=["A", "B"], votes=["2.117", "0.6"]).popularity == {"a": 2.117, "b": 0.6}


@given(st.text(max_size=200))
def test_any_text_is_read_as_text(text):
    table = pd.DataFrame({"sku": ["a", "b"], "title": ["A", "B"], "description": [text, "pan"]})
    description = read_catalogue(table).descriptions["a"]
    assert description == " ".join(description.split())
    assert len(description) <= len(text)
