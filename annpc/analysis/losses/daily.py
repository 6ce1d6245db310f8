"""`turbine_losses`: one turbine's losses by day, with its lists of stops, gaps, derates and sensor faults.

This is all that charts and reports need, and it is small enough to hold for a whole fleet.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.analysis.lapses.lapse import warn_of_lapses
from annpc.analysis.losses.calendar import HOUR
from annpc.analysis.losses.control_days import ControlDays, control_days_of
from annpc.analysis.losses.departures import NO_DEPARTURES, departures_of
from annpc.analysis.losses.derates import derates_of
from annpc.analysis.losses.history import HISTORY_COLUMNS, NO_HISTORY, training_days
from annpc.analysis.losses.model_history import earlier_sensor_readings, warn_of_level_changes
from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.analysis.losses.periods import period_losses
from annpc.analysis.losses.plot_data import PlotData
from annpc.analysis.losses.potential import NOTHING
from annpc.analysis.losses.states import CURTAILED, EXCLUDED, ICED, OUTSIDE, RUNNING, STOPPED
from annpc.analysis.losses.stop_lists import gaps_of, stops_of
from annpc.analysis.losses.undeclared_schedules import UndeclaredSchedule, undeclared_schedules
from annpc.analysis.losses.validated import ValidatedScada
from annpc.analysis.noise import DailyNoise
from annpc.models.base import PowerCurveModel
from annpc.physics.constants import HOURS_PER_DAY
from annpc.scada.time.epoch import as_time, epoch_seconds
from annpc.scada.time.period import ReportPeriod
from annpc.scada.time.site_clock import SiteClock
from annpc.site.anemometer import NeighbourComparison
from annpc.site.neighbourhood import Neighbourhood
from annpc.site.outside_wind import warn_of_clock
from annpc.site.sensor_events import SensorEvent, sensor_event_table

#: The losses with a cause, and the state in which each is booked. What is left is running performance.
CAUSES = {"stops": STOPPED, "curtailment": CURTAILED, "icing": ICED}
LOSSES = [f"{cause}_mwh" for cause in CAUSES]

# The public columns, which docs/outputs.md explains.
ENERGIES = ["hours", "expected_mwh", "actual_mwh", "lost_mwh", *LOSSES, "unexplained_mwh"]
COVERAGE = ["produced_mwh", "unknown_hours", "unknown_mwh", "excluded_hours"]
AVAILABILITIES = ["time_availability", "energy_availability"]

#: With the unknown and the excluded hours, these add up to the calendar.
STATE_HOURS = {
    "running_hours": RUNNING,
    "stopped_hours": STOPPED,
    "curtailed_hours": CURTAILED,
    "iced_hours": ICED,
    "outside_hours": OUTSIDE,
}
_INTERNAL_COLUMNS = [
    "down_hours",  # the time of stops, to the second where they are logged
    "unpriced_hours",  # that of it whose energy cannot be estimated
    "unestimated_hours",  # unknown time whose energy cannot be estimated
    "running_expected_mwh",
    "own_expected_mwh",  # while running, by its own anemometer
    "own_unexplained_mwh",  # that, less the actual energy
]
DAILY_COLUMNS = [*ENERGIES, *COVERAGE, *STATE_HOURS, *_INTERNAL_COLUMNS]

#: Share of the monitored time. If the model learnt from more of it, the report says that it can hide a loss.
MAX_SHARE_IN_TRAINING = 0.25
_DAY = 24 * HOUR  # [s]
_DATE = pd.Timedelta(days=1)


@dataclass(frozen=True)
class DailyLosses:
    daily: pd.DataFrame  # `DAILY_COLUMNS`, by the site's date
    stops: pd.DataFrame
    gaps: pd.DataFrame  # the stretches of unknown time
    span: tuple[float, float]  # the start and end of its calendar, in seconds since 1970
    noise: DailyNoise
    rated_power: float
    sensor_events: pd.DataFrame
    derates: pd.DataFrame
    comparison: NeighbourComparison | None  # None unless a neighbour model had neighbours' rows to work on
    neighbours: list[str]
    unseen_months: Sequence[int]  # the calendar months that its model was not trained on
    plot_data: PlotData | None  # the fleet folders of release 0.1 have none
    in_training: bool  # whether its model learnt from much of this very time
    shared_model: bool = False  # whether that model serves several turbines
    borrowed_curve: bool = False  # whether it is a like turbine's, adapted to this one
    history: pd.DataFrame = field(default_factory=NO_HISTORY.copy)  # of the days before, for its control chart
    clock: SiteClock = field(default_factory=SiteClock)
    period: ReportPeriod = field(default_factory=ReportPeriod)  # the part of the report in which it was in service
    # These three cover its earlier rows too.
    departures: pd.DataFrame = field(default_factory=NO_DEPARTURES.copy)
    control: Mapping[str, ControlDays] = field(default_factory=dict)  # by signal
    schedules: Sequence[UndeclaredSchedule] = ()
    #: The energy in the report's wind, of which 100 is usual for those days. None without an outside wind.
    windiness_percent: float | None = None

    @property
    def days_with_history(self) -> pd.DataFrame:
        """`HISTORY_COLUMNS`, for every day from the first of its history."""
        days = self.daily[HISTORY_COLUMNS]
        return pd.concat([self.history, days]).asfreq("D", fill_value=0) if len(self.history) else days

    @property
    def noise_mwh(self) -> float:
        """The half-width of the 95% range of a healthy turbine's running performance over the report."""
        return self.noise.half_width_with_drift(self.daily["running_expected_mwh"].to_numpy(), self.rated_power)

    @property
    def daily_noise_mwh(self) -> float:
        """The half-width of the 95% range of its energy on one usual day."""
        return self.noise.half_width_of_total(np.array([self.usual_mwh(HOURS_PER_DAY)]), self.rated_power)

    def usual_mwh(self, hours: Any) -> Any:
        """Return the energy of these hours at the turbine's mean power in training."""
        return hours * self.noise.usual_mw(self.rated_power)

    def span_of_days(self, first: pd.Timestamp, last: pd.Timestamp) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Return the moments at which these dates begin and end."""
        return self.clock.start_of(first).tz_convert("UTC"), self.clock.start_of(last + _DATE).tz_convert("UTC")

    def without_signals_on(self, dates: pd.Index) -> Self:
        """Leave these dates out of the departures and the control signals. No sum changes."""
        control = {signal: days.without(dates) for signal, days in self.control.items()}
        return replace(self, departures=self.departures[~self.departures["date"].isin(dates)], control=control)

    def extended_to(self, start: float, end: float) -> Self:
        """Widen the span to these times [s since 1970], in which other turbines have rows. Added time is unknown."""
        own_start, own_end = self.span
        start, end = self.period.clip(start, end)
        start, end = min(start, own_start), max(end, own_end)
        added_spans = [(first, last) for first, last in ((start, own_start), (own_end, end)) if first < last]
        if not added_spans:
            return self
        starts, ends = np.array(added_spans).T

        first_day, last_day = map(self.clock.date, as_time(np.array([start, end - 1])))
        days = pd.date_range(first_day, last_day, name="date", unit="us")
        day_starts, day_ends = (epoch_seconds(self.clock.starts_of(each.to_series())) for each in (days, days + _DATE))
        # A row for each day, and a column for each added span.
        seconds = np.minimum(day_ends[:, None], ends) - np.maximum(day_starts[:, None], starts)
        added_hours = seconds.clip(min=0).sum(axis=1) / HOUR
        daily = self.daily.reindex(days, fill_value=0)
        daily["unknown_hours"] += added_hours
        daily["unestimated_hours"] += added_hours

        gaps = pd.DataFrame({"start": as_time(starts), "end": as_time(ends), "hours": (ends - starts) / HOUR})
        gaps = gaps.assign(unknown_mwh=np.nan, reason="no row", estimated_from=NOTHING)
        if len(self.gaps):
            gaps = pd.concat([self.gaps, gaps]).sort_values("start", ignore_index=True)
        return replace(self, daily=daily, gaps=gaps, span=(start, end))


def turbine_losses(
    model: PowerCurveModel,
    scada: ValidatedScada,
    neighbourhood: Neighbourhood,
    shared_model: bool,
    period: ReportPeriod,
    outside_wind: OutsideWind | None,
) -> DailyLosses:
    """Work out one turbine's losses from its cleaned data. A `shared_model` serves other turbines too."""
    # Another turbine's wakes and vane are not this one's, so a shared model's effects are not expected to hold.
    with_history = period_losses(model, scada, neighbourhood, not shared_model, outside_wind)
    clock = scada.options.clock
    period = period.within(scada.options.commissioned, scada.options.retired)
    reported = period.covers(with_history.periods).to_numpy()
    losses = with_history.only(reported)
    edges = losses.scada.calendar.edges
    span = float(edges[:-1][reported][0]), float(edges[1:][reported][-1])
    start, end = as_time(np.array(span))

    warn_of_lapses([lapse for lapse in losses.scada.lapses if lapse.end > start])
    warn_of_level_changes(model, start, has_neighbours=losses.comparison is not None)
    sensor_events = [*earlier_sensor_readings(model, start), *losses.sensor_events]
    daily = _sums_by_day(losses.periods[reported], clock)
    earlier_days = _sums_by_day(with_history.periods[with_history.periods["time"] < start], clock)
    schedules = undeclared_schedules(with_history)
    outside = losses.outside_estimate
    if outside and outside_wind:
        warn_of_clock(outside.clock_offset, outside_wind.source)
    has_own_model = not (shared_model or model.borrowing_)
    return DailyLosses(
        daily=daily,
        stops=stops_of(losses),
        gaps=gaps_of(losses),
        span=span,
        noise=DailyNoise.of(model),
        rated_power=model.turbine_.rated_power,
        sensor_events=sensor_event_table(_cut_to_span(sensor_events, span)),
        derates=derates_of(with_history, schedules),
        comparison=losses.comparison,
        neighbours=list(neighbourhood.neighbours),
        unseen_months=model.origin_.lacking_months or (),
        plot_data=PlotData.of(losses, reported),
        in_training=_overlaps_training(model, span),
        shared_model=shared_model,
        borrowed_curve=model.borrowing_ is not None,
        history=_history(None if shared_model else model, earlier_days, first_day=daily.index[0]),
        clock=clock,
        period=period,
        departures=departures_of(with_history),
        control=control_days_of(with_history, model if has_own_model else None),
        schedules=schedules,
        windiness_percent=outside.windiness_percent(start, end) if outside else None,
    )


