"""The findings that rest on a diagnosis: weather, schedules, low curves, changes of control and trends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from annpc.analysis.diagnosing import Diagnosis
from annpc.analysis.findings.finding import Finding, Kind
from annpc.analysis.findings.incidents import combined
from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.losses.undeclared_schedules import UndeclaredSchedule
from annpc.cleaning.options import minutes_of
from annpc.physics.angles import signed_angle

#: Degrees, of the compass or of the clock's 24 hours. Two turbines keep to one rule if its ends are no further apart.
MAX_DIFFERENCE_OF_RULES = 20
_DEGREES_PER_MINUTE = 360 / (24 * 60)


def findings_of_diagnosis(losses: Mapping[str, DailyLosses], diagnosis: Diagnosis) -> list[Finding]:
    """Return the low curves, the changes of control and the declines. They are listed whatever they cost."""
    findings = []
    for low in diagnosis.low_curves:
        dates = losses[low.name].daily.index
        span = losses[low.name].span_of_days(dates[0], dates[-1])
        kind: Kind = "weak_turbine" if low.other_signs else "sensor"
        findings.append(Finding(kind, (low.name,), *span, low.lost_mwh if low.other_signs else 0.0, basis=low))

    for name, turbine in losses.items():
        for change in diagnosis.control_changes[name]:
            span = turbine.span_of_days(change.start, change.end)
            findings.append(Finding("control_change", (name,), *span, 0.0, ongoing=change.ongoing, basis=change))
        trend = diagnosis.trends.get(name)
        if trend and trend.is_decline:
            span = turbine.span_of_days(*turbine.days_with_history.index[[0, -1]])
            findings.append(Finding("degradation", (name,), *span, trend.lost_mwh, basis=trend))
    return findings


def weather_findings(losses: Mapping[str, DailyLosses], diagnosis: Diagnosis) -> list[Finding]:
    """A spell is icing unless a thermometer shows that there was no frost."""
    findings = []
    for spell in diagnosis.weather:
        names = [name for name in spell.lost if name in losses]
        if not names:
            continue
        turbines = [losses[name] for name in names]
        dates = spell.lost.index
        lost_mwh = sum(spell.lost[name][losses[name].daily.index[0] :].sum() for name in names)
        with_thermometer = [each.plot_data for each in turbines if each.plot_data and each.plot_data.frost is not None]
        in_frost = any(each.frost_at(date) for each in with_thermometer for date in dates)
        kind: Kind = "site_wide" if with_thermometer and not in_frost else "icing"
        span = turbines[0].span_of_days(dates[0], dates[-1])
        findings.append(Finding(kind, tuple(names), *span, lost_mwh, in_frost=in_frost, basis=spell))
    return findings


def one_for_each_rule(findings: Sequence[Finding]) -> list[Finding]:
    """Merge the schedules of turbines that keep to one rule. The costliest gives its ranges."""
    groups: list[list[Finding]] = []
    for finding in sorted(findings, key=lambda finding: finding.lost_mwh, reverse=True):
        group = next((group for group in groups if _is_one_rule(group[0].basis, finding.basis)), None)
        if group is None:
            groups.append([finding])
        else:
            group.append(finding)
    return [replace(combined(group), ongoing=False) for group in groups]


def _is_one_rule(first: object, second: object) -> bool:
    assert isinstance(first, UndeclaredSchedule) and isinstance(second, UndeclaredSchedule)
    first_ends, second_ends = _ends_as_angles(first), _ends_as_angles(second)
    if first.cause != second.cause or not first_ends.index.equals(second_ends.index):
        return False
    return bool((abs(signed_angle((first_ends - second_ends).to_numpy())) <= MAX_DIFFERENCE_OF_RULES).all())


def _ends_as_angles(schedule: UndeclaredSchedule) -> pd.Series:
    hours = [_DEGREES_PER_MINUTE * minutes_of(time) for time in schedule.conditions.get("hours", ())]
    directions = schedule.conditions.get("wind_direction", [])
    return pd.Series([*hours, *directions], ["hours"] * len(hours) + ["direction"] * len(directions), float)
