"""The config of a fleet: that of a run, and the keys that only a fleet has."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from annpc.cleaning.options import Time
from annpc.scada.formats.sources import find_files
from annpc.settings import Settings
from annpc.site.neighbour_selection import MAX_NEIGHBOURS
from annpc.workflow.config import RunConfig, TurbineName, section_from_bool
from annpc.workflow.monitoring_files import ReportConfig, path_as_text


class MonitoredPeriod(Settings):
    """The rows whose losses are worked out. By default, all."""

    start: Time | None = None
    end: Time | None = None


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

    @property
    def wants_report(self) -> bool:
        """A budget or a price is for the owner's report, and so asks for it."""
        return self.monitor is not None or self.budget is not None or self.price is not None

    def layout_files(self) -> list[Path]:
        return find_files([self.layout]) if self.layout else []

    def other_files(self) -> list[Path]:
        """Return the input files that are neither exports, masts nor logs."""
        return [*self.layout_files(), *self.budget_files()]