def potential(sums: pd.Series | pd.DataFrame) -> float | pd.Series:
    """Return the energy that the wind allowed [MWh]: that produced, that lost, and the estimate for unmetered time."""
    return sums["produced_mwh"] + sums["lost_mwh"] + sums["unknown_mwh"]


def _history(model: PowerCurveModel | None, earlier_days: pd.DataFrame, first_day: pd.Timestamp) -> pd.DataFrame:
    """Return the days before the report's first: those of the earlier rows, and before them those of training."""
    earlier_days = earlier_days.loc[earlier_days.index < first_day, HISTORY_COLUMNS]
    of_training = training_days(model, before=min([first_day, *earlier_days.index[:1]])) if model else NO_HISTORY
    return pd.concat([days for days in (of_training, earlier_days) if len(days)] or [NO_HISTORY])


def _cut_to_span(events: Sequence[SensorEvent], span: tuple[float, float]) -> list[SensorEvent]:
    """Sensor faults are found by whole days or hours, which may reach beyond the data."""
    start, end = as_time(np.array(span))
    cut = [replace(event, start=max(event.start, start), end=min(event.end, end)) for event in events]
    return [event for event in cut if event.start < event.end]


def _overlaps_training(model: PowerCurveModel, span: tuple[float, float]) -> bool:
    """The held-out days that a model records are spread over its training, so they show when that was."""
    held_out = model.records_.days
    if held_out is None or not len(held_out.day):
        return False
    training_start = _DAY * held_out.day.min()
    training_end = _DAY * (held_out.day.max() + 1)
    start, end = span
    overlap = min(training_end, end) - max(training_start, start)
    return bool(overlap > MAX_SHARE_IN_TRAINING * (end - start))


