"""How to read an export: the `read` section of a config, and the keywords of `read_scada`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator

from annpc.errors import quoted, suggest
from annpc.scada.time.timestamps import parse_zone
from annpc.scada.units import checked_unit
from annpc.schema import COLUMNS, SIGNALS
from annpc.settings import Settings, as_list

Paths = Annotated[list[Path], BeforeValidator(as_list)]
Names = Annotated[list[str], BeforeValidator(as_list)]


class FileOptions(Settings):
    columns: dict[str, str | None] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    heights: dict[PositiveFloat, str] = Field(default_factory=dict)
    keep: Names = Field(default_factory=list)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    day_first: bool | None = None
    time_zone: str | None = None
    stamp: Literal["start", "end"] | None = None

    @field_validator("columns")
    @classmethod
    def _canonical_columns(cls, columns: dict[str, str | None]) -> dict[str, str | None]:
        for column in columns.keys() - {*COLUMNS, "date"}:
            raise ValueError(f"{quoted([column])} is not a canonical column. {suggest(column, COLUMNS)}")
        return columns

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        for column in units.keys() - SIGNALS.keys():
            raise ValueError(f"{quoted([column])} is not a canonical column. {suggest(column, SIGNALS)}")
        return {column: checked_unit(column, unit) for column, unit in units.items()}

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None:
            parse_zone(zone)
        return zone


class JoinOptions(FileOptions):
    """A mast or reanalysis file."""

    path: Paths


def _joins(value: Any) -> list[Any]:
    return [{"path": item} if isinstance(item, str | Path) else item for item in as_list(value)]


class ReadOptions(FileOptions):
    join: Annotated[list[JoinOptions], BeforeValidator(_joins)] = Field(default_factory=list)
    altitude: float | None = Field(default=None, ge=-500, le=6000)
    shear: Literal["exponent", "gradient"] = "exponent"
    resample: bool = True
    min_coverage: float = Field(default=0.8, gt=0, le=1)
    overlap: bool = False


class StatusLog(Settings):
    path: Paths = Field(default_factory=list)
    statuses: Names = Field(default_factory=list)
    day_first: bool | None = None
    time_zone: str | None = None
