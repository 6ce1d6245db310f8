"""The record of one change in a turbine's training rows, and how rows from before it are brought up to date.

A model learns the turbine as it is at the end of training. An earlier row is given the readings that would have come
with the same power at the end: its direction or yaw error is shifted, or its wind speed is scaled.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from annpc.models.changes.terms import WEATHER_OF_INPUT, effect_terms
from annpc.models.inputs import Input, raw_floats
from annpc.physics.angles import signed_angle
from annpc.schema import BEARINGS, FloatArray, IntArray, signal
from annpc.turbine import Turbine

#: What changed: the anemometer's scale, north, the vane's zero, the turbine's own performance, or an input's effect.
Kind = Literal["anemometer", "direction", "vane", "turbine", "effect"]
#: The kinds in which a sensor reads differently by a constant amount.
SENSOR_KINDS = ("anemometer", "direction", "vane")
#: The kinds that move the whole curve. Only neighbours can tell them apart.
LEVEL_KINDS = ("anemometer", "turbine")
#: The name of the term that is 1 in every row.
LEVEL = "level"

_UNITS = {"anemometer": "%", "direction": "°", "vane": "°", "turbine": "% of power", "effect": "% of power"}


@dataclass(frozen=True)
class Change:
    """From `time` on, the rows mean something else than before. A checkpoint stores the fields under these names."""

    time: pd.Timestamp
    kind: Kind
    #: The column that is concerned. For a change of the turbine itself, that is power.
    input: str
    #: In `unit`: how much more the sensor reads, or the turbine gives, afterwards. For an effect it is the root mean
    #: square, over the rows at partial load, of the difference in power.
    size: float
    #: For each term, the percent of wind speed (as a logarithm) that it adds to the rows before.
    speed_terms: Mapping[str, float] = field(default_factory=dict)
    #: The inputs from which the terms of an effect are made.
    term_inputs: Sequence[Input] = ()
    #: Degrees. If the vane's sign was reversed, the yaw error about which the earlier readings are mirrored.
    mirrored_at: float | None = None

    @property
    def unit(self) -> str:
        return _UNITS[self.kind]

    def in_words(self) -> str:
        """Return a clause that says what changed, such as "from 2024-03-01 the anemometer reads 5.0% higher"."""
        size = abs(self.size)
        higher = "higher" if self.size > 0 else "lower"
        clauses = {
            "anemometer": f"the anemometer reads {size:.1f}% {higher}",
            "direction": f"north has moved: the direction reads {size:.0f}° {higher}",
            "vane": f"the yaw error reads {size:.0f}° {higher}",
            "turbine": f"the turbine's own power is {size:.1f}% {higher} at partial load",
            "effect": f"the effect of {signal(self.input).label} differs by {size:.1f}% of the power at partial load",
        }
        clause = (
            clauses[self.kind] if self.mirrored_at is None else f"{clauses['effect']}, as if its sign were reversed"
        )
        return f"from {self.time:%Y-%m-%d} {clause}"

    def corrected_angles(self, columns: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        """Return those columns of earlier rows that this change turns or mirrors, as they would be read after it."""
        corrected = {}
        if self.kind == "direction":
            corrected = {name: (columns[name] + self.size) % 360 for name in BEARINGS if name in columns}
        elif self.kind == "vane" and self.input in columns:
            corrected[self.input] = signed_angle(columns[self.input] + self.size)
        elif self.mirrored_at is not None and self.input in columns:
            corrected = {name: -columns[name] for name in WEATHER_OF_INPUT[self.input] if name in columns}
            corrected[self.input] = signed_angle(2 * self.mirrored_at - columns[self.input])
        return corrected

    def terms(self, columns: Mapping[str, FloatArray], turbine: Turbine) -> dict[str, FloatArray]:
        """Return the terms, by name, in which this change scales the wind speed of these rows."""
        ones = np.ones(len(columns["wind_speed"]))
        if self.kind != "effect":
            return {LEVEL: ones}
        missing = {known.name: np.nan * ones for known in self.term_inputs if known.name not in columns}
        return effect_terms({**columns, **missing}, self.term_inputs, turbine)

    def speed_factor(self, columns: Mapping[str, FloatArray], turbine: Turbine) -> FloatArray:
        """Return the factor on the wind speed of these earlier rows."""
        terms = self.terms(columns, turbine)
        percent = np.sum([coefficient * terms[name] for name, coefficient in self.speed_terms.items()], axis=0)
        return np.exp(percent / 100)

    def as_stored(self) -> dict[str, Any]:
        return asdict(self) | {"time": self.time.isoformat()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        term_inputs = [Input(**known) for known in stored["term_inputs"]]
        return cls(**{**stored, "time": pd.Timestamp(stored["time"]), "term_inputs": term_inputs})


#: Takes a change that looks like the anemometer's, and tells whether the neighbours show it to be the turbine's.
IsTurbineChange = Callable[[Change], bool]


def up_to_date(table: pd.DataFrame, changes: Sequence[Change], turbine: Turbine) -> pd.DataFrame:
    """Return the table with each row corrected for the changes that came after it. A row with no time is left alone."""
    if not changes or "time" not in table:
        return table
    time = pd.to_datetime(table["time"], utc=True, errors="coerce", format="ISO8601", cache=False)
    earlier_rows = [(change, np.flatnonzero(time < change.time)) for change in changes]
    earlier_rows = [(change, rows) for change, rows in earlier_rows if len(rows)]
    if not earlier_rows:
        return table
    names = {"wind_speed", "yaw_error", *BEARINGS, *(known.name for each in changes for known in each.term_inputs)}
    columns = {name: raw_floats(table[name], name).copy() for name in table.columns if name in names}

    # As when the changes were found, angles are shifted first, then mirrored, and the terms are made from the result.
    for change, rows in sorted(earlier_rows, key=lambda pair: pair[0].mirrored_at is not None):
        for name, angles in change.corrected_angles(_possible_values(columns, rows)).items():
            columns[name][rows] = np.where(np.isnan(angles), columns[name][rows], angles)
    factor = np.ones(len(table))
    for change, rows in earlier_rows:
        if change.speed_terms:
            factor[rows] *= change.speed_factor(_possible_values(columns, rows), turbine)

    # The turbine cut out by its reading of the time, so no row is moved across the cut-out speed.
    _, _, cut_out = turbine.speeds
    speed = columns["wind_speed"]
    columns["wind_speed"] = np.where(speed > cut_out, speed, np.minimum(factor * speed, cut_out))
    return table.assign(**columns)


def _possible_values(columns: Mapping[str, FloatArray], rows: IntArray) -> dict[str, FloatArray]:
    """Return these rows, with NaN for impossible readings. Those are not corrected, so that cleaning finds them."""
    chosen = {name: values[rows] for name, values in columns.items()}
    for name, values in chosen.items():
        is_impossible = np.abs(values) > 360 if name in BEARINGS else signal(name).impossible(values)
        values[is_impossible | np.isinf(values)] = np.nan
    return chosen


def of_kinds(changes: Sequence[Change], kinds: Sequence[str]) -> list[Change]:
    return [change for change in changes if change.kind in kinds]


def change_table(changes: Sequence[Change]) -> pd.DataFrame:
    """Return a row for each change. The columns have the same types if there is none."""
    rows = [(change.time, change.input, change.size, change.unit) for change in changes]
    table = pd.DataFrame(rows, columns=["time", "input", "size", "unit"]).astype({"size": float})
    return table.assign(time=pd.to_datetime(table["time"], utc=True).dt.as_unit("us"))