def _sums_by_day(periods: pd.DataFrame, clock: SiteClock) -> pd.DataFrame:
    """Sum by the site's day. The losses by cause and the running performance add up to expected less actual energy."""
    state = periods["state"]
    running = state == RUNNING
    lost = periods["lost"]
    known_hours = periods["hours"] * periods["known_share"]
    excluded_hours = periods["hours"] * (state == EXCLUDED)
    unknown_hours = periods["hours"] - known_hours - excluded_hours
    down_hours = periods["hours"] * periods["stopped_share"]
    columns = {
        "hours": known_hours,
        "expected_mwh": periods["expected"],
        "actual_mwh": periods["actual"],
        "lost_mwh": lost,
        **{f"{cause}_mwh": lost.where(state == its_state, 0) for cause, its_state in CAUSES.items()},
        "unexplained_mwh": lost.where(running, 0),
        "produced_mwh": periods["produced"],
        "unknown_hours": unknown_hours,
        "unknown_mwh": periods["unmetered"],
        "excluded_hours": excluded_hours,
        **{name: known_hours.where(state == its_state, 0) for name, its_state in STATE_HOURS.items()},
        "down_hours": down_hours,
        "unpriced_hours": down_hours.where(periods["source"] == NOTHING, 0),
        "unestimated_hours": unknown_hours.where(periods["unmetered"].isna(), 0),
        "running_expected_mwh": periods["expected"].where(running, 0),
        "own_expected_mwh": periods["own_expected"].where(running, 0),
        "own_unexplained_mwh": (periods["own_expected"] - periods["actual"]).where(running, 0),
    }
    date = clock.dates(periods["time"]).rename("date")
    return pd.DataFrame(columns).groupby(date).sum().asfreq("D", fill_value=0)
