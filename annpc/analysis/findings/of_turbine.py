"""One turbine's findings: its lasting losses, stops, curtailments, icing and silences that exceed its noise."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from annpc.analysis.events import Event
from annpc.analysis.findings.finding import LIMITS, Finding
from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.losses.potential import NOTHING
from annpc.analysis.losses.undeclared_schedules import UndeclaredSchedule


def findings_of_turbine(name: str, losses: DailyLosses, events: Sequence[Event]) -> list[Finding]:
    """Return its lasting losses, which have passed the control chart, and what else exceeds one day's noise."""
    lasting = _lasting_loss_findings(name, losses, events)
    derates = [finding for finding in lasting if finding.is_derate]
    others = _spell_findings(name, losses, derates) + _icing_findings(name, losses, derates)

    noise_mwh = losses.daily_noise_mwh
    return lasting + [finding for finding in others if finding.lost_mwh > noise_mwh]


def sensor_findings(name: str, losses: DailyLosses) -> list[Finding]:
    """Return a finding for each sensor that read wrongly. It costs no energy that is known."""
    findings = []
    for (sensor, unit), spells in losses.sensor_events.groupby(["sensor", "unit"]):
        finding = Finding(
            kind="sensor",
            turbines=(name,),
            start=spells["start"].min(),
            end=spells["end"].max(),
            lost_mwh=0.0,
            spells=len(spells),
            sensor=(str(sensor), max(spells["size"], key=abs), str(unit)),
        )
        findings.append(finding)
    return findings


def _lasting_loss_findings(name: str, losses: DailyLosses, events: Sequence[Event]) -> list[Finding]:
    findings = []
    for event in events:
        start, end = losses.span_of_days(event.start, event.end)
        finding = Finding(
            kind="lasting_loss",
            turbines=(name,),
            start=start,
            end=end,
            lost_mwh=event.lost_mwh,
            size_percent=event.size_percent,
            confirmed=event.confirmed,
            ongoing=event.ongoing,
            is_derate=event.is_derate,
            basis=event.signature,
        )
        findings.append(finding)
    return findings


def _spells(losses: DailyLosses) -> pd.DataFrame:
    """Return the stops, curtailments and silences. Hours that cannot be valued count at the turbine's usual power."""
    silences = losses.gaps[losses.gaps["unknown_mwh"] != 0].rename(columns={"unknown_mwh": "lost_mwh"})
    silences = silences.assign(cause="missing_data", reason="", category="unknown")
    spells = pd.concat([table for table in (losses.stops, silences) if len(table)] or [losses.stops], ignore_index=True)
    spells = spells.fillna({"reason": "", "estimated_from": ""})

    # A turbine's days record which hours have no estimate. They are shared among the spells that have such hours.
    lacks_estimate = spells["estimated_from"].astype(str).str.contains(NOTHING)
    unvalued_hours = pd.Series(0.0, spells.index)
    for cause, column in (("stop", "unpriced_hours"), ("missing_data", "unestimated_hours")):
        of_cause = lacks_estimate & (spells["cause"] == cause)
        wholly, partly = of_cause & spells["lost_mwh"].isna(), of_cause & spells["lost_mwh"].notna()
        unvalued_hours[wholly] = spells["hours"][wholly]
        hours_left = max(losses.daily[column].sum() - spells["hours"][wholly].sum(), 0)
        unvalued_hours[partly] = hours_left * spells["hours"][partly] / spells["hours"][partly].sum()
    lost_mwh = spells["lost_mwh"].astype(float).fillna(0) + losses.usual_mwh(unvalued_hours)
    return spells.assign(lost_mwh=lost_mwh, unvalued_hours=unvalued_hours)


