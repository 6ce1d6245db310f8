"""The user's settings for reading exports and status logs.

`ReadOptions` is the `read` section of a config, and the keywords of `read_scada`. docs/reference.md lists the keys.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator

from annpc.errors import quoted, suggest
from annpc.scada.time.timestamps import parse_zone
from annpc.scada.units import checked_unit
from annpc.schema import COLUMNS, SIGNALS
from annpc.settings import Settings, as_list

#: What the columns of a status log can hold. docs/cleaning.md explains them.
LOG_COLUMNS = (
    *("start", "end", "start_date", "end_date", "duration", "time", "active"),
    *("turbine", "status", "category", "message", "code"),
)

# Lists for which the user may also give a single item.
Paths = Annotated[list[Path], BeforeValidator(as_list)]
Names = Annotated[list[str], BeforeValidator(as_list)]


def _empty_if_none(section: Any) -> Any:
    """A section of a config whose lines are all comments reads as None."""
    return {} if section is None else section


Headers = Annotated[dict[str, str | None], BeforeValidator(_empty_if_none)]
Units = Annotated[dict[str, str], BeforeValidator(_empty_if_none)]


class FileOptions(Settings):
    """How to read one kind of file. What is not set is detected from the file."""

    #: From a canonical column to its header in the file. None leaves the signal out.
    columns: Headers = Field(default_factory=dict)
    #: From a canonical column to its unit in the file.
    units: Units = Field(default_factory=dict)
    #: From a height [m] to the header of the wind speed there.
    heights: dict[PositiveFloat, str] = Field(default_factory=dict)
    #: Further numeric columns to keep.
    keep: Names = Field(default_factory=list)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    day_first: bool | None = None
    #: The zone, or the offset from UTC, of times that state none.
    time_zone: str | None = None
    #: Whether a timestamp marks the start or the end of its period.
    stamp: Literal["start", "end"] | None = None

    @field_validator("columns")
    @classmethod
    def _check_columns(cls, columns: dict[str, str | None]) -> dict[str, str | None]:
        for column in columns:
            if column not in COLUMNS and column != "date":
                raise ValueError(f"{quoted([column])} is not a canonical column. {suggest(column, COLUMNS)}")
        return columns

    @field_validator("units")
    @classmethod
    def _check_units(cls, units: dict[str, str]) -> dict[str, str]:
        for column in units:
            if column not in SIGNALS:
                raise ValueError(f"{quoted([column])} is not a canonical column. {suggest(column, SIGNALS)}")
        return {column: checked_unit(column, unit) for column, unit in units.items()}

    @field_validator("time_zone")
    @classmethod
    def _check_time_zone(cls, zone: str | None) -> str | None:
        if zone is not None:
            parse_zone(zone)
        return zone


class JoinOptions(FileOptions):
    """A mast or reanalysis file, whose signals are added to the turbine's."""

    path: Paths


def _expand_bare_paths(joins: Any) -> list[Any]:
    """Let a path alone stand for a join with no other settings."""
    return [{"path": join} if isinstance(join, str | Path) else join for join in as_list(joins)]


class ReadOptions(FileOptions):
    """How to read a turbine's export, and what to join to it and derive from it."""

    join: Annotated[list[JoinOptions], BeforeValidator(_expand_bare_paths)] = Field(default_factory=list)
    #: Metres above sea level. It gives the air density where there is no pressure signal.
    altitude: float | None = Field(default=None, ge=-500, le=6000)
    #: Whether the derived shear is a power-law exponent or a gradient [1/s].
    shear: Literal["exponent", "gradient"] = "exponent"
    #: Whether faster data is averaged over 10 minutes.
    resample: bool = True
    #: The share of its samples without which a 10-minute mean is missing.
    min_coverage: float = Field(default=0.8, gt=0, le=1)
    #: Whether a 10-minute window starts every 2 minutes.
    overlap: bool = False


Category = Literal["fault", "maintenance", "grid", "icing", "standby", "unknown", "environment", "order"]
#: Besides a category, an event may be a wait for the wind, or of no consequence.
Meaning = Literal[Category, "wind", "ignore"]


class StatusLog(Settings):
    """Where the status logs are, and how to read them."""

    path: Paths = Field(default_factory=list)
    #: The statuses or categories of the events that count. If empty, they are recognised by their words.
    statuses: Names = Field(default_factory=list)
    #: From what a column holds to its header, where that is not recognised. None leaves a column out.
    columns: Headers = Field(default_factory=dict)
    #: From a part of a message or status, or a code, to its category.
    meanings: dict[Annotated[str, Field(min_length=1)], Meaning] = Field(default_factory=dict)
    encoding: str | None = None
    sheet: str | None = None
    day_first: bool | None = None
    time_zone: str | None = None

    @field_validator("columns")
    @classmethod
    def _check_columns(cls, columns: dict[str, str | None]) -> dict[str, str | None]:
        for column in columns:
            if column not in LOG_COLUMNS:
                raise ValueError(f"{quoted([column])} is not a column of a log. {suggest(column, LOG_COLUMNS)}")
        return columns
