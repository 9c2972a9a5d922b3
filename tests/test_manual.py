"""The examples in the README, the manual, the docstrings and the notebooks all run."""

import doctest
import inspect
import re
import subprocess
from functools import cached_property
from importlib import import_module
from pathlib import Path

import headlines
import nbformat
import pytest
import rerun
from released_surface import PACKAGES

import coldstart
import examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_EXAMPLES = [page for page in PAGES if examples.EXAMPLE.search(page.read_text("utf-8"))]


PLACEHOLDER = re.compile(r"@[A-Z_]{4,}|\b(?:TODO|TBD|FIXME|XXX)\b|\?\?\?|\bnan\b|```text\n```")


@pytest.mark.filterwarnings("ignore:OpenBLAS", "ignore:LightFM")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_outputs_shown_in_the_manual_are_todays(demo, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples.lay_out_files(demo)
    stale = examples.differences(page.read_text("utf-8"), examples.refreshed(page))
    assert stale == [], "run `make outputs`"


@pytest.mark.parametrize(
    ("fresh", "is_stale"),
    [
        ("best 12: -0.6532, 30%, p 7e-26\nseconds  9.99", False),
        ("best 12: -0.6630, 31%, p 6.3e-26\nseconds  0.01", True),
        ("best 12: 0.6530, 31%, p 6.3e-26\nseconds  0.01", True),
        ("best 13: -0.6530, 31%, p 6.3e-26\nseconds  0.01", True),
        ("worst 12: -0.6530, 31%, p 6.3e-26\nseconds  0.01", True),
        ("best 12: -0.6530, 31%, p 6.3e-26\nseconds  0.01\nmore", True),
    ],
)
def test_the_manuals_check_lets_only_timings_and_last_digits_differ(fresh, is_stale):
    shown = "best 12: -0.6530, 31%, p 6.3e-26\nseconds  0.01"
    assert bool(examples.differences(shown, fresh)) == is_stale


@pytest.mark.parametrize(
    ("old", "new", "is_stale"),
    [
        ("0.7225", "0.7216", False),  # as when one simulated user is shown another tile
        ("0.7225", "0.7195", True),
        ("0.1474", "0.1416", True),  # as after a change to the ranker
        ("  20", "  21", False),
        ("  20", "  22", True),
        ("11 points", "10 points", False),
        ("11 points", "9 points", True),
        ("54\nseconds", "53 seconds", False),
        ("6.8e-07", "2.1e-06", False),
        ("6.8e-07", "6.8e-05", True),
        ("grid12", "grid13", True),
        ("49.", "48.", True),
    ],
)
def test_the_manuals_check_allows_for_one_simulated_user_and_no_more(old, new, is_stale):
    shown = (
        "adaptive@grid12  0.1474  0.6227 – 0.7225  20\n"
        "It adds 11 points (p = 6.8e-07), and takes 54\nseconds. Visitors: 49."
    )
    assert bool(examples.differences(shown, shown.replace(old, new))) == is_stale


@pytest.mark.filterwarnings("ignore:OpenBLAS", "ignore:LightFM")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run_on_a_real_log(shared_data, page, tmp_path, monkeypatch):
    """A part of it, with fewer seeds, to keep the test quick."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("coldstart.evaluation.options._INTERVIEWS_PER_FIT", 1)
    folder = shared_data / "movielens-small"
    whole = coldstart.read_ratings(folder / "ratings.csv", items=folder / "movies.csv")
    part = whole.to_frame().query("user <= 200 and item <= 600")
    examples.lay_out_files(coldstart.read_ratings(part, items=whole.catalogue))
    assert "```text\n```" not in examples.refreshed(page, hurry=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_has_a_placeholder(page):
    text = page.read_text("utf-8")
    assert PLACEHOLDER.findall(text) == []
    assert [block[1] for block in rerun.BLOCK.finditer(text) if "|---|" not in block[2]] == []


def test_every_table_of_figures_comes_from_a_study_and_every_study_is_shown():
    text = rerun.PAGE.read_text("utf-8")
    assert not re.search(r"^\|.*\| [\d.]+%? \|", rerun.BLOCK.sub("", text), re.MULTILINE)
    studies = [path for path in rerun.STUDIES.glob("*.py") if "__main__" in path.read_text("utf-8")]
    shown = {command.split()[0] for command in rerun.commands_in(text)}
    assert shown == {path.name for path in studies} - {"rerun.py"}


def test_the_readmes_figures_are_the_ones_that_the_studies_wrote():
    readme, page = (path.read_text("utf-8") for path in (rerun.README, rerun.PAGE))
    assert rerun.with_headlines(readme, page) == readme, "run `make benchmarks`"
    written = headlines.BLOCK.search(readme)
    figures = list(re.finditer(r"\d+\.\d+", written[0]))
    assert len(figures) >= 8
    for figure in figures:  # each, replaced by another figure of the same page
        at = written.start() + figure.start()
        wrong = readme[:at] + "0.010" + readme[at + len(figure[0]) :]
        assert rerun.with_headlines(wrong, page) != wrong
    rerun_page = page.replace("| exact | 60 s | 40 of 40", "| exact | 60 s | 39 of 40")
    assert "39 of 40" in rerun.with_headlines(readme, rerun_page)
    prose = re.sub(r"(?s)```.*?```|\(http.*?\)", "", headlines.BLOCK.sub("", readme))
    assert re.findall(r"[\d.]+ ?(?:times|%|ms)", prose) == []


def test_the_readme_and_the_manual_stay_short():
    readme = re.sub(r"(?s)```text.*?```", "", PAGES[0].read_text("utf-8"))
    assert len(readme.split()) <= 700
    capped = [page for page in PAGES[1:] if page.name != "method.md"]  # it explains at length
    assert sum(len(page.read_text("utf-8").split()) for page in capped) <= 16_100


def test_a_rerun_study_rewrites_its_own_block_of_the_manual_or_nothing(tmp_path):
    (tmp_path / "study.py").write_text("import sys; print(f'| {1 / int(sys.argv[1])} |')")
    block = "<!-- study.py {} -->\n{}\n<!-- end -->\n".format
    (page := tmp_path / "page.md").write_text(block(2, "old") + "Text\n" + block(0, "old"))
    rerun.rerun("study.py 2", page, tmp_path)
    with pytest.raises(subprocess.CalledProcessError):
        rerun.rerun("study.py 0", page, tmp_path)
    assert page.read_text() == block(2, "\n| 0.5 |\n") + "Text\n" + block(0, "old")


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in map(anchor_of, headings)


def public_names():
    modules = [import_module(f"coldstart.{package}".rstrip(".")) for package in PACKAGES]
    return {name: getattr(module, name) for module in modules for name in module.__all__}


@pytest.mark.parametrize("name", public_names())
def test_a_public_name_is_documented_and_its_examples_hold(name):
    found = public_names()[name]
    assert re.search(
        rf"^::: coldstart\S*\.{name}$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE
    )
    members = [
        member
        for kind in getattr(found, "__mro__", [found])
        if kind.__module__.startswith("coldstart")
        for key, member in vars(kind).items()
        if key[0] != "_"
        and (inspect.isfunction(member) or isinstance(member, property | cached_property))
    ]
    for member in (found, *members):
        assert member.__doc__, member
        arguments = inspect.signature(member).parameters if inspect.isfunction(member) else ()
        assert [key for key in arguments if key != "self" and f"{key}:" not in member.__doc__] == []
        test = doctest.DocTestParser().get_doctest(
            member.__doc__, dict(vars(inspect.getmodule(found))), name, None, 0
        )
        assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_keeps_its_outputs_and_still_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for notebook in (nbformat.read(path, 4), examples.executed(path, hurry=True)):
        shown = {
            kind
            for cell in notebook.cells
            for output in cell.get("outputs", [])
            for kind in output.get("data", {})
        }
        assert {"text/html", "image/png"} <= shown
