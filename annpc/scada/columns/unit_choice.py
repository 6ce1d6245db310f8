"""Decides the unit of an export's column: from the settings, else its header, else the range of its values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from annpc.errors import AnnpcError, quoted
from annpc.scada import units
from annpc.scada.columns.power_scale import Verdict
from annpc.scada.columns.value_checks import finite
from annpc.scada.doubts import Doubt, Question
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
#: A median temperature from here up is that of a very hot site in °C, or of any winter in °F.
MIN_DOUBTFUL_TEMPERATURE = 28
#: Air is never hotter, in °C and in °F, in more rows than lie above this quantile.
MAX_AIR_CELSIUS, MAX_AIR_FAHRENHEIT, HOT_QUANTILE = 52, 130, 0.95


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
    doubt: Doubt | None = None


def choose_unit(
    column: Column,
    source: str,
    options: FileOptions,
    remembered: FileOptions,
    rated_power: float | None,
    other_units: Mapping[str, str],
    weigh_power: Callable[[str], Verdict],
) -> UnitChoice:
    """Return the column's unit. `other_units` has those of the signals that were converted before it.

    `weigh_power` takes the unit that the range of a power suggests, and weighs it against the table's other signals.
    """
    signal = column.signal
    if signal in options.units:
        return UnitChoice(options.units[signal], "the settings")
    if _holds_fractions_under_percent_header(column):
        return UnitChoice("fraction", "its range")
    if column.stated_unit and column.stated_unit != "°" and units.is_unit_of(signal, column.stated_unit):
        return UnitChoice(column.stated_unit, "its header")

    likely_unit = _likely_unit(column, rated_power, other_units)
    if remembered.columns.get(signal) == column.header:
        unit = remembered.units.get(signal)
        if not likely_unit or (signal == "power" and _fits_rating(column.values, unit, rated_power)):
            return UnitChoice(unit, "the training data")
    if signal == "wind_speed" and is_too_fast_for_metres_per_second(column.values):
        raise wind_unit_error(column, source)
    if signal == "wind_speed_std":
        return UnitChoice(other_units.get("wind_speed"), "the wind speed")
    if signal == "power":
        verdict = weigh_power(likely_unit or "kW")
        is_guess = not verdict.basis and verdict.unit != "kW"
        return UnitChoice(verdict.unit, verdict.basis or range_basis(signal), guessed=is_guess, doubt=verdict.doubt)
    if signal == "temperature" and not likely_unit:
        return _celsius_or_fahrenheit(column)
    return UnitChoice(likely_unit, range_basis(signal), guessed=bool(likely_unit) and signal != "power_setpoint")


def _fits_rating(values: FloatArray, unit: str | None, rated_power: float | None) -> bool:
    """Tell whether a power, in the unit that it had in training, is of the size of the turbine's rating."""
    if unit is None or rated_power is None:
        return False
    power = units.convert("power", values, unit)
    if unit in (units.PERCENT, units.PER_UNIT):
        power = power * rated_power / 100
    return units.power_unit_from_range(power, rated_power, may_be_mw=unit not in units.ENERGY_UNITS) is None


def _celsius_or_fahrenheit(column: Column) -> UnitChoice:
    """Judge a temperature whose median is too low to rule out °C: a hot site's in °C, or a winter's in °F."""
    known = finite(column.values)
    known = known[known < MAX_AIR_FAHRENHEIT]
    if len(known) <= MAX_STORM_ROWS or np.median(known) < MIN_DOUBTFUL_TEMPERATURE or column.header == "temperature":
        return UnitChoice(None)
    if np.quantile(known, HOT_QUANTILE) > MAX_AIR_CELSIUS:
        return UnitChoice("°F", range_basis("temperature"), guessed=True)
    reason = f"The unit of the temperature, {quoted([column.header])}, is not stated, and its values allow two."
    return UnitChoice(None, doubt=Doubt("read.units.temperature", "°C", ("°F",), reason))


def range_basis(signal: str) -> str:
    """Return the words with which a note says that a unit rests on the range of the values."""
    return f"its range (--set read.units.{signal}=UNIT overrules that)"


def is_too_fast_for_metres_per_second(wind_speed: FloatArray) -> bool:
    known = finite(wind_speed)
    return bool(len(known) > MAX_STORM_ROWS and np.median(known) > MAX_MEDIAN_WIND_SPEED)


def wind_unit_error(column: Column, source: str) -> AnnpcError:
    """Return the error that asks for a wind speed's unit, as its range cannot tell km/h from knots or mph."""
    median = np.median(finite(column.values))
    problem = f"{quoted([column.header])} has a median of {median:.0f}, too much for m/s."
    return Question(
        f"{source}: {problem} Name its unit with --set read.units.wind_speed=km/h, knots, mph or m/s.",
        Doubt("read.units.wind_speed", "km/h", ("knots", "mph", "m/s"), problem),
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
