"""A model's inputs: taken by name, with the range and the reference that training gave them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.schema import BEARINGS, WEATHER, FloatArray, signal

_SECTOR = 10.0


@dataclass(frozen=True)
class Input:
    name: str
    low: float
    high: float
    reference: float
    scale: float  # the standard deviation

    @classmethod
    def learn(cls, name: str, values: FloatArray) -> Self:
        """The reference is the mean or, of a bearing, the middle of the best-filled sector."""
        values = values[np.isfinite(values)]
        if name in BEARINGS:
            sectors = np.round(values / _SECTOR).astype(int) % round(360 / _SECTOR)
            return cls(name, 0.0, 360.0, _SECTOR * float(np.bincount(sectors).argmax()), 1.0)
        return cls(name, float(values.min()), float(values.max()), float(values.mean()), float(values.std()) or 1.0)

    @property
    def circular(self) -> bool:
        return self.name in BEARINGS


def as_frame(X: Any) -> pd.DataFrame:
    """Accept a table with named columns, or bare wind speeds."""
    if hasattr(X, "tocsr"):
        raise AnnpcError("Inputs are taken by name, and a sparse matrix has no names. Give a DataFrame.")
    if isinstance(X, Mapping):
        X = pd.DataFrame(X, index=[0] if all(map(np.isscalar, X.values())) else None)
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


def numbers(values: Any, name: str) -> FloatArray:
    """Return floats, with NaN for whatever is missing or infinite."""
    column = values if isinstance(values, pd.Series) else pd.Series(np.asarray(values).ravel())
    if column.dtype.kind == "c":
        raise AnnpcError(f"Complex data not supported: {name} must hold real numbers.")
    try:
        array = column.to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError):
        raise AnnpcError(f"{name} must hold numbers. Read the data with annpc.read_scada.") from None
    array = np.where(np.isinf(array), np.nan, array)
    return array % 360 if name in BEARINGS else array


def training_values(X: pd.DataFrame, name: str) -> FloatArray:
    """Return a column in which what cannot be real counts as missing."""
    values = numbers(X[name], name)
    values[signal(name).impossible(values)] = np.nan
    return values


def input_matrix(X: pd.DataFrame, inputs: Sequence[Input]) -> FloatArray:
    """Return one column an input, NaN where it is missing."""
    matrix = np.full((len(X), len(inputs)), np.nan, order="F")
    for i, known in enumerate(inputs):
        if known.name in X:
            matrix[:, i] = numbers(X[known.name], known.name)
    return matrix


def standardised(matrix: FloatArray, inputs: Sequence[Input]) -> FloatArray:
    """Return features for a general learner: inputs standardised, and bearings as sine and cosine."""
    features: list[FloatArray] = []
    for column, known in zip(matrix.T, inputs, strict=True):
        if known.circular:
            features += [np.sin(np.radians(column)), np.cos(np.radians(column))]
        else:
            features.append((column - known.reference) / known.scale)
    return np.column_stack(features)


def complete(matrix: FloatArray, inputs: Sequence[Input]) -> FloatArray:
    """Fill gaps with the reference, and hold each input at the edge of its range. Only the weather may lack unsaid."""
    has_wind = np.isfinite(matrix[:, 0])
    gaps = []
    for column, known in zip(matrix.T, inputs, strict=True):
        missing = np.isnan(column)
        if known.name not in WEATHER and (count := int((missing & has_wind).sum())):
            gaps.append(f"{known.name} = {known.reference:.4g} in {count:,} of {len(column):,} rows")
        column[missing] = known.reference
        np.clip(column, known.low, known.high, out=column)
    if gaps:
        warn(f"Missing inputs take their reference: {'; '.join(gaps)}.")
    return matrix
