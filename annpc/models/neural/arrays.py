"""One arithmetic for two libraries: NumPy predicts, which spares seconds of loading; torch trains and exports."""

import sys
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any  # NumPy's or torch's


def library(array: Array) -> Any:
    """Return numpy or torch. The networks use only functions that both have."""
    return np if isinstance(array, np.ndarray) else sys.modules["torch"]


def like(array: Array, values: np.ndarray) -> Array:
    """Return stored values in the library of this array."""
    return values if isinstance(array, np.ndarray) else library(array).from_numpy(values)


def by_input(rows: np.ndarray) -> np.ndarray:
    """Turn a table into what the networks take: single precision, with one row an input."""
    return np.array(rows.T, np.float32, order="C")


# Each library is several times quicker at one of these two functions. They work in place, as does `relu_`.
def tanh_(array: Array) -> Array:
    return np.tanh(array, out=array) if isinstance(array, np.ndarray) else array.mul_(2).sigmoid_().mul(2).sub_(1)


def relu_(array: Array) -> Array:
    return array.clip(0, np.inf, out=array) if isinstance(array, np.ndarray) else array.relu_()
