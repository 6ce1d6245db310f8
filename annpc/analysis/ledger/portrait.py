"""What a report keeps of a ledger's periods: some rows, the curve that they were held to, and the days of frost."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.ledger.books import Ledger
from annpc.analysis.ledger.states import RUNNING
from annpc.analysis.thinning import thinned
from annpc.schema import bin_index

POINT_COLUMNS = ["time", "wind_speed", "power", "flag"]
CURVE_COLUMNS = ["wind_speed", "power"]
_MOST_POINTS = 2500
_FREEZING = 1.0  # °C; a thermometer on a nacelle reads a little warm


@dataclass(frozen=True)
class Portrait:
    points: pd.DataFrame  # their `flag` is the period's state
    curve: pd.DataFrame  # the mean power that the model expected in each bin of wind speed
    frost: list[str]  # the days, as 2024-01-31, whose median temperature allows ice

    @classmethod
    def of(cls, ledger: Ledger) -> Self:
        periods, evidence = ledger.periods, ledger.evidence
        rows = pd.DataFrame({"time": periods["time"], "wind_speed": evidence.speed, "power": evidence.power})
        points = thinned(rows.assign(flag=periods["state"]), _MOST_POINTS).round({"wind_speed": 2, "power": 1})
        expected = rows.assign(power=1000 * periods["own_expected"] / periods["hours"])[CURVE_COLUMNS]
        expected = expected[(periods["state"] == RUNNING) & np.isfinite(expected).all(axis=1)]
        curve = expected.groupby(bin_index(expected["wind_speed"].to_numpy())).mean()
        return cls(points.astype({"flag": str}), curve.round(2), _frost(evidence.table))


def _frost(table: pd.DataFrame) -> list[str]:
    if "temperature" not in table:
        return []
    usual = table["temperature"].groupby(table["time"].dt.floor("D")).median()
    return list(usual.index[usual < _FREEZING].strftime("%Y-%m-%d"))
