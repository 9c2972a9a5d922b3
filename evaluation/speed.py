"""Everyday speed, each beside a peer in the same run. Name parts to run only those."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from common import (
    CATALOGUES,
    REAL_LOGS,
    ROOT,
    best_seconds,
    print_table,
    run_parts,
)
from implicit.als import AlternatingLeastSquares
from large_catalogue import FLOW, favourites, large_model, queries
from scipy import sparse
from synthetic import long_tailed_log
from threadpoolctl import threadpool_limits

import coldstart
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.neighbours import Neighbours


def python(*arguments, repeats=2, cwd=None, **environment):
    run = partial(
        subprocess.run,
        [sys.executable, *arguments],
        env=os.environ | environment,
        cwd=cwd,
        check=True,
        stdout=subprocess.DEVNULL,
    )
    return best_seconds(run, repeats)


def commands():
    command = partial(python, "-m", "coldstart")
    yield (
        "coldstart --help",
        command("--help", repeats=7),
        "import pandas",
        python("-c", "import pandas", repeats=7),
    )
    with tempfile.TemporaryDirectory() as empty:
        first = command("evaluate", repeats=1, NUMBA_CACHE_DIR=empty)
        second = command("evaluate", NUMBA_CACHE_DIR=empty)
    yield "evaluate, demo, first run with compiling", first, "the second run", second
    for name, path in {"demo": "demo", **REAL_LOGS}.items():
        matrix = sparse.csr_matrix(coldstart.read_ratings(path).matrix, dtype=np.float32)
        peer = 10 * best_seconds(partial(fitted_als, matrix))
        yield f"evaluate, {name}", command("evaluate", path), "ten fits of implicit's ALS", peer


def earlier_release():
    """`evaluate` here and in another checkout, in turns, so that both meet the same load."""
    earlier = os.environ.get("COLDSTART_EARLIER_RELEASE", "")
    if not (earlier and Path(earlier, "coldstart", "__main__.py").is_file()):
        raise SystemExit("set COLDSTART_EARLIER_RELEASE to a checkout of an earlier release")
    with tempfile.TemporaryDirectory() as scratch:
        # What is compiled goes there, so that neither checkout is changed or has a head start.
        caches = dict.fromkeys(
            ["NUMBA_CACHE_DIR", "PYTHONPYCACHEPREFIX", "COLDSTART_CACHE"], scratch
        )

        def seconds(checkout, name, *options):
            files = REAL_LOGS[name].resolve(), "--items", CATALOGUES[name].resolve()
            command = "-m", "coldstart", "evaluate", *files, *options
            return python(*command, repeats=1, cwd=checkout, PYTHONDONTWRITEBYTECODE="", **caches)

        for name, times in (("goodbooks-sample", "no times"), ("movielens-small", "with times")):
            for checkout in (ROOT, earlier):
                seconds(checkout, name, "--seeds=1", "--max-users=30")
            rounds = [[seconds(checkout, name) for checkout in (ROOT, earlier)] for _ in range(2)]
            ours, theirs = np.min(rounds, axis=0)
            yield f"evaluate, {name}, {times}", ours, "the earlier release", theirs


def signing_up():
    model, rng, grids, searches = large_model(), np.random.default_rng(0), [], []
    opening, vectors = model.interview(flow=FLOW), model.parameters.latent.vectors
    with threadpool_limits(1, "blas"):
        for _ in range(501):
            interview, named = opening.copy(), favourites(rng)
            searches += [
                best_seconds(partial(model.search, query), 1)
                for item in named
                for query in queries(model, item, rng)
            ]
            interview.pick(named)
            for _ in range(2):
                grids.append(best_seconds(interview.next_screen, 1))
                interview.pick(interview.next_screen().items[::4])
        peer = median_seconds(partial(np.dot, vectors, vectors[0]), 30)
    for name, seconds in (("a grid of 12", grids[2:]), ("a search", searches[6:])):
        yield (
            f"{name} (99th percentile), 100,000 items",
            np.quantile(seconds, 0.99),
            "one pass of A @ v",
            peer,
        )


def fitted_als(matrix):
    with threadpool_limits(1, "blas"):
        als = AlternatingLeastSquares(64, random_state=0)
        als.fit(matrix, show_progress=False)
    return als


def fitting():
    for users, items in ((6000, 3700), (100_000, 20_000)):
        log = coldstart.read_ratings(long_tailed_log(1_000_000, users, items))
        peer = best_seconds(partial(fitted_als, sparse.csr_matrix(log.matrix, dtype=np.float32)))
        ours = best_seconds(lambda log=log: coldstart.fit(replace(log)))
        yield (
            f"fit, a million ratings, {users:,} × {items:,}",
            ours,
            "implicit's ALS, 64 factors",
            peer,
        )


def reading():
    def arrow():
        table = pyarrow.csv.read_csv(path)
        return table["user"].dictionary_encode(), table["item"].dictionary_encode()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        log = pa.Table.from_pandas(long_tailed_log(10_000_000, 80_000, 30_000))
        layouts = {
            "shuffled, with times": log,
            "by user": log.drop_columns("timestamp").sort_by("user"),
        }
        for name, table in layouts.items():
            pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_header="none"))
            ours = best_seconds(partial(coldstart.read_ratings, path), 5)
            peer = best_seconds(arrow, 5)
            yield f"read 10 million ratings, {name}", ours, "PyArrow and two dictionaries", peer


def median_seconds(job, repeats=300):
    return float(np.median([best_seconds(job, 1) for _ in range(repeats)]))


def enlarged(model, copies):
    """A catalogue of many jittered copies of a fitted one."""
    old, rng = model.parameters, np.random.default_rng(0)
    names = "vectors", "offsets", "noise", "seen_share", "loadings", "is_cold"
    arrays = {name: np.concatenate([getattr(old.latent, name)] * copies) for name in names}
    arrays["vectors"] += 0.01 * rng.standard_normal(arrays["vectors"].shape, np.float32)
    count = len(old.items) * copies
    log = replace(
        old.log, counts=np.tile(old.log.counts, copies), entropy=np.tile(old.log.entropy, copies)
    )
    items, neighbours = Vocabulary(np.arange(count)), Neighbours.none(count)
    return coldstart.Model(
        replace(old.with_latent(**arrays), items=items, log=log, neighbours=neighbours)
    )


def interviewing():
    small = coldstart.fit(long_tailed_log(500_000, 5000, 10_000))
    for model in (small, enlarged(small, 100)):
        seconds = []
        for _ in range(50):
            interview = model.interview(10)
            for step in range(10):
                start = time.perf_counter()
                item = interview.next_question()
                interview.answer(item, 4) if step % 2 else interview.skip(item)
                seconds.append(time.perf_counter() - start)
        vectors = model.parameters.latent.vectors
        peer = median_seconds(partial(np.dot, vectors, vectors[0]), 30)
        yield (
            f"next question (99th percentile), {len(vectors):,} items",
            np.quantile(seconds, 0.99),
            "one pass of A @ v",
            peer,
        )


def recommending():
    for items in (10_000, 100_000):
        log = coldstart.read_ratings(
            long_tailed_log(100 * items // (1 + items // 25_000), 8000, items)
        )
        matrix = sparse.csr_matrix(log.matrix, dtype=np.float32)
        als, answers = fitted_als(matrix), dict.fromkeys(range(0, 100, 10), 1)
        model = coldstart.from_implicit(als, matrix)
        row = sparse.csr_matrix(
            (np.ones(10, np.float32), ([0] * 10, list(answers))), (1, matrix.shape[1])
        )
        with threadpool_limits(1, "blas"):
            ours = median_seconds(
                lambda model=model, answers=answers: model.fold_in(answers).recommend(10)
            )
            peer = median_seconds(partial(als.recommend, 0, row, recalculate_user=True))
        yield (
            f"fold in and top 10, {matrix.shape[1]:,} items",
            ours,
            "implicit's recommend, recalculated",
            peer,
        )


def readable(seconds):
    return f"{seconds:.2f} s" if seconds > 0.1 else f"{1000 * seconds:.2f} ms"


def tabled(jobs):
    """The part that prints these jobs' times beside their peers'."""

    @wraps(jobs)
    def part():
        rows = [
            [job, readable(ours), peer, f"{ours / theirs:.2f}"]
            for job, ours, peer, theirs in jobs()
        ]
        print_table(["Job", "Time", "Peer", "Ratio"], rows)

    return part


def users():
    """What happens while a user waits."""
    yield from interviewing()
    yield from signing_up()
    yield from recommending()


def logs():
    yield from fitting()
    yield from reading()


if __name__ == "__main__":
    run_parts(*map(tabled, (users, commands, earlier_release, logs)))