def _spell_findings(name: str, losses: DailyLosses, derates: list[Finding]) -> list[Finding]:
    """Group the spells: by their logged reason, or by closeness in time where they have none."""
    spells = _spells(losses)
    for schedule in losses.schedules:
        spells = spells[~_keep_to(schedule, spells)]
    for derate in derates:
        # Curtailment during a derate is already in the derate's cost.
        outside_derate = (spells["end"] <= derate.start) | (spells["start"] >= derate.end)
        spells = spells[(spells["cause"] != "curtailment") | outside_derate]

    noise_mwh = losses.daily_noise_mwh
    findings = []
    for (_, reason), same_reason in spells.groupby(["cause", "reason"]):
        group_number = pd.Series(0, index=same_reason.index) if reason else _group_close_spells(same_reason)
        group_mwh = same_reason["lost_mwh"].groupby(group_number).transform("sum")
        for _, group in same_reason[group_mwh > noise_mwh].groupby(group_number):
            counted = group if reason else _without_minor_spells(group)
            findings.append(_finding_from_spells(name, losses, counted))
    return findings


def schedule_findings(name: str, losses: DailyLosses) -> list[Finding]:
    """Return a finding for each rule that the turbine keeps to, with its spells within the report."""
    findings = []
    for schedule in losses.schedules:
        spells = _spells(losses)
        spells = spells[_keep_to(schedule, spells)]
        if len(spells):
            findings.append(replace(_finding_from_spells(name, losses, spells), kind="schedule", basis=schedule))
    return findings


def _keep_to(schedule: UndeclaredSchedule, spells: pd.DataFrame) -> pd.Series:
    return (spells["cause"] == schedule.cause) & schedule.covers(spells["start"])


def _group_close_spells(spells: pd.DataFrame) -> pd.Series:
    """Return a group number for each spell, which rises after each long gap. The spells are in order of start."""
    previous_end = spells["end"].cummax().shift()
    starts_new_group = spells["start"] - previous_end > LIMITS.max_gap_between_spells
    return starts_new_group.cumsum()


def _without_minor_spells(spells: pd.DataFrame) -> pd.DataFrame:
    return spells[spells["lost_mwh"] >= LIMITS.min_share_of_costliest_spell * spells["lost_mwh"].max()]


def _finding_from_spells(name: str, losses: DailyLosses, spells: pd.DataFrame) -> Finding:
    """Sum a group of spells into one finding, with the weather in which the costliest began."""
    costliest = spells.loc[spells["lost_mwh"].idxmax()]
    end = spells["end"].max()
    _, end_of_data = losses.span

    sources: set[str] = set()
    for listed_sources in spells["estimated_from"]:
        sources.update(listed_sources.split(", "))

    plot_data = losses.plot_data
    return Finding(
        kind=costliest["cause"],
        turbines=(name,),
        start=spells["start"].min(),
        end=end,
        lost_mwh=spells["lost_mwh"].sum(),
        hours=spells["hours"].sum(),
        spells=len(spells),
        reason=costliest["reason"],
        category=costliest["category"],
        unvalued_hours=spells["unvalued_hours"].sum(),
        sources=frozenset(sources),
        ongoing=end.timestamp() >= end_of_data,
        in_frost=plot_data.frost_at(costliest["start"]) if plot_data else False,
        gale=plot_data.gale_at(costliest["start"]) if plot_data else 0.0,
    )


def _icing_findings(name: str, losses: DailyLosses, derates: list[Finding]) -> list[Finding]:
    """Return a finding for each run of days with icing. A derate is left out, as in the cold it looks like ice."""
    iced_days = losses.daily[losses.daily["iced_hours"] > 0]
    for derate in derates:
        first, after_last = losses.clock.date(derate.start), losses.clock.date(derate.end)
        iced_days = iced_days[(iced_days.index < first) | (iced_days.index >= after_last)]

    starts_new_run = iced_days.index.to_series().diff() > LIMITS.max_step_between_iced_days
    findings = []
    for _, days in iced_days.groupby(starts_new_run.cumsum()):
        lost_mwh, hours = days[["icing_mwh", "iced_hours"]].sum()
        start, end = losses.span_of_days(days.index[0], days.index[-1])
        findings.append(Finding(kind="icing", turbines=(name,), start=start, end=end, lost_mwh=lost_mwh, hours=hours))
    return findings
