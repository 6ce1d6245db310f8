"""The findings of the owner's report: the few costliest losses that exceed the normal scatter of the energy.

1. Each turbine's lasting losses, stops, curtailments and spells of icing become candidates, if they exceed its noise.
2. Candidates that several turbines had at the same time, as in a grid outage, are merged into one.
3. The costliest are kept.

A spell is one unbroken stop or curtailment: a row of `DailyLosses.stops`.
"""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.monitoring import Monitoring, SiteSummary
from annpc.analysis.waterfall import potential
from annpc.physics.constants import HOURS_PER_DAY, KWH_PER_MWH

Kind = Literal["stop", "curtailment", "icing", "derate", "underperformance"]


@dataclass(frozen=True)
class FindingLimits:
    """Thresholds for grouping losses into findings, and for listing them."""

    #: Findings. The report lists no more, so that the reader knows where to start.
    max_findings: int = 5
    #: Of a turbine's potential in the period. A smaller loss is not worth a visit.
    min_share_of_potential: float = 0.002
    #: Spells with no logged reason that are no further apart are taken to have one cause.
    max_gap_between_spells: timedelta = timedelta(days=1)
    #: Of the costliest spell of such a group. A smaller spell is left out, as it would only stretch the dates.
    min_share_of_costliest_spell: float = 0.02
    #: Days with icing that are no further apart are one finding, so a single day without ice does not split it.
    max_step_between_iced_days: timedelta = timedelta(days=2)
    #: Turbines share a cause if both their starts and their ends are this close.
    max_offset: timedelta = timedelta(hours=2)
    #: Of the duration. It takes the place of `max_offset` where it is longer, as a long outage ends less sharply.
    max_offset_share: float = 0.2
    #: Turbines whose stops begin this close together share a trip, however long each then takes to restart.
    max_trip_offset: timedelta = timedelta(minutes=20)


LIMITS = FindingLimits()
MIN_FINDING_SHARE = LIMITS.min_share_of_potential

_DAY = pd.Timedelta(days=1)
_ROUNDING_ERROR_MWH = 1e-6


@dataclass(frozen=True)
class Finding:
    """One loss, of one turbine or of several at the same time."""

    kind: Kind
    turbines: tuple[str, ...]
    start: pd.Timestamp
    #: Not included.
    end: pd.Timestamp
    lost_mwh: float
    #: The hours stopped, curtailed or iced, summed over its turbines.
    hours: float = 0.0
    #: The number of separate stops or curtailments.
    spells: int = 1
    #: The reason in the status log, if it has one.
    reason: str = ""
    #: What the lost energy of its spells was estimated from.
    sources: frozenset[str] = frozenset()
    #: Of a lasting loss: its share of the expected energy.
    size_percent: float = 0.0
    #: Of a lasting loss: how much noise alone could explain, at 95%.
    noise_mwh: float = 0.0
    #: Of a lasting loss: whether the neighbours' power confirms it.
    confirmed: bool = False
    #: Whether it was not over at the end of the data.
    ongoing: bool = False
    #: Whether its costliest spell began on a day of frost.
    in_frost: bool = False
    #: The wind speed when its costliest spell began [m/s], if that was a gale; else zero.
    gale: float = 0.0
    #: Of a lasting loss: the largest shift of the wind vane during it [°], or zero.
    vane_shift: float = 0.0


def find_costliest_losses(monitoring: Monitoring, summary: SiteSummary) -> list[Finding]:
    """Return the findings, the costliest first. No lost energy is counted in two of them."""
    candidates: list[Finding] = []
    min_loss_mwh = {}
    for name, losses in summary.losses.items():
        events = monitoring.events[monitoring.events["turbine_id"] == name]
        candidates += _findings_of_turbine(name, losses, events)
        potential_mwh = potential(losses.daily.sum())
        min_loss_mwh[name] = max(LIMITS.min_share_of_potential * potential_mwh, _daily_noise_mwh(losses))

    findings = []
    for finding in _merge_simultaneous(candidates):
        if finding.lost_mwh > max(min_loss_mwh[name] for name in finding.turbines):
            findings.append(finding)
    findings.sort(key=lambda finding: finding.lost_mwh, reverse=True)
    return findings[: LIMITS.max_findings]


def _findings_of_turbine(name: str, losses: DailyLosses, events: pd.DataFrame) -> list[Finding]:
    """Return the losses that exceed the noise: that of its days for a lasting loss, and of one day for any other."""
    lasting = _lasting_loss_findings(name, losses, events)
    derates = [finding for finding in lasting if finding.kind == "derate"]
    others = _spell_findings(name, losses, derates) + _icing_findings(name, losses, derates)

    daily_noise_mwh = _daily_noise_mwh(losses)
    findings = [finding for finding in lasting if finding.lost_mwh > finding.noise_mwh]
    findings += [finding for finding in others if finding.lost_mwh > daily_noise_mwh]
    return findings


def _daily_noise_mwh(losses: DailyLosses) -> float:
    """Return the half-width of the 95% interval for the turbine's energy on one usual day."""
    usual_day_mwh = losses.noise.usual_power * losses.rated_power * HOURS_PER_DAY / KWH_PER_MWH
    return losses.noise.half_width_of_total(np.array([usual_day_mwh]), losses.rated_power)


