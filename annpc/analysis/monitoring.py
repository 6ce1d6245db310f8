"""Is a turbine producing what it should, and if not, since when?"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.analysis.charts import charts_of
from annpc.analysis.events import Event, judge
from annpc.analysis.losses.daily import AVAILABILITIES, COVERAGE, ENERGIES, STATE_HOURS, DailyLosses, with_availability
from annpc.analysis.turbines import by_turbine, models_for, witnesses_of
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, AnnpcWarning, warn
from annpc.models.base import PowerCurveModel
from annpc.site.neighbourhood import ALONE, neighbourhoods
from annpc.site.site import Models, as_site, neighbour_models_of

_SUMS = [*ENERGIES, *COVERAGE, *AVAILABILITIES]


@dataclass(frozen=True)
class Monitoring:
    """The books of one or more turbines. Energy is in MWh, and times in UTC. docs/outputs.md lists the columns.

    Attributes
    ----------
    totals, monthly, weekly, daily
        Energy produced and lost, hours, and both availabilities, for each turbine.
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
        return self._by("W")

    @property
    def monthly(self) -> pd.DataFrame:
        return self._by("M")

    @property
    def totals(self) -> pd.DataFrame:
        return with_availability(self._days.groupby("turbine_id").sum(min_count=1))[_SUMS].reset_index()

    @property
    def _days(self) -> pd.DataFrame:
        return pd.concat({name: each.daily for name, each in self._losses.items()}, names=["turbine_id", "date"])

    def _by(self, period: str) -> pd.DataFrame:
        days = self._days
        start = days.index.get_level_values("date").tz_localize(None).to_period(period).start_time.tz_localize("UTC")
        return with_availability(days.groupby(["turbine_id", start.rename("date")]).sum(min_count=1))[
            _SUMS
        ].reset_index()


@dataclass(frozen=True)
class SiteSummary:
    """What a page says of all the turbines together, beyond the public tables."""

    sums: pd.Series  # of every column of the accounts' days, with both availabilities
    hours: pd.DataFrame  # by turbine and state
    noise_mwh: pd.Series  # by turbine: how far running performance strays by chance, at 95%
    gaps: pd.DataFrame
    one_model: bool  # for several turbines
    unchecked: list[str]  # the turbines whose anemometer no neighbour checks
    period: tuple[pd.Timestamp, pd.Timestamp]  # the first day and the last
    losses: Mapping[str, DailyLosses]

    @classmethod
    def of(cls, result: Monitoring) -> Self:
        losses, sums = result._losses, result._days.groupby("turbine_id").sum()
        noise = {
            name: each.noise.of_sum(each.daily["running_expected_mwh"].to_numpy(), each.rated_power)
            for name, each in losses.items()
        }
        return cls(
            with_availability(sums.sum().to_frame().T).iloc[0],
            sums[[*STATE_HOURS, "excluded_hours", "unknown_hours"]],
            pd.Series(noise),
            _stacked({name: each.gaps for name, each in losses.items()}),
            len(losses) > 1 and any(each.borrowed for each in losses.values()),
            [name for name, each in losses.items() if each.comparison is None],
            (result.daily["date"].min(), result.daily["date"].max()),
            losses,
        )

    @property
    def coverage(self) -> float:
        """The share of the time, other than excluded time, that the books account for."""
        return float(self.sums["hours"] / ((self.sums["hours"] + self.sums["unknown_hours"]) or 1))

    @property
    def totals(self) -> dict[str, float]:
        return dict(self.sums[_SUMS])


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
    """With `only`, the other turbines serve just as its neighbours."""
    site, turbines = as_site(model), by_turbine(data)
    models = models_for(site, list(turbines))
    borrowed = isinstance(site, PowerCurveModel) and len(models) > 1
    witnesses = witnesses_of(models, turbines, cleaning) if len(models) > 1 else {}
    around = neighbourhoods(witnesses, neighbour_models_of(site))
    if only and only in models:
        own = DailyLosses.of(models[only], turbines[only], cleaning, around.get(only, ALONE), borrowed)
        beside = {}
        for name in own.neighbours:
            with suppress(AnnpcError), catch_warnings(action="ignore", category=AnnpcWarning):
                beside[name] = DailyLosses.of(models[name], turbines[name], cleaning, around[name], borrowed)
        return assess({only: own}, beside)
    losses: dict[str, DailyLosses] = {}
    for name, its_model in models.items():
        try:
            losses[name] = DailyLosses.of(its_model, turbines[name], cleaning, around.get(name, ALONE), borrowed)
        except AnnpcError as error:
            if len(turbines) == 1 or (name == list(models)[-1] and not losses):
                raise
            warn(f"{name} is left out: {error}")
    return assess(losses)


def assess(losses: Mapping[str, DailyLosses], beside: Mapping[str, DailyLosses] | None = None) -> Monitoring:
    """Chart each turbine, and let its neighbours judge what the chart finds. Those `beside` tell what all share."""
    losses = _on_one_calendar(losses)
    charts, tables, events = charts_of({**losses, **(beside or {})}), {}, []
    for name in losses:
        chart = charts[name]
        losses[name], found = judge(losses[name], chart.episodes)
        books = with_availability(losses[name].daily)
        tables[name] = books[ENERGIES].join(chart.days).join(books[[*COVERAGE, *AVAILABILITIES]])
        events += [(name, *event) for event in found]
    daily = pd.concat(tables, names=["turbine_id", "date"]).reset_index()
    stops = _stacked({name: account.stops for name, account in losses.items()})
    sensors = _stacked({name: account.sensor_events for name, account in losses.items()})
    return Monitoring(daily, pd.DataFrame(events, columns=["turbine_id", *Event._fields]), stops, sensors, losses)


def _on_one_calendar(losses: Mapping[str, DailyLosses]) -> dict[str, DailyLosses]:
    """A turbine that falls silent while the others go on has unknown time. One of quite other dates has not."""
    spans = np.array([account.span for account in losses.values()])
    stretched = {}
    for name, account in losses.items():
        alongside = spans[(spans[:, 0] < account.span[1]) & (spans[:, 1] > account.span[0])]
        stretched[name] = account.stretched(alongside.min(), alongside.max()) if len(alongside) else account
    return stretched


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    filled = {name: table for name, table in tables.items() if len(table)} or dict([next(iter(tables.items()))])
    return pd.concat(filled, names=["turbine_id"]).reset_index(level=0).reset_index(drop=True)
