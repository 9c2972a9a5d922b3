"""Synthetic exports in the shapes that shops and analytics tools give, and the account of rows."""

import bz2
import json
import lzma
import resource
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading_truth import advice_in, entries, entries_of, heard, known_log, pairs

import coldstart
from coldstart.data import read_catalogue

LOG = known_log()
CSV = LOG.to_csv(index=False).encode()


def pairs_of(frame):
    return {(user, item) for user, item, _ in entries_of(frame.iloc[:, :3])}


CELLS = {
    "user": ["a", "b", "c", "NULL", "", *map(str, range(12))],
    "item": ["x", "y", "z", "(not set)", ""],
    "rating": ["1", "3", "5", "", "0"],
    "quantity": ["1", "2", "-1", "0", ""],
    "event": ["view", "purchase", "refund", "impression", "rate", "mystery", ""],
}


@given(
    st.sets(st.sampled_from(list(CELLS)[2:])),
    st.integers(1, 120),
    st.integers(0, 99),
    st.booleans(),
)
def test_the_account_of_rows_kept_and_dropped_adds_up_for_any_table(
    tmp_path_factory, more, rows, seed, has_total
):
    rng, names = np.random.default_rng(seed), ["user", "item", *sorted(more)]
    columns = [
        rng.choice(CELLS[name], rows, p=rng.dirichlet([0.7] * len(CELLS[name]))) for name in names
    ]
    lines = [line for line in map(",".join, zip(*columns, strict=True)) if line.strip(",")]
    lines += ["Total" + "," * (len(names) - 1)] * has_total
    (path := tmp_path_factory.mktemp("account") / "log.csv").write_text(
        "\n".join([",".join(names), *lines])
    )
    log, said = heard(coldstart.read_ratings, path, implicit=[None, True][seed % 2])
    if log is None:
        assert "there are no" in said or "is a yes" in said
    else:
        report = log.report
        assert report.rows == len(lines) == len(log) + report.merged + sum(report.dropped.values())


def test_inspect_shows_the_account_of_a_log_and_of_a_matrix(cli, tmp_path):
    (path := tmp_path / "log.csv").write_text("user,item\na,x\na,x\nb,\nb,y\n")
    summary = cli("inspect", path, "--json").json
    assert [summary[name] for name in ("rows", "used", "merged")] == [4, 2, 1]
    assert "left out: no user or no item" in cli("inspect", path).out.partition("4 rows")[2]
    wide = LOG.pivot_table("rating", "user", "item").fillna(99)
    report = heard(coldstart.read_ratings, wide)[0].report
    assert (report.rows, sum(report.dropped.values())) == (wide.size, wide.size - len(LOG))


@pytest.mark.parametrize("nobody", ["NULL", "\\N", "0", "(not set)", "Guest"])
def test_a_placeholder_user_is_dropped_and_a_user_called_na_is_kept(read, nobody):
    ordinary = LOG.assign(user=LOG.user.astype(str).replace("1001", "NA"))
    table = pd.concat([ordinary, LOG[:200].assign(user=nobody)])
    log, said = read(table)
    assert entries(log) == entries_of(ordinary)
    assert f"placeholder {nobody} as the user" in said
    assert nobody in read(table, **advice_in(said))[0].users


def test_a_user_with_far_too_many_rows_gets_a_warning_and_an_id_of_0_does_not(read):
    table = pd.concat([LOG, pd.DataFrame({"user": "kiosk", "item": range(300), "rating": 3})])
    log, said = read(table, **advice_in(read(table)[1]))
    assert entries(log) == entries_of(LOG)
    assert "placeholder kiosk" in said
    assert read(LOG.assign(item=LOG.item - 501, user=LOG.user - 1001))[1] == ""


@pytest.mark.parametrize("blank", [["Financial Status"], ["Financial Status", "Email"]])
def test_blank_cells_of_an_order_are_filled_from_its_first_line(read, blank):
    orders = pd.DataFrame(
        {
            "Name": "#" + LOG.user.astype(str),
            "Email": LOG.user,
            "Financial Status": np.where(LOG.user % 7, "paid", "refunded"),
            "Currency": "EUR",
            "Lineitem quantity": 1,
            "Lineitem name": "A thing " + LOG.item.astype(str),
            "Lineitem sku": LOG.item,
        }
    ).astype(str)
    orders.loc[orders.Name.duplicated(), [*blank, "Currency"]] = ""
    log, said = read(orders)
    assert (pairs(log), said) == (pairs_of(LOG[LOG.user % 7 > 0]), "")


