"""Run a whole fleet into one folder. The steps, of which 2 to 5 are shared out among the workers:

1. Find the turbines in the data (`planning`).
2. Read each, and settle the ratings (`scanning`).
3. Clean each one's training rows, then choose its neighbours and check its north (`scanning`).
4. Learn each one's power curve, and its power from the neighbours (`training`).
5. Work out the losses, as `annpc monitor` does (`losses`).
6. Write the summary and the owner's report (`summary`).
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from annpc.analysis.fleet import FleetTurbine, Status
from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.errors import AnnpcError, warn
from annpc.output.files import remove_partial_files
from annpc.output.guard import Destination
from annpc.output.scratch import Scratch, locked
from annpc.schema import PathLike
from annpc.site.folder import trained_folders
from annpc.site.layout import Layout
from annpc.site.site import Site, load_site, neighbour_models_of
from annpc.turbine import Turbine
from annpc.workflow.config import ConfigSource, Values, collect_settings
from annpc.workflow.fleet.config import FleetConfig
from annpc.workflow.fleet.lenders import lender_folders
from annpc.workflow.fleet.losses import fleet_losses, store_losses
from annpc.workflow.fleet.planning import Job, plan_jobs
from annpc.workflow.fleet.record import Record
from annpc.workflow.fleet.scanning import prepare_training, scan_turbines
from annpc.workflow.fleet.stored_losses import read_losses
from annpc.workflow.fleet.summary import carried_over_turbines, report_path, summary_files, write_summary
from annpc.workflow.fleet.training import TrainedTurbine, train_turbine
from annpc.workflow.fleet.workers import Failure, Resources, Workers
from annpc.workflow.results import Results
from annpc.workflow.training import training_inputs


@dataclass(frozen=True)
class Outcome:
    """How one turbine's training ended."""

    name: str
    status: Status


#: Called with the number of turbines and None when their training starts, and then with that and each outcome.
Progress = Callable[[int, Outcome | None], None]


@dataclass(frozen=True)
class FleetRun:
    results: Results
    report: Results | None  # the owner's
    failures: dict[str, Failure]  # by turbine
    turbine_count: int  # of this run, those that failed included


def train_fleet(
    source: ConfigSource | pd.DataFrame,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    **settings: Any,
) -> Site:
    """Do what `annpc fleet` does: train each turbine, and learn its power from its neighbours'.

    A turbine that fails is left out, with a warning.

    Parameters
    ----------
    source
        Exports, a folder of them, a config file, or a table with a `turbine_id`.
    out
        A folder for the runs and pages. With `monitor=True` it gets the owner's report too.
    workers, threads
        Local processes, by default one a core; and the threads of each.
    scheduler
        The address of a Dask scheduler to run on instead.
    **settings
        Config keys, such as `end`, `layout`, `budget` and `price`.

    Returns
    -------
    Site
        A mapping from turbine to model, which also holds what the neighbours tell of each. Give it to `monitor` or
        `uplift`.

    Examples
    --------
    >>> january = annpc.datasets.load_la_haute_borne().query("time < '2014-02-01 00:00Z'")
    >>> site = annpc.train_fleet(january, workers=1)
    >>> list(site)
    ['R80711', 'R80721', 'R80736', 'R80790']
    """
    if isinstance(settings.get("turbine"), Turbine):
        settings["turbine"] = asdict(settings["turbine"])
    with TemporaryDirectory() as temporary:
        settings = with_tables_as_files(settings, Path(temporary))
        folder = Path(temporary if out is None else out)
        run = run_fleet(source, settings, folder, Resources(workers, threads, scheduler), lambda *_: None)
        messages = sorted(f"{name} failed: {failure.reason}" for name, failure in run.failures.items())
        if len(messages) == run.turbine_count:
            raise AnnpcError(messages[0])
        for message in messages:
            warn(message)
        site = load_site(trained_folders(folder))
    if len(site) > 1 and not neighbour_models_of(site) and settings.get("neighbours", True):
        warn("No turbine has neighbours. It takes two weeks of 10-minute rows in which they run side by side.")
    return site


