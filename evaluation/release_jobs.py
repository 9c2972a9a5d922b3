"""What against_release.py measures. Both releases run this file, so it uses only what both have."""

import json
import tempfile
import time
import tracemalloc
import zlib
from functools import cache
from pathlib import Path

import numpy as np
from common import DATA, DENSE_LOGS, dense_log
from content_rivals import SETS, Task
from large_catalogue import catalogue_of
from replays import FLOW, Replay
from synthetic import long_tailed_log

import coldstart
from coldstart.base.kernels import serial_blas

SIGN_UPS = "After the recommended flow", "After three favourites", "From a whole past"
LISTS = {"default lists": None, "by score": 0}  # each with its variety
SYNTHETIC = "synthetic, 100,000 items"
cached_log = cache(dense_log)


def checksum(*arrays):
    return zlib.crc32(np.concatenate(arrays).astype(np.int64).tobytes())


@serial_blas()
def sparse_quality(name, size, seed, save_to=None, load_from=None):
    """NDCG@10 by score, and a checksum of the split."""
    task = Task(name, size, seed)
    model = coldstart.load(load_from) if load_from else task.fitted(task.catalogue)
    if save_to:
        model.save(save_to)
    return {"split": checksum(*task.favourites, *task.wanted), size: task.by_model(model)}


@serial_blas()
def dense_quality(name, seed, save_to=None, load_from=None):
    """NDCG@10 of each kind of list after each sign-up, and a checksum of the split."""
    model_of = load_from and (lambda _: coldstart.load(load_from))
    replay = Replay(cached_log(name), seed, model_of=model_of)
    if save_to:
        replay.model.save(save_to)
    groups = (
        replay.profiles(f"adaptive@{FLOW}"),
        replay.profiles("none@search3"),
        [replay.model.fold_in(liked=user.liked) for user in replay.trial.users],
    )
    return {"split": checksum(replay.trial.holdout.users, *replay.pasts)} | {
        f"{sign_up}, {lists}": replay.ours(profiles, variety=variety)
        for sign_up, profiles in zip(SIGN_UPS, groups, strict=True)
        for lists, variety in LISTS.items()
        if variety is None or not load_from
    }


def fresh_log(name):
    """Read anew, so that a fit finds nothing that an earlier one derived from it."""
    if name in DENSE_LOGS:
        return dense_log(name)
    if name in SETS:
        return coldstart.read_ratings(
            DATA / name / SETS[name][0], items=DATA / name / SETS[name][1]
        )
    log = long_tailed_log(2_000_000, 15_000, 100_000)
    return coldstart.read_ratings(log, items=catalogue_of(100_000))


def sign_up(model, favourites):
    """Two searches for each favourite, two grids that grow with taps, and picks with reasons."""
    for item in favourites:
        model.search(model.title(item)[:3])
        model.search(model.title(item)[:9])
    interview = model.interview(flow=FLOW)
    interview.pick(favourites)
    while screen := interview.next_screen():
        taps = screen.items[::6]
        for item in taps:
            interview.more(after=item)
        interview.pick(taps)
    return interview.profile().picks(10)


def cpu_seconds(job, *arguments):
    start = time.process_time()
    job(*arguments)
    return time.process_time() - start


def costs(name):
    """Times are the shortest of several, as the first also loads kernels and builds indexes."""
    fit_seconds = min(cpu_seconds(coldstart.fit, fresh_log(name)) for _ in range(2))
    log = fresh_log(name)
    tracemalloc.start()
    model = coldstart.fit(log)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model"))
        size = path.stat().st_size

    def sign_ups(people):
        for named in people:
            sign_up(model, list(dict.fromkeys(named)))

    rounds = log.items.ids[np.random.default_rng(0).choice(log.item_codes, (5, 50, 3))]
    return {
        "CPU for a sign-up, ms": 1000
        * min(cpu_seconds(sign_ups, own) / len(own) for own in rounds),
        "CPU for a fit, s": fit_seconds,
        "A fit's peak allocation, MB": peak / 1e6,
        "The model's file, MB": size / 1e6,
    }


def write_figures(checkout, job, calls):
    """A subprocess's work. `calls` has the JSON file to write, and the arguments, of each call."""
    if not Path(coldstart.__file__).is_relative_to(checkout):
        raise SystemExit(f"coldstart was imported from {coldstart.__file__}, not from {checkout}")
    for path, arguments in calls:
        figures = json.dumps(globals()[job](*arguments))
        Path(path).write_text(figures)
