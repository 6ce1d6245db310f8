"""The inputs of a large training sample, left in the user's table until some of their rows are needed.

As a matrix, 22 inputs of five million rows take 0.9 GB, and the default model never needs all the rows at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd

from annpc.models.inputs import Input, raw_floats, training_values_of, warn_of_missing
from annpc.schema import DERIVED_INPUTS, BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class TableInputs:
    """Stands for the matrix of some rows' inputs, with gaps filled and values clipped to the training range."""

    inputs: Sequence[Input]
    #: The table's whole column for each input. A column of floats is not copied.
    columns: Sequence[FloatArray]
    #: The positions in the table of the matrix's rows.
    positions: IntArray
    #: The memory layout of the matrix. It sets the order of sums over it, and so the last digits of a model.
    order: Literal["C", "F"] = "F"

    @classmethod
    def of(cls, table: pd.DataFrame, rows: BoolArray, inputs: Sequence[Input]) -> Self:
        """Refer to these rows of the table. An input that the table lacks is missing in every row."""
        all_missing = np.broadcast_to(np.nan, len(table))
        columns = [
            raw_floats(table[known.name], known.name) if known.name in table else all_missing for known in inputs
        ]
        return cls(inputs, columns, np.flatnonzero(rows))

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        """Select rows. As in NumPy, a slice keeps the layout, and a mask or an array of indices gives C order."""
        order = self.order if isinstance(rows, slice) else "C"
        return replace(self, positions=self.positions[rows], order=order)

    @cached_property
    def speed(self) -> FloatArray:
        """The first column of the matrix."""
        return self._filled_column(0)

    def to_matrix(self) -> FloatArray:
        matrix = np.empty((len(self), len(self.inputs)), order=self.order)
        for index in range(len(self.inputs)):
            matrix[:, index] = self._filled_column(index)
        return matrix

    def warn_of_gaps(self) -> None:
        """Warn of the inputs that are missing in some of these rows, and so take their reference."""
        missing_counts = {}
        for index, known in enumerate(self.inputs):
            if known.name not in DERIVED_INPUTS:
                missing_counts[known] = np.count_nonzero(np.isnan(self._column(index)))
        warn_of_missing(missing_counts, len(self))

    def _column(self, index: int) -> FloatArray:
        return training_values_of(self.columns[index][self.positions], self.inputs[index].name)

    def _filled_column(self, index: int) -> FloatArray:
        values = self._column(index)
        self.inputs[index].fill_and_clip(values)
        return values
