"""The future protocol: users reply from their past, and are tested on what came after."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.evaluation.protocols import replay
from coldstart.evaluation.protocols.splits import split_log
from coldstart.onboarding.strategies import STRATEGIES
from coldstart.training.validation import split_histories

FLOW = "search3+grid12x2"
NO_LIST = np.empty(0, int)
DISCOUNTS = 1 / np.log2(np.arange(2, 12))


@pytest.fixture(scope="module")
def small(demo):
    """No two times are equal, and most of the catalogue is not in the log."""
    frame = demo.to_frame().query("user <= 300 and item <= 250")
    frame["timestamp"] += np.arange(len(frame)) / len(frame)
    return coldstart.read_ratings(frame, items=demo.catalogue)


def is_future(log, known=0.8):
    times = pd.Series(log.times).groupby(log.user_codes)
    return (times.rank() > np.floor(known * times.transform("size") + 1e-9)).to_numpy()


@given(
    st.lists(st.lists(st.sampled_from([0, 1, 2, 3]), min_size=2, max_size=9), min_size=1),
    st.floats(0.01, 0.99),
)
def test_a_history_is_cut_by_time_and_loses_nothing(demo, histories, known):
    users, items, times = np.array(
        [(user, item, time) for user, own in enumerate(histories) for item, time in enumerate(own)]
    ).T
    # A rating of 0 is a rating.
    log = replace(demo, user_codes=users, item_codes=items, values=items * 1.0, times=times * 1.0)
    past, future = split_histories(log, np.arange(len(histories)), known, np.random.default_rng(0))
    for user, own in enumerate(histories):
        before, after = (part[[user]].data.astype(int).tolist() for part in (past, future))
        assert sorted(before + after) == list(range(len(own)))
        assert len(before) == max(int(known * len(own) + 1e-9), 1) < len(own)
        assert max(own[at] for at in before) <= min(own[at] for at in after)


@pytest.mark.parametrize("times", [None, np.zeros(10), np.array([*range(9), np.nan])])
def test_ties_and_missing_times_are_cut_at_random_whatever_the_order_of_the_rows(demo, times):
    def futures(items):
        log = replace(demo, user_codes=0 * items, item_codes=items, values=np.ones(10), times=times)
        rng = np.random.default_rng(0)
        return sum(split_histories(log, np.array([0]), 0.8, rng)[1] for _ in range(300)).data

    assert futures(np.arange(10)).tolist() == futures(np.arange(10)[::-1]).tolist()
    assert futures(np.arange(10)) == pytest.approx([60] * 10, abs=25)


@pytest.mark.parametrize(("known", "split"), [(0.8, "folds"), (0.5, "temporal")])
def test_the_future_protocol_equals_a_plain_replay_through_the_public_api(small, known, split):
    parts = split_log(small, split, 0, NO_LIST, 2000)
    model, rows = coldstart.fit(parts.training), []
    frame = small.to_frame().assign(later=is_future(small, known))
    for user in small.users.ids[parts.new_users]:
        own = frame[frame.user == user].set_index("item")
        past, future = own.rating[~own.later], own.rating[own.later]
        interview, threshold = model.interview(flow="grid12x2"), parts.training.like_threshold
        while (screen := interview.next_screen()) is not None:
            interview.pick([item for item in screen.items if past.get(item, 0) >= threshold])
        profile, liked = interview.profile(), future.index[future >= threshold]
        picks, ideal = profile.top(exclude=past.index), DISCOUNTS[: len(liked)].sum()
        rows.append(
            {
                "mse": ((profile.predict(future.index) - future) ** 2).mean(),
                "ndcg": np.isin(picks, liked) @ DISCOUNTS / ideal if ideal else np.nan,
                "overlap": np.isin(picks, model.fold_in().top(exclude=past.index)).mean(),
                "answered": len(profile.liked),
                "already_known": np.isin(profile.top(), past.index).mean(),
            }
        )
    expected = pd.DataFrame(rows).mean()
    assert expected.already_known > 0
    result = coldstart.evaluate(small, "adaptive@grid12x2", seeds=1, known=known, split=split)
    found = result.results.iloc[0][expected.index].astype(float)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:a-optimal-exact")
def test_changing_a_users_future_changes_nothing_that_they_are_shown_or_picked(small, monkeypatch):
    new_users, rng = split_log(small, "folds", 0, NO_LIST, 2000).new_users, np.random.default_rng(0)
    items, hidden = small.item_codes.copy(), is_future(small) & np.isin(small.user_codes, new_users)
    for user in new_users:
        own = small.user_codes == user
        unmet = np.setdiff1d(np.arange(len(small.items)), items[own])
        items[own & hidden] = rng.choice(unmet, np.sum(own & hidden), replace=False)
    altered = replace(small, item_codes=items, values=np.where(hidden, 5, small.values))
    records, run = [], replay.Trial.run

    def recording(trial, cell):
        metrics, outcomes, lists = run(trial, cell)
        records[-1].append(([(each.rows, each.exchanges) for each in outcomes], lists.tolist()))
        return metrics, outcomes, lists

    monkeypatch.setattr(replay.Trial, "run", recording)
    arms, scores = [*STRATEGIES, f"adaptive@categories8+{FLOW}+thumbs2"], []
    for log in (small, altered):
        records.append([])
        options = {"k": 4, "seeds": 1, "missed_taps": 0.2, "grow": True, "against": arms[-1]}
        scores.append(coldstart.evaluate(log, arms, **options).results.ndcg)
    assert len(records[0]) == len(arms)
    assert records[0] == records[1]
    assert (scores[0] > scores[1]).all()


def test_dropping_passed_tiles_lowers_ndcg_under_future_and_not_under_holdout(small):
    def ndcg(protocol, buries):
        def recommender(log):
            counts = pd.Series((log.matrix >= log.like_threshold).sum(axis=0), log.items.ids)
            return lambda profile: counts.mask(counts.index.isin(profile.passed) & buries, -1)

        options = {"protocol": protocol, "recommender": recommender}
        return coldstart.evaluate(small, "popular@grid24", seeds=3, **options).results.ndcg[0]

    assert ndcg("holdout", True) == ndcg("holdout", False)
    assert ndcg("future", True) < 0.7 * ndcg("future", False)


def test_the_catalogues_unrated_items_are_on_offer(small):
    row = coldstart.evaluate(small, "none@search3", seeds=1).results.iloc[0]
    reached = row.catalogue_coverage * len(small.catalogue.ids)
    assert reached == pytest.approx(round(reached))
    assert 10 < reached < 400


def test_a_teams_functions_still_line_up_with_the_log(small):
    def by_rating(log):
        return lambda profile: profile.predict()

    def most_rated(context):
        return np.argsort(
            -(context.log.matrix > 0).sum(axis=0) * (context.counts > 0), kind="stable"
        )

    table = coldstart.evaluate(small, ["popular", most_rated], seeds=1, recommender=by_rating)
    assert table.results.ndcg[0] == table.results.ndcg[1] > 0


def test_the_default_protocol_follows_from_the_options(small, cli, tmp_path):
    def options(function, **given):
        arms = ("none", "popular") if function is coldstart.compare else ("popular",)
        found = function(small, *arms, seeds=1, **given).to_dict()["options"]
        return found["protocol"], found["known"], found["withheld_sets"]

    for function in (coldstart.evaluate, coldstart.compare):
        assert options(function) == ("future", 0.8, None)
        assert options(function, withheld_sets=2) == ("holdout", None, 2)
        assert options(function, protocol="holdout") == ("holdout", None, 4)
    small.to_frame().to_csv(tmp_path / "log.csv", index=False)
    run = cli(
        "compare", tmp_path / "log.csv", "none", "random", "--seeds=1", "--known=.5", "--json"
    )
    assert (run.json["options"]["protocol"], run.json["options"]["known"]) == ("future", 0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"known": known}, "above 0 and below 1") for known in (0, 1, 80, "a", np.nan)),
        ({"known": 0.5, "protocol": "holdout"}, "for the future protocol"),
        ({"known": 0.5, "withheld_sets": 1}, "for the future protocol"),
        ({"protocol": "future", "withheld_sets": 1}, "withholds no items"),
        ({"protocol": "past"}, "future, holdout, paper"),
    ],
)
def test_options_of_another_protocol_are_refused(small, options, words):
    with pytest.raises(coldstart.InputError, match=words):
        coldstart.evaluate(small, **options)


def test_the_default_table_keeps_the_screens_and_the_choice_of_items_apart(demo, tmp_path):
    result = coldstart.evaluate(demo, seeds=2, arm=f"adaptive@{FLOW}")
    ndcg, gains = result.results.set_index("strategy").ndcg, result.to_dict()["gains"]
    assert {"random", "a-optimal", "d-optimal"} < set(ndcg.index)
    assert [(gain["arm"], gain["against"]) for gain in gains] == [
        (f"popular@{FLOW}", "none"),
        (f"popular@{FLOW}", "none@search3"),
        (f"adaptive@{FLOW}", f"popular@{FLOW}"),
    ]
    result.report(tmp_path / "page")
    for gain in gains:
        assert gain["ratio"] == pytest.approx(ndcg[gain["arm"]] / ndcg[gain["against"]])
        assert gain["question"] in result.details
        assert gain["question"] in (tmp_path / "page").read_text()
    assert ndcg[f"adaptive@{FLOW}"] > ndcg["none@search3"] > 1.4 * ndcg["none"]


@pytest.mark.parametrize("options", [{"pass_weight": 1}, {"max_passed": 0}])
def test_keeping_passed_tiles_out_of_the_picks_lowers_their_accuracy(small, options):
    usual, without = (
        coldstart.evaluate(small, "popular@grid24", seeds=2, **given).results.ndcg[0]
        for given in ({}, options)
    )
    assert without < 0.85 * usual


def test_holdout_gives_the_mse_of_the_release_for_arms_that_ask_for_ratings(demo):
    """The figures were printed by 2a5545e. Another processor's rounding may move them a little."""
    table = coldstart.evaluate(demo, "random,popular,adaptive", seeds=2, protocol="holdout").results
    assert table.mse.tolist() == pytest.approx([0.7475, 0.6815, 0.6569], abs=0.002)
