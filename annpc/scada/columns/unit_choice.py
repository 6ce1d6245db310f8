"""Decides the unit of an export's column: from the settings, else its header, else the range of its values."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from annpc.errors import AnnpcError, quoted
from annpc.scada import units
from annpc.scada.columns.value_checks import finite
from annpc.scada.options import FileOptions
from annpc.schema import FloatArray

#: m/s. No site has a higher median wind speed, so such a column is in another unit.
MAX_MEDIAN_WIND_SPEED = 20
#: Rows, two days of 10-minute means. A table that is no longer may hold nothing but a storm.
MAX_STORM_ROWS = 288
#: Values that are needed to overrule a "%" in the header.
MIN_ROWS_TO_OVERRULE_PERCENT = 10
#: If this quantile of a column headed "%" is at most 1, a spreadsheet has saved its percentages as fractions.
FRACTION_QUANTILE = 0.9


@dataclass(frozen=True)
class Column:
    """A column's values as the table has them, with the signal that it was chosen for."""

    signal: str
    header: str
    values: FloatArray
    stated_unit: str | None  # in the header, under it, or after the numbers in the cells


@dataclass(frozen=True)
class UnitChoice:
    """The unit that a column is taken to be in. None stands for the canonical unit."""

    unit: str | None
    basis: str = ""  # for the note: "going by ..."
    guessed: bool = False  # from the range of the values alone
    changed_by_owner: bool = False  # since annpc first read the table, so the export itself has another unit


def choose_unit(
    column: Column,
    source: str,
    options: FileOptions,
    remembered: FileOptions,
    rated_power: float | None,
    other_units: Mapping[str, str],
) -> UnitChoice:
    """Return the column's unit. `other_units` has those of the signals that were converted before it."""
    signal = column.signal
    if signal in options.units:
        return UnitChoice(options.units[signal], "the settings")
    if _holds_fractions_under_percent_header(column):
        return UnitChoice("fraction", "its range")
    if column.stated_unit and column.stated_unit != "°" and units.is_unit_of(signal, column.stated_unit):
        return UnitChoice(column.stated_unit, "its header")

    likely_unit = _likely_unit(column, rated_power, other_units)
    if not likely_unit and remembered.columns.get(signal) == column.header:
        return UnitChoice(remembered.units.get(signal), "the training data")
    if signal == "wind_speed" and is_too_fast_for_metres_per_second(column.values):
        raise wind_unit_error(column, source)
    if signal == "wind_speed_std":
        return UnitChoice(other_units.get("wind_speed"), "the wind speed")
    return UnitChoice(likely_unit, range_basis(signal), guessed=bool(likely_unit) and signal != "power_setpoint")


def range_basis(signal: str) -> str:
    """Return the words with which a note says that a unit rests on the range of the values."""
    return f"its range (--set read.units.{signal}=UNIT overrules that)"


def is_too_fast_for_metres_per_second(wind_speed: FloatArray) -> bool:
    known = finite(wind_speed)
    return bool(len(known) > MAX_STORM_ROWS and np.median(known) > MAX_MEDIAN_WIND_SPEED)


def wind_unit_error(column: Column, source: str) -> AnnpcError:
    """Return the error that asks for a wind speed's unit, as its range cannot tell km/h from knots or mph."""
    median = np.median(finite(column.values))
    return AnnpcError(
        f"{source}: {quoted([column.header])} has a median of {median:.0f}, too much for m/s. "
        "Name its unit with --set read.units.wind_speed=km/h, knots, mph or m/s."
    )


def _likely_unit(column: Column, rated_power: float | None, other_units: Mapping[str, str]) -> str | None:
    """Return the unit that the values suggest. A set-point is taken to be in the unit of the power."""
    if column.signal == "power":
        may_be_mw = column.header != "power" or rated_power is not None
        return units.power_unit_from_range(column.values, rated_power, may_be_mw)
    if column.signal == "power_setpoint":
        power_unit = other_units.get("power")
        return None if power_unit in units.ENERGY_UNITS else power_unit
    return units.unit_from_range(column.signal, column.values)


def _holds_fractions_under_percent_header(column: Column) -> bool:
    return bool(
        column.stated_unit == units.PERCENT
        and column.signal in ("turbulence_intensity", "humidity")
        and np.isfinite(column.values).sum() >= MIN_ROWS_TO_OVERRULE_PERCENT
        and np.nanquantile(column.values, FRACTION_QUANTILE) <= 1
    )
