"""Decides the unit of a column that annpc has converted before, when its table is read a second time.

Such a column stays in its canonical unit, unless the user states a new one, or its values are impossible in that unit.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.scada import units
from annpc.scada.columns.unit_choice import (
    Column,
    UnitChoice,
    is_too_fast_for_metres_per_second,
    range_basis,
    wind_unit_error,
)
from annpc.scada.columns.value_checks import WIND, finite
from annpc.scada.provenance import PERCENT_OF_RATED, Provenance
from annpc.schema import SIGNALS, FloatArray


@dataclass(frozen=True)
class ConversionLimits:
    """What shows that the owner of a table has converted a column since annpc read it."""

    #: Share of the values that are impossible in the canonical unit. A hot day in °C has none, and a year in °F many.
    min_impossible_share: float = 0.1
    #: The quantile that stands for a column's top value, so that a few spikes do not decide.
    top_quantile: float = 0.99
    #: kW. A larger power is taken for a turbine's in W. A smaller one may be a whole farm's in kW.
    max_farm_power: float = 1.5e6
    #: m/s. Power is judged too small for kW only above this speed, as a calm spell has little power in any unit.
    windy_speed: float = 9
    #: Rows above that speed, six hours of 10-minute means.
    min_windy_rows: int = 36
    #: Correlation of power with wind speed. With less, a small power is that of a stopped turbine.
    min_correlation: float = 0.5
    #: The factor by which a set-point's top may differ from the power's if the two are in one unit.
    max_setpoint_ratio: float = 5


LIMITS = ConversionLimits()
_KEPT = UnitChoice(None)


def suspected_power_unit(wind_speed: FloatArray, power: FloatArray, rated_power: float | None) -> str | None:
    """Return "W" or "MW" if the power is too large or too small for a turbine's in kW."""
    if units.power_unit_from_range(power, rated_power, may_be_mw=False):
        return "W"
    windy_power = finite(power[wind_speed > LIMITS.windy_speed])
    if len(windy_power) < LIMITS.min_windy_rows or not np.ptp(windy_power):
        return None
    if units.power_unit_from_range(windy_power, rated_power, may_be_mw=True) != "MW":
        return None
    varies = np.ptp(finite(wind_speed)) > 0
    return "MW" if varies and pd.Series(wind_speed).corr(pd.Series(power)) > LIMITS.min_correlation else None


@dataclass(frozen=True)
class KeptUnits:
    """Chooses the units of one table that annpc has read before."""

    source: str
    record: Provenance  # of the first reading. It has no `reading` if the table has lost it
    rated_power: float | None
    sampled_wind_speed: FloatArray
    sampled_power: FloatArray

    def choose(self, column: Column, stated: str | None, notes: list[str]) -> UnitChoice:
        """Return the unit that the column is in now. `stated` is the unit that this reading's settings give."""
        signal = column.signal
        if stated == units.canonical_unit(signal):
            return UnitChoice(stated, "the settings")
        if stated is not None:
            if not self._is_applied_already(column, stated):
                return self._as_stated(column, stated)
            notes.append(f"{signal} was in {stated} in the export, and is not converted from that a second time.")

        if signal == "power" and self.record.power_unit == PERCENT_OF_RATED:
            return UnitChoice(units.PERCENT, "its first reading")
        if signal == "wind_speed" and self._is_out_of_range(column):
            raise wind_unit_error(column, self.source)
        new_unit = self._new_unit(column)
        if new_unit:
            return UnitChoice(new_unit, range_basis(signal), guessed=True, changed_by_owner=True)
        if signal == "power" and self._export_unit("power") is None and self._suspected_unit(column):
            warn(
                f"{self.source}: the power reaches {_top(column.values):,.1f}, and no record of its unit explains "
                "that size. It is taken as kW, as annpc left it. Name the unit with --set read.units.power=UNIT, "
                'or units={"power": UNIT} in read_scada.'
            )
        return _KEPT

    def has_unit_of_power(self, setpoint: Column) -> bool:
        """Tell whether a set-point is of the power's size, and so in whatever unit the power is in."""
        power = _top(self.sampled_power)
        return bool(power / LIMITS.max_setpoint_ratio < _top(setpoint.values) < power * LIMITS.max_setpoint_ratio)

    def _export_unit(self, signal: str) -> str | None:
        return self.record.reading.units.get(signal) if self.record.reading else None

    def _is_applied_already(self, column: Column, stated: str) -> bool:
        """Tell whether a stated unit only repeats the export's, as when one config serves for both readings."""
        if stated != self._export_unit(column.signal):
            return False
        if stated == "MW" and self._suspected_unit(column) == "MW":
            return False
        return not self._is_out_of_range(column)

    def _as_stated(self, column: Column, stated: str) -> UnitChoice:
        """Take a stated unit, which either corrects the first reading or follows the owner's own conversion."""
        changed = self._is_out_of_range(column) or self._suspected_unit(column) == stated
        is_percent_power = column.signal == "power" and stated == units.PERCENT
        if self.record.reading is None and not changed and not is_percent_power:
            canonical = units.canonical_unit(column.signal)
            warn(
                f"{self.source}: annpc has read this before, which left {column.signal} in {canonical}, but the record "
                f"of its unit is lost. It is taken as {stated}, as read.units.{column.signal} says. "
                "If that is the unit of the export, leave the setting out."
            )
        return UnitChoice(stated, "the settings", changed_by_owner=changed)

    def _suspected_unit(self, column: Column) -> str | None:
        """Return the unit that the range of the values suggests, if it is not the canonical one."""
        if column.signal == "power":
            return suspected_power_unit(self.sampled_wind_speed, self.sampled_power, self.rated_power)
        return units.unit_from_range(column.signal, column.values)

    def _new_unit(self, column: Column) -> str | None:
        return self._suspected_unit(column) if self._is_out_of_range(column) else None

    def _is_out_of_range(self, column: Column) -> bool:
        """Tell whether the values cannot be in the canonical unit any more."""
        if column.signal == "wind_speed":
            return is_too_fast_for_metres_per_second(column.values) and _top(column.values) > WIND.max_top_speed
        if self._suspected_unit(column) is None:
            return False
        if column.signal == "power":
            contradicts_rating = self.rated_power is not None and self._export_unit("power") != "kW"
            return contradicts_rating or _top(column.values) > LIMITS.max_farm_power
        if column.signal == "humidity":  # fractions are possible as percentages, but no air stays so dry
            return True
        impossible = SIGNALS[column.signal].impossible(finite(column.values))
        return bool(impossible.mean() > LIMITS.min_impossible_share)


def _top(values: FloatArray) -> float:
    known = finite(values)
    return float(np.quantile(known, LIMITS.top_quantile)) if len(known) else np.nan
