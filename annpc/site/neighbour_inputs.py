"""The inputs of the network that predicts a turbine's power from its neighbours' signals.

Users' checkpoints hold these column names, so they must not change. Speeds are in m/s.

    wind_speed        the blend of the wind speeds that the neighbours' power implies
    wind_direction, air_density, wind_shear
                      means over the neighbours
    unrest            how variable the blend is: its mean relative change from row to row, over two hours
    doubt             how uncertain the blend is, as a share of the wind speed. It rises when neighbours are missing
    change_before     the blend ten minutes earlier, minus the blend
    change_after      the blend ten minutes later, minus the blend
    to_two_hours      the blend's mean over two hours, minus the blend
    to_anemometers    the blend of the neighbours' anemometers, minus the blend
    gap_N             the estimate from neighbour N alone, minus the blend; only with several neighbours
    lasting_gap_N     the mean of gap_N over an hour
"""

import numpy as np
import pandas as pd

from annpc.schema import FloatArray
from annpc.site.averages import centred_rolling_mean
from annpc.site.ensemble import Blend, NeighbourSignals
from annpc.site.speed_up import LIMITS as TRANSFER_LIMITS

#: Centred windows: a row with three rows on either side, and with six.
ONE_HOUR_WINDOW = "70min"
TWO_HOUR_WINDOW = "130min"
#: m/s. Added to the wind speed before dividing by it, so that relative changes stay finite in a calm.
CALM_MARGIN = 1

_ROW_INTERVAL = pd.Timedelta(minutes=10)


def network_inputs(
    signals: NeighbourSignals, from_power: Blend, from_anemometers: Blend, time: pd.DatetimeIndex
) -> pd.DataFrame:
    """Return `time` and the inputs. A difference from the blend that cannot be computed is zero."""
    speed = from_power.speed
    differences = _differences_from_blend(from_power, from_anemometers, time)
    relative_change = np.abs(differences["change_before"]) / (speed + CALM_MARGIN)
    columns = {
        "time": time,
        "wind_speed": speed,
        "wind_direction": signals.direction,
        "air_density": signals.air_density,
        "wind_shear": signals.wind_shear,
        "unrest": centred_rolling_mean(relative_change, time, TWO_HOUR_WINDOW),
        "doubt": _uncertainty(from_power),
    }
    for name, difference in differences.items():
        columns[name] = np.nan_to_num(difference)
    return pd.DataFrame(columns)


def _differences_from_blend(
    from_power: Blend, from_anemometers: Blend, time: pd.DatetimeIndex
) -> dict[str, FloatArray]:
    speed = from_power.speed
    speed_by_time = pd.Series(speed, time).loc[~time.duplicated()]
    differences = {
        "change_before": speed_by_time.reindex(time - _ROW_INTERVAL).to_numpy() - speed,
        "change_after": speed_by_time.reindex(time + _ROW_INTERVAL).to_numpy() - speed,
        "to_two_hours": centred_rolling_mean(speed, time, TWO_HOUR_WINDOW) - speed,
        "to_anemometers": from_anemometers.speed - speed,
    }
    if len(from_power.speed_by_neighbour) > 1:
        for number, gap in enumerate(from_power.speed_by_neighbour - speed, start=1):
            differences[f"gap_{number}"] = gap
            differences[f"lasting_gap_{number}"] = centred_rolling_mean(gap, time, ONE_HOUR_WINDOW)
    return differences


def _uncertainty(blend: Blend) -> FloatArray:
    """Return the spread that a single neighbour would need to have the total weight of the blend's neighbours."""
    total_weight = np.maximum(blend.weights.sum(axis=0), 1e-9)
    spread = total_weight ** (-1 / TRANSFER_LIMITS.weight_exponent)
    return np.where(np.isnan(blend.speed), np.nan, spread)