@pytest.mark.parametrize(
    ("shown", "clicked"),
    [
        ("view_item_list", "select_item"),
        ("displayed", "tapped"),
        ("Product List Viewed", "Search Result Clicked"),
    ],
)
def test_impressions_are_dropped_with_a_warning_and_clicks_are_kept(read, shown, clicked):
    log, said = read(
        LOG.assign(rating=np.where(LOG.rating == 5, clicked, shown)).rename(
            columns={"rating": "event"}
        )
    )
    assert pairs(log) == pairs_of(LOG[LOG.rating == 5])
    assert "% of the file" in said
    assert "`events=`" in said


@pytest.mark.parametrize("name", ["source", "found_via", "utm_source"])
def test_a_column_of_sources_holds_no_events(read, name):
    sources = np.array(["search", "search", "wishlist", "homepage", "email"])[LOG.rating - 1]
    log, said = read(LOG.assign(**{name: sources}).rename(columns={"rating": "quantity"}))
    assert (len(log), said) == (len(LOG), "")


@pytest.mark.parametrize("name", ["target", "y", "label", "z9"])
def test_rows_labelled_0_do_not_count(read, name):
    table = LOG[["user", "item"]].assign(**{name: (LOG.rating > 3) * 1})
    said = read(table, implicit=True)[1]
    options = advice_in(said) if name == "z9" else {}
    assert pairs(read(table, implicit=True, **options)[0]) == pairs_of(LOG[LOG.rating > 3])


@pytest.mark.parametrize("feedback", [{"plays": 2}, {"event": "view"}])
def test_a_flag_does_not_displace_counts_or_events(read, feedback):
    table = LOG[["user", "item"]].assign(**feedback, converted=(LOG.rating > 3) * 1)
    assert pairs(read(table)[0]) == pairs_of(LOG)


@pytest.mark.parametrize(
    "header",
    [
        "商品ID,用户ID,评分",
        "アイテムID,ユーザーID,評価",
        "商品コード,顧客ID,評価値",
        "mã sản phẩm,mã người dùng,đánh giá",
        "상품 번호,사용자 번호,평점",
        "ID товара,ID пользователя,Оценка",
        "items.item_id,user_pseudo_id,rating",
        "properties.product_id,properties.distinct_id,properties.rating",
    ],
)
def test_column_names_of_other_tools_and_alphabets_are_recognised(read, header):
    log, said = read(LOG[["item", "user", "rating"]].set_axis(header.split(","), axis=1))
    assert (entries(log), said) == (entries_of(LOG), "")


def test_a_visitors_id_stands_in_where_many_are_signed_out(read):
    table = LOG.assign(amplitude_id=LOG.user, user=LOG.user.where(LOG.user % 2 > 0))
    log, said = read(table)
    assert entries(log) == entries_of(LOG)
    assert len(read(table, **advice_in(said))[0].users) == LOG.user[LOG.user % 2 > 0].nunique()


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (["Name", "Year", "Rating"], "no user column"),
        (["Title", "Plays", "Shelf", "Pages", "Rating"], "one person's export"),
        (["trackName", "artistName", "msPlayed"], "no user column"),
        (["user", "Year", "Rating"], "no item column"),
    ],
)
def test_a_refusal_names_the_missing_role(read, columns, words):
    table = pd.DataFrame({name: np.arange(40) % 5 + 1 for name in columns})
    log, said = read(table.assign(**{columns[0]: [f"n{at}" for at in range(40)]}))
    assert log is None
    assert words in said


@pytest.mark.parametrize("header", ["user,page,rating", "user,url,rating", "device,item,rating"])
def test_an_unusual_user_or_item_is_still_taken_by_its_place(read, header):
    assert entries(read(LOG.iloc[:, :3].set_axis(header.split(","), axis=1))[0]) == entries_of(LOG)


