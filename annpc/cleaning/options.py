"""The settings of the cleaning rules: the `clean` section of a config, and the keywords of `annpc.clean`."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from annpc.errors import AnnpcError
from annpc.scada.options import Names, StatusLog
from annpc.scada.time.site_clock import SiteClock
from annpc.scada.time.timestamps import parse_zone
from annpc.settings import Settings, as_list


def iso_time(value: Any, zone: str | None = None) -> str:
    """Return a time as ISO text in UTC. Only unambiguous forms are accepted, such as 2024-01-31 13:50.

    One with no offset is in `zone`, or else in UTC.
    """
    try:
        stamp = pd.Timestamp(value) if isinstance(value, date) else pd.to_datetime(str(value), format="ISO8601")
    except ValueError:
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise AnnpcError(f'"{value}" is not a time such as 2024-01-31 or 2024-01-31 13:50.')
    moment = stamp if stamp.tz else SiteClock(zone).moment(stamp)
    return str(moment.tz_convert("UTC").isoformat())


def with_times_in_zone(values: Mapping[str, Any], keys: tuple[str, ...], zone: Any) -> dict[str, Any]:
    """Return settings in which the times under these keys are read by the site's clock."""
    if not zone:
        return dict(values)
    return {**values, **{key: iso_time(values[key], str(zone)) for key in keys if values.get(key) is not None}}


def _checked_zone(name: str) -> str:
    parse_zone(name)
    return name


def _checked_period(period: tuple[str, str]) -> tuple[str, str]:
    start, end = period
    if start >= end:
        raise ValueError(f"a period must end after it starts; this one is {start} to {end}.")
    return period


Time = Annotated[str, BeforeValidator(iso_time)]
Zone = Annotated[str, AfterValidator(_checked_zone)]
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


def _as_clock_time(value: Any) -> Any:
    """Accept a whole hour too. YAML reads 20:00 without quotes as 1200, a number of minutes."""
    if isinstance(value, int):
        hours, minutes = (value, 0) if value <= 24 else divmod(value, 60)
        value = f"{hours:02}:{minutes:02}"
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", str(value)):
        raise ValueError(f'"{value}" is not a time of day such as "20:00".')
    return value


def minutes_of(clock_time: str) -> int:
    """Return the minutes since midnight of a time such as 20:00."""
    hours, minutes = clock_time.split(":")
    return 60 * int(hours) + int(minutes)


def _checked_range(limits: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    low, high = limits
    if low is not None and high is not None and low >= high:
        raise ValueError(f"a range goes from low to high, not from {low:g} to {high:g}.")
    return limits


ClockTime = Annotated[str, BeforeValidator(_as_clock_time)]
Range = Annotated[tuple[float | None, float | None], AfterValidator(_checked_range)]


class Schedule(Settings):
    """A declared curtailment, which applies where all of its conditions hold. An end of a range may be None."""

    name: str = Field(min_length=1)
    category: Literal["environment", "order"] = "environment"
    turbines: Names = Field(default_factory=list)
    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], BeforeValidator(as_list)] = Field(default_factory=list)
    #: By the site's clock. They may pass midnight, and the end is not included.
    hours: tuple[ClockTime | None, ClockTime | None] | None = None
    wind_speed: Range | None = None  # [m/s]
    temperature: Range | None = None  # [°C]
    wind_direction: tuple[Degrees | None, Degrees | None] | None = None  # clockwise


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
    schedules: Annotated[list[Schedule], BeforeValidator(as_list)] = Field(default_factory=list)

    # A config states these facts outside this section. They stand here so that the rules and the model have them.
    time_zone: Zone | None = None
    commissioned: Time | None = None
    retired: Time | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_times_by_site_clock(cls, values: Any) -> Any:
        if not (isinstance(values, Mapping) and values.get("time_zone")):
            return values
        zone = str(values["time_zone"])
        values = with_times_in_zone(values, ("commissioned", "retired"), zone)
        periods = values.get("excluded_periods")
        if isinstance(periods, list | tuple) and all(isinstance(period, list | tuple) for period in periods):
            values["excluded_periods"] = [[iso_time(time, zone) for time in period] for period in periods]
        return values

    @model_validator(mode="after")
    def _check_service(self) -> Self:
        if self.commissioned and self.retired and self.retired <= self.commissioned:
            raise ValueError("retired must come after commissioned.")
        return self

    @property
    def clock(self) -> SiteClock:
        return SiteClock(self.time_zone)
