import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import coldstart
from coldstart.cli import main

pytest_plugins = ["serving"]

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """The public data sets, which are kept beside the repository and never in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not at ../shared/data")
    return folder


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("COLDSTART_CACHE", str(tmp_path / "cache"))


@pytest.fixture(autouse=True)
def no_processes_unasked(monkeypatch):
    """The tests keep every core busy as it is. Those of processes pass `workers=`."""
    monkeypatch.setattr("coldstart.evaluation.sweep._WORTH_PROCESSES", 10**9)


@pytest.fixture(scope="session")
def demo():
    return coldstart.read_ratings("demo")


@pytest.fixture(scope="session")
def model(demo):
    return coldstart.fit(demo)


@pytest.fixture(scope="session")
def clicks_model(demo):
    return coldstart.fit(coldstart.read_ratings(demo, implicit=True))


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process; an exception that would print a traceback fails the test."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
