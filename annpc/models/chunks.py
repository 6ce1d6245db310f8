"""Applies a function to many rows a chunk at a time, which bounds its memory, and on several threads if that pays."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import ThreadpoolController

from annpc.schema import FloatArray

#: Rows. With larger chunks the allocator mapped fresh memory for each, which halved the speed of prediction.
CHUNK_ROWS = 4096
#: Chunks. Fewer are not worth starting threads for.
MIN_CHUNKS_FOR_THREADS = 25
#: Threads. More would only wait for Python's interpreter lock.
MAX_THREADS = 4

#: The number of BLAS threads is a setting of the whole process, so only one caller at a time may change it.
_BLAS_LOCK = threading.Lock()


def in_chunks(function: Callable[[FloatArray], FloatArray], inputs: FloatArray) -> FloatArray:
    """Return `function(inputs)`, for a function that treats each row on its own."""
    if not len(inputs):
        one_dummy_row = np.ones((1, inputs.shape[1]))
        return function(one_dummy_row)[:0]  # empty, but of the right shape and type
    return over_chunks(lambda rows: function(inputs[rows]), len(inputs))


def over_chunks(function: Callable[[slice], FloatArray], row_count: int) -> FloatArray:
    """Call the function with a slice for each chunk of one or more rows, and join the results.

    Most of a model's work is not in matrix products, which are all that BLAS runs in parallel. So many chunks are
    shared among as many threads as BLAS may use, and BLAS gets one thread meanwhile.
    """
    chunks = [slice(start, start + CHUNK_ROWS) for start in range(0, row_count, CHUNK_ROWS)]
    if len(chunks) < MIN_CHUNKS_FOR_THREADS:
        return np.concatenate([function(chunk) for chunk in chunks])
    with _BLAS_LOCK:
        blas = ThreadpoolController().select(user_api="blas")
        blas_threads = [library["num_threads"] for library in blas.info()]
        threads = min([*blas_threads, MAX_THREADS])
        with blas.limit(limits=1), ThreadPoolExecutor(threads) as pool:
            return np.concatenate(list(pool.map(function, chunks)))
