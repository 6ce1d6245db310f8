"""`monitor`: each turbine's energy, losses, availability and lasting losses, as the public tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.analysis.charts import charts_of
from annpc.analysis.events import Event, judge_alarms
from annpc.analysis.losses.daily import AVAILABILITIES, COVERAGE, ENERGIES, STATE_HOURS, DailyLosses, with_availability
from annpc.analysis.site_losses import InProcess, site_losses
from annpc.analysis.turbines import by_turbine, turbine_data, turbines_with_models, with_borrowed_curves
from annpc.cleaning.options import CleanOptions
from annpc.errors import warn
from annpc.site.site import Models, Site, as_site

_PUBLIC_SUMS = [*ENERGIES, *COVERAGE, *AVAILABILITIES]


@dataclass(frozen=True)
class Monitoring:
    """The losses of one or more turbines. Energy is in MWh, and times in UTC. docs/outputs.md lists the columns.

    Attributes
    ----------
    totals, monthly, weekly, daily
        Energy produced and lost, hours, and both availabilities, for each turbine. In `totals`, `borrowed_curve` marks
        a turbine that is judged by a like turbine's curve.
    stops
        Each stop or curtailment.
    events
        Each lasting loss while running.
    sensor_events
        Each spell in which a sensor read wrongly.
    """

    daily: pd.DataFrame = field(repr=False)
    events: pd.DataFrame
    stops: pd.DataFrame = field(repr=False)
    sensor_events: pd.DataFrame
    _losses: Mapping[str, DailyLosses] = field(repr=False)

    @property
    def weekly(self) -> pd.DataFrame:
        return self._summed_by("W")

    @property
    def monthly(self) -> pd.DataFrame:
        return self._summed_by("M")

    @property
    def totals(self) -> pd.DataFrame:
        sums = self._days.groupby("turbine_id").sum(min_count=1)
        borrowed = pd.Series({name: losses.borrowed_curve for name, losses in self._losses.items()})
        return with_availability(sums)[_PUBLIC_SUMS].assign(borrowed_curve=borrowed).reset_index()

    @property
    def _days(self) -> pd.DataFrame:
        """Every column of the daily losses, by turbine and date."""
        tables = {name: losses.daily for name, losses in self._losses.items()}
        return pd.concat(tables, names=["turbine_id", "date"])

    def _summed_by(self, period: str) -> pd.DataFrame:
        days = self._days
        dates = days.index.get_level_values("date").tz_localize(None)
        first_day = dates.to_period(period).start_time.tz_localize("UTC").rename("date")
        sums = days.groupby(["turbine_id", first_day]).sum(min_count=1)
        return with_availability(sums)[_PUBLIC_SUMS].reset_index()


@dataclass(frozen=True)
class SiteSummary:
    """What a page says of all the turbines together, beyond the public tables."""

    sums: pd.Series  # of every column of the daily losses, with both availabilities
    hours: pd.DataFrame  # by turbine and state
    noise_mwh: pd.Series  # by turbine: the 95% range of a healthy turbine's running performance
    gaps: pd.DataFrame
    one_model: bool  # whether one model serves several turbines
    unchecked: list[str]  # the turbines whose anemometer no neighbour checks
    period: tuple[pd.Timestamp, pd.Timestamp]  # the first day and the last
    losses: Mapping[str, DailyLosses]

    @classmethod
    def of(cls, result: Monitoring) -> Self:
        losses = result._losses
        turbine_sums = result._days.groupby("turbine_id").sum()
        site_sums = turbine_sums.sum().to_frame().T
        noise_mwh = {}
        for name, each in losses.items():
            noise_mwh[name] = each.noise.half_width_of_total(
                each.daily["running_expected_mwh"].to_numpy(), each.rated_power
            )
        return cls(
            sums=with_availability(site_sums).iloc[0],
            hours=turbine_sums[[*STATE_HOURS, "excluded_hours", "unknown_hours"]],
            noise_mwh=pd.Series(noise_mwh),
            gaps=_stacked({name: each.gaps for name, each in losses.items()}),
            one_model=len(losses) > 1 and any(each.shared_model for each in losses.values()),
            unchecked=[name for name, each in losses.items() if each.comparison is None],
            period=(result.daily["date"].min(), result.daily["date"].max()),
            losses=losses,
        )

    @property
    def coverage(self) -> float:
        """The share of the time, other than excluded time, that is known."""
        all_hours = self.sums["hours"] + self.sums["unknown_hours"]
        return float(self.sums["hours"] / all_hours) if all_hours else 0.0

    @property
    def totals(self) -> dict[str, float]:
        return dict(self.sums[_PUBLIC_SUMS])


def monitor(model: Models, data: pd.DataFrame, **cleaning: Any) -> Monitoring:
    """Account for every hour and MWh, and find lasting losses that no stop, curtailment or icing explains.

    Parameters
    ----------
    model
        One model for all turbines, a mapping from turbine to its own, or a site of `train_fleet`; or the path of any.
        Only a site has neighbours that tell a turbine's faults from its sensors'.
    data
        A table with times, as `read_scada` returns it. What several turbines share is not blamed on any.
    **cleaning
        The options of `clean`, on top of each model's own. `status_log` names a log of stops.

    Returns
    -------
    Monitoring
        With `totals`, `daily`, `weekly`, `monthly`, `stops`, `events` and `sensor_events`. Energy is in MWh.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> windiest = data.wind_speed.idxmax()
    >>> data.loc[windiest : windiest + 5, "power"] = 0.0  # an hour's stop at 2000 kW
    >>> annpc.monitor(model, data).stops.query("cause == 'stop'")[["hours", "lost_mwh"]].round(1).values.tolist()
    [[1.0, 2.0]]
    """
    return monitor_turbines(model, data, CleanOptions.parse(cleaning))


def monitor_turbines(model: Models, data: pd.DataFrame, cleaning: CleanOptions, only: str | None = None) -> Monitoring:
    """Monitor every turbine in the data. With `only`, report on that one, and use the others as its neighbours."""
    rows = by_turbine(data)
    site = as_site(model)
    # Data with none of the site's turbines is probably of another site.
    if isinstance(site, Site) and (only or rows.keys() & site.keys()):
        site = with_borrowed_curves(site, rows, cleaning)
    modelled = turbines_with_models(site, list(rows))
    reported = [only] if only and only in modelled else modelled

    executor = InProcess(muted=rows.keys() - set(reported))
    losses = site_losses(turbine_data(site, rows, cleaning), executor, wanted=modelled)
    errors = {name: executor.errors[name] for name in reported if name not in losses}
    if len(errors) == len(reported):
        raise errors[reported[0]]
    for name, error in errors.items():
        warn(f"{name} is left out: {error}")

    unreported = {name: each for name, each in losses.items() if name not in reported}
    return assess({name: losses[name] for name in reported if name in losses}, unreported)


def assess(losses: Mapping[str, DailyLosses], unreported: Mapping[str, DailyLosses] | None = None) -> Monitoring:
    """Run each turbine's control chart, judge its alarms, and make the public tables.

    The `unreported` turbines only help to show which part of a shortfall the whole site shares.
    """
    losses = _on_one_calendar(losses)
    charts = charts_of({**losses, **(unreported or {})})
    daily = {}
    events = []
    for name in losses:
        verdicts = judge_alarms(losses[name], charts[name].episodes)
        events += [(name, *event) for event in verdicts.events]
        losses[name] = replace(losses[name], sensor_events=verdicts.sensor_events)
        days = with_availability(losses[name].daily)
        daily[name] = days[ENERGIES].join(charts[name].days).join(days[[*COVERAGE, *AVAILABILITIES]])
    return Monitoring(
        daily=pd.concat(daily, names=["turbine_id", "date"]).reset_index(),
        events=pd.DataFrame(events, columns=["turbine_id", *Event._fields]),
        stops=_stacked({name: each.stops for name, each in losses.items()}),
        sensor_events=_stacked({name: each.sensor_events for name, each in losses.items()}),
        _losses=losses,
    )


def _on_one_calendar(losses: Mapping[str, DailyLosses]) -> dict[str, DailyLosses]:
    """Give unknown time to a turbine whose rows start later or end sooner than those of turbines that overlap it."""
    starts, ends = np.array([each.span for each in losses.values()]).T
    extended = {}
    for name, each in losses.items():
        start, end = each.span
        overlapping = (starts < end) & (ends > start)
        if overlapping.any():  # a turbine of release 0.1 has no span
            each = each.extended_to(starts[overlapping].min(), ends[overlapping].max())
        extended[name] = each
    return extended


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the turbines' tables under a `turbine_id` column. Empty ones would spoil the columns' types."""
    filled = {name: table for name, table in tables.items() if len(table)}
    if not filled:
        first = next(iter(tables))
        filled = {first: tables[first]}
    return pd.concat(filled, names=["turbine_id"]).reset_index(level=0).reset_index(drop=True)
