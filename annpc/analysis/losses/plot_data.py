"""What a report keeps of a ledger's periods: some rows, the curve that they were held to, and its harsh weather."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.states import RUNNING
from annpc.analysis.thinning import thinned
from annpc.schema import bin_index

POINT_COLUMNS = ["time", "wind_speed", "power", "flag"]
CURVE_COLUMNS = ["wind_speed", "power"]
_MOST_POINTS = 2500
_GALE = 18.0  # m/s; with gusts of 1.4 times the mean, that passes the usual cut-out
_HOUR = "%Y-%m-%d %H"
_FREEZING = 1.0  # °C; a thermometer on a nacelle reads a little warm


@dataclass(frozen=True)
class PlotData:
    points: pd.DataFrame  # their `flag` is the period's state
    curve: pd.DataFrame  # the mean power that the model expected in each bin of wind speed
    frost: list[str] | None  # the days, as 2024-01-31, whose median temperature allows ice; None with no temperature
    gales: dict[str, float]  # the highest wind speed of each hour, as 2024-01-31 08, in which gusts may trip a turbine

    @classmethod
    def of(cls, ledger: PeriodLosses) -> Self:
        periods, scada = ledger.periods, ledger.scada
        rows = pd.DataFrame({"time": periods["time"], "wind_speed": scada.speed, "power": scada.power})
        points = thinned(rows.assign(flag=periods["state"]), _MOST_POINTS).round({"wind_speed": 2, "power": 1})
        expected = rows.assign(power=1000 * periods["own_expected"] / periods["hours"])[CURVE_COLUMNS]
        expected = expected[(periods["state"] == RUNNING) & np.isfinite(expected).all(axis=1)]
        curve = expected.groupby(bin_index(expected["wind_speed"].to_numpy())).mean()
        return cls(points.astype({"flag": str}), curve.round(2), _frost(scada.table), _gales(rows))

    def gale_at(self, time: pd.Timestamp) -> float:
        """Return the highest wind speed in the hours about this time, or zero if it was no gale."""
        return max(self.gales.get(f"{time + pd.Timedelta(hours=hours):{_HOUR}}", 0.0) for hours in (-1, 0, 1))


def _gales(rows: pd.DataFrame) -> dict[str, float]:
    windy = rows[rows["wind_speed"] >= _GALE]
    return dict(windy["wind_speed"].groupby(windy["time"].dt.strftime(_HOUR)).max())


def _frost(table: pd.DataFrame) -> list[str] | None:
    if "temperature" not in table or table["temperature"].isna().all():
        return None
    usual = table["temperature"].groupby(table["time"].dt.floor("D")).median()
    return list(usual.index[usual < _FREEZING].strftime("%Y-%m-%d"))
