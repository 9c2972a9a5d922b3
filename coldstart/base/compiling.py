"""Compiling the inner loops with Numba."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

import numba

from coldstart.base.arrays import Untyped

Kernel = TypeVar("Kernel", bound=Callable[..., object])

# Sums may be reordered for SIMD, but NaN and infinity keep their meaning.
_REORDER_SUMS = {"reassoc", "contract"}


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
