"""The check of a turbine's anemometer against its neighbours: is a shortfall a real loss, or a sensor error?

A turbine that makes less than its anemometer leads one to expect may be underperforming, or its anemometer may read
high. The neighbours give two further estimates of its energy, from their power and from their anemometers. If those
agree with the turbine's anemometer, the loss is real. If both are lower too, the anemometer is at fault.

`NeighbourComparison` is the way in. `daily_comparison` builds its table, `anemometer_verdict` judges one period, and
`anemometer_faults` searches all the data for spells in which the anemometer read wrongly.
"""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.schema import BoolArray
from annpc.site.anemometer_faults import find_anemometer_faults
from annpc.site.anemometer_verdict import Verdict, judge_period
from annpc.site.daily_comparison import daily_energies
from annpc.site.neighbour_model import NeighbourEstimate
from annpc.site.sensor_events import SensorEvent


@dataclass(frozen=True)
class NeighbourComparison:
    """A turbine's daily energy as measured, as expected from its anemometer, and as estimated from its neighbours.

    In every method, the period includes `start` and excludes `end`.
    """

    #: MWh by date. `daily_comparison` lists the columns.
    days: pd.DataFrame

    @classmethod
    def of(cls, rows: pd.DataFrame, estimate: NeighbourEstimate, use: BoolArray, model: PowerCurveModel) -> Self:
        """Sum the rows that `use` marks, in which the turbine runs freely. See `daily_energies`."""
        return cls(daily_energies(rows, estimate, use, model))

    def verdict(self, start: pd.Timestamp, end: pd.Timestamp, expected_mwh: float = 0) -> Verdict | None:
        """Judge a period's shortfall. Return None if the comparison covers too little of its `expected_mwh`."""
        return judge_period(self.days, start, end, expected_mwh)

    def anemometer_events(self, model: PowerCurveModel) -> list[SensorEvent]:
        """Find the spells in which the anemometer read too high or too low. A drift shows as several."""
        return find_anemometer_faults(self.days, model.turbine_.rated_power)
