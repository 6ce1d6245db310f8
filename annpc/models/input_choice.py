"""Chooses which columns of a training table become a model's inputs, and learns the range of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted
from annpc.models.inputs import Input, training_values, without_provenance
from annpc.schema import BoolArray, FloatArray

#: Share of the training rows. A column that has values in no more than this is used only if it is asked for.
MIN_FILLED_SHARE = 0.1


@dataclass(frozen=True)
class InputRules:
    """Which inputs, besides wind speed, a model takes."""

    model_name: str
    #: The model's `inputs` option. None stands for the usual ones.
    requested: Sequence[str] | None
    #: Used by default, where the data has them.
    usual: tuple[str, ...]
    #: Always used.
    needed: tuple[str, ...]
    #: What may be requested besides the needed ones. None allows any column.
    allowed: tuple[str, ...] | None

    def check(self, name: str) -> None:
        """Refuse a column that this model cannot take as an input."""
        if self.allowed is not None and name not in (*self.allowed, *self.needed):
            possible = quoted(["wind_speed", *self.needed, *self.allowed])
            raise AnnpcError(f"{self.model_name} cannot use {quoted([name])}. Its inputs are {possible}.")
        if name == "power":
            raise AnnpcError("power is what the model predicts. Take it out of the inputs.")


def learn_inputs(table: pd.DataFrame, rows: BoolArray, rules: InputRules) -> list[Input]:
    """Return the inputs of a model that is trained on these rows: wind speed, the needed ones, then the others."""
    table = without_provenance(table)
    usual = _usual_inputs(table, rows, rules.usual) if rules.requested is None else {}
    optional = list(usual) if rules.requested is None else [str(name) for name in rules.requested]

    inputs = {"wind_speed": Input.learn("wind_speed", _present_values(table, "wind_speed", rows))}
    for name in [*rules.needed, *optional]:
        if name in inputs:
            continue
        rules.check(name)
        if name in usual:
            inputs[name] = usual[name]
            continue
        values = _present_values(table, name, rows)
        if not len(values):
            raise AnnpcError(f"{rules.model_name} needs {name}, which the data lacks. Add it, or choose otherwise.")
        inputs[name] = Input.learn(name, values)
    return list(inputs.values())


def _usual_inputs(table: pd.DataFrame, rows: BoolArray, names: Sequence[str]) -> dict[str, Input]:
    """Return those of the named columns that are filled well enough and are not constant."""
    min_count = MIN_FILLED_SHARE * rows.sum()
    inputs = {}
    for name in names:
        values = _present_values(table, name, rows)
        if len(values) > min_count and np.ptp(values) > 0:
            inputs[name] = Input.learn(name, values)
    return inputs


def _present_values(table: pd.DataFrame, name: str, rows: BoolArray) -> FloatArray:
    """Return a column's valid values in these rows. There are none if the table lacks the column."""
    if name not in table:
        return np.empty(0)
    values = training_values(table, name)
    return values[rows & np.isfinite(values)]
