"""From a fleet's config to one job a turbine."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError, quoted, suggest
from annpc.output.guard import Destination
from annpc.output.scratch import Scratch
from annpc.scada.cleaning_options import Time
from annpc.scada.formats.sources import find_files
from annpc.scada.logs.reading import holds_only_logs
from annpc.scada.reading import turbine_ids
from annpc.settings import Settings, merged
from annpc.workflow.config import BUILTIN, RunConfig, Values, switch, with_absolute_paths
from annpc.workflow.fleet.sharding import survey
from annpc.workflow.fleet_folder import DAILY, RECORD, TURBINES, Record, folder_name
from annpc.workflow.loading import read_rows
from annpc.workflow.training import SELECTION_FILES, configured_model, run_files


class Monitored(Settings):
    start: Time | None = None
    end: Time | None = None


class FleetConfig(RunConfig):
    turbines: dict[str, dict[str, Any]] = Field(default_factory=dict)
    monitor: Annotated[Monitored | None, BeforeValidator(switch)] = None


@dataclass(frozen=True)
class Job:
    name: str
    config: RunConfig
    files: list[str]  # where its rows are to be read, which may be shards of the config's data
    folder: Path
    monitored: Monitored
    threads: int
    site: tuple[str, ...]  # every turbine of the fleet, to tell whose a log is

    def destination(self, inputs: Collection[Path]) -> Destination:
        """A file that the turbine's record lists is annpc's to write again, even if it has been damaged since."""
        record = Record.read(self.folder)
        names = [*run_files(self.config), DAILY, RECORD]
        return Destination(self.folder, names, inputs, (*SELECTION_FILES, DAILY), record.files if record else ())


def plan(values: Values, config: FleetConfig, out: Path, scratch: Scratch, threads: int) -> list[Job]:
    """`values` are the settings that `config` was parsed from."""
    shared = {key: value for key, value in values.items() if key in RunConfig.model_fields}

    def config_of(name: str, data: list[str]) -> RunConfig:
        own = merged(shared | {"data": data}, config.turbines.get(name, {})) | {"turbine_id": name}
        run = with_absolute_paths(RunConfig.parse(own, f"turbines.{name}"))
        configured_model(run, run.model, None).check_options()
        return run

    found = _find(config, out, scratch)
    for name in config.turbines.keys() - found.keys():
        if "data" not in config.turbines[name]:
            raise AnnpcError(f"turbines: the data has no turbine {quoted([name])}. {suggest(name, found)}")
        found[name] = []
    site = tuple(found)
    if config.turbine_id is not None:
        if config.turbine_id not in found:
            raise AnnpcError(
                f"The data has no turbine {quoted([config.turbine_id])}. {suggest(config.turbine_id, found)}"
            )
        found = {config.turbine_id: found[config.turbine_id]}
    if not found:
        raise AnnpcError("The data holds no turbine. Name a file or a folder of exports.")
    jobs = []
    for name, files in sorted(found.items()):
        run = config_of(name, [original for original, _ in files])
        shards = run.data if "data" in config.turbines.get(name, {}) else [shard for _, shard in files]
        jobs.append(
            Job(name, run, shards, out / TURBINES / folder_name(name), config.monitor or Monitored(), threads, site)
        )
    return jobs


def _find(config: FleetConfig, out: Path, scratch: Scratch) -> dict[str, list[tuple[str, str]]]:
    if config.data and (source := config.data[0]).startswith(BUILTIN):
        shipped = source == BUILTIN + la_haute_borne.NAME
        return {
            name: [(source, source)]
            for name in (la_haute_borne.TURBINE_IDS if shipped else turbine_ids(read_rows(config)))
        }
    masts = find_files(path for join in config.read.join for path in join.path)
    logs = filter(holds_only_logs, find_files(config.clean.status_log.path))  # an archive may hold signals too
    not_turbines = {path.resolve() for path in (*masts, *logs)}

    def wanted(path: Path) -> bool:
        in_a_run = path.resolve().is_relative_to(out / TURBINES) and path.with_name(RECORD).exists()
        return not (in_a_run or path.resolve() in not_turbines)

    found = survey([str(Path(source).absolute()) for source in config.data], config.read, scratch, wanted)
    return {name: [(str(path), str(shard)) for path, shard in files] for name, files in found.items()}
