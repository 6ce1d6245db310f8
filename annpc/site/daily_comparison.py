"""The table behind the anemometer check: a turbine's energy on each day, as measured and by several estimates.

Every column sums the same rows: those in which the turbine runs freely and all the estimates exist. Values are in MWh.
A fleet's folder stores the table, so the column names must not change.

    actual          what the turbine produced
    expected        what its model expects from its own anemometer
    neighbours      the estimate from all its neighbours together
    trial_N         what its power curve gives if the anemometer reads high by the factor TRIAL_FACTORS[N]
    power_N         the estimate from one neighbour's power
    anemometer_N    the estimate from one neighbour's anemometer
"""

import numpy as np
import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.physics.constants import KWH_PER_MWH
from annpc.schema import BoolArray, FloatArray
from annpc.site.averages import weighted_mean
from annpc.site.neighbour_model import NeighbourEstimate

TRIAL_PREFIX = "trial_"
POWER_PREFIX = "power_"
ANEMOMETER_PREFIX = "anemometer_"

#: Factors by which the anemometer might read high. Interpolating between their energies converts an error in energy
#: to an error in wind speed, without going back to the rows.
TRIAL_FACTORS = (0.4, 0.6, 0.8, 0.92, 1, 1.08, 1.25, 1.6, 2.5)
#: m/s. The power curve is tabulated at these speeds for the trials.
_CURVE_SPEEDS = np.arange(0, 40, 0.1)


def daily_energies(
    rows: pd.DataFrame, estimate: NeighbourEstimate, use: BoolArray, model: PowerCurveModel
) -> pd.DataFrame:
    """Build the table from the rows that `use` marks.

    `rows` has `time`, `hours`, `wind_speed`, `power`, and the power `expected` from the turbine's own anemometer.
    `estimate` has a value for each of them.
    """
    used = rows.loc[use, ["time", "hours", "wind_speed", "power", "expected"]]
    powers = {"expected": used["expected"], "actual": used["power"], "neighbours": estimate.power[use]}
    powers |= _trial_powers(used["wind_speed"].to_numpy(), model)
    for name, power in _powers_by_neighbour(estimate).items():
        powers[name] = power[use]

    energies = pd.DataFrame(powers).mul(used["hours"] / KWH_PER_MWH, axis=0)
    dates = used["time"].dt.floor("D").rename("date")
    return energies.dropna().groupby(dates).sum()


def days_between(days: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    """Return the days from `start` up to, but not including, `end`."""
    return days[(days.index >= start) & (days.index < end)]


def _trial_powers(wind_speed: FloatArray, model: PowerCurveModel) -> dict[str, FloatArray]:
    """Return the `trial_` columns as power. The curve has no cut-out here, so more wind never gives less energy."""
    curve = np.maximum.accumulate(model.curve(_CURVE_SPEEDS))
    return {
        f"{TRIAL_PREFIX}{number}": np.interp(wind_speed / factor, _CURVE_SPEEDS, curve)
        for number, factor in enumerate(TRIAL_FACTORS)
    }


def _powers_by_neighbour(estimate: NeighbourEstimate) -> dict[str, FloatArray]:
    """Return the `power_` and `anemometer_` columns as power, with each neighbour's gaps filled.

    A gap is filled with the mean of the other neighbours' estimates of that kind. Where there is none, a gap in an
    anemometer takes the mean of the estimates from power, and the last resort is the combined estimate.
    """
    columns = {}
    filler = estimate.power
    for prefix, by_neighbour in ((POWER_PREFIX, estimate.by_power), (ANEMOMETER_PREFIX, estimate.by_anemometer)):
        available = np.isfinite(by_neighbour)
        filler = np.where(available.any(axis=0), weighted_mean(by_neighbour), filler)
        # A neighbour with no data at all gets no column, but there is always at least one of each kind.
        with_data = by_neighbour[available.any(axis=1)] if available.any() else [filler]
        for number, power in enumerate(with_data):
            columns[f"{prefix}{number}"] = np.where(np.isnan(power), filler, power)
    return columns
