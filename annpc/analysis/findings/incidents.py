"""Merges the findings of single turbines that are one incident, such as a grid outage, a storm or a frost.

1. Findings that begin and end together are merged.
2. An incident of several turbines then takes in what else began during it. In a storm, turbines trip one after another,
   and some stay down for days.
"""

from dataclasses import dataclass, replace
from datetime import timedelta

import pandas as pd

from annpc.analysis.findings.finding import Finding


@dataclass(frozen=True)
class IncidentLimits:
    """Thresholds for taking several findings as one."""

    #: Turbines share a cause if both their starts and their ends are this close.
    max_offset: timedelta = timedelta(hours=2)
    #: Of the duration. It takes the place of `max_offset` where it is longer, as a long outage ends less sharply.
    max_offset_share: float = 0.2
    #: Turbines whose stops begin this close together share a trip, however long each then takes to restart.
    max_trip_offset: timedelta = timedelta(minutes=20)
    #: Turbines. Two may stop together by chance, but so many point to the weather or the grid.
    min_turbines: int = 3
    #: A front takes some hours to build up. A finding that starts so long before such an incident belongs to it.
    max_lead: timedelta = timedelta(hours=12)
    #: No storm lasts longer. A later stop has its own cause, even if turbines are still down.
    max_duration: timedelta = timedelta(days=3)


LIMITS = IncidentLimits()
_KINDS_WITH_SPELLS = ("stop", "curtailment", "missing_data")


def as_incidents(findings: list[Finding]) -> list[Finding]:
    """Merge single turbines' findings. Lasting losses and sensor faults stay each turbine's own."""
    groups: list[list[Finding]] = []
    for finding in sorted(findings, key=lambda finding: finding.start):
        group = next((group for group in groups if _are_simultaneous(group, finding)), None)
        if group is None:
            groups.append([finding])
        else:
            group.append(finding)

    groups.sort(key=_turbine_count, reverse=True)
    incidents = []
    while groups:
        incident = groups.pop(0)
        if _turbine_count(incident) >= LIMITS.min_turbines:
            taken_in = [group for group in groups if _began_during(incident, group[0])]
            groups = [group for group in groups if not _began_during(incident, group[0])]
            incident = [*incident, *(finding for group in taken_in for finding in group)]
        incidents.append(combined(incident))
    return incidents


def _turbine_count(group: list[Finding]) -> int:
    return len({finding.turbines for finding in group})


def _are_simultaneous(group: list[Finding], later: Finding) -> bool:
    """Return whether a finding belongs to a group of other turbines' that began no later."""
    first = group[0]
    end = max(finding.end for finding in group)
    is_another_turbine = all(finding.turbines != later.turbines for finding in group)
    if not (first.kind == later.kind and is_another_turbine and later.start < end):
        return False
    if first.kind not in _KINDS_WITH_SPELLS:
        return first.kind == "icing"
    if not _may_share_cause(first, later):
        return False
    start_offset = later.start - first.start
    if start_offset <= LIMITS.max_trip_offset and first.kind != "missing_data":
        return True
    max_offset = max(LIMITS.max_offset, LIMITS.max_offset_share * (end - first.start))
    return first.reason == later.reason and max(start_offset, abs(later.end - end)) <= max_offset


def _began_during(incident: list[Finding], other: Finding) -> bool:
    first = incident[0]
    if first.kind != other.kind or first.kind not in ("stop", "curtailment") or not _may_share_cause(first, other):
        return False
    usual_end = pd.Series([finding.end for finding in incident]).median()
    last_start = min(usual_end + LIMITS.max_lead, first.start + LIMITS.max_duration)
    return bool(
        first.start - LIMITS.max_lead <= other.start <= last_start and other.end > first.start - LIMITS.max_lead
    )


def _may_share_cause(first: Finding, other: Finding) -> bool:
    """One storm raises different alarms on different turbines. But two known categories are two causes."""
    return first.reason == other.reason or (first.kind == "stop" and _is_one_category(first, other))


def _is_one_category(first: Finding, other: Finding) -> bool:
    return first.category == other.category or "unknown" in (first.category, other.category)


def combined(findings: list[Finding]) -> Finding:
    """The costliest of them gives the reason and the category."""
    costliest = max(findings, key=lambda finding: finding.lost_mwh)
    return replace(
        costliest,
        turbines=tuple(sorted({name for finding in findings for name in finding.turbines})),
        start=min(finding.start for finding in findings),
        end=max(finding.end for finding in findings),
        lost_mwh=sum(finding.lost_mwh for finding in findings),
        unvalued_hours=sum(finding.unvalued_hours for finding in findings),
        hours=sum(finding.hours for finding in findings),
        spells=sum(finding.spells for finding in findings),
        other_reasons=len({finding.reason for finding in findings} - {"", costliest.reason}),
        sources=frozenset().union(*(finding.sources for finding in findings)),
        ongoing=any(finding.ongoing for finding in findings),
        gale=max(finding.gale for finding in findings),
    )
