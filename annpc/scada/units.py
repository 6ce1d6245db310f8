"""The units of each signal: how they are spelt, how they convert, and which one a range of values shows."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from annpc.errors import AnnpcError, quoted
from annpc.schema import SIGNALS, FloatArray

PERCENT = "%"
PER_UNIT = "pu"

#: kW. No turbine gives more, so a larger power is in W, or is a whole farm's.
MAX_TURBINE_KW = 30_000
#: kW. Few turbines give less, so a smaller power is likely in MW.
MIN_TURBINE_KW = 20


@dataclass(frozen=True)
class PowerRangeLimits:
    """Thresholds for telling W, kW and MW apart by the size of the power."""

    #: The quantile of the positive values that is compared with the limits. Spikes do not reach it.
    high_quantile: float = 0.9
    #: The quantile that stands for the highest power.
    peak_quantile: float = 0.999
    #: Times the rated power. A larger power is in W.
    max_multiple_of_rated: float = 20
    #: The rated power [kW] over the power. A power in MW gives 1000 or more.
    min_rated_to_megawatts: float = 500
    #: Share of the rows with positive power, for a guess of MW. A stopped turbine shows a few kW too.
    min_running_share: float = 0.5
    #: A power that peaks within this range may be a share of rated, and is not taken for MW.
    per_unit_peak_range: tuple[float, float] = (0.97, 1.04)


POWER = PowerRangeLimits()

_SPEED_FACTORS = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704, "ft/s": 0.3048}
_ANGLE_FACTORS = {"°": 1.0, "rad": 180 / np.pi}
_POWER_FACTORS = {"kW": 1, "W": 1e-3, "MW": 1e3, "万kW": 1e4, PERCENT: 1, PER_UNIT: 100}
#: Factors to kWh. Dividing by the length of a period then gives the power.
ENERGY_UNITS = {"kWh": 1, "Wh": 1e-3, "MWh": 1e3}
#: By signal and unit, the factor to the canonical unit.
_FACTORS: dict[str, dict[str, float]] = {
    "power": _POWER_FACTORS | ENERGY_UNITS,
    "power_setpoint": _POWER_FACTORS,
    "energy": ENERGY_UNITS,
    "wind_speed": _SPEED_FACTORS,
    "wind_speed_std": _SPEED_FACTORS,
    "air_density": {"kg/m³": 1, "g/m³": 1e-3},
    "turbulence_intensity": {"fraction": 1, PERCENT: 0.01},
    "humidity": {PERCENT: 1, "fraction": 100},
    "temperature": {"°C": 1, "K": 1, "°F": 5 / 9},
    "pressure": {"hPa": 1, "Pa": 0.01, "kPa": 10, "bar": 1000, "mmHg": 1.333224, "inHg": 33.86389},
    "rotor_speed": {"rpm": 1, "rad/s": 30 / np.pi},
    **dict.fromkeys(("wind_direction", "yaw_error", "nacelle_position", "pitch"), _ANGLE_FACTORS),
}
#: What is subtracted from a temperature before its factor applies.
_FREEZING_POINTS = {"K": 273.15, "°F": 32.0}

#: By unit, its spellings in lower case and without punctuation.
_SPELLINGS = {
    "kW": "kw kilowatt kilowatts квт 千瓦",
    "W": "w watt watts",
    "MW": "mw megawatt megawatts мвт",
    "kWh": "kwh 千瓦时",
    "Wh": "wh",
    "MWh": "mwh",
    "万kW": "万kw 万千瓦",
    PERCENT: "% percent pct %rh %rated %ofrated %ofratedpower %relativetoratedpower percentofrated",
    PER_UNIT: "pu perunit",
    "fraction": "fraction",
    "m/s": "ms ms1 mps msec metressecond meterssecond metrespersecond meterspersecond мс 米秒",
    "km/h": "kmh kph kmph kmhr",
    "knots": "knots knot kn kt kts",
    "mph": "mph",
    "ft/s": "fts fps",
    "°C": "°c c degc degreesc celsius celcius degreescelsius oc",
    "K": "k kelvin degk °k",
    "°F": "°f f degf degreesf fahrenheit",
    "hPa": "hpa mbar mb millibar millibars",
    "Pa": "pa",
    "kPa": "kpa",
    "bar": "bar",
    "mmHg": "mmhg",
    "inHg": "inhg",
    "kg/m³": "kgm3 kgm",
    "g/m³": "gm3",
    "°": "° deg degree degrees grad grados o 度",
    "rad": "rad radians",
    "rad/s": "rads",
    "rpm": "rpm 1min umin min1 trmin rmin",
}
_UNIT_BY_SPELLING = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

#: By signal and unit, the range of the median that no other unit of that signal gives.
_MEDIAN_RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "air_density": {"g/m³": (600, 1700)},
    "turbulence_intensity": {PERCENT: (1.5, 100)},
    "humidity": {"fraction": (0, 1.05)},
    "temperature": {"K": (200, 340), "°F": (45, 130)},
    "pressure": {"Pa": (5e4, 1.1e5), "kPa": (50, 110), "bar": (0.5, 1.1)},
}


def parse_unit(text: str) -> str | None:
    """Return the unit that a text spells, whatever its case and punctuation, or None."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return _UNIT_BY_SPELLING.get(re.sub(r"[^\w%°]|_", "", folded))


