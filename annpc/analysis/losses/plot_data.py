"""The small extract of a turbine's 10-minute data that the owner's report needs besides its daily losses.

It holds a sample of rows and the expected curve, for the plot of power against wind speed. It also holds the times of
frost and of gales, which a finding names as possible causes of a stop.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.states import RUNNING
from annpc.analysis.thinning import downsample_rows
from annpc.physics.constants import KWH_PER_MWH
from annpc.schema import BoolArray, bin_index

POINT_COLUMNS = ["time", "wind_speed", "power", "flag"]
CURVE_COLUMNS = ["wind_speed", "power"]

#: Rows of each turbine in the scatter plot. The limit keeps a page of many turbines small.
MAX_POINTS = 2500
#: m/s. With gusts of 1.4 times the mean, this wind passes the usual cut-out of 25 m/s.
MIN_GALE_SPEED = 18.0
#: °C. A day whose median is lower allows ice. It is above zero because a thermometer on a nacelle reads a little warm.
MAX_FROST_TEMPERATURE = 1.0

_DAY_FORMAT = "%Y-%m-%d"
_HOUR_FORMAT = "%Y-%m-%d %H"


@dataclass(frozen=True)
class PlotData:
    """One turbine's extract. A fleet's folder stores these fields by name, so the numbers are rounded."""

    #: A sample of the periods, with `POINT_COLUMNS`. The `flag` is the period's state.
    points: pd.DataFrame
    #: The mean wind speed and the mean expected power [kW] while running, in each bin of wind speed.
    curve: pd.DataFrame
    #: The days of frost, as "2024-01-31". None if the data has no temperature.
    frost: list[str] | None
    #: The highest wind speed [m/s] in each hour that had a gale, by the hour, as "2024-01-31 08".
    gales: dict[str, float]

    @classmethod
    def of(cls, losses: PeriodLosses, reported: BoolArray) -> Self:
        rows = pd.DataFrame(
            {
                "time": losses.periods["time"],
                "wind_speed": losses.scada.speed,
                "power": losses.scada.power,
                "flag": losses.periods["state"],
            }
        )[reported]
        points = downsample_rows(rows, MAX_POINTS).round({"wind_speed": 2, "power": 1})
        return cls(
            points=points.astype({"flag": str}),
            curve=_expected_curve(losses).round(2),
            frost=_frost_days(losses.scada.table),
            gales=_gale_hours(rows),
        )

    def frost_at(self, time: pd.Timestamp) -> bool:
        """Return whether this time is on a day of frost."""
        return self.frost is not None and time.tz_convert("UTC").strftime(_DAY_FORMAT) in self.frost

    def gale_at(self, time: pd.Timestamp) -> float:
        """Return the highest wind speed [m/s] in this time's hour and the two next to it, or zero if it was no gale."""
        one_hour = pd.Timedelta(hours=1)
        hours = [time - one_hour, time, time + one_hour]
        return max(self.gales.get(hour.strftime(_HOUR_FORMAT), 0.0) for hour in hours)


def _expected_curve(losses: PeriodLosses) -> pd.DataFrame:
    periods = losses.periods
    expected_power = KWH_PER_MWH * periods["own_expected"] / periods["hours"]
    rows = pd.DataFrame({"wind_speed": losses.scada.speed, "power": expected_power})
    rows = rows[(periods["state"] == RUNNING) & np.isfinite(rows).all(axis=1)]
    return rows.groupby(bin_index(rows["wind_speed"].to_numpy())).mean()


def _gale_hours(rows: pd.DataFrame) -> dict[str, float]:
    in_gale = rows[rows["wind_speed"] >= MIN_GALE_SPEED]
    hour = in_gale["time"].dt.strftime(_HOUR_FORMAT)
    return dict(in_gale["wind_speed"].groupby(hour).max())


def _frost_days(table: pd.DataFrame) -> list[str] | None:
    if "temperature" not in table or table["temperature"].isna().all():
        return None
    daily_median = table["temperature"].groupby(table["time"].dt.floor("D")).median()
    frost_days = daily_median.index[daily_median < MAX_FROST_TEMPERATURE]
    return list(frost_days.strftime(_DAY_FORMAT))
