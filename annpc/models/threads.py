"""Sets how many threads torch and the BLAS libraries of NumPy and SciPy use while a model is fitted.

By default each library takes every core. The matrices of a power curve are too small to gain much from that, and
threads that wait for each other slow a busy machine down badly. The thread count also changes the rounding of sums,
and so the fitted weights. A fit therefore uses one thread, unless the user has chosen a number.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

#: The environment variables by which a user chooses a number of threads.
THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class _Block:
    """A `with fitting_threads(...)` block that is running."""

    count: int | None
    on_exit: ExitStack


_enclosing_block: ContextVar[_Block | None] = ContextVar("enclosing_block", default=None)


@contextmanager
def fitting_threads(count: int | None = None, *, blas_only: bool = False) -> Iterator[None]:
    """Hold BLAS and torch to a number of threads within the block, and restore their settings afterwards.

    Without `count`, that of an enclosing block applies. If there is none, the limit is the number in the environment
    (see `THREAD_VARIABLES`), or else one; a library that is already set lower is left so.

    This never imports torch. A fit that does so enters a block of its own afterwards, and torch then stays limited
    until the enclosing block ends. `blas_only` is for work in NumPy alone, and leaves torch as it is.
    """
    with ExitStack() as on_exit:
        block = _enclosing_block.get()
        if block is None or count is not None:
            block = _Block(count, on_exit)
            on_exit.callback(_enclosing_block.reset, _enclosing_block.set(block))
        for current, set_threads in _thread_settings(blas_only):
            wanted = block.count or min(current, _count_in_environment() or 1)
            if wanted != current:
                block.on_exit.callback(set_threads, current)
                set_threads(wanted)
        yield


def _count_in_environment() -> int | None:
    """Return the lowest thread count that an environment variable gives, if any does."""
    counts = []
    for name in THREAD_VARIABLES:
        text = os.environ.get(name, "").split(",")[0].strip()  # OpenMP allows a list, one for each level of nesting
        if text.isdecimal() and int(text) > 0:
            counts.append(int(text))
    return min(counts, default=None)


def _thread_settings(blas_only: bool) -> list[tuple[int, Callable[[int], object]]]:
    """Return, for each library in use, its present thread count and the function that sets it."""
    settings = [(library.num_threads, library.set_num_threads) for library in _blas_libraries()]
    torch: Any = sys.modules.get("torch")
    torch_is_loaded = torch is not None and hasattr(torch, "set_num_threads")  # another thread may be importing it
    if torch_is_loaded and not blas_only:
        settings.append((torch.get_num_threads(), torch.set_num_threads))
    return settings


@cache
def _blas_libraries() -> list[Any]:
    """Find the BLAS libraries of NumPy and SciPy. The search takes milliseconds, so it is done once."""
    import scipy.linalg  # noqa: F401  (loads both libraries, so that the search finds them)

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
