"""What to flag: the `clean` section of a config, and the keywords of `clean`."""

from datetime import date
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from annpc.errors import AnnpcError
from annpc.scada.options import StatusLog
from annpc.settings import Settings, as_list


def iso_time(value: Any) -> str:
    """Accept only times that cannot be misread, such as 2024-01-31 or 2024-01-31 13:50."""
    try:
        stamp = pd.Timestamp(value) if isinstance(value, date) else pd.to_datetime(str(value), format="ISO8601")
    except ValueError:
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise AnnpcError(f'"{value}" is not a time such as 2024-01-31 or 2024-01-31 13:50.')
    return str((stamp.tz_convert("UTC") if stamp.tz else stamp.tz_localize("UTC")).isoformat())


def _in_order(period: tuple[str, str]) -> tuple[str, str]:
    if period[0] >= period[1]:
        raise ValueError(f"a period must end after it starts; this one is {period[0]} to {period[1]}.")
    return period


Time = Annotated[str, BeforeValidator(iso_time)]
Period = Annotated[tuple[Time, Time], AfterValidator(_in_order)]
Degrees = Annotated[float, Field(ge=-360, le=360)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Rule(Settings):
    """`false` switches a rule off, and `true` takes its defaults."""

    enabled: bool = True

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return {"enabled": value} if isinstance(value, bool) else value


class OutOfRange(Rule):
    limits: dict[str, tuple[float, float]] = Field(default_factory=dict)


class StuckSensor(Rule):
    rows: int = Field(default=6, ge=2)


class Stopped(Rule):
    power: Share = 0.005
    pitch: float = 40


class Curtailment(Rule):
    rows: int = Field(default=3, ge=2)
    tolerance: Share = 0.005
    pitch: float = Field(default=4, gt=0)


class Icing(Rule):
    temperature: float = 2
    rows: int = Field(default=3, ge=1)
    loss: Share = 0.15


class Outlier(Rule):
    method: Literal["tukey", "least-median"] = "tukey"
    factor: float = Field(default=3, gt=0)


def _log(value: Any) -> Any:
    return value if isinstance(value, dict | StatusLog) else {"path": value or None}


class CleanOptions(Settings):
    missing: Rule = Rule()
    out_of_range: OutOfRange = OutOfRange()
    repeated: Rule = Rule()
    stuck_sensor: StuckSensor = StuckSensor()
    stopped: Stopped = Stopped()
    status_log: Annotated[StatusLog, BeforeValidator(_log)] = StatusLog()
    normal_states: Annotated[list[str], BeforeValidator(lambda states: [str(each) for each in as_list(states)])] = (
        Field(default_factory=list)
    )
    excluded_periods: list[Period] = Field(default_factory=list)
    excluded_sectors: list[tuple[Degrees, Degrees]] = Field(default_factory=list)
    layout: dict[str, tuple[float, float]] = Field(default_factory=dict)
    curtailment: Curtailment = Curtailment()
    icing: Icing = Icing()
    outlier: Outlier = Outlier()