def test_a_columns_cells_outrank_its_misleading_name(read):
    log, said = read(LOG.assign(Time=np.where(LOG.rating > 3, "Weekday", "Weekend")))
    assert (log.times, said) == (None, "")
    wide = LOG.pivot_table("rating", "user", "item").rename(columns={501: "Stars", 502: "Game"})
    assert len(read(wide.reset_index())[0]) == len(LOG)
    plays = np.random.default_rng(0).lognormal(3.5, 0.6, len(LOG)).round()
    assert "look like counts" in read(LOG.assign(rating=plays), header=False)[1]
    for mark, prefix in ((" ", "N"), ("|", "")):
        named = LOG.assign(
            item=[prefix + (str(at) if prefix else chr(at - 404) * 3) for at in LOG.item]
        )
        baskets = named.groupby(["user", named.rating > 3]).item.agg(mark.join).reset_index()
        assert "list of items" in read(baskets[["user", "item"]], item_column="item")[1]


def test_every_stream_is_read_or_the_damage_is_named(read):
    first, second = CSV[:999], CSV[999:]
    for pack in (lzma.compress, bz2.compress, lambda data: pa.compress(data, "zstd", asbytes=True)):
        padding = b"\0" * 8 * (pack is lzma.compress)
        assert entries(read(pack(first) + padding + pack(second))[0]) == entries_of(LOG)
        for broken in (pack(second)[:-20], b"?" + pack(second)[1:]):
            assert "damaged" in read(pack(first) + broken)[1]


def test_a_folder_of_more_parquet_parts_than_may_be_open_at_once_is_read(tmp_path):
    (parts := tmp_path / "parts").mkdir()
    for at in range(150):
        LOG[at::150].to_parquet(parts / f"part-{at}.parquet", index=False)
    usual = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (128, usual[1]))
    try:
        assert entries(coldstart.read_ratings(parts)) == entries_of(LOG)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, usual)


def test_lenskits_row_numbers_become_ids(tmp_path, tmp_path_factory):
    numbered = {}
    for role in ("user", "item"):
        numbered[f"{role}_num"], ids = pd.factorize(LOG[role])
        pd.DataFrame({f"{role}_id": ids}).to_parquet(tmp_path / f"{role}.parquet")
    pd.DataFrame(numbered).assign(rating=LOG.rating).to_parquet(tmp_path / "rating.parquet")
    (tmp_path / "schema.json").write_text(
        json.dumps({"relationships": {"rating": {"entities": {}}}})
    )
    packed = shutil.make_archive(tmp_path_factory.mktemp("packed") / "set", "zip", tmp_path)
    for source in (tmp_path, tmp_path / "rating.parquet", packed):
        assert entries(coldstart.read_ratings(source)) == entries_of(LOG)
    assert entries(coldstart.read_ratings(tmp_path, member="rating.parquet")) == entries_of(LOG)


def test_a_catalogues_ids_are_those_that_match_the_log(cli, tmp_path):
    ids = np.arange(501, 526)
    books = pd.DataFrame({"id": ids, "book_id": ids[::-1] + 12, "title": [f"T{at}" for at in ids]})
    books.to_csv(tmp_path / "books.csv", index=False)
    (tmp_path / "log.csv").write_bytes(CSV)
    summary = cli("inspect", tmp_path / "log.csv", "--items", tmp_path / "books.csv", "--json").json
    assert all(row["title"] == f"T{row['item']}" for row in summary["most_rated"])
    assert coldstart.fit(LOG).with_catalogue(books).title(520) == "T520"


def test_a_catalogues_cells_are_unescaped_and_their_columns_recognised(cli, tmp_path):
    rows = [
        (
            at,
            ["news", "sport"][at % 2],
            f"Q&amp;A &quot;{at}&amp;quot; R&D;",
            f"A story, told at length, of what came next for number {at}",
        )
        for at in range(30)
    ]
    catalogue, said = heard(read_catalogue, rows)
    assert (catalogue.titles["1"], catalogue.categories["1"]) == ('Q&A "1" R&D;', ["sport"])
    assert (catalogue.creators, said) == ({}, "")
    assert read_catalogue([(at, title, story) for at, _, title, story in rows]).categories == {}

    path = tmp_path / "artists.csv"
    path.write_bytes(
        "id,name,pictureURL,class\n1,Björk,https://a.example/1.jpg,pop\n".encode("cp1252")
    )
    catalogue = heard(read_catalogue, path)[0]
    assert (catalogue.covers, catalogue.categories) == (
        {"1": "https://a.example/1.jpg"},
        {"1": ["pop"]},
    )
    run = cli("inspect", "--items", path, "--items-columns", "id,name,,pictureURL", "--json")
    assert run.json["guesses"]["catalogue cover column"] == "pictureURL"
    assert "pass --items-encoding" in run.err
