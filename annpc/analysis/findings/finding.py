"""The record of one finding, and the thresholds for making and listing them."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, NamedTuple

import pandas as pd

from annpc.analysis.diagnosis.control_changes import ControlChange
from annpc.analysis.diagnosis.like_turbines import LowCurve
from annpc.analysis.diagnosis.signatures import Signature
from annpc.analysis.diagnosis.trend import Trend
from annpc.analysis.diagnosis.weather import WeatherSpell
from annpc.analysis.losses.undeclared_schedules import UndeclaredSchedule

Kind = Literal[
    "stop",
    "curtailment",
    "icing",
    "lasting_loss",
    "site_wide",
    "missing_data",
    "sensor",
    "schedule",
    "weak_turbine",
    "control_change",
    "degradation",
]
Basis = Signature | ControlChange | LowCurve | Trend | WeatherSpell | UndeclaredSchedule


@dataclass(frozen=True)
class FindingLimits:
    """Thresholds for grouping losses into findings, and for listing them."""

    #: Findings. A page shows no more, so that the reader knows where to start.
    max_findings: int = 5
    #: Of a turbine's potential in the period. A smaller loss is not worth a visit.
    min_share_of_potential: float = 0.002
    #: Spells with no logged reason that are no further apart are taken to have one cause.
    max_gap_between_spells: timedelta = timedelta(days=1)
    #: Of the costliest spell of such a group. A smaller spell is left out, as it would only stretch the dates.
    min_share_of_costliest_spell: float = 0.02
    #: Days with icing that are no further apart are one finding, so a single day without ice does not split it.
    max_step_between_iced_days: timedelta = timedelta(days=2)


LIMITS = FindingLimits()
MIN_FINDING_SHARE = LIMITS.min_share_of_potential


@dataclass(frozen=True)
class Finding:
    """One loss, of one turbine or of several at the same time."""

    kind: Kind
    turbines: tuple[str, ...]
    start: pd.Timestamp
    #: Not included.
    end: pd.Timestamp
    #: Within the report. It includes the `unvalued_hours` at the turbines' usual power.
    lost_mwh: float
    #: The hours stopped, curtailed or iced, summed over its turbines.
    hours: float = 0.0
    #: The number of separate stops or curtailments.
    spells: int = 1
    #: The reason in the status log, if it has one.
    reason: str = ""
    #: How many other reasons the log gives for it.
    other_reasons: int = 0
    category: str = "unknown"
    #: Those of its hours for which nothing shows the wind.
    unvalued_hours: float = 0.0
    #: Of missing data: whether the turbine has no row at all.
    is_whole_turbine: bool = False
    #: Of a sensor fault: its sensor, and the size and unit of its largest spell.
    sensor: tuple[str, float, str] = ("", 0.0, "")
    #: What the lost energy of its spells was estimated from.
    sources: frozenset[str] = frozenset()
    #: Of a lasting loss: its share of the expected energy.
    size_percent: float = 0.0
    #: Of a lasting loss: whether the neighbours' power confirms it.
    confirmed: bool = False
    #: Whether it was not over at the end of the data.
    ongoing: bool = False
    #: Whether its costliest spell began on a day of frost.
    in_frost: bool = False
    #: The wind speed when its costliest spell began [m/s], if that was a gale; else zero.
    gale: float = 0.0
    #: Of a lasting loss: whether it is a limit on the power, whose curtailment it takes in.
    is_derate: bool = False
    #: The diagnosis that it rests on, which its words and its figure come from.
    basis: Basis | None = None

    @property
    def is_sensor_event(self) -> bool:
        return self.kind == "sensor" and self.basis is None


class FindingText(NamedTuple):
    """The texts of one finding."""

    title: str
    #: How annpc knows. The report shows it under "Evidence".
    explanation: str
    next_step: str
