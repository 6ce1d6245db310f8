"""`monitor`: book each turbine's losses, judge its running performance, and rank the findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from annpc.analysis.availability import Contract, days_to_sum, with_availability
from annpc.analysis.diagnosing import Diagnosis
from annpc.analysis.events import Event
from annpc.analysis.findings.ranking import MissingTurbine, ranked_findings
from annpc.analysis.losses.daily import AVAILABILITIES, COVERAGE, ENERGIES, DailyLosses
from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.analysis.monitoring_result import Monitoring, stacked
from annpc.analysis.noise import DailyNoise
from annpc.analysis.site_losses import InProcess, TurbineData, site_losses
from annpc.analysis.turbines import by_turbine, turbine_data, turbines_with_models, with_borrowed_curves
from annpc.analysis.wind_source import for_the_accounts, read_wind
from annpc.cleaning.options import CleanOptions, Time, Zone, with_times_in_zone
from annpc.errors import AnnpcError, collected_warnings, quoted, suggest, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.time.period import ReportPeriod, in_period
from annpc.settings import Settings
from annpc.site.site import Models, Site, as_site


class Service(Settings):
    """When a turbine was in service."""

    commissioned: Time | None = None
    retired: Time | None = None


class ReportScope(Settings):
    """What a report covers, and on which terms."""

    start: Time | None = None
    end: Time | None = None
    time_zone: Zone | None = None
    contract: Contract | None = None
    turbines: dict[str, Service] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _read_times_by_site_clock(cls, values: Mapping[str, Any]) -> Any:
        zone = values.get("time_zone")
        turbines = values.get("turbines") or {}
        if isinstance(turbines, Mapping) and all(isinstance(each, Mapping) for each in turbines.values()):
            turbines = {
                name: with_times_in_zone(own, tuple(Service.model_fields), zone) for name, own in turbines.items()
            }
        return with_times_in_zone(values, ("start", "end"), zone) | {"turbines": turbines}


@dataclass(frozen=True)
class AbsentTurbine:
    """A turbine of the site for which the report has no losses."""

    in_service: ReportPeriod
    #: Its mean power in training [MW].
    usual_mw: float

    @classmethod
    def of(cls, turbine: TurbineData, model: PowerCurveModel) -> Self:
        with collected_warnings():  # of its control limit, which is not needed here
            return cls(turbine.in_service, DailyNoise.of(model).usual_mw(model.turbine_.rated_power))


def monitor(
    model: Models,
    data: pd.DataFrame,
    *,
    start: Any = None,
    end: Any = None,
    time_zone: str | None = None,
    contract: Mapping[str, Any] | None = None,
    turbines: Mapping[str, Mapping[str, Any]] | None = None,
    wind: Any = None,
    **cleaning: Any,
) -> Monitoring:
    """Account for every hour and MWh, and find lasting losses that no stop, curtailment or icing explains.

    Parameters
    ----------
    model
        One model for all turbines, a mapping from turbine to its own, or a site of `train_fleet`; or the path of any.
        Only a site has neighbours that tell a turbine's faults from its sensors'.
    data
        A table with times, as `read_scada` returns it. What several turbines share is not blamed on any.
    start, end
        The period of the report; the end is not included. Earlier rows are its history, and later ones are not used.
    time_zone
        The site's clock, such as "Europe/Rome", for days, months, schedules, `start` and `end`. By default it is that
        of training, or else UTC.
    contract
        Such as `{"excused": ["grid"]}`: the categories of stops that count as available in `contractual_availability`.
    turbines
        By turbine, the dates at which it was `commissioned` or `retired`. Time outside them is not counted.
    wind
        A file or a table of a reanalysis, a forecast or a mast. It values the time in which the whole site is blind,
        and with three years gives the period's `windiness_percent`.
    **cleaning
        The options of `clean`, on top of each model's own. `status_log` names a log of stops, and `schedules`
        declares bat stops and quiet modes.

    Returns
    -------
    Monitoring
        With `findings`, `totals`, `daily`, `weekly`, `monthly`, `stops`, `events` and `sensor_events`, in MWh.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> windiest = data.wind_speed.idxmax()
    >>> data.loc[windiest : windiest + 5, "power"] = 0.0  # an hour's stop at 2000 kW
    >>> annpc.monitor(model, data).stops.query("cause == 'stop'")[["hours", "lost_mwh"]].round(1).values.tolist()
    [[1.0, 2.0]]
    """
    site = as_site(model)
    any_model = next(iter(site.values()), None) if isinstance(site, Site) else site
    time_zone = time_zone or (any_model.origin_.cleaning.time_zone if any_model else None)
    scope = {"start": start, "end": end, "time_zone": time_zone, "contract": contract, "turbines": turbines}
    options = CleanOptions.parse(cleaning | ({"time_zone": time_zone} if time_zone else {}))
    outside_wind = None if wind is None else for_the_accounts(read_wind(wind))
    return monitor_turbines(site, data, options, ReportScope.parse(scope), wind=outside_wind)


def monitor_turbines(
    site: Site | PowerCurveModel,
    data: pd.DataFrame,
    cleaning: CleanOptions,
    scope: ReportScope,
    only: str | None = None,
    wind: OutsideWind | None = None,
) -> Monitoring:
    """Monitor every turbine in the data. With `only`, report on that one, and use the others as its neighbours."""
    period = ReportPeriod(scope.start, scope.end)
    rows = by_turbine(data)
    in_period(data, period.start, period.end)  # which refuses a period with no rows
    if period != ReportPeriod():
        rows = {name: period.with_history(table) for name, table in rows.items() if period.covers(table).any()}
    # Data with none of the site's turbines is probably of another site.
    if isinstance(site, Site) and (only or rows.keys() & site.keys()):
        site = with_borrowed_curves(site, rows, cleaning)
    modelled = turbines_with_models(site, list(rows))

    known = {**dict.fromkeys(site if isinstance(site, Site) else (), data.iloc[:0]), **rows}
    turbines = {name: _within_scope(name, each, scope) for name, each in turbine_data(site, known, cleaning).items()}
    if not only:
        _check_names(scope, cleaning, list(turbines))
    in_service = {name: each for name, each in turbines.items() if name in rows and _has_rows_in_service(each)}
    modelled = [name for name in modelled if name in in_service]
    if not modelled:
        raise AnnpcError("No row is from a turbine's time in service. Check the dates of commissioned and retired.")
    reported = [only] if only and only in modelled else modelled

    executor = InProcess(muted=rows.keys() - set(reported))
    losses = site_losses(in_service, executor, wanted=modelled, wind=wind)
    errors = {name: executor.errors[name] for name in reported if name not in losses}
    if len(errors) == len(reported):
        raise errors[reported[0]]
    for name, error in errors.items():
        warn(f"{name} is left out: {error}")

    unreported = {name: each for name, each in losses.items() if name not in reported}
    absent = {
        name: AbsentTurbine.of(each, each.model)
        for name, each in turbines.items()
        if each.model and name not in losses and name not in errors and not only
    }
    return assess({name: losses[name] for name in reported if name in losses}, unreported, absent, scope.contract)


def _within_scope(name: str, turbine: TurbineData, scope: ReportScope) -> TurbineData:
    dates = scope.turbines[name].model_dump(exclude_unset=True) if name in scope.turbines else {}
    cleaning = CleanOptions.parse(dates).over(turbine.cleaning)
    return replace(turbine, cleaning=cleaning, period=ReportPeriod(scope.start, scope.end))


def _has_rows_in_service(turbine: TurbineData) -> bool:
    period = turbine.period.within(turbine.in_service.start, turbine.in_service.end)
    return period == ReportPeriod() or bool(period.covers(turbine.load_rows()).any())


def _check_names(scope: ReportScope, cleaning: CleanOptions, names: Sequence[str]) -> None:
    """A mistyped name would leave a turbine's dates or schedule unapplied."""
    named = {*scope.turbines, *(name for schedule in cleaning.schedules for name in schedule.turbines)}
    unknown = sorted(named - set(names))
    if unknown and len(names) > 1:
        warn(f"The settings name {quoted(unknown)}, which this report does not have. {suggest(unknown[0], names)}")


