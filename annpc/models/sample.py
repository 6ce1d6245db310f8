"""Selects the rows of a table that a model can learn from, and holds them as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.models.chunks import over_chunks
from annpc.models.inputs import Input, numbers, training_values, without_provenance
from annpc.models.table_inputs import TableInputs
from annpc.scada.provenance import Provenance
from annpc.scada.time.sampling import seconds
from annpc.schema import BoolArray, FloatArray, IntArray
from annpc.turbine import Turbine, estimate_turbine, given_ratings

#: Share of rated power. A row with this much, of either sign, is a faulty reading and is left out.
MAX_PLAUSIBLE_POWER = 1.5
#: Rows. A larger sample builds the matrix of its inputs only if the model asks for all of it.
MAX_ROWS_COPIED_AT_ONCE = 500_000


class _InputsField:
    """The `inputs` field of a sample. It takes a matrix or `TableInputs`, and always reads as a matrix."""

    def __set__(self, sample: "Sample", inputs: FloatArray | TableInputs) -> None:
        if isinstance(inputs, TableInputs) and len(inputs) <= MAX_ROWS_COPIED_AT_ONCE:
            inputs = inputs.to_matrix()
        vars(sample)["inputs"] = inputs

    def __get__(self, sample: "Sample | None", owner: type) -> FloatArray:
        if sample is None:
            raise AttributeError("inputs")  # to `dataclass`, this means that the field has no default
        inputs = vars(sample)["inputs"]
        if isinstance(inputs, TableInputs):
            inputs = vars(sample)["inputs"] = inputs.to_matrix()
        return inputs


@dataclass(frozen=True)
class Sample:
    """Training rows without gaps.

    On millions of rows, reading `inputs` takes much memory. `speed`, `at_most`, indexing and `map_inputs` do not.
    """

    #: A matrix with a column for each input, wind speed first.
    inputs: _InputsField = _InputsField()
    #: Share of rated power.
    power: FloatArray  # type: ignore[misc]
    #: How much each row counts. Over all the training rows, the mean is one.
    weight: FloatArray  # type: ignore[misc]
    #: Seconds.
    time: IntArray  # type: ignore[misc]
    #: The model's `helpers` columns, by name. These may have gaps.
    helpers: dict[str, FloatArray] = field(default_factory=dict)

    @property
    def _stored_inputs(self) -> FloatArray | TableInputs:
        return vars(self)["inputs"]

    @property
    def speed(self) -> FloatArray:
        """Wind speed [m/s]."""
        stored = self._stored_inputs
        return stored.speed if isinstance(stored, TableInputs) else stored[:, 0]

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, rows: np.ndarray | slice) -> "Sample":
        return Sample(
            inputs=self._stored_inputs[rows],
            power=self.power[rows],
            weight=self.weight[rows],
            time=self.time[rows],
            helpers={name: values[rows] for name, values in self.helpers.items()},
        )

    def at_most(self, count: int, seed: int) -> "Sample":
        """Return this many random rows in their original order, or all the rows if there are no more."""
        if len(self) <= count:
            return self
        chosen = np.random.default_rng(seed).choice(len(self), count, replace=False)
        return self[np.sort(chosen)]

    def map_inputs(self, function: Callable[..., FloatArray], *columns: np.ndarray) -> FloatArray:
        """Return `function(inputs, *columns)`, computed chunk by chunk. Each of `columns` has a value for each row."""

        def on_chunk(rows: slice) -> FloatArray:
            return function(self[rows].inputs, *[column[rows] for column in columns])

        return over_chunks(on_chunk, len(self))


def build_sample(
    table: pd.DataFrame,
    power: FloatArray,
    weight: FloatArray,
    rows: BoolArray,
    inputs: Sequence[Input],
    rated_power: float,
    helpers: Sequence[str],
) -> Sample:
    """Return the marked rows of a table as a sample. `power` and `weight` are as `usable_rows` returns them."""
    table = without_provenance(table)
    table_inputs = TableInputs.of(table, rows, inputs)
    table_inputs.warn_of_gaps()
    weight = weight[rows]
    return Sample(
        inputs=table_inputs,
        power=power[rows] / rated_power,
        weight=weight / weight.mean(),
        time=seconds(table)[rows],
        helpers={name: numbers(table[name], name)[rows] for name in helpers if name in table},
    )


def usable_rows(
    frame: pd.DataFrame, y: Any, sample_weight: Any, turbine: Turbine | None, at_least: int
) -> tuple[FloatArray, FloatArray, Turbine]:
    """Return each row's power and weight, and the turbine with its missing ratings estimated.

    The weight is zero in a row that lacks wind speed or power, lies past cut-out, or has an implausible power.
    """
    if y is None:
        raise AnnpcError("Fitting requires y to be passed, but the target y is None. Give each row's power.")
    speed = training_values(frame, "wind_speed")
    power = numbers(y, "power")
    weight = np.ones(len(frame)) if sample_weight is None else numbers(sample_weight, "sample_weight")
    if not len(speed) == len(power) == len(weight):
        raise AnnpcError(f"X has {len(speed)} rows, y {len(power)} and the weights {len(weight)}. Make them equal.")
    if not np.all(weight >= 0):
        raise AnnpcError("sample_weight must be zero or more in every row.")
    if len(weight) and not weight.any():
        raise AnnpcError("Every sample weight is zero, which leaves nothing to learn from.")

    usable = (weight > 0) & np.isfinite(speed) & np.isfinite(power)
    rows = slice(None) if usable.all() else usable  # a slice saves two copies where the memory peaks
    _check_enough(speed[rows], power[rows], at_least)
    turbine = _completed_turbine(frame, speed[rows], power[rows], turbine)
    cut_out = turbine.speeds[2]
    usable &= (speed <= cut_out) & (np.abs(power) < MAX_PLAUSIBLE_POWER * turbine.rated_power)
    _check_enough(speed[usable], power[usable], at_least)
    return power, weight * usable, turbine


def _completed_turbine(table: pd.DataFrame, speed: FloatArray, power: FloatArray, given: Turbine | None) -> Turbine:
    """Estimate the ratings that are not given."""
    ratings = given_ratings(given)
    turbine = estimate_turbine(speed, power, **ratings)
    if "cut_out" in ratings:
        return turbine
    # Cleaning estimated the cut-out with the storm stops still in the data. The healthy rows alone may not show it.
    cut_out_from_cleaning = Provenance.of(table).cut_out
    _, rated_speed, cut_out = turbine.speeds
    if cut_out_from_cleaning and rated_speed < cut_out_from_cleaning < cut_out:
        return replace(turbine, cut_out=cut_out_from_cleaning)
    return turbine


def _check_enough(speed: FloatArray, power: FloatArray, min_rows: int) -> None:
    """Refuse rows that are too few, or in which wind speed or power is constant."""
    if len(speed) < min_rows:
        raise AnnpcError(
            f"Too few rows: {len(speed)} have a wind speed and a power, and this model needs {min_rows}. "
            "Give more data."
        )
    for name, values in (("power", power), ("wind speed", speed)):
        if np.ptp(values) == 0:
            raise AnnpcError(f"The {name} is constant at {values[0]:g}. Check the choice of columns.")
