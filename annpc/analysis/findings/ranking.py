"""Collects all findings of a report, and sorts them by their cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from annpc.analysis.charts import SiteWideLoss
from annpc.analysis.diagnosing import Diagnosis
from annpc.analysis.findings.finding import LIMITS, Finding
from annpc.analysis.findings.incidents import as_incidents
from annpc.analysis.findings.of_diagnosis import findings_of_diagnosis, one_for_each_rule, weather_findings
from annpc.analysis.findings.of_turbine import findings_of_turbine, schedule_findings, sensor_findings
from annpc.analysis.losses.calendar import HOUR
from annpc.analysis.losses.daily import DailyLosses, potential
from annpc.scada.time.epoch import as_time


@dataclass(frozen=True)
class MissingTurbine:
    """A turbine of the site that was in service, but has no row in the report's period."""

    name: str
    #: Its time in service within the report, in seconds since 1970.
    span: tuple[float, float]
    #: Its mean power in training [MW].
    usual_mw: float

    @property
    def hours(self) -> float:
        start, end = self.span
        return (end - start) / HOUR


def ranked_findings(
    losses: Mapping[str, DailyLosses],
    diagnosis: Diagnosis,
    missing: Sequence[MissingTurbine],
) -> list[Finding]:
    """Return the findings, the costliest first. No lost energy is counted in two of them."""
    candidates: list[Finding] = []
    scheduled: list[Finding] = []
    min_loss_mwh = {}
    for name, each in losses.items():
        candidates += findings_of_turbine(name, each, diagnosis.events[name])
        scheduled += schedule_findings(name, each)
        min_loss_mwh[name] = max(LIMITS.min_share_of_potential * potential(each.daily.sum()), each.daily_noise_mwh)

    findings = []
    for finding in [*as_incidents(candidates), *one_for_each_rule(scheduled), *weather_findings(losses, diagnosis)]:
        if finding.lost_mwh > max(min_loss_mwh[name] for name in finding.turbines):
            findings.append(finding)
    findings += [_of_site(loss, losses[loss.turbines[0]]) for loss in diagnosis.site_wide]
    findings += findings_of_diagnosis(losses, diagnosis)
    findings += as_incidents([_of_missing(turbine) for turbine in missing])
    for name, each in losses.items():
        findings += sensor_findings(name, each)
    return sorted(findings, key=lambda finding: finding.lost_mwh, reverse=True)


def _of_site(loss: SiteWideLoss, any_turbine: DailyLosses) -> Finding:
    start, end = any_turbine.span_of_days(loss.start, loss.end)
    return Finding(
        "site_wide", loss.turbines, start, end, loss.lost_mwh, size_percent=loss.size_percent, ongoing=loss.ongoing
    )


def _of_missing(turbine: MissingTurbine) -> Finding:
    start, end = as_time(np.array(turbine.span))
    return Finding(
        kind="missing_data",
        turbines=(turbine.name,),
        start=start,
        end=end,
        lost_mwh=turbine.hours * turbine.usual_mw,
        hours=turbine.hours,
        unvalued_hours=turbine.hours,
        is_whole_turbine=True,
    )
