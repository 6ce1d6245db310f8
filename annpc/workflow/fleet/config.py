"""The config of a fleet: that of a run, and the keys that only a fleet has."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from annpc.cleaning.options import Time, with_times_in_zone
from annpc.scada.formats.sources import existing_input_files, find_files
from annpc.scada.time.period import ReportPeriod
from annpc.settings import Settings
from annpc.site.neighbour_selection import MAX_NEIGHBOURS
from annpc.workflow.config import RunConfig, TurbineName, section_from_bool
from annpc.workflow.monitoring_files import ReportConfig, path_as_text


class MonitoredPeriod(Settings):
    """The period of the report; by default, all the rows. Earlier rows are its history."""

    start: Time | None = None
    end: Time | None = None

    @property
    def period(self) -> ReportPeriod:
        return ReportPeriod(self.start, self.end)


def _as_count(value: Any) -> Any:
    """Let `true` stand for all the neighbours that there may be, and `false` for none."""
    if isinstance(value, bool):
        return MAX_NEIGHBOURS if value else 0
    return value


class FleetConfig(RunConfig, ReportConfig):
    turbines: dict[TurbineName, dict[str, Any]] = Field(default_factory=dict)  # their own settings, on top of the rest
    monitor: Annotated[MonitoredPeriod | None, BeforeValidator(section_from_bool)] = None
    neighbours: Annotated[int, BeforeValidator(_as_count)] = Field(default=MAX_NEIGHBOURS, ge=0, le=MAX_NEIGHBOURS)
    layout: Annotated[str | None, BeforeValidator(path_as_text)] = None
    meter: Annotated[str | None, BeforeValidator(path_as_text)] = None  # for the farm's curve

    @model_validator(mode="before")
    @classmethod
    def _read_period_by_site_clock(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and isinstance(values.get("monitor"), Mapping):
            period = with_times_in_zone(values["monitor"], ("start", "end"), values.get("time_zone"))
            return {**values, "monitor": period}
        return values

    @property
    def wants_report(self) -> bool:
        """A budget, a price or a contract is for the owner's report, and so asks for it."""
        return any(each is not None for each in (self.monitor, self.budget, self.price, self.contract))

    def layout_files(self) -> list[Path]:
        return find_files([self.layout]) if self.layout else []

    def other_files(self) -> list[Path]:
        """Return the input files that are neither exports, masts nor logs."""
        meter_files = existing_input_files([self.meter]) if self.meter else []
        return [*self.layout_files(), *self.budget_files(), *self.wind_files(), *meter_files]
