"""The settings of the cleaning rules: the `clean` section of a config, and the keywords of `annpc.clean`."""

from datetime import date
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from annpc.errors import AnnpcError
from annpc.scada.options import StatusLog
from annpc.settings import Settings, as_list


def iso_time(value: Any) -> str:
    """Return a time as ISO text in UTC. Only unambiguous forms are accepted, such as 2024-01-31 13:50."""
    try:
        stamp = pd.Timestamp(value) if isinstance(value, date) else pd.to_datetime(str(value), format="ISO8601")
    except ValueError:
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise AnnpcError(f'"{value}" is not a time such as 2024-01-31 or 2024-01-31 13:50.')
    in_utc = stamp.tz_convert("UTC") if stamp.tz else stamp.tz_localize("UTC")
    return str(in_utc.isoformat())


def _checked_period(period: tuple[str, str]) -> tuple[str, str]:
    start, end = period
    if start >= end:
        raise ValueError(f"a period must end after it starts; this one is {start} to {end}.")
    return period


Time = Annotated[str, BeforeValidator(iso_time)]
Period = Annotated[tuple[Time, Time], AfterValidator(_checked_period)]
Degrees = Annotated[float, Field(ge=-360, le=360)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Rule(Settings):
    """The settings of one rule. In their place, `false` switches the rule off, and `true` takes its defaults."""

    enabled: bool = True

    @model_validator(mode="before")
    @classmethod
    def _accept_boolean(cls, value: Any) -> Any:
        return {"enabled": value} if isinstance(value, bool) else value


class OutOfRange(Rule):
    #: The lowest and highest value for any column, in its own unit. They replace the built-in range.
    limits: dict[str, tuple[float, float]] = Field(default_factory=dict)


class StuckSensor(Rule):
    #: 10-minute periods for which a value must stay exactly the same.
    rows: int = Field(default=6, ge=2)


class Stopped(Rule):
    #: Share of rated. A turbine with no more power is standing.
    power: Share = 0.005
    #: Degrees. Blades with more pitch are feathered.
    pitch: float = 40


class Curtailment(Rule):
    #: 10-minute periods for which the power must hold a level.
    rows: int = Field(default=3, ge=2)
    #: Share of rated by which level power may change from one row to the next.
    tolerance: Share = 0.005
    #: Degrees over the usual pitch for that power, beyond which the blades have pitched early.
    pitch: float = Field(default=4, gt=0)


class Icing(Rule):
    #: °C. Ice is suspected only under this temperature.
    temperature: float = 2
    #: 10-minute periods for which the shortfall must last.
    rows: int = Field(default=3, ge=1)
    #: The share of the usual power that must be lost.
    loss: Share = 0.15


class Outlier(Rule):
    #: Which half of a bin the fences start from: that between the quartiles, or the narrowest.
    method: Literal["tukey", "least-median"] = "tukey"
    #: The fences' distance, in widths of that half. It is 3, not 1.5, because real scatter has long healthy tails.
    factor: float = Field(default=3, gt=0)


def _as_status_log(value: Any) -> Any:
    """Accept a bare path in place of a status log's settings."""
    return value if isinstance(value, dict | StatusLog) else {"path": value or None}


def _as_state_names(states: Any) -> list[str]:
    """Accept one state or several, as text or as numbers."""
    return [str(state) for state in as_list(states)]


class CleanOptions(Settings):
    """The settings of all the rules."""

    missing: Rule = Rule()
    out_of_range: OutOfRange = OutOfRange()
    repeated: Rule = Rule()
    stuck_sensor: StuckSensor = StuckSensor()
    stopped: Stopped = Stopped()
    status_log: Annotated[StatusLog, BeforeValidator(_as_status_log)] = StatusLog()
    #: The values of the `state` column that mean normal running. If none is listed, each state's meaning is inferred.
    normal_states: Annotated[list[str], BeforeValidator(_as_state_names)] = Field(default_factory=list)
    #: Starts and ends. The end is not included.
    excluded_periods: list[Period] = Field(default_factory=list)
    #: Wind directions [°], clockwise from the first to the second.
    excluded_sectors: list[tuple[Degrees, Degrees]] = Field(default_factory=list)
    #: Each turbine's position in metres east and north, from which the waked sectors are excluded.
    layout: dict[str, tuple[float, float]] = Field(default_factory=dict)
    curtailment: Curtailment = Curtailment()
    icing: Icing = Icing()
    outlier: Outlier = Outlier()
