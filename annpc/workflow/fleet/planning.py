"""Find the turbines in a fleet's data, and make one job for each: its settings, its files and its folder."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError, quoted, suggest
from annpc.output.guard import Destination
from annpc.output.scratch import Scratch
from annpc.scada.formats.sources import find_files
from annpc.scada.logs.reading import holds_only_logs
from annpc.scada.reading import turbine_ids
from annpc.settings import merged
from annpc.site.folder import NEIGHBOURS, TURBINES, folder_name
from annpc.workflow.config import BUILTIN, RunConfig, Values, with_absolute_paths
from annpc.workflow.fleet.config import FleetConfig, MonitoredPeriod
from annpc.workflow.fleet.record import DAILY, RECORD, Record
from annpc.workflow.fleet.sharding import find_turbine_files
from annpc.workflow.fleet.temporary import store_in
from annpc.workflow.loading import read_rows
from annpc.workflow.training import configured_model, run_files

#: By turbine, each of the user's files that holds its rows, with the file to read them from, which may be a shard.
_Files = dict[str, list[tuple[str, str]]]


@dataclass(frozen=True)
class Job:
    """One turbine of the fleet."""

    name: str
    config: RunConfig
    files: list[str]  # where to read its rows: the config's data, or its shards of that
    load_table: Callable[[], pd.DataFrame] | None  # in place of files, if the fleet was given a table
    folder: Path
    monitored: MonitoredPeriod
    all_turbines: tuple[str, ...]  # by which a status log's turbines are told apart
    seeks_neighbours: bool

    def destination(self, inputs: Collection[Path], outdated: Collection[str] = ()) -> Destination:
        """Claim the files of its folder. Those that its record lists may be replaced, even if altered."""
        record = Record.read(self.folder)
        names = [*run_files(self.config), NEIGHBOURS, DAILY, RECORD]
        own = {*record.files, RECORD} & set(names) if record else set()
        return Destination(self.folder, names, inputs, outdated, own)


def plan_jobs(
    values: Values, config: FleetConfig, out: Path, scratch: Scratch, table: pd.DataFrame | None
) -> dict[str, Job]:
    """Return the jobs by turbine. `values` are the settings that `config` was parsed from."""
    tables = {} if table is None else _split_table(table, config, scratch)
    files = _find_turbines(config, out, scratch) if table is None else {name: [] for name in tables}
    _add_turbines_with_own_data(files, config)
    if config.turbine_id is not None and config.turbine_id not in files:
        raise AnnpcError(f"The data has no turbine {quoted([config.turbine_id])}. {suggest(config.turbine_id, files)}")
    if not files:
        raise AnnpcError("The data holds no turbine. Name a file or a folder of exports.")

    shared_settings = {key: value for key, value in values.items() if key in RunConfig.model_fields}
    jobs = {}
    for name in sorted(files):
        originals = [original for original, _ in files[name]]
        shards = [shard for _, shard in files[name]]
        own_settings = config.turbines.get(name, {})
        run_config = _run_config(name, merged(shared_settings | {"data": originals}, own_settings))
        jobs[name] = Job(
            name=name,
            config=run_config,
            files=run_config.data if "data" in own_settings else shards,
            load_table=tables.get(name),
            folder=out / TURBINES / folder_name(name),
            monitored=config.monitor or MonitoredPeriod(),
            all_turbines=tuple(files),
            seeks_neighbours=config.neighbours > 0,
        )
    return jobs


def _run_config(name: str, settings: Values) -> RunConfig:
    config = with_absolute_paths(RunConfig.parse(settings | {"turbine_id": name}, f"turbines.{name}"))
    configured_model(config, config.model, None).check_options()  # before any worker starts
    return config


def _add_turbines_with_own_data(files: _Files, config: FleetConfig) -> None:
    """A turbine that only the `turbines` section names must name its data there, unless it may be out of service."""
    for name, settings in config.turbines.items():
        if name in files or settings.get("retired") or (settings.get("commissioned") and "data" not in settings):
            if "data" in settings:
                files.setdefault(name, [])
            continue
        if "data" not in settings:
            raise AnnpcError(f"turbines: the data has no turbine {quoted([name])}. {suggest(name, files)}")
        files[name] = []


def _split_table(table: pd.DataFrame, config: FleetConfig, scratch: Scratch) -> dict[str, Callable[[], pd.DataFrame]]:
    """Read a table that was given in place of files, and put each turbine's rows where a worker can load them."""
    everything = config.model_copy(update={"turbine_id": None, "start": None, "end": None})
    rows = read_rows(everything, config.inputs or (), table)
    names = turbine_ids(rows)
    if not names:
        raise AnnpcError('The table names no turbine. Add a column "turbine_id".')
    return {name: store_in(scratch, rows[rows["turbine_id"] == name]) for name in names}


def _find_turbines(config: FleetConfig, out: Path, scratch: Scratch) -> _Files:
    if config.data and config.data[0].startswith(BUILTIN):
        source = config.data[0]
        is_la_haute_borne = source == BUILTIN + la_haute_borne.NAME
        names = la_haute_borne.TURBINE_IDS if is_la_haute_borne else turbine_ids(read_rows(config))
        return {name: [(source, source)] for name in names}

    masts = find_files(path for join in config.read.join for path in join.path)
    # An archive of logs may hold signals too.
    status_log = config.clean.status_log
    logs = [path for path in find_files(status_log.path) if holds_only_logs(path, status_log)]
    other_inputs = {path.resolve() for path in (*masts, *logs, *config.other_files())}
    sources = [str(Path(source).absolute()) for source in config.data]
    found = find_turbine_files(sources, config.read, scratch, partial(_is_export, other_inputs=other_inputs, out=out))
    return {name: [(str(path), str(shard)) for path, shard in files] for name, files in found.items()}


def _is_export(path: Path, other_inputs: set[Path], out: Path) -> bool:
    """The data's folder may hold the masts and logs too, or even the fleet's own output."""
    in_a_run_folder = path.resolve().is_relative_to(out / TURBINES) and path.with_name(RECORD).exists()
    return not in_a_run_folder and path.resolve() not in other_inputs