def assess(
    losses: Mapping[str, DailyLosses],
    unreported: Mapping[str, DailyLosses] | None = None,
    absent: Mapping[str, AbsentTurbine] | None = None,
    contract: Contract | None = None,
) -> Monitoring:
    """Diagnose the turbines' losses, and make the public tables.

    The `unreported` turbines only help to show which part of a shortfall the whole site shares.
    """
    losses = _on_one_calendar(losses)
    clock = next(iter(losses.values())).clock
    diagnosis = Diagnosis.of(losses, unreported or {})
    daily = {}
    for name in losses:
        days = with_availability(days_to_sum(losses[name]))
        daily[name] = days[ENERGIES].join(diagnosis.charts[name].days).join(days[[*COVERAGE, *AVAILABILITIES]])

    daily_table = pd.concat(daily, names=["turbine_id", "date"]).reset_index()
    event_rows = [(name, *event) for name, events in diagnosis.events.items() for event in events]
    event_table = pd.DataFrame(event_rows, columns=["turbine_id", *Event._fields]).drop(columns="is_derate")
    event_table["signature"] = event_table["signature"].map(lambda signature: signature.name)
    missing = _missing_turbines(absent or {}, losses)
    return Monitoring(
        daily=daily_table.assign(date=clock.starts_of(daily_table["date"])),
        events=event_table.assign(**{day: clock.starts_of(event_table[day]) for day in ("start", "end", "detected")}),
        stops=stacked({name: each.stops for name, each in losses.items()}, clock),
        sensor_events=stacked({name: each.sensor_events for name, each in losses.items()}, clock),
        _losses=losses,
        _findings=ranked_findings(losses, diagnosis, missing),
        _trends=diagnosis.trends,
        _missing=missing,
        _contract=contract,
    )


def _missing_turbines(absent: Mapping[str, AbsentTurbine], losses: Mapping[str, DailyLosses]) -> list[MissingTurbine]:
    """Return those of the absent turbines that were in service while the others have rows, with a warning."""
    starts, ends = zip(*(each.span for each in losses.values()), strict=True)
    missing = []
    for name, turbine in absent.items():
        start, end = turbine.in_service.clip(min(starts), max(ends))
        if start < end:
            missing.append(MissingTurbine(name, (start, end), turbine.usual_mw))
    if missing:
        warn(
            f"{quoted(turbine.name for turbine in missing)}: missing from the export in this period, and so in no sum. "
            "If a turbine is out of service, give turbines.NAME.retired."
        )
    return missing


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