def _lasting_loss_findings(name: str, losses: DailyLosses, events: pd.DataFrame) -> list[Finding]:
    """Return a finding for each of the turbine's rows of `Monitoring.events`."""
    vane_events = losses.sensor_events.query("sensor == 'vane' and unit == '°'")
    findings = []
    for event in events.itertuples():
        days = losses.daily[event.start : event.end]
        end = event.end + _DAY  # an event's end is its last day
        # Only a derate's cost includes curtailment, and so exceeds the unexplained loss of its days.
        is_derate = event.lost_mwh > days["unexplained_mwh"].sum() + _ROUNDING_ERROR_MWH
        overlaps_event = (vane_events["start"] < end) & (vane_events["end"] > event.start)
        finding = Finding(
            kind="derate" if is_derate else "underperformance",
            turbines=(name,),
            start=event.start,
            end=end,
            lost_mwh=event.lost_mwh,
            size_percent=event.size_percent,
            noise_mwh=losses.noise.half_width_of_total(days["running_expected_mwh"].to_numpy(), losses.rated_power),
            confirmed=event.confirmed,
            ongoing=event.ongoing,
            vane_shift=max(vane_events["size"][overlaps_event], key=abs, default=0.0),
        )
        findings.append(finding)
    return findings


def _spell_findings(name: str, losses: DailyLosses, derates: list[Finding]) -> list[Finding]:
    """Group the stops and curtailments: by their logged reason, or by closeness in time where they have none."""
    spells = losses.stops.fillna({"reason": ""})
    for derate in derates:
        # Curtailment during a derate is already in the derate's cost.
        outside_derate = (spells["end"] <= derate.start) | (spells["start"] >= derate.end)
        spells = spells[(spells["cause"] == "stop") | outside_derate]

    daily_noise_mwh = _daily_noise_mwh(losses)
    findings = []
    for (_, reason), same_reason in spells.groupby(["cause", "reason"]):
        group_number = pd.Series(0, index=same_reason.index) if reason else _group_close_spells(same_reason)
        group_mwh = same_reason["lost_mwh"].groupby(group_number).transform("sum")
        for _, group in same_reason[group_mwh > daily_noise_mwh].groupby(group_number):
            counted = group if reason else _without_minor_spells(group)
            findings.append(_finding_from_spells(name, losses, counted))
    return findings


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
        sources=frozenset(sources),
        ongoing=end.timestamp() >= end_of_data,
        in_frost=plot_data.frost_at(costliest["start"]) if plot_data else False,
        gale=plot_data.gale_at(costliest["start"]) if plot_data else 0.0,
    )


def _icing_findings(name: str, losses: DailyLosses, derates: list[Finding]) -> list[Finding]:
    """Return a finding for each run of days with icing. A derate is left out, as in the cold it looks like ice."""
    iced_days = losses.daily[losses.daily["iced_hours"] > 0]
    for derate in derates:
        iced_days = iced_days[(iced_days.index < derate.start) | (iced_days.index >= derate.end)]

    starts_new_run = iced_days.index.to_series().diff() > LIMITS.max_step_between_iced_days
    findings = []
    for _, days in iced_days.groupby(starts_new_run.cumsum()):
        lost_mwh, hours = days[["icing_mwh", "iced_hours"]].sum()
        end = days.index[-1] + _DAY
        findings.append(
            Finding(kind="icing", turbines=(name,), start=days.index[0], end=end, lost_mwh=lost_mwh, hours=hours)
        )
    return findings


def _merge_simultaneous(findings: list[Finding]) -> list[Finding]:
    """Merge the findings of single turbines that have a common cause, such as a grid outage or a frost."""
    merged: list[Finding] = []
    for finding in sorted(findings, key=lambda finding: finding.start):
        for position, earlier in enumerate(merged):
            if _have_common_cause(earlier, finding):
                merged[position] = _combine(earlier, finding)
                break
        else:
            merged.append(finding)
    return merged


def _have_common_cause(earlier: Finding, later: Finding) -> bool:
    """Return whether a single turbine's finding belongs to one that began no later. Lasting losses never do."""
    is_alike = earlier.kind == later.kind and earlier.reason == later.reason
    is_another_turbine = later.turbines[0] not in earlier.turbines
    overlaps = later.start < earlier.end
    if not (is_alike and is_another_turbine and overlaps):
        return False
    if earlier.kind == "icing":
        return True
    if earlier.kind not in ("stop", "curtailment"):
        return False

    start_offset = later.start - earlier.start
    end_offset = abs(later.end - earlier.end)
    max_offset = max(LIMITS.max_offset, LIMITS.max_offset_share * (earlier.end - earlier.start))
    return max(start_offset, end_offset) <= max_offset or start_offset <= LIMITS.max_trip_offset


def _combine(earlier: Finding, later: Finding) -> Finding:
    return replace(
        earlier,
        turbines=tuple(sorted(earlier.turbines + later.turbines)),
        end=max(earlier.end, later.end),
        lost_mwh=earlier.lost_mwh + later.lost_mwh,
        hours=earlier.hours + later.hours,
        spells=earlier.spells + later.spells,
        sources=earlier.sources | later.sources,
        ongoing=earlier.ongoing or later.ongoing,
        gale=max(earlier.gale, later.gale),
    )
