"""`Monitoring`, which holds the public tables; and `SiteSummary`, the sums of a whole site for its pages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import pandas as pd

from annpc.analysis.availability import CONTRACTUAL, Contract, days_to_sum, with_availability
from annpc.analysis.diagnosis.trend import Trend
from annpc.analysis.findings.finding import Finding
from annpc.analysis.findings.ranking import MissingTurbine
from annpc.analysis.findings.words import findings_table
from annpc.analysis.losses.daily import AVAILABILITIES, COVERAGE, ENERGIES, STATE_HOURS, DailyLosses
from annpc.scada.time.site_clock import SiteClock

_PUBLIC_SUMS = [*ENERGIES, *COVERAGE, *AVAILABILITIES]


@dataclass(frozen=True)
class Monitoring:
    """The losses of one or more turbines. docs/outputs.md lists the columns.

    Energy is in MWh. Times and dates are in the site's `time_zone`, or else in UTC.

    Attributes
    ----------
    findings
        All that stands above the noise, the costliest first, with the evidence and what to check next.
    totals, monthly, weekly, daily
        Energy produced and lost, hours, and availability, for each turbine. `totals` also has the `noise_mwh` of its
        running performance, `borrowed_curve`, with two years `trend_percent` and its `trend_noise_percent`, and with a
        contract `contractual_availability`.
    stops
        Each stop or curtailment, with its category.
    events
        Each lasting loss while running, with the `signature` of how it departs from the curve.
    sensor_events
        Each spell in which a sensor read wrongly.
    """

    daily: pd.DataFrame = field(repr=False)
    events: pd.DataFrame
    stops: pd.DataFrame = field(repr=False)
    sensor_events: pd.DataFrame
    _losses: Mapping[str, DailyLosses] = field(repr=False)
    _findings: Sequence[Finding] = field(repr=False)
    _trends: Mapping[str, Trend] = field(repr=False)
    _missing: Sequence[MissingTurbine] = field(repr=False)
    _contract: Contract | None = field(repr=False)

    @property
    def findings(self) -> pd.DataFrame:
        return findings_table(self._findings, len(self._losses) + len(self._missing), self._clock)

    @property
    def weekly(self) -> pd.DataFrame:
        return self._summed_by("W")

    @property
    def monthly(self) -> pd.DataFrame:
        return self._summed_by("M")

    @property
    def totals(self) -> pd.DataFrame:
        sums = with_availability(self._turbine_sums)
        totals = sums[_PUBLIC_SUMS].assign(
            borrowed_curve=pd.Series({name: losses.borrowed_curve for name, losses in self._losses.items()}),
            noise_mwh=pd.Series({name: losses.noise_mwh for name, losses in self._losses.items()}),
            trend_percent=pd.Series({name: each.percent for name, each in self._trends.items()}, dtype=float),
            trend_noise_percent=pd.Series(
                {name: each.noise_percent for name, each in self._trends.items()}, dtype=float
            ),
        )
        windiness = {name: losses.windiness_percent for name, losses in self._losses.items()}
        if any(percent is not None for percent in windiness.values()):
            totals["windiness_percent"] = pd.Series(windiness, dtype=float)
        return totals.join(sums.filter([CONTRACTUAL])).reset_index()

    @property
    def _clock(self) -> SiteClock:
        return next(iter(self._losses.values())).clock

    @cached_property
    def _days(self) -> pd.DataFrame:
        """Every column of the daily losses, by turbine and date."""
        tables = {name: days_to_sum(losses) for name, losses in self._losses.items()}
        return pd.concat(tables, names=["turbine_id", "date"])

    @property
    def _turbine_sums(self) -> pd.DataFrame:
        sums = self._days.groupby("turbine_id").sum(min_count=1)
        if self._contract:
            sums["excused_hours"] = [self._contract.excused_hours(self._losses[name].stops) for name in sums.index]
        return sums

    def _summed_by(self, period: str) -> pd.DataFrame:
        days = self._days
        dates = days.index.get_level_values("date").tz_localize(None)
        first_day = dates.to_period(period).start_time.tz_localize("UTC").rename("date")
        sums = days.groupby(["turbine_id", first_day]).sum(min_count=1)
        table = with_availability(sums)[_PUBLIC_SUMS].reset_index()
        return table.assign(date=self._clock.starts_of(table["date"]))


@dataclass(frozen=True)
class SiteSummary:
    """What a page says of all the turbines together, beyond the public tables."""

    sums: pd.Series  # of every column of the daily losses, with the availabilities
    hours: pd.DataFrame  # by turbine and state
    noise_mwh: pd.Series  # by turbine: the 95% range of a healthy turbine's running performance
    gaps: pd.DataFrame
    one_model: bool  # whether one model serves several turbines
    unchecked: list[str]  # the turbines whose anemometer no neighbour checks
    period: tuple[pd.Timestamp, pd.Timestamp]  # the first day and the last
    losses: Mapping[str, DailyLosses]
    findings: Sequence[Finding]
    missing: Sequence[MissingTurbine]
    contract: Contract | None
    clock: SiteClock

    @classmethod
    def of(cls, result: Monitoring) -> Self:
        losses = result._losses
        turbine_sums = result._turbine_sums.fillna(0)
        site_sums = turbine_sums.sum().to_frame().T
        # A missing turbine is one long silence.
        site_sums["unvalued_silence_mwh"] += sum(turbine.hours * turbine.usual_mw for turbine in result._missing)
        return cls(
            sums=with_availability(site_sums).iloc[0],
            hours=turbine_sums[[*STATE_HOURS, "excluded_hours", "unknown_hours"]],
            noise_mwh=pd.Series({name: each.noise_mwh for name, each in losses.items()}),
            gaps=stacked({name: each.gaps for name, each in losses.items()}, result._clock),
            one_model=len(losses) > 1 and any(each.shared_model for each in losses.values()),
            unchecked=[name for name, each in losses.items() if each.comparison is None],
            period=(result.daily["date"].min(), result.daily["date"].max()),
            losses=losses,
            findings=result._findings,
            missing=result._missing,
            contract=result._contract,
            clock=result._clock,
        )

    @property
    def turbine_count(self) -> int:
        return len(self.losses) + len(self.missing)

    @property
    def windiness_percent(self) -> float:
        """The mean of the turbines'; NaN without a long outside wind."""
        return float(pd.Series([each.windiness_percent for each in self.losses.values()], dtype=float).mean())

    @property
    def coverage(self) -> float:
        """The share of the site's time, other than excluded time, that is known."""
        all_hours = self.sums["hours"] + self.sums["unknown_hours"] + sum(turbine.hours for turbine in self.missing)
        return float(self.sums["hours"] / all_hours) if all_hours else 0.0

    @property
    def totals(self) -> dict[str, float]:
        return dict(self.sums.filter([*_PUBLIC_SUMS, CONTRACTUAL]))


def stacked(tables: Mapping[str, pd.DataFrame], clock: SiteClock) -> pd.DataFrame:
    """Stack the turbines' lists of spells under a `turbine_id` column, with their times by the site's clock."""
    filled = {name: table for name, table in tables.items() if len(table)}  # an empty one would spoil the types
    if not filled:
        first = next(iter(tables))
        filled = {first: tables[first]}
    table = pd.concat(filled, names=["turbine_id"]).reset_index(level=0).reset_index(drop=True)
    return table.assign(start=clock.local(table["start"]), end=clock.local(table["end"]))
