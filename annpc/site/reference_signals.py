"""What one turbine can tell the others of the wind."""

from collections.abc import Mapping
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.cleaning.flagging import checked_table
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.cleaning.rules import SIGNAL_RULES, apply_rules
from annpc.errors import AnnpcWarning
from annpc.physics.air import STANDARD_DENSITY, normalise_wind_speed
from annpc.scada.time.sampling import require_time
from annpc.schema import OK
from annpc.turbine import Turbine

ReferenceSignals = Mapping[str, pd.DataFrame]
_NOT_FREE = ("stopped", "status_log", "excluded_period", "curtailment", "icing")
_NO_STATUS = (OK, "outlier", "excluded_sector", *SIGNAL_RULES)
_TURNING = 0.05  # of rated; below this a turbine need not face the wind


def reference_signals(data: pd.DataFrame, turbine: Turbine, cleaning: CleanOptions) -> pd.DataFrame:
    """Return a table by time, with NaN for whatever is not to be trusted.

    `power` is there only while the turbine runs freely. A row is dropped for the turbine's status, never for low
    power alone. `wind_speed` is at the standard density, and `steady_direction` is the direction while it produces.
    """
    table = checked_table(data)
    require_time(table, "Comparing turbines")
    table = table.dropna(subset="time").sort_values("time", kind="stable", ignore_index=True)
    rows = Rows(table, turbine)
    with catch_warnings(action="ignore", category=AnnpcWarning):  # the turbine's own books give them
        flags = apply_rules(rows, cleaning, by_signal=True)
    speed = np.where(flags.valid("wind_speed"), rows.column("wind_speed"), np.nan)
    free = flags.valid("power") & ~np.any([flags.masks[reason] for reason in _NOT_FREE], axis=0)
    free &= np.isfinite(speed) | (rows.power > _TURNING)  # with no wind speed, a calm cannot be told from a stop
    stopped = flags.masks["stopped"]
    free &= ~np.r_[stopped[1:], False] & ~np.r_[False, stopped[:-1]]  # a stop takes part of the periods beside it
    if "flag" in table:
        free &= (table["flag"].isin(_NO_STATUS) | table["flag"].isna()).to_numpy()
    direction, density = rows.column("wind_direction"), pd.Series(rows.column("air_density"))
    columns = {
        "power": np.where(free, rows.power * turbine.rated_power, np.nan),
        "rated_power": turbine.rated_power,
        "curtailed": flags.masks["curtailment"],
        "in_excluded_sector": flags.masks["excluded_sector"],
        "wind_speed": normalise_wind_speed(speed, density.interpolate(limit_direction="both").fillna(STANDARD_DENSITY)),
        "wind_direction": direction,
        "steady_direction": np.where(rows.power > _TURNING, direction, np.nan),
        "air_density": density.to_numpy(),
        "wind_shear": rows.column("wind_shear"),
    }
    by_time = pd.DataFrame(columns, ten_minute_stamps(table["time"]), dtype=np.float32)
    return by_time[~by_time.index.duplicated()]


def ten_minute_stamps(time: pd.Series) -> pd.DatetimeIndex:
    """Turbines' clocks may differ by a little."""
    return pd.DatetimeIndex((time + pd.Timedelta(minutes=4)).dt.floor("10min").dt.as_unit("us"), name="time")


def hourly_means(table: pd.DataFrame) -> pd.DataFrame:
    """Return the hourly `power` and `direction`, which are small enough to hold for a whole fleet at once."""
    angle = np.radians(table["steady_direction"])
    parts = pd.DataFrame({"power": table["power"], "east": np.sin(angle), "north": np.cos(angle)})
    means = parts.groupby(pd.DatetimeIndex(table.index).floor("h")).mean()
    direction = np.degrees(np.arctan2(means["east"], means["north"])) % 360
    return pd.DataFrame({"power": means["power"], "direction": direction}, dtype=np.float32)
