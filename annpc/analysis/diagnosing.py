"""Run the charts and every diagnosis on a report's turbines, in the order in which they need one another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from annpc.analysis.charts import Chart, SiteWideLoss, charts_of, site_wide_losses
from annpc.analysis.diagnosis.control_changes import ControlChange, control_changes
from annpc.analysis.diagnosis.like_turbines import LowCurve, low_curves
from annpc.analysis.diagnosis.trend import Trend
from annpc.analysis.diagnosis.weather import WeatherSpell, lost_to_weather, weather_spells
from annpc.analysis.events import Event, judge_alarms
from annpc.analysis.losses.daily import DailyLosses


@dataclass(frozen=True)
class Diagnosis:
    """All that the daily losses show. Each mapping has the reported turbines, and `trends` those that have one."""

    charts: Mapping[str, Chart]
    events: Mapping[str, Sequence[Event]]
    control_changes: Mapping[str, Sequence[ControlChange]]
    trends: Mapping[str, Trend]
    low_curves: Sequence[LowCurve]
    weather: Sequence[WeatherSpell]
    site_wide: Sequence[SiteWideLoss]

    @classmethod
    def of(cls, losses: Mapping[str, DailyLosses], unreported: Mapping[str, DailyLosses]) -> Self:
        """The `unreported` turbines only show what the site shares, and what its turbines are like."""
        everyone = {**losses, **unreported}
        weather = weather_spells(everyone)
        charts = charts_of(everyone, weather)
        weather_days = {name: lost_to_weather(weather, name).index for name in everyone}

        events, changes, trends = {}, {}, {}
        odd_days = dict(weather_days)
        for name, turbine in losses.items():
            # Days of ice would bend every pattern and control curve.
            without_weather = turbine.without_signals_on(weather_days[name])
            found = control_changes(without_weather.control)
            events[name] = judge_alarms(without_weather, charts[name], found)
            changes[name] = [change for change in found if change.end >= turbine.daily.index[0]]
            loss_days = _days_of_losses(turbine, charts[name], events[name])
            trends[name] = Trend.of(turbine, weather_days[name], loss_days)
            odd_days[name] = weather_days[name].union(loss_days)

        return cls(
            charts=charts,
            events=events,
            control_changes=changes,
            trends={name: trend for name, trend in trends.items() if trend},
            low_curves=[each for each in low_curves(everyone, odd_days) if each.name in losses],
            weather=weather,
            site_wide=site_wide_losses(losses, weather),
        )


def _days_of_losses(turbine: DailyLosses, chart: Chart, events: Sequence[Event]) -> pd.Index:
    """Return the days of each event, and of each alarm that was over before the report."""
    dates = turbine.days_with_history.index
    in_history = [alarm for alarm in chart.episodes if dates[alarm.end] < turbine.daily.index[0]]
    of_events = [dates[dates.slice_indexer(event.start, event.end)] for event in events]
    return dates[:0].append(of_events + [dates[alarm.start : alarm.end + 1] for alarm in in_history])