def run_fleet(
    source: ConfigSource | pd.DataFrame, settings: Values, out: Path, resources: Resources, progress: Progress
) -> FleetRun:
    """Bring a fleet's folder up to date."""
    table = source if isinstance(source, pd.DataFrame) else None
    values, config_name = collect_settings([] if isinstance(source, pd.DataFrame) else source, settings)
    config = FleetConfig.parse(values, config_name)
    terms = config.terms()
    wind = config.outside_wind()
    layout = Layout.read(config.layout_files()[0]) if config.layout else None
    inputs = {*training_inputs(config, config_name), *config.other_files()}
    destination = Destination(out, summary_files(config), inputs)

    out = out.resolve()
    with locked(out, wait=False), Scratch(out / ".shards") as scratch:
        jobs = plan_jobs(values, config, out, scratch, table)
        chosen = {name: job for name, job in jobs.items() if config.turbine_id in (None, name)}
        if layout:
            layout.check_names(list(jobs))

        # Refuse, before the work starts, if any file would be lost. Single turbines may have inputs of their own.
        for job in jobs.values():
            inputs.update(job.config.input_files())
        destination = replace(destination, inputs=inputs)
        for job in chosen.values():
            job.destination(inputs)

        workers = Workers(resources, scratch, len(jobs))
        try:
            turbines = _run_turbines(out, jobs, chosen, workers, layout, config.neighbours, wind, progress)
        finally:
            workers.stop()
            if not resources.scheduler:  # a killed worker may have been writing
                for job in chosen.values():
                    remove_partial_files(job.folder)

        turbines += carried_over_turbines(out, list(chosen), one_chosen=config.turbine_id is not None)
        results, report = write_summary(turbines, config, terms, destination)
    if table is None:  # a table's doubts were told of when it was read
        for doubt in results.page.notices:
            warn(doubt)
    failures = {name: failure for name, failure in workers.failures.items() if name in chosen}
    return FleetRun(results, report, failures, len(chosen))


def _run_turbines(
    out: Path,
    jobs: Mapping[str, Job],
    chosen: Mapping[str, Job],
    workers: Workers,
    layout: Layout | None,
    max_neighbours: int,
    wind: OutsideWind | None,
    progress: Progress,
) -> list[FleetTurbine]:
    """Do steps 2 to 5. Turbines that are not chosen are read and cleaned too, as they may be neighbours."""
    scans = scan_turbines(jobs, workers)
    prepared = prepare_training(scans, workers, layout, max_neighbours)

    progress(len(chosen), None)
    report_progress = partial(_report_progress, progress, len(chosen))
    for name in chosen:
        if name in workers.failures:
            report_progress(name, workers.failures[name])
    to_train = {name: data for name, data in prepared.items() if name in chosen}
    with_weeks = {name: data for name, data in to_train.items() if not data.has_only_days}
    trained = workers.run(train_turbine, with_weeks, on_finish=report_progress)

    # Those with only days of data come last, since they may borrow the others' curves.
    with_days = {name: data for name, data in to_train.items() if data.has_only_days}
    if with_days:
        cannot_lend = [job.folder for name, job in jobs.items() if name in workers.failures]
        cannot_lend += [data.job.folder for data in prepared.values() if data.has_only_days]
        lenders = lender_folders(out, but_for=cannot_lend)
        with_days = {name: replace(data, lender_folders=lenders) for name, data in with_days.items()}
        trained |= workers.run(train_turbine, with_days, on_finish=report_progress)

    needing_losses = [name for name, turbine in trained.items() if not turbine.keeps_losses]
    losses = fleet_losses(scans, needing_losses, workers, wind) if needing_losses else {}

    turbines = []
    for name, job in chosen.items():
        if name in workers.failures:
            turbines.append(FleetTurbine(name, "failed", workers.failures[name].reason))
            continue
        record = Record.read(job.folder)
        if record is None:
            raise AnnpcError(f"{job.folder} was changed while the run lasted. Run it again.")
        if trained[name].keeps_losses:
            own_losses = read_losses(job.folder, record)
        else:
            own_losses = losses.get(name)
            record = store_losses(job, record, own_losses, workers.warnings[name])
        status = trained[name].status
        turbines.append(FleetTurbine(name, status, report=report_path(name), summary=record.summary, losses=own_losses))
    return turbines


def _report_progress(progress: Progress, total: int, name: str, result: TrainedTurbine | Failure) -> None:
    progress(total, Outcome(name, "failed" if isinstance(result, Failure) else result.status))


def with_tables_as_files(settings: Values, folder: Path) -> Values:
    """A config names its files by paths, so a table is written out. Its index goes too if that has a name or times."""
    paths = {}
    for key in ("layout", "wind", "meter"):
        table = settings.get(key)
        if isinstance(table, pd.DataFrame):
            has_times = isinstance(table.index, pd.DatetimeIndex)
            index_name = table.index.name or ("time" if has_times else None)
            paths[key] = folder / f"{key}.csv"
            Scratch(folder).write(paths[key], table.to_csv(index=bool(index_name), index_label=index_name).encode())
    return settings | paths
