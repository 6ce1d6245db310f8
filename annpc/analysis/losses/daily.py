"""A ledger summed by day, which is all that charts and reports need of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import HOUR, as_time, epoch_seconds
from annpc.analysis.losses.derates import derates_of
from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.plot_data import PlotData
from annpc.analysis.losses.potential import NOTHING
from annpc.analysis.losses.states import CURTAILED, EXCLUDED, ICED, OUTSIDE, RUNNING, STOPPED
from annpc.analysis.losses.stop_lists import gaps_of, stops_of
from annpc.analysis.noise import DailyNoise
from annpc.cleaning.options import CleanOptions
from annpc.models.base import PowerCurveModel
from annpc.site.anemometer import NeighbourComparison
from annpc.site.lone_northing import check_north
from annpc.site.neighbourhood import Neighbourhood
from annpc.site.sensor_events import as_table

#: The losses with a cause, and the state in which each is booked. What is left is running performance.
CAUSES = {"stops": STOPPED, "curtailment": CURTAILED, "icing": ICED}
LOSSES = [f"{cause}_mwh" for cause in CAUSES]
ENERGIES = ["hours", "expected_mwh", "actual_mwh", "lost_mwh", *LOSSES, "unexplained_mwh"]
COVERAGE = ["produced_mwh", "unknown_hours", "unknown_mwh", "excluded_hours"]
AVAILABILITIES = ["time_availability", "energy_availability"]
#: With the unknown and the excluded hours, these add up to the calendar.
STATE_HOURS = {f"{state.split()[0]}_hours": state for state in (RUNNING, STOPPED, CURTAILED, ICED, OUTSIDE)}
_DETAILS = [
    "down_hours",
    "unpriced_hours",
    "unestimated_hours",
    "running_expected_mwh",
    "own_expected_mwh",
    "own_unexplained_mwh",
]
DAILY_COLUMNS = [*ENERGIES, *COVERAGE, *STATE_HOURS, *_DETAILS]


@dataclass(frozen=True)
class DailyLosses:
    """One turbine's days and spells. `borrowed` means that the model is another turbine's."""

    daily: pd.DataFrame
    stops: pd.DataFrame
    gaps: pd.DataFrame
    span: tuple[float, float]  # of its calendar, in seconds since 1970
    noise: DailyNoise
    rated_power: float
    sensor_events: pd.DataFrame
    derates: pd.DataFrame
    comparison: NeighbourComparison | None  # with its neighbours, if they have been learnt and were there
    neighbours: list[str]
    unseen_months: Sequence[int]  # by its model
    plot_data: PlotData | None  # the fleets of earlier releases have none
    in_training: bool  # whether its model learnt from much of this very time
    borrowed: bool = False

    @classmethod
    def of(
        cls,
        model: PowerCurveModel,
        data: pd.DataFrame,
        cleaning: CleanOptions,
        around: Neighbourhood,
        borrowed: bool = False,
    ) -> Self:
        ledger = PeriodLosses.of(model, data, cleaning, around)
        if around.north is None and not borrowed:
            check_north(ledger.running(), model)
        first, last = ledger.scada.calendar.edges[[0, -1]].tolist()
        lists = _by_day(ledger.periods), stops_of(ledger), gaps_of(ledger)
        start, end = as_time(np.array([first, last]))
        events = [replace(each, start=max(each.start, start), end=min(each.end, end)) for each in ledger.sensor_events]
        return cls(
            *lists,
            span=(first, last),
            noise=DailyNoise.of(model),
            rated_power=model.turbine_.rated_power,
            sensor_events=as_table(each for each in events if each.start < each.end),
            derates=derates_of(ledger),
            comparison=ledger.comparison,
            neighbours=list(around.others),
            unseen_months=model.origin_.lacking_months or (),
            plot_data=PlotData.of(ledger),
            in_training=_in_training(model, first, last),
            borrowed=borrowed,
        )

    def stretched(self, first: float, last: float) -> Self:
        """Book as unknown the time in which the rest of the site has rows and this turbine has none yet, or no more."""
        ends = np.array([span for span in ((first, self.span[0]), (self.span[1], last)) if span[0] < span[1]])
        if not len(ends):
            return self
        days = pd.date_range(*as_time(np.array([first, last - 1])).floor("D"), name="date", unit="us")
        midnight = epoch_seconds(days.to_series())[:, None]
        hours = (np.minimum(midnight + 24 * HOUR, ends[:, 1]) - np.maximum(midnight, ends[:, 0])).clip(0).sum(
            axis=1
        ) / HOUR
        daily = self.daily.reindex(days, fill_value=0)
        daily[["unknown_hours", "unestimated_hours"]] += hours[:, None]
        added = pd.DataFrame(
            {"start": as_time(ends[:, 0]), "end": as_time(ends[:, 1]), "hours": np.diff(ends)[:, 0] / HOUR}
        )
        added = added.assign(unknown_mwh=np.nan, reason="no row", estimated_from=NOTHING)
        gaps = pd.concat([self.gaps, added]).sort_values("start", ignore_index=True) if len(self.gaps) else added
        return replace(self, daily=daily, gaps=gaps, span=(first, last))


def _in_training(model: PowerCurveModel, first: float, last: float) -> bool:
    """A model records all its days or a fifth of them, spread over its training."""
    days = model.records_.days
    if days is None or not len(days.day):
        return False
    start, end = 24 * HOUR * days.day.min(), 24 * HOUR * (days.day.max() + 1)
    return bool(min(end, last) - max(start, first) > (last - first) / 4)


def with_availability(sums: pd.DataFrame) -> pd.DataFrame:
    """Add both availabilities, as shares. Unknown and excluded time is in neither."""
    produced = sums["actual_mwh"].clip(lower=0)
    possible = produced + sums[LOSSES].sum(axis=1).clip(lower=0)
    return sums.assign(
        time_availability=1 - sums["down_hours"] / sums["hours"].where(sums["hours"] > 0),
        energy_availability=produced / possible.where(possible > 0),
    )


def _by_day(periods: pd.DataFrame) -> pd.DataFrame:
    """Sum by UTC day. The losses add up to expected less actual."""
    state, lost = periods["state"], periods["expected"] - periods["actual"]
    known, excluded = periods["hours"] * periods["known"], periods["hours"] * (state == EXCLUDED)
    unknown, down = periods["hours"] - known - excluded, periods["hours"] * periods["down"]
    parts = {
        "hours": known,
        "expected_mwh": periods["expected"],
        "actual_mwh": periods["actual"],
        "lost_mwh": lost,
        **{f"{cause}_mwh": lost.where(state == booked, 0) for cause, booked in CAUSES.items()},
        "unexplained_mwh": lost.where(state == RUNNING, 0),
        "produced_mwh": periods["produced"],
        "unknown_hours": unknown,
        "unknown_mwh": periods["unknown"],
        "excluded_hours": excluded,
        **{name: known.where(state == each, 0) for name, each in STATE_HOURS.items()},
        "down_hours": down,
        "unpriced_hours": down.where(periods["source"] == NOTHING, 0),
        "unestimated_hours": unknown.where(periods["unknown"].isna(), 0),
        "running_expected_mwh": periods["expected"].where(state == RUNNING, 0),
        "own_expected_mwh": periods["own_expected"].where(state == RUNNING, 0),
        "own_unexplained_mwh": (periods["own_expected"] - periods["actual"]).where(state == RUNNING, 0),
    }
    return pd.DataFrame(parts).groupby(periods["time"].dt.floor("D").rename("date")).sum().asfreq("D", fill_value=0)
