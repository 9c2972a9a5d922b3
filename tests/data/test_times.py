"""Dates and times: their units, centuries and zones, against Python's own calendar."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coldstart
from coldstart.data import read_catalogue

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
UNITS = [1, 10**3, 10**6, 10**9]
SECONDS = 880_000_007 + 9_000_000 * np.arange(9)


def times_of(cells):
    rows = {"user": range(len(cells)), "item": "a", "timestamp": list(map(str, cells))}
    return coldstart.read_ratings(pd.DataFrame(rows), user_column="user").times.tolist()


def releases_of(cells):
    table = pd.DataFrame({"sku": range(len(cells)), "title": "A", "released": cells})
    days = read_catalogue(table).released.values()
    return [str(np.datetime64(int(day), "D")) for day in days]


@pytest.mark.parametrize("usual", UNITS)
@pytest.mark.parametrize("odd", UNITS)
def test_a_row_in_another_unit_moves_neither_the_log_nor_itself(usual, odd):
    assert times_of(SECONDS * [odd, *[usual] * 8]) == pytest.approx(SECONDS, abs=1e-3)


def test_a_log_that_changed_its_unit_halfway_is_read_whole():
    assert times_of(SECONDS[:8] * np.repeat([1, 1000], 4)) == SECONDS[:8].tolist()


@pytest.mark.parametrize("odd", [0, -1, 1_700_000_000, 1_700_000_000_000])
def test_one_odd_row_does_not_turn_spreadsheet_days_into_seconds(odd):
    days = [datetime(2024, 1, day, tzinfo=UTC).timestamp() for day in (1, 2, 3)]
    assert times_of([45292, 45293, 45294, odd])[:3] == days


def test_times_that_only_count_rows_stay_as_they_are():
    counted = list(range(1, 90_000, 1000))
    assert times_of(counted) == counted


def test_one_odd_row_does_not_turn_dates_of_eight_digits_into_seconds():
    assert times_of([20240101, 20240102, "NULL"])[0] == datetime(2024, 1, 1, tzinfo=UTC).timestamp()
    assert releases_of([20240101, 16050116, 19991231]) == ["2024-01-01", "1605-01-16", "1999-12-31"]
    with pytest.warns(UserWarning, match="row 3: timestamp is '7.*not a date"):
        log = coldstart.read_ratings(
            pd.DataFrame({"user": [1, 2, 3], "item": "a", "timestamp": [20240101, 20240102, 7]})
        )
    assert log.times is None


@pytest.mark.parametrize("blank", ["", "NULL"])
@pytest.mark.parametrize("cell", ["86400", "1970-01-02", "19700102"])
def test_times_may_begin_after_many_rows_with_none(blank, cell):
    assert times_of([blank] * 300 + [cell])[-1] == 86_400


def test_releases_near_1970_stay_there_among_milliseconds():
    dates = ["1970-01-14", "1971-06-01", "1960-01-01", "1999-03-31", "2010-07-16"]
    assert releases_of(np.array(dates, "M8[ms]").astype(int)) == dates


@pytest.mark.parametrize(
    "form", ["%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%b %d, %y", "%m/%d/%y 10:00 -0300"]
)
def test_a_year_of_two_digits_is_never_far_ahead(form):
    year = datetime.now(UTC).year
    dates = [datetime(year + ahead, 12, 25) for ahead in (-70, -96, -30, 0, 1)]
    assert releases_of([at.strftime(form) for at in dates]) == [f"{at:%F}" for at in dates]


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        ("January 16, 1605", "1605-01-16"),
        ("16/01/1605", "1605-01-16"),
        ("1605-01-16", "1605-01-16"),
        ("11 May 0868", "0868-05-11"),
        ("12/25/2055", "2055-12-25"),
        ("December 31, 9999", "9999-12-31"),
    ],
)
def test_a_year_of_four_digits_stands_however_far_off(cell, date):
    assert releases_of([cell, "May 3, 2001"]) == [date, "2001-05-03"]
    assert releases_of(["May 3, 2001", cell]) == ["2001-05-03", date]


@pytest.mark.parametrize("cell", ["May 3", "Jan 15 10:00:00"])
def test_a_date_with_no_year_is_not_put_in_the_year_one(cell):
    for cells in ([cell], ["May 3, 2001", cell]):
        with pytest.warns(UserWarning, match="left out the catalogue's release dates"):
            assert releases_of(cells) == []


ZONED = [
    "%a %b %d %Y %H:%M:%S GMT%z",
    "%a %b %d %Y %H:%M:%S GMT%z (Eastern European Standard Time)",
    "%Y-%m-%d %H:%M:%S UTC%z",
    "%Y-%m-%d %H:%M:%S %z CEST",
    "%a, %d %b %Y %H:%M:%S %z",
    "%Y-%m-%dT%H:%M:%S%z",
]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from(ZONED), st.integers(-24, 28)), min_size=1, max_size=3))
def test_an_offset_keeps_its_sign_in_any_mix_of_formats(rows):
    cells = [
        datetime.fromtimestamp(1_705_312_800, timezone(timedelta(hours=halves / 2))).strftime(form)
        for form, halves in rows
    ]
    assert times_of(cells) == [1_705_312_800] * len(cells)


@pytest.mark.parametrize("cell", ["1970-01-02 02:00 GMT+2", "Jan 1 1970, 6:30 PM UTC-05:30"])
def test_a_short_offset_keeps_its_sign(cell):
    assert times_of([cell]) == [86_400]
