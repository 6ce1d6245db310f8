"""The inputs that a whole farm's model derives from the hours around each row of an outside wind.

A weather model is often an hour or two early or late, and it misses what the time of day does to the wind at the hubs.
The weather before and after a row, and the hour, let the network make up for both.
"""

import numpy as np
import pandas as pd

from annpc.models.inputs import training_values
from annpc.physics.air import air_density
from annpc.physics.angles import signed_angle
from annpc.physics.constants import HOURS_PER_DAY
from annpc.schema import CONDITIONS, FARM_HOURS, FARM_WEATHER, FloatArray

#: Hours either side of a row, over which the changes of direction, temperature and pressure are taken.
CHANGE_HOURS = 2
#: Hours. A value between two rows that are further apart is unknown. Forecasts may come in steps of six.
MAX_STEP_HOURS = 6

_HOUR = pd.Timedelta(hours=1)


def with_farm_inputs(table: pd.DataFrame, clock_offset_hours: float) -> pd.DataFrame:
    """Add the air density and those of `FARM_WEATHER` that the table allows. The latter need its times.

    If the wind's stamps are later than the farm's by some hours, each row first gets the weather of so much later.
    """
    if "air_density" not in table and {"temperature", "pressure"} <= set(table):
        density = air_density(training_values(table, "temperature"), training_values(table, "pressure"))
        table = table.assign(air_density=density)
    if "time" not in table or FARM_WEATHER[0] in table:
        return table
    time = pd.to_datetime(table["time"], utc=True)
    hours = ((time - pd.Timestamp(0, tz="UTC")) / _HOUR).to_numpy(float)

    if clock_offset_hours:
        table = _with_later_weather(table, hours, clock_offset_hours)

    speed = training_values(table, "wind_speed")
    columns = {}
    for offset in FARM_HOURS:
        columns[f"farm_wind_{offset}h_before"] = _at(hours - offset, hours, speed) - speed
        columns[f"farm_wind_{offset}h_after"] = _at(hours + offset, hours, speed) - speed
    columns["farm_wind_of_day"] = _mean_of_day(hours, speed) - speed
    angle = 2 * np.pi * (hours % HOURS_PER_DAY) / HOURS_PER_DAY
    columns |= {"farm_hour_sine": np.sin(angle), "farm_hour_cosine": np.cos(angle)}

    if "wind_direction" in table:
        direction = training_values(table, "wind_direction")
        is_known = np.isfinite(direction + hours)
        order = np.flatnonzero(is_known)[np.argsort(hours[is_known], kind="stable")]
        direction[order] = np.unwrap(direction[order], period=360)
        columns["farm_turn"] = signed_angle(_change(hours, direction))
    if "temperature" in table:
        temperature = training_values(table, "temperature")
        columns["farm_warmth"] = temperature - _mean_of_day(hours, temperature)
        columns["farm_warming"] = _change(hours, temperature)
    if "pressure" in table:
        columns["farm_pressure_change"] = _change(hours, training_values(table, "pressure"))
    return table.assign(**columns)


def _with_later_weather(table: pd.DataFrame, hours: FloatArray, offset_hours: float) -> pd.DataFrame:
    """A row with nothing so much later takes the nearest that there is, up to that offset away."""
    weather = table.filter(["wind_speed", *CONDITIONS, "temperature", "pressure"]).set_axis(hours)
    known = weather[np.isfinite(hours) & weather["wind_speed"].notna().to_numpy()]
    known = known[~known.index.duplicated()].sort_index()
    later = known.reindex(np.nan_to_num(hours + offset_hours), method="nearest", tolerance=abs(offset_hours))
    return table.assign(**{name: values.to_numpy() for name, values in later.items()})


def _at(wanted: FloatArray, hours: FloatArray, values: FloatArray) -> FloatArray:
    """Interpolate to these hours. Beyond the rows, and in a gap, the result is NaN."""
    is_known = np.isfinite(hours + values)
    known_hours, first = np.unique(hours[is_known], return_index=True)
    if not len(known_hours):
        return np.full(len(wanted), np.nan)
    before = known_hours[(np.searchsorted(known_hours, wanted, side="right") - 1).clip(min=0)]
    after = known_hours[np.searchsorted(known_hours, wanted).clip(max=len(known_hours) - 1)]
    interpolated = np.interp(wanted, known_hours, values[is_known][first], left=np.nan, right=np.nan)
    return np.where(after - before <= MAX_STEP_HOURS, interpolated, np.nan)


def _change(hours: FloatArray, values: FloatArray) -> FloatArray:
    return _at(hours + CHANGE_HOURS, hours, values) - _at(hours - CHANGE_HOURS, hours, values)


def _mean_of_day(hours: FloatArray, values: FloatArray) -> FloatArray:
    """Return the mean of the rows within twelve hours of each."""
    is_known = np.isfinite(hours + values)
    order = np.argsort(hours[is_known])
    known_hours = hours[is_known][order]
    cumulative = np.r_[0, np.cumsum(values[is_known][order])]
    first = np.searchsorted(known_hours, hours - HOURS_PER_DAY / 2)
    stop = np.searchsorted(known_hours, hours + HOURS_PER_DAY / 2, side="right")
    return (cumulative[stop] - cumulative[first]) / np.where(stop > first, stop - first, np.nan)
