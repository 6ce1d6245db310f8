"""What a report draws of a ledger's periods: some of the rows, and the curve that they were held to."""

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


@dataclass(frozen=True)
class Portrait:
    points: pd.DataFrame  # their `flag` is the period's state
    curve: pd.DataFrame  # the mean power that the model expected in each bin of wind speed

    @classmethod
    def of(cls, ledger: Ledger) -> Self:
        periods, evidence = ledger.periods, ledger.evidence
        rows = pd.DataFrame({"time": periods["time"], "wind_speed": evidence.speed, "power": evidence.power})
        points = thinned(rows.assign(flag=periods["state"]), _MOST_POINTS).round({"wind_speed": 2, "power": 1})
        expected = rows.assign(power=1000 * periods["own_expected"] / periods["hours"])[CURVE_COLUMNS]
        expected = expected[(periods["state"] == RUNNING) & np.isfinite(expected).all(axis=1)]
        curve = expected.groupby(bin_index(expected["wind_speed"].to_numpy())).mean()
        return cls(points.astype({"flag": str}), curve.round(2))
