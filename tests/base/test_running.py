"""The package behaves in the processes that people really run it in."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from synthetic import factor_log
from threadpoolctl import threadpool_info

import coldstart


def test_the_package_runs_with_nowhere_to_cache_compiled_code(model, tmp_path):
    model.save(tmp_path / "model")
    # File permissions do not bind root, so this refuses the write that Numba tries a folder with.
    program = (
        "import sys, tempfile, numba, pandas\n"
        "def refuse(*_, **__): raise PermissionError('read-only')\n"
        "tempfile.TemporaryFile = refuse\n"
        "import coldstart.design\n"
        "print(coldstart.load(sys.argv[1]).fold_in({1: 5}).predict([2])[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path / "model"])
    assert float(printed) == pytest.approx(model.fold_in({1: 5}).predict([2])[0])


def test_overlapping_fits_give_blas_its_threads_back():
    log = coldstart.read_ratings(factor_log(60, 20))
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def fit(entered, may_go_on):
        coldstart.fit(log, progress=lambda *_: entered.set() or may_go_on.wait(5))

    def blas_threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    coldstart.fit(log)
    before = blas_threads()
    if max(before, default=1) == 1:
        pytest.skip("BLAS has one thread to begin with")
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(fit, first_in, second_in)
        first_in.wait(5)
        meanwhile = blas_threads()
        second = pool.submit(fit, second_in, first_out)
        first.result()
        first_out.set()
        second.result()
    assert 1 in meanwhile
    assert blas_threads() == before


def test_only_a_first_run_says_why_it_waits(cli, model, tmp_path):
    assert "Compiling" not in cli("fit", "-o", tmp_path / "model").err
    program = "from coldstart.cli.output import explain_first_wait; explain_first_wait()"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert b"Compiling" in run.stderr
