"""`outcomes` and `--behaviour`, on synthetic visitors whose truth is known."""

import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from synthetic import write_record

import coldstart
from coldstart.evaluation import Record
from coldstart.live.recorder import Recorder
from coldstart.live.statistics import difference_of_means

STORED = Path(__file__).with_name("record-1")


def test_a_record_of_version_1_opens_whole(model):
    summary = coldstart.outcomes(STORED).to_dict()
    assert [list(row.values())[:7] for row in summary["arms"]] == [
        ["popular@grid2", 2, 1, [2], 12.5, 0.5, 0.0],
        ["adaptive@search1+rate1", 1, 1, [1, 1], 20.0, 0.0, 1.0],
    ]
    assert summary["counted"] == {"in_two_arms": 0, "torn_lines": 1}
    profile = dict(Record(STORED).profiles(model))["c"]
    assert (profile.favourites, profile.answers, profile.disliked) == ([7], {3: 4.0}, [9])


@given(st.integers(2, 150))
def test_a_torn_line_costs_that_line_alone_wherever_it_stands(tmp_path_factory, length):
    folder, lines = (
        tmp_path_factory.mktemp("torn"),
        next(STORED.iterdir()).read_bytes().split(b"\n"),
    )
    (folder / "a.jsonl.gz").write_bytes(gzip.compress(b"\n".join([lines[0][:length], *lines])))
    found, whole = (coldstart.outcomes(each) for each in (folder, STORED))
    assert found.to_dict()["counted"]["torn_lines"] == 2
    assert found.visitors.equals(whole.visitors)


def test_a_record_of_a_later_version_is_refused(tmp_path):
    text = next(STORED.iterdir()).read_text().replace('"version":1', '"version":2')
    (tmp_path / "a.jsonl").write_text(text)
    with pytest.raises(coldstart.InputError, match="version 2; upgrade"):
        coldstart.outcomes(tmp_path)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: rng.random(size) < 0.3,
        lambda rng, size: rng.random(size) < 0.03,
        lambda rng, size: (rng.random(size) < 0.3) * rng.lognormal(3, 0.8, size),
    ],
    ids=["common", "rare", "money"],
)
def test_with_no_true_difference_one_test_in_twenty_finds_one(draw):
    rng = np.random.default_rng(0)
    p_values = [
        difference_of_means([(draw(rng, 1500) * 1.0, draw(rng, 1000) * 1.0)], 0.05).p_value
        for _ in range(4000)
    ]
    assert np.mean(np.array(p_values) < 0.05) == pytest.approx(0.05, abs=0.012)


def test_an_arm_that_only_drives_off_the_less_keen_does_not_win(tmp_path):
    """Only those who finish can return, and the less keen never would have."""
    rng = np.random.default_rng(0)
    keen, is_long = rng.random(4000), rng.random(4000) < 0.5
    finished = ~is_long | (keen > 0.5)
    returned = finished & (keen > 0.5) & (rng.random(4000) < 0.6)
    write_record(tmp_path / "a.jsonl", np.where(is_long, "long", "short"), finished, "short,long")
    results = pd.DataFrame({"id": [f"v{at}" for at in range(4000)], "returned": returned})
    assert returned[finished & is_long].mean() > 1.8 * returned[~is_long].mean()
    result = coldstart.outcomes(tmp_path, results[finished])
    (row,) = result.comparisons
    assert row["difference"] == pytest.approx(returned[is_long].mean() - returned[~is_long].mean())
    assert result.verdict.startswith("Cannot tell long from short")
    assert f"count as 0, for not being in the results: {(~finished).sum():,}" in repr(result)


def test_a_plain_table_gives_welchs_test_and_the_chi_square():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"variant": rng.choice(["new", "old", "newer"], 900), "spend": rng.random(900)}
    )
    summary = coldstart.outcomes(table).to_dict()
    old, new = (table.spend[table.variant == arm] for arm in ("old", "new"))
    truth, row = stats.ttest_ind(new, old, equal_var=False), summary["comparisons"][0]
    assert (row["arm"], row["against"], len(summary["comparisons"])) == ("new", "old", 2)
    assert (row["low"], row["high"]) == pytest.approx(truth.confidence_interval(0.975))
    assert row["p_value"] == pytest.approx(min(2 * truth.pvalue, 1))
    assert summary["split_p_value"] == pytest.approx(
        stats.chisquare(table.variant.value_counts())[1]
    )


