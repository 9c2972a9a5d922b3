import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import pandas as pd
import pytest
from synthetic import factor_log

import coldstart
from coldstart.evaluation import checkpoint
from coldstart.evaluation.protocols import seed_model

ARMS = ["popular", "random", "adaptive"]


@pytest.fixture(scope="module")
def log():
    return coldstart.read_ratings(factor_log(400, 60))


@pytest.fixture
def fits(monkeypatch):
    seeds, train = [], seed_model.train
    monkeypatch.setattr(
        seed_model, "train", lambda log, seed, *rest: seeds.append(seed) or train(log, seed, *rest)
    )
    return seeds


def test_processes_give_the_same_figures_and_take_a_lambda(log):
    arms = [*ARMS, lambda context: context.candidates]
    here, there = (
        coldstart.evaluate(log, arms, seeds=3, workers=workers).results for workers in (1, 2)
    )
    pd.testing.assert_frame_equal(here, there, check_exact=True)


def test_an_interrupted_sweep_resumes(log, tmp_path, fits):
    def interrupt(_, share):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        coldstart.evaluate(log, ARMS, seeds=4, checkpoint=tmp_path, progress=interrupt)
    resumed = coldstart.evaluate(log, ARMS, seeds=4, checkpoint=tmp_path)
    assert fits == [0, 1, 2, 3]
    pd.testing.assert_frame_equal(
        resumed.results, coldstart.evaluate(log, ARMS, seeds=4).results, check_exact=True
    )


def test_a_sweep_reuses_no_stale_checkpoint(log, tmp_path, fits, monkeypatch):
    def refits(ratings=log, arms="popular", **options):
        fits.clear()
        coldstart.evaluate(ratings, arms, seeds=1, checkpoint=tmp_path, **options)
        return bool(fits)

    def popular(context):
        return context.candidates

    assert [refits(), refits()] == [True, False]
    assert refits(replace(log, values=log.values[::-1]))
    assert all(refits(**change) for change in ({"k": 3}, {"lam": 2}, {"factors": 3}, {"seed": 1}))
    assert all(refits(**change) for change in ({"protocol": "holdout"}, {"known": 0.5}))
    assert all(refits(arms=arms) for arms in ([[1, 2]], [[1, 3]], [popular], [popular]))
    for path in tmp_path.glob("*.json"):
        path.write_text("{")
    assert [refits(), refits()] == [True, False]
    monkeypatch.setattr(checkpoint, "code_fingerprint", lambda: "a later release")
    assert refits()


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"tcp://127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture
def cluster(tmp_path):
    from distributed import Client

    address = free_address()
    with ExitStack() as stack:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--host", address)
        workers = [
            start("worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny")
            for _ in range(2)
        ]
        client = stack.enter_context(Client(address, timeout=90))
        client.wait_for_workers(2, timeout=90)
        yield address, workers, client


def test_a_cluster_gives_the_same_figures_even_if_a_worker_is_killed(log, cluster, monkeypatch):
    address, workers, client = cluster
    local = coldstart.evaluate(log, ARMS, seeds=8).results
    client.get_task_stream()
    pd.testing.assert_frame_equal(
        coldstart.evaluate(log, ARMS, seeds=8, scheduler=address).results, local
    )
    names = [task["key"].split("-")[0] for task in client.get_task_stream()]
    assert (names.count("loads"), names.count("score_seed")) == (1, 8)

    def kill_one(_, share):
        if share > 0:
            workers[0].kill()

    survived = coldstart.evaluate(log, ARMS, seeds=8, scheduler=address, progress=kill_one)
    assert workers[0].wait(10) != 0
    pd.testing.assert_frame_equal(survived.results, local)

    monkeypatch.setattr("coldstart.evaluation.workers._SECONDS_FOR_A_WORKER", 1)
    with pytest.raises(OSError, match="no workers"), pytest.warns(UserWarning, match="waiting"):
        coldstart.evaluate(
            log,
            ARMS,
            seeds=50,
            scheduler=address,
            progress=lambda _, done: done and workers[1].kill(),
        )


def test_a_worker_without_coldstart_gets_an_error_of_one_line(cli, cluster):
    address, _, client = cluster
    client.run(lambda: __import__("sys").modules.update(coldstart=None))
    run = cli("compare", "demo", "popular", "adaptive", "--scheduler", address)
    assert run.code == 1
    assert run.err.startswith("Error: coldstart is not installed on the Dask worker")


def test_an_unreachable_dask_scheduler_gets_a_clear_error(cli):
    run = cli("compare", "demo", "popular", "adaptive", "--scheduler", free_address())
    assert run.code == 1
    assert "cannot reach a Dask scheduler" in run.err
