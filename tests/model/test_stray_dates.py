"""No single date decides where a log ends. All the data is synthetic."""

import numpy as np
import pandas as pd
import pytest

import coldstart

DAY, START = 86_400, 1_700_000_000
IN_2099 = pd.Timestamp("2099-01-01").timestamp()
OLD_ITEM = 40


@pytest.fixture(scope="module")
def news():
    """Over 100 days an item comes out each day, and people choose among the latest."""
    rng, rows = np.random.default_rng(0), []
    for user, day in enumerate(np.sort(rng.uniform(0, 100, 600))):
        ages = day + 30 - np.arange(130)
        weights = np.exp(-ages / 10) * (ages > 0)
        for item in rng.choice(130, 6, replace=False, p=weights / weights.sum()):
            rows.append((user, item, START + int(DAY * day)))
    return pd.DataFrame(rows, columns=["user", "item", "timestamp"])


def with_stray(log, time, items=(OLD_ITEM,), user=3):
    strays = pd.DataFrame({"user": user, "item": items, "timestamp": int(time)})
    return pd.concat([log, strays], ignore_index=True)


@pytest.mark.parametrize("time", [START + 160 * DAY, IN_2099])
@pytest.mark.parametrize("half_life", ["auto", 5])
def test_a_row_after_the_logs_end_does_not_make_its_item_a_pick(news, time, half_life):
    picks = coldstart.fit(with_stray(news, time), half_life=half_life).fold_in().top()
    assert min(picks) > 100


def test_one_users_wrong_clock_does_not_move_the_logs_end(news):
    log = coldstart.read_ratings(with_stray(news, IN_2099, range(40, 90)))
    assert log.last_day == news.timestamp.max() // DAY


def test_a_temporal_split_scores_the_same_with_a_row_of_2099(news):
    def ndcg(log):
        options = {"seeds": 1, "against": "none", "split": "temporal"}
        return coldstart.evaluate(log, "none", **options).results.ndcg[0]

    assert ndcg(with_stray(news, IN_2099)) == pytest.approx(ndcg(news), rel=0.05)


@pytest.mark.parametrize("stray", ["row", "release"])
def test_a_date_of_2099_does_not_end_the_new_items(news, stray):
    topics = ["harbour ships tide", "desert camels dune", "forest wolves pine"]
    items = pd.DataFrame({"item": range(131), "title": [f"Story{at}" for at in range(131)]})
    items["description"] = [topics[at % 3] for at in range(131)]
    items.loc[[120, 130], "description"] = "comet orbit telescope"
    items["released"] = pd.to_datetime(START + DAY * (items.item - 30), unit="s")
    if stray == "row":
        log = with_stray(news, IN_2099)
    else:  # with no times, the releases say where the log ends
        log = news[["user", "item"]]
        items.loc[OLD_ITEM, "released"] = pd.Timestamp("2099-01-01")
    assert 130 in coldstart.fit(log, items=items).fold_in(favourites=[120]).top()
