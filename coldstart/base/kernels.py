"""Compiling inner loops with Numba, and running them on all the cores."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController

from coldstart.base.arrays import Untyped

Result = TypeVar("Result")

CORES: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
# A sweep lowers this in each of its workers, so that together they fill the cores just once.
thread_limit = ContextVar("thread_limit", default=CORES)

_blas_owner = threading.Lock()
Kernel = TypeVar("Kernel", bound=Callable[..., object])

# Sums may be reordered for SIMD, but NaN and infinity keep their meaning.
_REORDER_SUMS = {"reassoc", "contract"}


def over_blocks(rows: range, size: int, work: Callable[[slice], Result]) -> list[Result]:
    """Run `work` on each block of `size` rows, in threads.

    The blocks do not depend on the number of threads, and so neither does any sum of them.
    """
    blocks = [slice(start, min(start + size, rows.stop)) for start in rows[::size]]
    threads = min(thread_limit.get(), len(blocks))
    if threads < 2:
        return [work(block) for block in blocks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, blocks))


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def serial_blas(serial: bool = True) -> Iterator[None]:
    """Hold BLAS to one thread: on small matrices, waking the others costs more than the work.

    The setting belongs to the whole process, so only one caller at a time changes it. A second
    would take the first one's limit for the normal state, and put it back for good.
    """
    with ExitStack() as held:
        if serial and _blas_owner.acquire(blocking=False):
            held.callback(_blas_owner.release)
            held.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        yield


def compiled(function: Kernel) -> Kernel:
    """Compile a function on its first call, to run without the GIL."""
    jit = partial(
        numba.jit, nogil=True, fastmath=_REORDER_SUMS, error_model="numpy", no_cfunc_wrapper=True
    )
    try:
        return cast(Kernel, jit(function, cache=True))
    except RuntimeError:  # nowhere to keep the cache, as in a read-only container
        return cast(Kernel, jit(function))


def is_cached(kernel: Untyped) -> bool:
    """Whether an earlier run has left this kernel's machine code on disk."""
    folder = kernel.stats.cache_path
    name = f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}-*.nbi"
    return folder is not None and any(Path(folder).glob(name))
