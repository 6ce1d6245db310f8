"""Applying a function of rows piece by piece, which bounds its memory."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import ThreadpoolController

from annpc.schema import FloatArray

_CHUNK = 4096  # with more rows, the system maps fresh memory for every chunk, at half the speed
_WORTH_SHARING = 25  # chunks
_MOST_THREADS = 4  # more only wait for the interpreter
_SHARING = threading.Lock()  # the number of BLAS threads belongs to the process


def in_chunks(function: Callable[[FloatArray], FloatArray], inputs: FloatArray) -> FloatArray:
    """Many chunks are shared among as many threads as BLAS may use, since most of the work is no matrix product."""
    if not len(inputs):
        return function(np.ones((1, inputs.shape[1])))[:0]
    chunks = [inputs[i : i + _CHUNK] for i in range(0, len(inputs), _CHUNK)]
    if len(chunks) < _WORTH_SHARING:
        return np.concatenate([function(chunk) for chunk in chunks])
    with _SHARING:
        blas = ThreadpoolController().select(user_api="blas")
        threads = min([library["num_threads"] for library in blas.info()] + [_MOST_THREADS])
        with blas.limit(limits=1), ThreadPoolExecutor(threads) as pool:
            return np.concatenate(list(pool.map(function, chunks)))
