"""Descriptions, embeddings, popularity and release dates, as catalogues really hold them."""

import json
from html import escape

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart import InputError
from coldstart.data import read_catalogue
from coldstart.data.text import with_unspaced_as_pairs, without_html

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
        ("<p>Learn the &lt;script&gt; tag today</p>", "Learn the <script> tag today"),
        ("Learn the &lt;script&gt; tag today", "Learn the <script> tag today"),
        ("Learn the <script> tag, if a<b", "Learn the <script> tag, if a<b"),
        ("&lt;p&gt;The &amp;lt;style&amp;gt; tag&lt;/p&gt;", "The <style> tag"),
        ("<a title=\"a > b\" href='c>d'>Mill</a> by R&D", "Mill by R&D"),
        ("<?xml version='1.0'?><!DOCTYPE html><head><title>Shop</title></head>Mill", "Mill"),
        (f'Salt<img src="data:image/png;base64,{"A" * 300_000}">mill', "Salt mill"),
        ("<![CDATA[<p>Salt</p>]]><![if !lists]><![odd]>mill<![endif]>", "Salt mill"),
        ("<ul><li>Salt<li>mill</ul><a href='cut off", "Salt mill"),
        ("<p>Mill</p>" + "<a " * 50_000, "Mill"),
        ("<p>&#" + "9" * 5000 + ";</p>", "&#" + "9" * 5000 + ";"),
        ("&amp;lt;p&amp;gt;Mill&amp;lt;/p&amp;gt;", "Mill"),
        ("&#60;p&#62;Mill&#60;/p&#62;", "Mill"),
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
    titles = ["<b>Salt</b> &amp; pepper", "The <canvas> book", "<i>The &lt;canvas&gt; book</i>"]
    assert list(saved(title=titles).titles.values()) == ["Salt & pepper", titles[1], titles[1]]


@given(st.lists(st.text("ab<>&/!-='\" ", max_size=12), max_size=4))
def test_text_that_was_escaped_into_html_comes_back_whole(paragraphs):
    page = "".join(
        f'<p title="{text.replace(chr(34), "")}">{escape(text)}</p>' for text in paragraphs
    )
    assert without_html(page).split() == " ".join(paragraphs).split()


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


@pytest.mark.parametrize(
    "texts",
    [
        ["우주를 여행하다", "요리는 즐겁다", "우주에서 살아남기", "요리의 기초"],
        ["꿈을 꾸다", "밥이 맛있다", "꿈에서 깨어난", "밥을 짓는"],
        ["كِتَابُ الفَضَاءِ", "طَبْخٌ سَرِيعٌ", "رحلة الفضاء", "طبخ منزلي"],
        ["أحلام بعيدة", "طبـــخ سريع", "احلام صغيرة", "طبخ منزلي"],
        ["סֵפֶר יָשָׁן", "לֶחֶם טָרִי", "ספר חדש", "לחם שחור"],
    ],
    ids=["Korean", "Korean, one syllable", "Arabic vowels", "Arabic spellings", "Hebrew"],
)
def test_a_word_is_the_same_term_with_other_particles_or_without_its_vowels(texts):
    terms = [set(with_unspaced_as_pairs(text).split()) for text in texts]
    assert [[bool(one & other) for other in terms[2:]] for one in terms[:2]] == [[1, 0], [0, 1]]
    model = coldstart.fit(items=pd.DataFrame({"sku": list("abcd"), "description": texts}))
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


def test_a_catalogues_popularity_and_release_dates_are_read(saved):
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


@pytest.mark.parametrize(
    "cells", [["logo1.svg", "logo2.svg"], ["01 cat.eps", "2024-01-02.ai"], ["art/1/2.svg", None]]
)
def test_file_names_are_no_embeddings(saved, cells, recwarn):
    catalogue = saved(title=["Red mill", "Red pan"], vector=cells)
    assert (catalogue.embeddings, len(recwarn)) == ({}, 0)
    assert coldstart.fit(items=catalogue).similar("a", 1).item[0] == "b"
    with pytest.warns(UserWarning, match="left out the catalogue's embedding"):
        assert not saved(title=["A", "B"], embedding=cells).embeddings


def test_a_file_name_is_refused_among_vectors_or_in_a_column_that_was_named(saved):
    with pytest.raises(InputError, match="item 'c' is not a list of numbers"):
        saved(title=list("ABC"), vector=["[1, 2]", "[-3e-2, .5]", "c1.npy"])
    with pytest.raises(InputError, match="item 'a' is not a list of numbers"):
        read_catalogue(pd.DataFrame({"sku": ["a"], "vector": "a.npy"}), embedding_column="vector")
