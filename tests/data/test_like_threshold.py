import numpy as np
import pandas as pd
import pytest
from synthetic import factor_log

import coldstart


@pytest.mark.parametrize(
    ("counts", "threshold"),
    [
        ({0: 82, 1: 18}, 1),
        ({0: 50, 1: 50}, 1),
        ({0: 10, 1: 90}, 1),
        ({-1: 70, 1: 30}, 1),
        ({-1: 20, 0: 60, 1: 20}, 1),
        ({1: 60, 2: 15, 3: 10, 4: 10, 5: 5}, 3),
        ({1: 40, 2: 30, 3: 15, 4: 10, 5: 5}, 3),
        ({1: 95, 2: 3, 5: 2}, 2),
        ({1: 5, 2: 10, 3: 25, 4: 35, 5: 25}, 4),
        ({1: 10, 2: 20, 3: 40, 4: 20, 5: 10}, 3),
        ({0: 70, 0.33: 20, 0.91: 10}, 0.33),
    ],
)
def test_the_default_like_threshold_follows_the_spread_of_the_ratings(counts, threshold):
    values = np.repeat(list(counts), list(counts.values()))
    log = pd.DataFrame({"user": range(len(values)), "item": 1, "rating": values})
    assert coldstart.read_ratings(log, missing="none").like_threshold == threshold


def test_a_log_with_few_likes_recommends_what_is_liked():
    log = factor_log(400, 60, density=0.5)
    log["rating"] = (log.rating > log.rating.quantile(0.82)).astype(int)
    top = coldstart.fit(log).fold_in().recommend(10).item
    rates = log.groupby("item").rating.mean()
    assert rates[top].mean() > 0.9 * rates.nlargest(10).mean()


def test_the_like_threshold_can_be_set(demo, cli, tmp_path):
    assert cli("inspect", "--liked-at", 4.5, "--json").json["liked_at"] == 5
    log = demo.to_frame().query("user <= 200 and item <= 80")
    loose, strict = (
        coldstart.evaluate(log, "none", seeds=1, liked_at=at, checkpoint=tmp_path).results
        for at in (2, 5)
    )
    assert loose.mse[0] == strict.mse[0]
    assert loose.ndcg[0] != strict.ndcg[0]
    for wrong in (1, 6, "4"):
        with pytest.raises(coldstart.InputError, match="above 1 and at most 5"):
            coldstart.fit(log, liked_at=wrong)
