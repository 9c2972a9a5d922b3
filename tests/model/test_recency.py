"""Popularity that fades."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import coldstart
from coldstart import InputError


def synthetic_log(follows_the_news):
    """Over 300 days, an item comes out each day. The early ones are the bestsellers of all time."""
    rng, rows = np.random.default_rng(0), []
    for user, day in enumerate(np.sort(rng.uniform(0, 300**0.5, 900)) ** 2):
        ages = day + 30 - np.arange(330)
        weights = np.exp(-ages / 15) * (ages > 0) if follows_the_news else 1 / np.arange(5, 335)
        for item in rng.choice(330, 8, replace=False, p=weights / weights.sum()):
            rows.append((user, item, 1_700_000_000 + int(86_400 * (day + rng.random()))))
    return pd.DataFrame(rows, columns=["user", "item", "timestamp"])


@pytest.fixture(scope="module")
def news():
    return coldstart.read_ratings(synthetic_log(True))


def test_fit_chooses_a_half_life_only_where_one_helps(news, tmp_path):
    coldstart.fit(news).save(tmp_path / "model")
    faded = coldstart.load(tmp_path / "model")
    assert faded.half_life <= 45
    assert min(faded.fold_in().top()) > 250
    assert max(coldstart.fit(news, half_life=None).fold_in().top()) < 100
    assert coldstart.fit(synthetic_log(False)).half_life is None


def test_reranking_counts_what_is_in_fashion_as_well_known(news):
    faded = coldstart.fit(news).parameters
    hit = faded.log.recency.argmax()
    timeless = replace(faded, log=replace(faded.log, recency=None))
    assert faded.popularity.prominence[hit] > timeless.popularity.prominence[hit] + 0.5


def test_evaluate_uses_the_half_life_on_a_temporal_split_alone(news):
    def ndcg(**options):
        return coldstart.evaluate(news, "none", seeds=1, against="none", **options).results.ndcg[0]

    assert ndcg(split="temporal") > ndcg(split="temporal", half_life=None)
    with pytest.warns(UserWarning, match="half-life is turned off"):
        assert ndcg(half_life=10) == ndcg(half_life=None) == ndcg()


def test_the_half_life_flag_takes_days_or_none(news, cli, tmp_path):
    news.to_frame().to_csv(log := tmp_path / "log.csv", index=False)
    fit = "fit", log, "-o", tmp_path / "model", "--half-life"
    assert "fades by half in 7 days" in cli(*fit, 7).out
    assert cli(*fit, "none", "--json").json["half_life"] is None
    assert "positive number of days" in cli(*fit, "soon").err


def test_a_half_life_needs_times(news):
    with pytest.raises(InputError, match="needs a log with times"):
        coldstart.fit(news.to_frame()[["user", "item"]], half_life=30)