def test_an_uneven_split_comes_before_any_verdict(tmp_path):
    table = pd.DataFrame({"arm": ["a"] * 900 + ["b"] * 100, "won": [0] * 900 + [1] * 100})
    assert repr(coldstart.outcomes(table)).splitlines()[2].startswith("Alarm")
    assert "higher" not in repr(coldstart.outcomes(table))
    assert "b is higher than a" in coldstart.outcomes(table, shares="90,10").verdict
    write_record(tmp_path / "a.jsonl", ["a"] * 50, [True] * 50, "a,b")
    assert "b has 0 visitors, where 25" in coldstart.outcomes(tmp_path).verdict


def test_a_table_of_results_is_read_as_people_save_it_and_its_ids_stay_text(cli, tmp_path):
    rows = ["007;old;Yes;1,5", "7;old; no ;", "=1+1;<b>;TRUE;2", "8;<b>;0;4", "8;<b>;0;4"]
    rows += ["9;old;y;1", "9;<b>;y;1", "10;;y;1"]
    (path := tmp_path / "t.csv").write_text(
        "\n".join(["User ID;Variant;Back;Spend", *rows]), "utf-16"
    )
    summary = cli("outcomes", path, "--json", "--report", tmp_path / "r.html").json
    assert [row["means"] for row in summary["arms"]] == [
        {"Back": pytest.approx(2 / 3), "Spend": pytest.approx(2.5 / 3)},
        {"Back": 0.5, "Spend": 3.0},
    ]
    assert summary["counted"] == {"no_arm": 1, "in_two_arms": 1, "blank": 1, "repeated": 1}
    assert "<b>" not in (tmp_path / "r.html").read_text()
    written = cli("outcomes", path, "--csv", "-").out
    assert pd.read_csv(io.StringIO(written), dtype=str).visitor.tolist() == [
        "007",
        "7",
        "'=1+1",
        "8",
        "9",
    ]
    (again := tmp_path / "again.csv").write_text(written)
    assert cli("outcomes", path, "--results", again, "--json").json["counted"]["missing"] == 0


@pytest.mark.parametrize(
    ("results", "options", "words"),
    [
        ("id,won\nx,1\ny,0", [], "matches no visitor: its ids look like 'x'"),
        ("id,won\na,1\na,2", [], "'a' has rows with different figures"),
        ("id,won\na,1\nb,perhaps", ["--metric", "won"], "line 3: won is 'perhaps'"),
        ("id,won\na,1", ["--metric", "lost"], "no column 'lost'"),
        ("id,won\na,1", ["--control", "old"], "there is no arm 'old'"),
    ],
)
def test_bad_results_name_their_cause(cli, tmp_path, results, options, words):
    (tmp_path / "week.csv").write_text(results)
    run = cli("outcomes", STORED, "--results", tmp_path / "week.csv", *options)
    assert run.code == 1
    assert words in run.err


def test_the_simulation_takes_its_seconds_and_favourites_from_a_record(demo, tmp_path):
    write_record(tmp_path / "a.jsonl", ["a"] * 600, [True] * 600, "a", costs=(0.4, 2.0, 15.0))
    result = coldstart.evaluate(demo, "none@search3", seeds=1, behaviour=tmp_path, costs={"tap": 5})
    costs = result.to_dict()["costs"]
    assert (costs["glance"], costs["tap"], costs["search"]) == pytest.approx((0.4, 5, 15), rel=0.1)
    assert result.results.answered[0] == pytest.approx(1, abs=0.15)  # 0, 1 or 2, equally often


@pytest.mark.parametrize("written", ["1 00{},50 €", "$1,00{}.50", "1'00{}.50"])
def test_money_is_a_metric_however_it_is_written(tmp_path, written):
    rows = [f"{'ab'[at > 4]};{written.format(at)}" for at in range(10)]
    (path := tmp_path / "spend.csv").write_text("\n".join(["arm;spend", *rows]), "utf-8")
    assert coldstart.outcomes(path).to_dict()["comparisons"][0]["difference"] == pytest.approx(5)


