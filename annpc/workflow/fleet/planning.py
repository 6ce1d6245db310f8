"""From a fleet's config to one job a turbine."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.cleaning.options import Time
from annpc.scada.formats.sources import find_files
from annpc.scada.sharding import survey
from annpc.settings import Settings, merged
from annpc.workflow.config import BUILTIN, RunConfig, Values, switch, with_absolute_paths
from annpc.workflow.loading import read_rows, turbine_ids
from annpc.workflow.training import configured_model

_RESERVED = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d")  # on Windows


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


def folder_name(turbine: str) -> str:
    """Return a name that is safe on any system and, even where case is ignored, unlike any other turbine's."""
    if re.fullmatch(r"[A-Z0-9_]{1,40}", turbine) and not _RESERVED.fullmatch(turbine):
        return turbine
    readable = re.sub(r"[^A-Za-z0-9]+", "_", turbine).strip("_")[:40] or "turbine"
    return f"{readable}-{hashlib.sha256(turbine.encode(errors='surrogatepass')).hexdigest()[:12]}"


def plan(values: Values, config: FleetConfig, out: Path, scratch: Path, threads: int) -> list[Job]:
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
            Job(name, run, shards, out / "turbines" / folder_name(name), config.monitor or Monitored(), threads)
        )
    return jobs


def _find(config: FleetConfig, out: Path, scratch: Path) -> dict[str, list[tuple[str, str]]]:
    if config.data and (source := config.data[0]).startswith(BUILTIN):
        shipped = source == BUILTIN + la_haute_borne.NAME
        return {
            name: [(source, source)]
            for name in (la_haute_borne.TURBINE_IDS if shipped else turbine_ids(read_rows(config)))
        }
    others = [*config.clean.status_log.path, *(path for join in config.read.join for path in join.path)]
    not_turbines = {path.resolve() for path in find_files(others)}

    def wanted(path: Path) -> bool:
        ours = path.resolve().parent == out and path.name in ("fleet.csv", "fleet_curves.csv")
        inside = any(path.resolve().is_relative_to(out / part) for part in ("turbines", "monitor"))
        return not (ours or inside or path.resolve() in not_turbines)

    found = survey([str(Path(source).absolute()) for source in config.data], config.read, scratch, wanted)
    return {name: [(str(path), str(shard)) for path, shard in files] for name, files in found.items()}
