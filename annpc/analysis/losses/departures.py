"""How a running turbine departs from its curve on each day: by wind speed, by direction and by the hour.

A loss's signature is read from this table, and like turbines' curves are compared in it. It has a row for each day and
bin that has any running:

    date                the site's date
    by, bin             one of `GROUPINGS`, and the number of the bin
    hours               the time in that bin
    expected, lost      by the turbine's own anemometer [MWh]
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.states import RUNNING

WIND_SPEED = "wind_speed"
DIRECTION = "wind_direction"
HOUR_OF_DAY = "hour"
#: The periods of curtailment that nobody declared, by wind speed. All the other groupings have running periods alone.
LIMITED = "limited"
GROUPINGS = (WIND_SPEED, DIRECTION, HOUR_OF_DAY, LIMITED)
#: In m/s, degrees and hours.
BIN_WIDTHS = {WIND_SPEED: 1, DIRECTION: 20, HOUR_OF_DAY: 2, LIMITED: 1}
#: The number of bins of the groupings that go round.
BINS_IN_CIRCLE = {DIRECTION: 360 // BIN_WIDTHS[DIRECTION], HOUR_OF_DAY: 24 // BIN_WIDTHS[HOUR_OF_DAY]}

SUMS = ["hours", "expected", "lost"]
DEPARTURE_COLUMNS = ["date", "by", "bin", *SUMS]


@dataclass(frozen=True)
class DepartureLimits:
    """Which periods are summed."""

    #: Shares of rated power. Directions and hours are compared at partial load alone. Most losses fade at full power,
    #: so a windy sector would otherwise seem spared.
    partial_load: tuple[float, float] = (0.03, 0.8)
    #: Decimals of hours and MWh that are kept, which is to a tenth of a kWh.
    decimals: int = 4


LIMITS = DepartureLimits()


def departures_of(losses: PeriodLosses) -> pd.DataFrame:
    periods, scada = losses.periods, losses.scada
    clock = scada.options.clock
    sums = pd.DataFrame(
        {
            "date": clock.dates(periods["time"]),
            "hours": periods["hours"],
            "expected": periods["own_expected"],
            "lost": periods["own_expected"] - periods["actual"],
        }
    )
    is_running = periods["state"] == RUNNING
    at_partial_load = is_running & losses.own_load.between(*LIMITS.partial_load)
    values_and_periods = {
        WIND_SPEED: (scada.speed, is_running),
        DIRECTION: (scada.table.get("wind_direction", np.nan) % 360, at_partial_load),
        HOUR_OF_DAY: (clock.local(periods["time"]).dt.hour, at_partial_load),
        LIMITED: (scada.speed, losses.is_undeclared_curtailment),
    }
    tables = []
    for by, (values, is_counted) in values_and_periods.items():
        counted = sums.assign(bin=values // BIN_WIDTHS[by])[is_counted].dropna()
        tables.append(counted.groupby(["date", "bin"]).sum().round(LIMITS.decimals).reset_index().assign(by=by))
    return with_departure_types(pd.concat(tables, ignore_index=True))


def with_departure_types(table: pd.DataFrame) -> pd.DataFrame:
    types = {"by": pd.CategoricalDtype(GROUPINGS), "bin": np.int16} | dict.fromkeys(SUMS, float)
    return table[DEPARTURE_COLUMNS].astype(types)


#: For a fleet's folder of an earlier release.
NO_DEPARTURES = with_departure_types(
    pd.DataFrame(columns=DEPARTURE_COLUMNS).assign(date=pd.DatetimeIndex([], tz="UTC"))
)


def sums_by_bin(departures: pd.DataFrame, *groupings: str) -> pd.DataFrame:
    """Return `SUMS` by bin, over all the days of the table."""
    return departures[departures["by"].isin(groupings)].groupby("bin")[SUMS].sum()


def on_days(departures: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    return departures[departures["date"].between(first, last)]
