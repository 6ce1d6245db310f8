"""Turns a user's table into the matrix of numbers that a model takes, with a column for each named input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.schema import BEARINGS, DERIVED_INPUTS, FloatArray, signal

#: Degrees. A bearing has no useful mean, so its reference is the middle of the most frequent sector of this width.
SECTOR_WIDTH = 10.0


@dataclass(frozen=True)
class Input:
    """One input of a model, as it was in the training data. All values are in the input's own unit."""

    name: str
    low: float
    high: float
    #: The value that stands in for a missing one, and at which the power curve is drawn.
    reference: float
    #: The standard deviation, or 1 for a constant or a bearing.
    scale: float

    @classmethod
    def learn(cls, name: str, values: FloatArray) -> Self:
        """Summarise the training values. The reference is the mean or, for a bearing, the most frequent sector."""
        values = values[np.isfinite(values)]
        if name in BEARINGS:
            sectors = np.round(values / SECTOR_WIDTH).astype(int) % round(360 / SECTOR_WIDTH)
            prevailing = SECTOR_WIDTH * float(np.bincount(sectors).argmax())
            return cls(name, low=0.0, high=360.0, reference=prevailing, scale=1.0)
        return cls(
            name,
            low=float(values.min()),
            high=float(values.max()),
            reference=float(values.mean()),
            scale=float(values.std()) or 1.0,
        )

    @property
    def circular(self) -> bool:
        """Whether this is a compass bearing, on which 359° lies next to 0°."""
        return self.name in BEARINGS

    def fill_and_clip(self, values: FloatArray) -> None:
        """In place, replace NaN with the reference, and clip to the training range."""
        values[np.isnan(values)] = self.reference
        values.clip(self.low, self.high, out=values)


def as_frame(X: Any) -> pd.DataFrame:
    """Return a table with a `wind_speed` column, from a table, a mapping of columns, or bare wind speeds."""
    if hasattr(X, "tocsr"):
        raise AnnpcError("Inputs are taken by name, and a sparse matrix has no names. Give a DataFrame.")
    if isinstance(X, Mapping):
        is_one_row = all(np.isscalar(value) for value in X.values())
        X = pd.DataFrame(X, index=[0] if is_one_row else None)
    if not isinstance(X, pd.DataFrame):
        speeds = np.atleast_1d(np.asarray(X))
        if speeds.size != len(speeds):
            raise AnnpcError(
                "Inputs are taken by name, so give a DataFrame. In a Pipeline, use set_output(transform='pandas')."
            )
        X = pd.DataFrame({"wind_speed": speeds.ravel()})
    if X.columns.has_duplicates:
        raise AnnpcError(f"The columns {quoted(X.columns[X.columns.duplicated()])} stand twice. Keep one of each.")
    if "wind_speed" not in X:
        raise AnnpcError(f'No column is named "wind_speed", only {quoted(X)}. Read the data with annpc.read_scada.')
    return X


def without_provenance(table: pd.DataFrame) -> pd.DataFrame:
    """Return a view of the bare columns. pandas copies a table's provenance for each column taken, which is slow."""
    return pd.DataFrame(table, copy=False)


def raw_floats(values: Any, name: str) -> FloatArray:
    """Return the values as floats, with NaN for missing ones. The result may be the caller's own array."""
    column = values if isinstance(values, pd.Series) else pd.Series(np.asarray(values).ravel())
    if column.dtype.kind == "c":
        raise AnnpcError(f"Complex data not supported: {name} must hold real numbers.")
    try:
        return column.to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError):
        raise AnnpcError(f"{name} must hold numbers. Read the data with annpc.read_scada.") from None


def numbers(values: Any, name: str) -> FloatArray:
    """Return a new array of floats, with NaN for what is missing or infinite, and bearings from 0 to 360°."""
    return _finite_values(raw_floats(values, name), name)


def training_values(X: pd.DataFrame, name: str) -> FloatArray:
    """Return a column as `numbers` does, and with NaN for physically impossible values too."""
    return training_values_of(raw_floats(X[name], name), name)


def training_values_of(raw: FloatArray, name: str) -> FloatArray:
    """Do what `training_values` does, for floats that were taken from the column of this name."""
    values = _finite_values(raw, name)
    values[signal(name).impossible(values)] = np.nan
    return values


def _finite_values(raw: FloatArray, name: str) -> FloatArray:
    values = np.where(np.isinf(raw), np.nan, raw)
    if name in BEARINGS:
        values %= 360
    return values


def input_matrix(X: pd.DataFrame, inputs: Sequence[Input]) -> FloatArray:
    """Return a matrix with a column for each input, and NaN where the value or the whole column is missing."""
    table = without_provenance(X)
    matrix = np.full((len(table), len(inputs)), np.nan, order="F")
    for index, known in enumerate(inputs):
        if known.name in table:
            matrix[:, index] = numbers(table[known.name], known.name)
    return matrix


def at_reference(speed: FloatArray, inputs: Sequence[Input]) -> FloatArray:
    """Return a matrix of inputs with these wind speeds, and every other input at its reference."""
    matrix = np.tile([known.reference for known in inputs], (len(speed), 1))
    matrix[:, 0] = speed
    return matrix


def fill_and_clip(matrix: FloatArray, inputs: Sequence[Input]) -> None:
    """In place, fill gaps with the reference, with a warning, and clip each input to its training range."""
    has_wind = np.isfinite(matrix[:, 0])
    missing_counts = {}
    for column, known in zip(matrix.T, inputs, strict=True):
        missing_counts[known] = np.count_nonzero(np.isnan(column) & has_wind)
        known.fill_and_clip(column)
    warn_of_missing(missing_counts, len(matrix))


def warn_of_missing(missing_counts: Mapping[Input, Any], row_count: int) -> None:
    """Warn once of all the inputs that are missing in some rows, except the derived weather columns."""
    gaps = []
    for known, count in missing_counts.items():
        if count and known.name not in DERIVED_INPUTS:
            gaps.append(f"{known.name} = {known.reference:.4g} in {count:,} of {row_count:,} rows")
    if gaps:
        warn(f"Missing inputs take their reference: {'; '.join(gaps)}.")


def standardised(matrix: FloatArray, inputs: Sequence[Input]) -> FloatArray:
    """Return features for a general learner: inputs standardised, and bearings as sine and cosine."""
    features: list[FloatArray] = []
    for column, known in zip(matrix.T, inputs, strict=True):
        if known.circular:
            angle = np.radians(column)
            features += [np.sin(angle), np.cos(angle)]
        else:
            features.append((column - known.reference) / known.scale)
    return np.column_stack(features)
