import csv
import io
import re
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest
from synthetic import factor_log

import coldstart


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log = factor_log(150, 24, density=0.5)
    log.assign(rating=log.rating.round().clip(1, 5)).to_csv("log.csv", index=False)
    log[log.user < 4].to_csv("few.csv", index=False)
    log[["user", "item"]].to_csv("clicks.csv", index=False)
    titles = [f"=HYPERLINK({item}) [red]\x1b[2J" for item in range(24)]
    pd.DataFrame({"item": range(24), "title": titles}).to_csv("items.csv", index=False)
    return tmp_path


@pytest.fixture
def fitted(cli, files):
    assert cli("fit", "log.csv", "--items", "items.csv", "-o", "model").code == 0
    return coldstart.load("model")


def test_help_imports_nothing_heavy():
    program = "import sys, coldstart.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert not loaded & {"numpy", "pandas", "numba", "pyarrow", "scipy", "matplotlib"}


def test_the_version_is_the_distributions(cli):
    assert cli("--version").out == f"coldstart {version('coldstart-recsys')}\n"


def test_evaluate_writes_every_form(cli, files):
    outputs = ["--json", "--csv", "t.csv", "--plot", "p.png", "--report", "r.html"]
    rows = cli(
        "evaluate", "log.csv", "--strategies", "none,adaptive", "-k", "2,5", "--seeds", 2, *outputs
    ).json["results"]
    assert [(row["strategy"], row["k"]) for row in rows] == [
        ("none", 2),
        ("adaptive", 2),
        ("none", 5),
        ("adaptive", 5),
    ]
    assert all(row["mse_low"] < row["mse"] < row["mse_high"] for row in rows)
    assert pd.read_csv("t.csv").mse.tolist() == pytest.approx([row["mse"] for row in rows])
    assert (files / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "coldstart version" in (files / "r.html").read_text()
    assert not list((files / "cache").rglob("*.json"))


def test_the_command_takes_a_users_own_strategy_and_list(cli, files):
    (files / "mine.py").write_text("def lowest(brief):\n    return brief.candidates\n")
    (files / "today.txt").write_text("0\n1\n2\n")
    result = cli(
        "compare", "log.csv", "today.txt", "mine.py:lowest", "-k", 3, "--seeds", 2, "--json"
    ).json
    assert (result["b"], result["difference"], result["p_value"]) == ("lowest", 0, 1)


def test_the_paper_protocol_prints_the_mse_of_zero(cli):
    assert "MSE of 0" in cli("evaluate", "--protocol", "paper", "--seeds", 2).out


def test_the_questionnaire_command_prints_three_formats(cli, fitted):
    options = ["questionnaire", "model", "-k", 4, "--exclude", "1,2", "--include", 7]
    expected = fitted.questionnaire(4, exclude=[1, 2], include=[7]).items
    assert [row["item"] for row in cli(*options, "--json").json["questions"]] == expected
    rows = list(csv.DictReader(io.StringIO(cli(*options, "--csv").out)))
    assert [int(row["item"]) for row in rows] == expected
    assert all(row["title"].startswith("'=HYPERLINK") for row in rows)
    table = cli(*options).out
    assert "[red]" in table
    assert "\x1b" not in table


def test_recommend_and_interview_agree_with_python(cli, fitted, monkeypatch):
    rows = cli("recommend", "model", "--answer", "3=4,5", "--skip", 5, "--json").json[
        "recommendations"
    ]
    assert [row["item"] for row in rows] == fitted.fold_in({3: 4.5}, [5]).recommend(
        10
    ).item.tolist()

    monkeypatch.setattr(sys, "stdin", io.StringIO("1\nb\nwhat\n9\n5\ns\nq\n4\n"))
    run, interview = cli("interview", "model", "--json"), fitted.interview(10)
    interview.answer(interview.next_question(), 5)
    interview.skip(interview.next_question())
    assert [row["item"] for row in run.json["recommendations"]] == interview.profile().recommend(
        10
    ).item.tolist()
    assert "off the scale" in run.err


def test_the_commands_go_from_a_file_of_clicks_to_recommendations(cli, files):
    assert (
        "no ratings"
        in cli("fit", "clicks.csv", "-o", "model", "--features", "implicit", "--factors", 4).out
    )
    result = cli("recommend", "model", "--answer", "3=yes", "--answer", "4=no", "--json").json
    assert len(result["vector"]) == 4
    assert not {3, 4} & {row["item"] for row in result["recommendations"]}
    assert cli("evaluate", "clicks.csv", "--seeds", 1, "--json").json["results"][0]["mse"] is None


def test_with_no_model_the_demo_is_used(cli, model):
    run = cli("questionnaire", "--json")
    assert [row["item"] for row in run.json["questions"]] == model.questionnaire(10).items
    assert "synthetic" in run.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("evaluate nowhere.csv", "no such file"),
        ("evaluate few.csv", "too few users"),
        ("evaluate clicks.csv --explicit", "no rating column"),
        ("evaluate log.csv -k 20 --protocol holdout", "only 18 items"),
        ("evaluate log.csv -k ten", "whole numbers"),
        ("evaluate log.csv --lam 0", "positive"),
        ("evaluate log.csv --seeds 0", "at least 1"),
        ("evaluate log.csv --strategies best", "unknown strategy"),
        ("evaluate log.csv --protocol other", "unknown protocol"),
        ("evaluate log.csv --split temporal", "needs a time"),
        ("evaluate log.csv --plot p.txt", ".png"),
        ("evaluate log.csv --report no/r.html", "no folder"),
        ("compare log.csv popular", "two arms"),
        ("evaluate log.csv --csv log.csv", "overwrite"),
        ("compare log.csv few.csv@2 popular --report few.csv", "overwrite"),
        ("fit log.csv -o log.csv", "overwrite"),
        ("fit log.csv -o m --factors 999", "limit is 64"),
        ("questionnaire log.csv", "not a coldstart model"),
        ("recommend --answer 3", "ID=RATING"),
    ],
)
def test_bad_input_to_a_command_gets_an_error_of_one_line(cli, files, arguments, words):
    run = cli(*arguments.split())
    assert (run.code, run.out) == (1, "")
    assert words in run.err.splitlines()[-1]


def test_an_error_names_a_keyword_in_python_and_a_flag_on_the_command_line(cli, files):
    (files / "odd.csv").write_text("user,item,price\n1,a,4\n")
    with pytest.raises(coldstart.InputError, match=r"`rating_column=`.*`implicit=True`"):
        coldstart.read_ratings("odd.csv")
    assert re.search("--rating-column or.* --implicit$", cli("inspect", "odd.csv").err)
    assert "--max-users must" in cli("evaluate", "log.csv", "--max-users", 1).err
