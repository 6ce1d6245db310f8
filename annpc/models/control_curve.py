"""A control curve: the pitch or the rotor speed that a turbine's controller sets at each power.

It needs no anemometer. Both signals follow a fault, so neither is ever an input of the expected power.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.scada.derivation import possible_values
from annpc.schema import FloatArray, bin_index

CONTROL_SIGNALS = ("pitch", "rotor_speed")


@dataclass(frozen=True)
class ControlCurveLimits:
    """Which rows make a control curve."""

    #: Share of rated power: the width of a bin.
    bin_width: float = 0.05
    #: Share of rated power. Under it, a row may hold a start or some idling.
    min_power: float = 0.1
    #: Rows: an hour's. A bin with fewer is left out.
    min_rows_per_bin: int = 6
    #: Rows at the end of training that a model's curves come from: about two months'. Later rows are compared with the
    #: settings of that time, and not with any before.
    recent_rows: int = 5000


LIMITS = ControlCurveLimits()


@dataclass(frozen=True)
class ControlCurve:
    """The medians of the power [kW], the signal and the wind speed [m/s] in each bin of power."""

    power: FloatArray
    value: FloatArray
    #: Zero in a bin that has none.
    wind_speed: FloatArray

    @classmethod
    def of(cls, rows: pd.DataFrame, signal: str, rated_power: float) -> Self | None:
        """Return None if the rows lack the signal, or fill fewer than two bins."""
        if signal not in rows:
            return None
        table = rows[["power", "wind_speed"]].astype(float).assign(value=control_values(rows, signal))
        table = table[(table["power"] > LIMITS.min_power * rated_power) & table["value"].notna()]
        by_bin = table.groupby(bin_index(table["power"].to_numpy() / rated_power, LIMITS.bin_width))
        medians = by_bin.median()[by_bin.size() >= LIMITS.min_rows_per_bin].fillna(0)
        return cls(*medians[["power", "value", "wind_speed"]].to_numpy().T) if len(medians) > 1 else None

    @classmethod
    def at_end_of(cls, rows: pd.DataFrame, signal: str, rated_power: float) -> Self | None:
        """Return the curve of the last of these healthy rows."""
        if signal not in rows:
            return None
        # A table of a user's own may hold text in a column that is no input.
        rows = rows.filter(["time", "power", "wind_speed"]).assign(
            **{signal: pd.to_numeric(rows[signal], errors="coerce")}
        )
        producing = rows[rows["power"] > LIMITS.min_power * rated_power]
        if "time" in producing:
            producing = producing.sort_values("time", kind="stable")
        return cls.of(producing.tail(LIMITS.recent_rows), signal, rated_power)

    def at(self, power: FloatArray, rated_power: float) -> FloatArray:
        """Return the signal at these powers; NaN beyond the bins that it has."""
        margin = LIMITS.bin_width * rated_power / 2
        is_covered = (power >= self.power[0] - margin) & (power <= self.power[-1] + margin)
        return np.where(is_covered, np.interp(power, self.power, self.value), np.nan)

    def at_wind_speed(self, wind_speed: FloatArray) -> FloatArray:
        """Return the signal in the same wind as the curve's rows had; NaN if they had no wind speed."""
        is_known = self.wind_speed > 0
        if not is_known.any():
            return np.full(len(wind_speed), np.nan)
        return np.interp(wind_speed, np.maximum.accumulate(self.wind_speed[is_known]), self.value[is_known])


def control_values(rows: pd.DataFrame, signal: str) -> FloatArray:
    """Return the pitch from −180 to 180°, as some loggers write −1° as 359°; or the speed of a turning rotor."""
    values = possible_values(rows, signal)
    return signed_angle(values) if signal == "pitch" else np.where(values > 0, values, np.nan)


def control_difference(signal: str, value: FloatArray, usual: FloatArray) -> FloatArray:
    """Return how far a signal lies above the usual: in degrees of pitch, or in percent of rotor speed."""
    return value - usual if signal == "pitch" else 100 * (value / usual - 1)
