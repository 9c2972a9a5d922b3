"""Synthetic exports of orders and events, whose columns only seem to be what their names say."""

import json

import numpy as np
import pandas as pd
import pytest
from reading_truth import advice_in, entries, entries_of, heard, known_log, pairs

from coldstart.data import read_catalogue

LOG = known_log()
PAIRS = {(str(user), str(item)) for user, item in zip(LOG.user, LOG.item, strict=True)}
TIMES = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(len(LOG)), "h")


def orders(**columns):
    return pd.DataFrame({"customer_id": LOG.user, "product_id": LOG.item, "qty": 1} | columns)


@pytest.mark.parametrize(
    "line",
    [{"item_id": 3 * np.arange(len(LOG))[::-1]}, {"Item #": LOG.groupby("user").cumcount() + 1}],
)
def test_the_number_of_an_orders_line_is_not_the_item(read, line):
    log, said = read(orders(**line))
    assert (pairs(log), said) == (PAIRS, "")


def test_items_that_everyone_rates_in_order_are_no_line_numbers(read):
    table = pd.DataFrame({"user": np.arange(200) // 10, "item_id": np.arange(200) % 10 + 1})
    log, _ = read(table.assign(artist="band " + (table.item_id % 3).astype(str), plays=2))
    assert list(log.items) == list(range(1, 11))


@pytest.mark.parametrize(
    ("kept", "lost"),
    [("success", "failed"), ("wc-processing", "wc-cancelled"), ("已完成", "已取消")],
)
def test_orders_that_fell_through_do_not_count(read, kept, lost):
    log, said = read(orders(status=np.where(LOG.user % 5, kept, lost)))
    assert (pairs(log), said) == ({pair for pair in PAIRS if int(pair[0]) % 5}, "")


def test_a_status_of_unknown_words_is_asked_about(read):
    table = orders(order_id=LOG.user + 7, Status=np.where(LOG.user % 5, "klaar", "mislukt"))
    log, said = read(table, **advice_in(read(table)[1]))
    assert (pairs(log), said) == ({pair for pair in PAIRS if int(pair[0]) % 5}, "")


def test_rows_marked_as_deleted_are_asked_about_and_refunds_of_nothing_are_not(read):
    table = LOG.assign(deleted_at=np.where(LOG.user % 5, "", "2024-05-01"))
    assert "left out deleted_at" in (said := read(table)[1])
    assert read(table, **advice_in(said))[1] == ""
    assert read(orders(refunded_amount=np.where(LOG.user % 5, "", "0.00")))[1] == ""


def test_an_order_number_given_only_on_its_first_line_is_filled_down(read):
    table = orders(order_id=LOG.user + 7, status="paid").astype(str)
    table.loc[LOG.user.duplicated(), ["order_id", "customer_id", "status"]] = ""
    assert pairs(read(table)[0]) == PAIRS


def test_signed_out_rows_do_not_go_to_the_user_above(read):
    table = orders(note="kept").astype(str)
    table.loc[::4, ["customer_id", "note"]] = ""
    assert len(read(table)[0]) == len(LOG) - len(LOG[::4])


@pytest.mark.parametrize(("role", "name"), [("item", "country"), ("user", "order_id")])
def test_a_leftover_column_of_another_kind_is_taken_only_with_a_warning(read, role, name):
    assert f"{name} as the {role}" in read(LOG.rename(columns={role: name, "rating": "qty"}))[1]


def test_one_persons_export_is_refused_whatever_its_year_is_called(read):
    titles = [f"Synthetic film {number}" for number in range(30)]
    table = pd.DataFrame({"Titel": titles, "Jahr": range(1990, 2020), "Bewertung": [3, 4, 5] * 10})
    assert "no user column" in read(table)[1]


@pytest.mark.parametrize("written", ["|".join, " ".join, str, lambda own: f"{{{','.join(own)}}}"])
def test_baskets_of_one_or_two_are_refused(read, written):
    baskets = LOG.astype(str).groupby(["user", LOG.index // 2]).item.agg(list).map(written)
    log, said = read(baskets.reset_index(0))
    assert log is None
    assert "list of items" in said


def test_a_few_baskets_are_asked_about_and_compound_codes_are_not(read):
    few = LOG.astype(str)
    few.loc[:14, "item"] += "|" + few.item[20:35].to_numpy()
    assert "several items" in (said := read(few)[1])
    assert read(few, **advice_in(said))[1] == ""
    assert read(LOG.assign(item=LOG.item.astype(str) + "|" + (LOG.user % 7).astype(str)))[1] == ""


def test_each_record_in_an_events_list_of_items_gets_a_row(read):
    events = [
        {"event_name": "purchase", "user_pseudo_id": user, "items": [{"item_id": at} for at in own]}
        for user, own in LOG.groupby("user").item
    ]
    events.insert(3, {"event_name": "session_start", "user_pseudo_id": 1001, "items": []})
    for named in (None, "items.item_id"):
        log, said = read("\n".join(map(json.dumps, events)), item_column=named)
        assert (pairs(log), said, log.report.rows) == (PAIRS, "", len(LOG) + 1)


def test_a_device_stands_in_for_a_user_who_is_not_set(read):
    table = orders().rename(columns={"customer_id": "user_pseudo_id"}).assign(user_id="(not set)")
    assert pairs(read(table)[0]) == PAIRS


def test_an_item_0_with_far_too_many_rows_gets_a_warning(read):
    table = pd.concat([LOG, pd.DataFrame({"user": range(300), "item": 0, "rating": 3})])
    assert entries(read(table, **advice_in(read(table)[1]))[0]) == entries_of(LOG)


@pytest.mark.parametrize("form", ["%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y年%m月%d日 %H:%M"])
def test_times_without_the_usual_separators_are_read(read, form):
    log, said = read(LOG.assign(time=TIMES.strftime(form)))
    assert (sorted(log.times), said) == ([time.timestamp() for time in TIMES], "")


def test_files_joined_end_to_end_have_a_header_each(read):
    table = LOG[["user", "item"]].assign(time=TIMES)
    text = "\ufeff".join(part.to_csv(index=False) for part in (table[:100], table[100:]))
    log, said = read(text)
    assert (pairs(log), said, log.report.dropped) == (PAIRS, "", {"the header again": 1})
    assert not np.isnan(log.times).any()
    assert f"line {len(LOG) + 3}" in read(f"{text},501,2024-01-01\n")[1]


def test_a_products_variants_share_its_title_and_its_first_picture(tmp_path):
    (path := tmp_path / "products.csv").write_text(
        "Handle,Title,Variant SKU,Images\n"
        'mug,A mug,M-1,"https://shop.test/1.jpg, https://shop.test/2.jpg"\n'
        "mug,,M-2,\ncap,A cap,C-1,https://shop.test/3.jpg\n"
    )
    catalogue = read_catalogue(path, known=["M-2", "C-1"])
    assert catalogue.titles == {"M-1": "A mug", "M-2": "A mug", "C-1": "A cap"}
    assert catalogue.covers["M-2"] == "https://shop.test/1.jpg"
    assert heard(read_catalogue, path)[0].titles == {"mug": "A mug", "cap": "A cap"}


def test_a_sorted_log_keeps_its_items(read):
    table = pd.DataFrame({"user": np.arange(900) % 300, "product_id": np.arange(900) // 300 + 1})
    assert len(read(table.assign(sku=np.arange(900) % 7, qty=1))[0].items) == 3


@pytest.mark.parametrize("form", ["Hoodie {}, Black{}", "{}|Black{}"])
def test_a_variants_name_with_commas_is_not_taken_for_a_list_of_items(read, form):
    sizes = np.array(["", ", M", ", L, Tall"])[LOG.user % 3]
    assert read(LOG.assign(item=list(map(form.format, LOG.item, sizes))))[1] == ""


def test_a_rank_does_not_pass_for_the_id_where_the_catalogue_lacks_some_items():
    ids = np.arange(60, 10, -1)
    table = pd.DataFrame(
        {"rank": range(1, 51), "movie_id": ids, "title": [f"No {at}" for at in ids]}
    )
    assert read_catalogue(table, known=range(1, 51)).titles["20"] == "No 20"


def test_a_catalogue_with_no_header_is_told_by_its_cells(tmp_path):
    prose = "A long tale | told at some length by one who was there and saw it all"
    rows = [
        f"{at},{['Ana', 'Bo'][at % 2]},Tune {at},{prose} {at},Kind{at % 3},//shop.test/{at}.jpg"
        for at in range(30)
    ]
    (path := tmp_path / "items").write_text("\n".join(rows))
    found = read_catalogue(path)
    told = found.creators, found.titles, found.categories, found.covers
    assert [each["4"] for each in told] == ["Ana", "Tune 4", ["Kind1"], "//shop.test/4.jpg"]
