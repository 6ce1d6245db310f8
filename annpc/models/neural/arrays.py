"""Helpers that let the same network code run on NumPy arrays and on torch tensors.

Prediction uses NumPy, which saves the seconds that importing torch takes. Training and the ONNX export use torch.
"""

import sys
from typing import Any, TypeAlias

import numpy as np

#: A NumPy array or a torch tensor.
Array: TypeAlias = Any


def library_of(array: Array) -> Any:
    """Return the module numpy or torch, by custom called `xp`. The networks use only functions that both have."""
    if isinstance(array, np.ndarray):
        return np
    return sys.modules["torch"]


def in_library_of(array: Array, values: np.ndarray) -> Array:
    """Return `values` as a tensor if `array` is one, and otherwise as they are."""
    if isinstance(array, np.ndarray):
        return values
    return library_of(array).from_numpy(values)


def to_network_layout(table: np.ndarray) -> np.ndarray:
    """Turn a table of shape (rows, inputs) into what the networks take: (inputs, rows), in single precision."""
    return np.array(table.T, np.float32, order="C")


def row_chunks(rows: int, rows_per_chunk: int) -> list[slice]:
    """Return the slices that cut so many rows into chunks."""
    return [slice(first, first + rows_per_chunk) for first in range(0, rows, rows_per_chunk)]


def tanh_(array: Array) -> Array:
    """Return tanh of the array, which is overwritten.

    In torch it is computed as 2·sigmoid(2x) - 1: torch's sigmoid is several times quicker than its tanh.
    """
    if isinstance(array, np.ndarray):
        return np.tanh(array, out=array)
    return array.mul_(2).sigmoid_().mul(2).sub_(1)


def relu_(array: Array) -> Array:
    """Set negative values to zero, in place."""
    if isinstance(array, np.ndarray):
        return array.clip(0, np.inf, out=array)
    return array.relu_()
