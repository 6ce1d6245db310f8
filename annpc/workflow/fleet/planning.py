"""From a fleet's config to one job a turbine."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, Field

from annpc.cleaning.options import Time
from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError, quoted, suggest
from annpc.output.guard import Destination
from annpc.output.scratch import Scratch
from annpc.scada.formats.sources import find_files
from annpc.scada.logs.reading import holds_only_logs
from annpc.scada.reading import turbine_ids
from annpc.settings import Settings, merged
from annpc.site.folder import NEIGHBOURS, TURBINES, folder_name
from annpc.site.neighbour_selection import MAX_NEIGHBOURS
from annpc.site.sensor_events import SensorEvent
from annpc.workflow.config import BUILTIN, RunConfig, Values, switch, with_absolute_paths
from annpc.workflow.fleet.sharding import survey
from annpc.workflow.fleet_folder import DAILY, RECORD, Record
from annpc.workflow.loading import read_rows
from annpc.workflow.monitoring_files import ReportConfig, path_as_text
from annpc.workflow.training import SELECTION_FILES, configured_model, run_files


class Monitored(Settings):
    start: Time | None = None
    end: Time | None = None


def _most_or_none(value: Any) -> Any:
    return MAX_NEIGHBOURS * value if isinstance(value, bool) else value


class FleetConfig(RunConfig, ReportConfig):
    turbines: dict[str, dict[str, Any]] = Field(default_factory=dict)
    monitor: Annotated[Monitored | None, BeforeValidator(switch)] = None
    neighbours: Annotated[int, BeforeValidator(_most_or_none)] = Field(default=MAX_NEIGHBOURS, ge=0, le=MAX_NEIGHBOURS)
    layout: Annotated[str | None, BeforeValidator(path_as_text)] = None

    @property
    def monitored(self) -> bool:
        """A budget or a price is for the owner's report, and so asks for it."""
        return any(value is not None for value in (self.monitor, self.budget, self.price))

    def other_files(self) -> list[Path]:
        return [*find_files([self.layout] if self.layout else []), *self.budget_files()]


@dataclass(frozen=True)
class Testimony:
    """Where a turbine's `reference_signals` lies while the run lasts, and what to take out of its directions."""

    path: Path
    north: tuple[SensorEvent, ...] | None = None  # None if no neighbour could check it


@dataclass(frozen=True)
class Job:
    name: str
    config: RunConfig
    files: list[str]  # where its rows are to be read, which may be shards of the config's data
    folder: Path
    monitored: Monitored
    threads: int
    site: tuple[str, ...]  # every turbine of the fleet, to tell whose a log is
    rows: Path  # a passing file with its rows, once they have been read
    testimony: Testimony
    neighbours: Mapping[str, Testimony] = field(default_factory=dict)
    keeps_neighbours: bool = False  # those of an earlier run, as this one has no data of them

    def destination(self, inputs: Collection[Path]) -> Destination:
        """A file that the turbine's record lists is annpc's to write again, even if it has been damaged since."""
        record = Record.read(self.folder)
        names = [*run_files(self.config), NEIGHBOURS, DAILY, RECORD]
        outdated = [*SELECTION_FILES, DAILY, *([] if self.keeps_neighbours else [NEIGHBOURS])]
        return Destination(self.folder, names, inputs, outdated, record.files if record else ())


def plan(
    values: Values, config: FleetConfig, out: Path, scratch: Scratch, threads: int, table: pd.DataFrame | None
) -> list[Job]:
    """`values` are the settings that `config` was parsed from. A `table` stands in for its data."""
    shared = {key: value for key, value in values.items() if key in RunConfig.model_fields}

    def config_of(name: str, data: list[str]) -> RunConfig:
        own = merged(shared | {"data": data}, config.turbines.get(name, {})) | {"turbine_id": name}
        run = with_absolute_paths(RunConfig.parse(own, f"turbines.{name}"))
        configured_model(run, run.model, None).check_options()
        return run

    passing: dict[str, Path] = {} if table is None else _cut_table(table, config, scratch)
    found = _find(config, out, scratch) if table is None else {name: [] for name in passing}
    for name in config.turbines.keys() - found.keys():
        if "data" not in config.turbines[name]:
            raise AnnpcError(f"turbines: the data has no turbine {quoted([name])}. {suggest(name, found)}")
        found[name] = []
    site = tuple(found)
    if config.turbine_id not in (None, *found):
        raise AnnpcError(f"The data has no turbine {quoted([config.turbine_id])}. {suggest(config.turbine_id, found)}")
    if not found:
        raise AnnpcError("The data holds no turbine. Name a file or a folder of exports.")
    jobs = []
    for name, files in sorted(found.items()):
        run = config_of(name, [original for original, _ in files])
        shards = run.data if "data" in config.turbines.get(name, {}) else [shard for _, shard in files]
        folder, monitored = out / TURBINES / folder_name(name), config.monitor or Monitored()
        rows, testimony = passing.get(name) or scratch.new(".parquet"), Testimony(scratch.new(".parquet"))
        jobs.append(Job(name, run, shards, folder, monitored, threads, site, rows, testimony))
    return jobs


def _cut_table(table: pd.DataFrame, config: FleetConfig, scratch: Scratch) -> dict[str, Path]:
    rows = read_rows(
        config.model_copy(update={"turbine_id": None, "start": None, "end": None}), config.inputs or (), table
    )
    if not turbine_ids(rows):
        raise AnnpcError('The table names no turbine. Add a column "turbine_id".')
    paths = {name: scratch.new(".parquet") for name in turbine_ids(rows)}
    for name, path in paths.items():
        scratch.write(path, rows[rows["turbine_id"] == name].to_parquet())
    return paths


def _find(config: FleetConfig, out: Path, scratch: Scratch) -> dict[str, list[tuple[str, str]]]:
    if config.data and (source := config.data[0]).startswith(BUILTIN):
        shipped = source == BUILTIN + la_haute_borne.NAME
        return {
            name: [(source, source)]
            for name in (la_haute_borne.TURBINE_IDS if shipped else turbine_ids(read_rows(config)))
        }
    masts = find_files(path for join in config.read.join for path in join.path)
    logs = filter(holds_only_logs, find_files(config.clean.status_log.path))  # an archive may hold signals too
    not_turbines = {path.resolve() for path in (*masts, *logs, *config.other_files())}

    def wanted(path: Path) -> bool:
        in_a_run = path.resolve().is_relative_to(out / TURBINES) and path.with_name(RECORD).exists()
        return not (in_a_run or path.resolve() in not_turbines)

    found = survey([str(Path(source).absolute()) for source in config.data], config.read, scratch, wanted)
    return {name: [(str(path), str(shard)) for path, shard in files] for name, files in found.items()}
