"""The rows of a table that speak for a site's year of wind."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.models.inputs import training_values
from annpc.physics.seasons import Seasons
from annpc.schema import FloatArray

_ROWS_A_YEAR = 360 * 144
_FALSE_WIND = ("repeated", "stuck_sensor")


@dataclass(frozen=True)
class WindYear:
    rows: pd.DataFrame
    speed: FloatArray
    weight: FloatArray  # they add up to one
    lacking_months: tuple[int, ...] | None  # None if there are no times to tell by, and too few rows for a year

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """The wind blew whatever the turbine did, so every row with a true wind speed counts."""
        speed = training_values(table, "wind_speed")
        use = np.isfinite(speed) & ~(table["flag"].isin(_FALSE_WIND).to_numpy() if "flag" in table else np.False_)
        dated = "time" in table and table["time"].dtype.kind == "M" and table["time"][use].notna().any()
        use &= table["time"].notna().to_numpy() if dated else True
        rows = table if use.all() else table[use]
        if dated:
            seasons = Seasons.of(rows["time"])
            return cls(rows, speed[use], seasons.weight, seasons.lacking)
        return cls(rows, speed[use], np.ones(len(rows)) / max(len(rows), 1), () if len(rows) >= _ROWS_A_YEAR else None)
