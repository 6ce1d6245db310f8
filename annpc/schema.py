"""The names, units and physical ranges of the canonical table's columns, and the array types that all packages use."""

import os
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.int64]
PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Signal:
    """A numeric column. Values outside `low` to `high` cannot be real."""

    label: str
    unit: str
    low: float = -inf
    high: float = inf

    def impossible(self, values: FloatArray) -> BoolArray:
        """Mark the values outside the physical range. NaN is not marked."""
        return (values < self.low) | (values > self.high)


SIGNALS = {
    "power": Signal("power", "kW"),
    "wind_speed": Signal("wind speed", "m/s", 0, 60),
    "air_density": Signal("air density", "kg/m³", 0.6, 1.7),
    "turbulence_intensity": Signal("turbulence intensity", "", 0, 2),
    "wind_shear": Signal("wind shear", "", -5, 5),
    "wind_direction": Signal("wind direction", "°", 0, 360),
    "yaw_error": Signal("yaw error", "°", -180, 180),
    "wind_speed_std": Signal("wind speed deviation", "m/s", 0, 20),
    "temperature": Signal("temperature", "°C", -60, 60),
    "pressure": Signal("pressure", "hPa", 500, 1100),
    "humidity": Signal("humidity", "%", 0, 110),
    "nacelle_position": Signal("nacelle position", "°", 0, 360),
    "pitch": Signal("pitch", "°", -180, 360),
    "rotor_speed": Signal("rotor speed", "rpm"),
    "power_setpoint": Signal("power set-point", "kW"),
}
#: The canonical columns, in the order of the table.
COLUMNS = ("time", "turbine_id", *SIGNALS, "state")

#: The inputs other than wind speed that affect power, in the order of Pelletier's stages.
CONDITIONS = ("air_density", "turbulence_intensity", "wind_shear", "wind_direction", "yaw_error")
#: Features that reading derives from the rows before and after each row. A table may lack any of them.
WEATHER = (
    "weather_change_before",
    "weather_change_after",
    "weather_lull",
    "weather_trend",
    "weather_unrest",
    "weather_turbulence",
    "weather_turn_before",
    "weather_turn_after",
    "weather_meander",
    "weather_yaw_unrest",
    "weather_yaw_before",
    "weather_yaw_after",
    "weather_turbulence_before",
    "weather_turbulence_after",
    "weather_shear",
    "weather_density_trend",
)
#: Hours before and after a row at which a whole farm's model takes the outside wind, and all that it derives.
FARM_HOURS = (1, 2, 3, 6)
FARM_WEATHER = (
    *(f"farm_wind_{hours}h_{side}" for hours in FARM_HOURS for side in ("before", "after")),
    *("farm_wind_of_day", "farm_hour_sine", "farm_hour_cosine"),
    *("farm_turn", "farm_warmth", "farm_warming", "farm_pressure_change"),
)
#: A model's inputs that come from the rows around a row. They have no stage, and may be missing.
DERIVED_INPUTS = (*WEATHER, *FARM_WEATHER)
#: Compass bearings, on which 359° lies next to 0°.
BEARINGS = ("wind_direction", "nacelle_position")

#: The free-stream wind speed from a joined mast or reanalysis.
MAST_SPEED = "mast_wind_speed"
#: The wind speed that stands for the whole rotor, derived from speeds at several heights.
ROTOR_EQUIVALENT = "rotor_equivalent_wind_speed"
#: Prefix of the columns that hold the wind profile until shear is derived; the height follows.
AT_HEIGHT = "wind_speed@"

#: The flag of a row that passes every cleaning rule.
OK = "ok"
#: m/s. The width of the wind speed bins.
BIN_WIDTH = 0.5
#: The period that one row stands for, as a time span and in seconds.
TEN_MINUTES = np.timedelta64(10, "m")
ROW_SECONDS = 600


def signal(name: str) -> Signal:
    """Describe any column; one that is not canonical has no unit and no limits."""
    return SIGNALS.get(name, Signal(name, ""))


def bin_index(wind_speed: FloatArray, width: float = BIN_WIDTH) -> IntArray:
    """Number the wind speed bins, which are centred on multiples of their width."""
    return np.floor(np.asarray(wind_speed) / width + 0.5).astype(np.int64)
