"""Units: from the config, the header, or an unmistakable range."""

import re
import unicodedata

import numpy as np

from annpc.errors import AnnpcError, quoted
from annpc.schema import SIGNALS, FloatArray

PERCENT = "%"
PER_UNIT = "pu"

_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704, "ft/s": 0.3048}
_ANGLE = {"°": 1.0, "rad": 180 / np.pi}
_POWER = {"kW": 1, "W": 1e-3, "MW": 1e3, "万kW": 1e4, PERCENT: 1, PER_UNIT: 100}
#: In kWh. The length of a period then makes a power of them.
ENERGY_UNITS = {"kWh": 1, "Wh": 1e-3, "MWh": 1e3}
#: What one of each unit is in the canonical unit.
_FACTORS: dict[str, dict[str, float]] = {
    "power": _POWER | ENERGY_UNITS,
    "power_setpoint": _POWER,
    "energy": ENERGY_UNITS,
    "wind_speed": _SPEED,
    "wind_speed_std": _SPEED,
    "air_density": {"kg/m³": 1, "g/m³": 1e-3},
    "turbulence_intensity": {"fraction": 1, PERCENT: 0.01},
    "humidity": {PERCENT: 1, "fraction": 100},
    "temperature": {"°C": 1, "K": 1, "°F": 5 / 9},
    "pressure": {"hPa": 1, "Pa": 0.01, "kPa": 10, "bar": 1000, "mmHg": 1.333224, "inHg": 33.86389},
    "rotor_speed": {"rpm": 1, "rad/s": 30 / np.pi},
    **dict.fromkeys(("wind_direction", "yaw_error", "nacelle_position", "pitch"), _ANGLE),
}
_ZEROS = {"K": 273.15, "°F": 32.0}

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
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

# Ranges of the median that only one unit can give.
_RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "air_density": {"g/m³": (600, 1700)},
    "turbulence_intensity": {PERCENT: (1.5, 100)},
    "humidity": {"fraction": (0, 1.05)},
    "temperature": {"K": (200, 340), "°F": (45, 130)},
    "pressure": {"Pa": (5e4, 1.1e5), "kPa": (50, 110), "bar": (0.5, 1.1)},
}


def parse_unit(text: str) -> str | None:
    return _UNITS.get(re.sub(r"[^\w%°]|_", "", unicodedata.normalize("NFKC", text).casefold()))


def fits(column: str, unit: str | None) -> bool:
    """Tell whether a column can be in this unit; with no unit, it can."""
    return unit is None or unit in _FACTORS.get(column, {}) or (column, unit) == ("temperature", "°")


def checked_unit(column: str, text: str) -> str:
    """Return the unit that a config names."""
    unit = parse_unit(text)
    if unit not in _FACTORS.get(column, {}):
        known = quoted(_FACTORS.get(column, {})) or "none"
        raise AnnpcError(f"{quoted([text])} is not a unit of {column}. Its units are {known}.")
    return str(unit)


def unit_from_range(column: str, values: FloatArray) -> str | None:
    """Return the unit that the values leave no doubt of, unless it is the canonical one."""
    finite = values[np.isfinite(values)]
    middle = float(np.median(finite)) if len(finite) else np.nan
    return next((unit for unit, (low, high) in _RANGES.get(column, {}).items() if low < middle <= high), None)


def power_unit_from_range(power: FloatArray, rated_power: float | None, may_be_mw: bool) -> str | None:
    """No turbine gives 30,000 kW, and few give under 20. A rated power [kW] settles the rest."""
    positive = power[power > 0]
    if not len(positive):
        return None
    top = float(np.quantile(positive, 0.9, method="lower"))
    if rated_power:
        if top > 20 * rated_power and (rated_power >= 20 or top > 30_000):
            return "W"
        running = len(positive) > 0.5 * np.isfinite(power).sum()  # a stopped turbine shows a few kW too
        return "MW" if may_be_mw and running and top < rated_power / 500 and not _per_unit(positive) else None
    return "W" if top > 30_000 else "MW" if may_be_mw and top < 20 and not _per_unit(positive) else None


def _per_unit(power: FloatArray) -> bool:
    return bool(0.97 < np.quantile(power, 0.999) < 1.04)


def convert(column: str, values: FloatArray, unit: str | None) -> FloatArray:
    """Return the values in the canonical unit. Power in shares of rated becomes percent."""
    if unit is None or unit == SIGNALS[column].unit or unit not in _FACTORS.get(column, {}):
        return values
    return (values - _ZEROS.get(unit, 0)) * _FACTORS[column][unit]