def test_a_share_raised_in_a_better_week_makes_no_winner(tmp_path):
    rng, returned = np.random.default_rng(0), {}
    for week, (share, rate) in enumerate([(0.1, 0.2), (0.5, 0.5)]):
        arms = np.where(rng.random(2000) < share, "b", "a")
        write_record(path := tmp_path / f"{week}.jsonl", arms, [False] * 2000, "a,b")
        text = path.read_text().replace("a=0.5,b=0.5", f"a={1 - share},b={share}")
        path.write_text(text.replace('"visitor":"v', f'"visitor":"{week}v'))
        returned |= {f"{week}v{at}": rng.random() < rate for at in range(2000)}
    result = coldstart.outcomes(tmp_path, {"visitor": [*returned], "back": [*returned.values()]})
    a, b = (row["means"]["back"] for row in result.to_dict()["arms"])
    assert b > a + 0.1
    assert result.verdict.startswith("Cannot tell b from a")


def test_with_no_true_difference_one_test_by_periods_in_twenty_finds_one():
    rng = np.random.default_rng(0)

    def p_value():
        weeks = [(900, 100, 0.2), (500, 500, 0.4)]
        strata = [[1.0 * (rng.random(size) < rate) for size in sizes] for *sizes, rate in weeks]
        return difference_of_means(strata, 0.05).p_value

    assert np.mean([p_value() < 0.05 for _ in range(3000)]) == pytest.approx(0.05, abs=0.013)


@pytest.mark.parametrize("width", [1, 3])
def test_ids_are_found_beside_row_numbers_and_without_their_zeros(tmp_path, width):
    numbers = np.arange(200)
    table = pd.DataFrame({"visitor": [f"{at:0{width}}" for at in numbers], "arm": numbers % 2})
    results = pd.DataFrame({"visitor": [*numbers[::-2], *range(900, 1000)], "won": 1})
    results.to_csv(path := tmp_path / "results.csv")
    assert coldstart.outcomes(table, path).comparisons[0]["difference"] == 1


def test_those_who_never_registered_still_count():
    table = {
        "user_id": [7, None, None, 9],
        "visitor_id": [*"abcd"],
        "arm": [*"xxyy"],
        "won": [1] * 4,
    }
    assert coldstart.outcomes(table).visitors.visitor.tolist() == [*"abcd"]


@pytest.mark.parametrize(
    ("cells", "mean"),
    [(("✓", "x"), 0.5), (("x", ""), 0.5), (("✔️", "❌"), 0.5), (("($5.00)", "-$1"), -3)],
)
def test_a_metrics_figures_are_read_in_unusual_notations(cells, mean):
    summary = coldstart.outcomes({"arm": [*"aabb"], "figure": cells * 2}).to_dict()
    assert summary["arms"][0]["means"] == {"figure": mean}


def test_a_point_in_euros_may_group_thousands():
    table = {"arm": [*"aabb"], "spend": ["1.234 €", "12 €"] * 2}
    with pytest.raises(coldstart.InputError, match="decimal="):
        coldstart.outcomes(table)
    assert coldstart.outcomes(table, decimal=",").to_dict()["arms"][0]["means"] == {"spend": 623}


def test_opening_the_page_again_wipes_no_replies(model, tmp_path):
    recorder, visit = Recorder(tmp_path), {"visitor": "u", "arm": "a"}
    recorder.write(visit | {"event": "picks", "said": {"favourites": ["7"]}})
    recorder.write(visit | {"event": "screen", "screen": 0, "said": {}})
    assert dict(Record(tmp_path).profiles(model))["u"].favourites == [7]
    with pytest.raises(coldstart.InputError, match="empty"):
        Recorder("")


def test_a_gzipped_record_is_read_beside_its_results_and_refused_if_cut_short(tmp_path):
    packed = gzip.compress(next(STORED.iterdir()).read_bytes())
    (tmp_path / "a.jsonl.gz").write_bytes(packed)
    (tmp_path / "week.csv").write_text("visitor,won\nc,1\n")
    assert "two visitors or more" in coldstart.outcomes(tmp_path, tmp_path / "week.csv").verdict
    (tmp_path / "b.jsonl.gz").write_bytes(packed[:-20])
    with pytest.raises(coldstart.InputError, match=r"b\.jsonl\.gz cannot be read"):
        coldstart.outcomes(tmp_path)


def test_arm_names_that_differ_only_in_case_are_one_arm():
    table = {"arm": ["OLD", "old", "old", "new", "new", None], "won": [1] * 6}
    assert coldstart.outcomes(table).visitors.arm.tolist() == ["old"] * 3 + ["new"] * 2
