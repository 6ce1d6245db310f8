"""A turbine's cleaned signals, in the form in which it serves as a reference for other turbines.

The table has a row for each 10-minute stamp, with NaN for any value that is not to be trusted:

    power               [kW], only while the turbine runs freely
    rated_power         [kW]
    wind_speed          [m/s], normalised to the standard air density
    wind_direction      [°]
    steady_direction    [°], the direction while the turbine produces, and so faces the wind
    air_density, wind_shear
    curtailed, in_excluded_sector       1 or 0
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from annpc.cleaning.flagging import FlaggedRows
from annpc.cleaning.valid_signals import valid_signals
from annpc.physics.air import STANDARD_DENSITY, normalise_wind_speed
from annpc.schema import BoolArray, FloatArray

#: The tables of several turbines, by name.
ReferenceSignals = Mapping[str, pd.DataFrame]

#: Share of rated power. Below it a turbine may be idling, and need not face the wind.
MIN_PRODUCING_POWER = 0.05
#: Loggers' clocks differ a little. A stamp this much before a whole ten minutes is taken for that time.
CLOCK_TOLERANCE = pd.Timedelta(minutes=4)

#: The cleaning rules whose rows are not free running. Outliers stay in: a low power may be a real loss.
_NOT_RUNNING_FREELY = ("stopped", "status_log", "excluded_period", "curtailment", "icing")


def reference_signals(table: pd.DataFrame, masks: Mapping[str, BoolArray], rated_power: float) -> pd.DataFrame:
    """Return the reference signals of one turbine.

    `table` has `time` in rising order and the signals, with faulty values blank. `masks` has each cleaning rule's rows.
    """
    power = _column(table, "power")
    speed = _column(table, "wind_speed")
    direction = _column(table, "wind_direction")
    density = _column(table, "air_density")
    producing = power > MIN_PRODUCING_POWER * rated_power

    runs_freely = ~np.any([masks[rule] for rule in _NOT_RUNNING_FREELY], axis=0)
    runs_freely &= ~adjacent_to(masks["stopped"])  # a stop takes part of the periods before and after it
    runs_freely &= np.isfinite(speed) | producing  # with no wind speed, a calm cannot be told from a stop

    density_without_gaps = pd.Series(density).interpolate(limit_direction="both").fillna(STANDARD_DENSITY)
    columns = {
        "power": np.where(runs_freely, power, np.nan),
        "rated_power": rated_power,
        "curtailed": masks["curtailment"],
        "in_excluded_sector": masks["excluded_sector"],
        "wind_speed": normalise_wind_speed(speed, density_without_gaps.to_numpy()),
        "wind_direction": direction,
        "steady_direction": np.where(producing, direction, np.nan),
        "air_density": density,
        "wind_shear": _column(table, "wind_shear"),
    }
    signals = pd.DataFrame(columns, index=ten_minute_stamps(table["time"]), dtype=np.float32)
    return signals[signals.index.notna() & ~signals.index.duplicated()]


def reference_signals_of_flagged(flagged: FlaggedRows) -> pd.DataFrame:
    """Return the reference signals of one turbine's rows, which are in time order and were cleaned with no model."""
    (turbine,) = flagged.turbines
    (flags,) = flagged.flags
    table = pd.DataFrame({"time": flagged.table["time"].array, **valid_signals(flagged.table, flags)})
    return reference_signals(table, flags.masks, turbine.rated_power)


def adjacent_to(mask: BoolArray) -> BoolArray:
    """Mark each row that comes just before or just after a marked one."""
    before = np.r_[mask[1:], False]
    after = np.r_[False, mask[:-1]]
    return before | after


def ten_minute_stamps(time: pd.Series) -> pd.DatetimeIndex:
    """Put times on the 10-minute grid that all turbines share."""
    stamps = (time + CLOCK_TOLERANCE).dt.floor("10min")
    return pd.DatetimeIndex(stamps.dt.as_unit("us"), name="time")


def hourly_means(signals: pd.DataFrame) -> pd.DataFrame:
    """Return the hourly `power` [kW] and `direction` [°], which are small enough to hold for a whole fleet at once."""
    angle = np.radians(signals["steady_direction"])
    parts = pd.DataFrame({"power": signals["power"], "east": np.sin(angle), "north": np.cos(angle)})
    hour = pd.DatetimeIndex(signals.index).floor("h")
    means = parts.groupby(hour).mean()
    direction = np.degrees(np.arctan2(means["east"], means["north"])) % 360
    return pd.DataFrame({"power": means["power"], "direction": direction}, dtype=np.float32)


def _column(table: pd.DataFrame, name: str) -> FloatArray:
    """Return a signal, or all NaN if the turbine lacks it."""
    return table[name].to_numpy(float) if name in table else np.full(len(table), np.nan)
