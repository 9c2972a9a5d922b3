"""Where the seeds of a sweep run: here, in worker processes, or on a Dask cluster."""

import gc
import pickle
import signal
import tempfile
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import as_completed
from dataclasses import replace
from pathlib import Path

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.base.imports import collect_seldom, require
from coldstart.base.kernels import serial_blas, thread_limit
from coldstart.data import Ratings
from coldstart.evaluation.checkpoint import code_fingerprint
from coldstart.evaluation.protocols import paper, replay
from coldstart.evaluation.settings import Cell, Scores, Settings

Jobs = dict[int, list[Cell]]  # the cells still to be scored, by seed
Finished = Generator[tuple[int, list[Scores]], None, None]

_SECONDS_TO_CONNECT = 4
_SECONDS_FOR_A_WORKER = 30
_POLL_SECONDS = 2
_POOL_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_held: dict[str, Ratings] = {}  # a worker process's copy of the log


def score_seed(
    ratings: Ratings, settings: Settings, seed: int, cells: list[Cell], threads: int
) -> list[Scores]:
    run_seed = paper.run_seed if settings.protocol == "paper" else replay.run_seed
    token = thread_limit.set(threads)
    try:
        with serial_blas(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            finished = []
            for scores in run_seed(ratings, settings, seed, cells):
                scores.notes = [
                    str(entry.message) for entry in caught if entry.category is UserWarning
                ]
                caught.clear()
                finished.append(scores)
            return finished
    finally:
        thread_limit.reset(token)


def _packed(ratings: Ratings) -> bytes:
    catalogue = replace(ratings.catalogue, covers={}, aliases={})
    return pickle.dumps(replace(ratings, catalogue=catalogue), protocol=5)


def in_this_process(ratings: Ratings, settings: Settings, jobs: Jobs, threads: int) -> Finished:
    for seed, cells in jobs.items():
        yield seed, score_seed(ratings, settings, seed, cells, threads)


def _hold(path: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to deal with
    collect_seldom()
    _held["log"] = pickle.loads(path.read_bytes())
    gc.freeze()


def _score_held(settings: Settings, seed: int, cells: list[Cell], threads: int) -> list[Scores]:
    gc.collect()  # the last seed's model, which refers to itself
    return score_seed(_held["log"], settings, seed, cells, threads)


def in_processes(ratings: Ratings, settings: Settings, jobs: Jobs, cores: int) -> Finished:
    """Run seeds in loky's processes, which need no `__main__` guard and suit notebooks."""
    import loky

    workers = min(cores, len(jobs))
    # Through a pipe, the log would make each worker wait for the one before it to start.
    scratch = tempfile.TemporaryDirectory()
    path = Path(scratch.name, "log")
    path.write_bytes(_packed(ratings))
    pool = loky.ProcessPoolExecutor(
        workers,
        timeout=20,
        initializer=_hold,
        initargs=(path,),
        env=dict.fromkeys(_POOL_VARIABLES, "1"),
    )
    try:
        futures = {
            pool.submit(_score_held, settings, seed, cells, cores // workers): seed
            for seed, cells in jobs.items()
        }
        for future in as_completed(list(futures)):
            if future.exception():  # the seeds that came before it are worth keeping
                earlier = [other for other, seed in futures.items() if seed < futures[future]]
                yield from (
                    (futures[other], other.result()) for other in earlier if not other.exception()
                )
            result = future.result()
            yield futures.pop(future), result
    except loky.BrokenProcessPool:
        raise OSError("a worker process died, perhaps out of memory; try `workers=1`") from None
    finally:
        pool.shutdown(kill_workers=True)
        scratch.cleanup()


def on_cluster(ratings: Ratings, settings: Settings, jobs: Jobs, address: str) -> Finished:
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"cannot reach a Dask scheduler at {address} ({error}); check the address, or leave "
            "out `scheduler=` to run on this machine"
        ) from None
    with client, client.as_current(), warnings.catch_warnings():
        _check_workers(client, address)
        # As a task, not scattered, the log is sent once and yet outlives any worker that holds it.
        warnings.filterwarnings("ignore", "Sending large graph")
        submit: Callable[..., Untyped] = client.submit
        log = submit(pickle.loads, _packed(ratings), pure=False)
        futures = {
            submit(score_seed, log, settings, seed, cells, 1, pure=False): seed
            for seed, cells in jobs.items()
        }
        try:
            while futures:
                try:
                    done = distributed.wait(list(futures), _POLL_SECONDS, "FIRST_COMPLETED").done
                except TimeoutError:
                    _wait_for_a_worker(client, address)
                    continue
                for future in done:
                    yield futures.pop(future), future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise OSError(f"the Dask cluster gave up: {error}") from None


def _wait_for_a_worker(client: Untyped, address: str) -> None:
    if client.nthreads():
        return
    warnings.warn(
        f"the Dask scheduler has no workers; waiting {_SECONDS_FOR_A_WORKER} s for one",
        stacklevel=2,
    )
    try:
        client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
    except TimeoutError:
        raise OSError(f"the Dask scheduler at {address} has no workers") from None


def _check_workers(client: Untyped, address: str) -> None:
    _wait_for_a_worker(client, address)

    # A local function travels whole, so a worker can run it without having this package.
    def has_coldstart() -> bool:
        from importlib.util import find_spec

        return find_spec("coldstart") is not None

    if lacking := [worker for worker, has in client.run(has_coldstart).items() if not has]:
        raise InputError(f"coldstart is not installed on the Dask worker {lacking[0]}; install it")
    if set(client.run(code_fingerprint).values()) != {code_fingerprint()}:
        raise InputError("the Dask workers have another version of coldstart; install the same one")