def canonical_unit(column: str) -> str:
    """Return the unit to which a signal is converted, as the settings spell it."""
    return SIGNALS[column].unit or "fraction"


def units_of(column: str) -> list[str]:
    return list(_FACTORS.get(column, {}))


def is_unit_of(column: str, unit: str | None) -> bool:
    """Tell whether a signal can be in this unit. None fits every signal, and a bare ° fits a temperature."""
    return unit is None or unit in _FACTORS.get(column, {}) or (column, unit) == ("temperature", "°")


def checked_unit(column: str, text: str) -> str:
    """Return the unit that a config names for a signal, or raise an error that lists the signal's units."""
    unit = parse_unit(text)
    if unit is None or unit not in _FACTORS.get(column, {}):
        known = quoted(_FACTORS.get(column, {})) or "none"
        raise AnnpcError(f"{quoted([text])} is not a unit of {column}. Its units are {known}.")
    return unit


def unit_from_range(column: str, values: FloatArray) -> str | None:
    """Return the unit that the median of the values shows, or None if that is the canonical one or is open."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return None
    median = float(np.median(finite))
    for unit, (low, high) in _MEDIAN_RANGES.get(column, {}).items():
        if low < median <= high:
            return unit
    return None


def power_unit_from_range(power: FloatArray, rated_power: float | None, may_be_mw: bool) -> str | None:
    """Return "W" or "MW" if the power is too large or too small for kW, given its rating [kW] if that is known."""
    positive = power[power > 0]
    if not len(positive):
        return None
    high_power = float(np.quantile(positive, POWER.high_quantile, method="lower"))
    too_large = high_power > MAX_TURBINE_KW
    too_small = high_power < MIN_TURBINE_KW
    if rated_power:
        is_rating_plausible = rated_power >= MIN_TURBINE_KW  # else it may have been given in MW
        too_large = high_power > POWER.max_multiple_of_rated * rated_power and (is_rating_plausible or too_large)
        is_running = len(positive) > POWER.min_running_share * np.isfinite(power).sum()
        too_small = is_running and high_power < rated_power / POWER.min_rated_to_megawatts
    if too_large:
        return "W"
    if may_be_mw and too_small and not _looks_per_unit(positive):
        return "MW"
    return None


def _looks_per_unit(power: FloatArray) -> bool:
    low, high = POWER.per_unit_peak_range
    return bool(low < np.quantile(power, POWER.peak_quantile) < high)


def convert(column: str, values: FloatArray, unit: str | None) -> FloatArray:
    """Return the values in the canonical unit. Power in shares of rated becomes percent, and an energy becomes kWh."""
    if unit is None or unit == SIGNALS[column].unit or unit not in _FACTORS.get(column, {}):
        return values
    return (values - _FREEZING_POINTS.get(unit, 0)) * _FACTORS[column][unit]
