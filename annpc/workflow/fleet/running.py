"""A whole fleet into one folder."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from warnings import catch_warnings, filterwarnings

import pandas as pd

from annpc.analysis.fleet import Fleet, FleetTurbine, rank_fleet
from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError, warn
from annpc.models.checkpoint import RUN_FILE
from annpc.output.files import remove_partial_files
from annpc.output.guard import Destination
from annpc.output.scratch import Scratch, locked
from annpc.output.text import to_csv
from annpc.report.fleet import fleet_page
from annpc.report.page import script
from annpc.scada.formats.sources import find_files
from annpc.schema import PathLike
from annpc.site.folder import SCRIPT, TABLE, TURBINES, folder_name, listed_turbines, trained_folders
from annpc.site.layout import Layout
from annpc.site.site import Site, neighbour_models_of
from annpc.turbine import Turbine
from annpc.workflow.config import BUILTIN, ConfigSource, Values, gather
from annpc.workflow.fleet.pairing import with_neighbours, with_ratings
from annpc.workflow.fleet.planning import FleetConfig, Job, plan
from annpc.workflow.fleet.scheduling import Lost, Result, run_locally, run_on_cluster
from annpc.workflow.fleet.worker import Outcome, run_job, scan
from annpc.workflow.fleet_folder import Record, read_account
from annpc.workflow.monitoring_files import MONITORING_FILES, monitoring_results
from annpc.workflow.results import Results
from annpc.workflow.training import training_inputs

_FILES = ("fleet.html", TABLE, "fleet_curves.csv", SCRIPT)


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    threads: int = 1
    scheduler: str | None = None


@dataclass(frozen=True)
class FleetRun:
    results: Results
    report: Results | None  # the owner's
    outcomes: list[Outcome]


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
    with TemporaryDirectory() as passing:
        folder = Path(passing if out is None else out)
        if isinstance(layout := settings.get("layout"), pd.DataFrame):
            settings["layout"] = Path(passing, "layout.csv")
            Scratch(Path(passing)).write(settings["layout"], layout.to_csv(index=bool(layout.index.name)).encode())
        outcomes = run_fleet(source, settings, folder, Resources(workers, threads, scheduler), lambda *_: None).outcomes
        failures = sorted(f"{each.name} failed: {each.reason}" for each in outcomes if each.status == "failed")
        if len(failures) == len(outcomes):
            raise AnnpcError(failures[0])
        for failure in failures:
            warn(failure)
        site = Site._from_folders(trained_folders(folder))
    if len(site) > 1 and not neighbour_models_of(site) and settings.get("neighbours", True):
        warn("No turbine has neighbours. It takes two weeks of 10-minute rows in which they run side by side.")
    return site


def run_fleet(
    source: ConfigSource | pd.DataFrame,
    settings: Values,
    out: Path,
    resources: Resources,
    progress: Callable[[int, Outcome | None], None],
) -> FleetRun:
    """Bring the folder up to date. `progress` gets the number of turbines, then each outcome with it."""
    table, source = (source, []) if isinstance(source, pd.DataFrame) else (None, source)
    values, name = gather(source, settings)
    config = FleetConfig.parse(values, name)
    names = [*_FILES, *(f"monitor/{file}" for file in MONITORING_FILES if config.monitored)]
    terms = config.terms()
    layout = Layout.read(find_files([config.layout])[0]) if config.layout else None
    destination = Destination(out, names, [*training_inputs(config, name), *config.other_files()])
    out = out.resolve()
    with locked(out, wait=False):
        with Scratch(out / ".shards") as scratch:
            jobs = plan(values, config, out, scratch, resources.threads, table)
            destination = replace(destination, inputs=_inputs(destination, jobs))
            for job in (job for job in jobs if config.turbine_id in (None, job.name)):
                job.destination(destination.inputs)
            jobs = _paired(jobs, config, layout, resources)
            jobs = [job for job in jobs if config.turbine_id in (None, job.name)]
            outcomes = _run(jobs, resources, progress)
        members = [_member(outcome, out) for outcome in outcomes]
        members += _carried_over(out, {job.name for job in jobs}, config.turbine_id is not None)
        fleet = rank_fleet(sorted(members, key=lambda member: member.name), config.monitored)
        results = _results(fleet)
        report = monitoring_results(fleet.monitoring, terms, _source(config)) if fleet.monitoring else None
        of_the_report = {f"monitor/{name}": content for name, content in report.contents().items()} if report else {}
        destination.write(of_the_report | {SCRIPT: script()} | results.contents())
    return FleetRun(results, report, outcomes)


def _source(config: FleetConfig) -> str:
    """The report is sent on, so it names no folders."""
    shipped = {BUILTIN + la_haute_borne.NAME: la_haute_borne.CREDIT}
    names = [shipped.get(source) or Path(source).name for source in config.data]
    return ", ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} more"


def _inputs(destination: Destination, jobs: Sequence[Job]) -> set[Path]:
    """Single turbines may have data, masts and logs of their own."""
    return {*destination.inputs, *(path for job in jobs for path in job.config.input_files())}


def _paired(jobs: list[Job], config: FleetConfig, layout: Layout | None, resources: Resources) -> list[Job]:
    """A turbine whose neighbours of an earlier run are not in this one's data keeps what it learnt of them."""
    if layout:
        layout.check_names([job.name for job in jobs])
    if len(jobs) > 1:
        with _started(partial(scan, as_witness=bool(config.neighbours)), jobs, resources) as running:
            heard = {name: each for name, each in running if not isinstance(each, Lost)}
        jobs = with_ratings(jobs, {name: each.showing for name, each in heard.items()})
        hourly = {name: each.hourly for name, each in heard.items() if each.hourly is not None}
        jobs = with_neighbours(jobs, hourly, layout, config.neighbours)

    def left_behind(job: Job) -> bool:
        record = Record.read(job.folder)
        return bool(record and record.summary.neighbours and not set(record.summary.neighbours) & set(job.site))

    return [
        replace(job, keeps_neighbours=bool(config.neighbours) and not job.neighbours and left_behind(job))
        for job in jobs
    ]


def _run(jobs: Sequence[Job], resources: Resources, progress: Callable[[int, Outcome | None], None]) -> list[Outcome]:
    progress(len(jobs), None)
    outcomes = []
    with _started(run_job, jobs, resources) as running:
        for name, result in running:
            outcomes.append(Outcome(name, "failed", reason=result.reason) if isinstance(result, Lost) else result)
            progress(len(jobs), outcomes[-1])
    return outcomes


@contextmanager
def _started(
    work: Callable[[Job], Result], jobs: Sequence[Job], resources: Resources
) -> Iterator[Iterator[tuple[str, Result | Lost]]]:
    """Leaving the block stops the workers, however it is left."""
    address = resources.scheduler
    running = run_on_cluster(work, jobs, address) if address else run_locally(work, jobs, resources.workers)
    try:
        with catch_warnings(), closing(running):
            # joblib replaces a worker whose memory has grown since its first job, as it does from reading to training.
            filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
            yield running
    finally:
        if not address:  # local workers are killed, perhaps as they write; a cluster's finish their job
            for job in jobs:
                remove_partial_files(job.folder)


def _member(outcome: Outcome, out: Path) -> FleetTurbine:
    if outcome.summary is None:
        return FleetTurbine(outcome.name, "failed", outcome.reason)
    folder = Path(TURBINES, folder_name(outcome.name))
    account = read_account(out / folder, outcome.summary)
    return FleetTurbine(outcome.name, outcome.status, "", (folder / "report.html").as_posix(), outcome.summary, account)


def _carried_over(out: Path, rerun: set[str], one_chosen: bool) -> list[FleetTurbine]:
    """Return the turbines of the earlier summary that this run leaves alone.

    A failure is carried over only if the run is plainly of a part of the fleet: its file may since have gone.
    """
    earlier = [member for member in _earlier_members(out) if member.name not in rerun]
    partial = one_chosen or any(member.status != "failed" for member in earlier)
    return [replace(member, carried_over=True) for member in earlier] if partial else []


def _earlier_members(out: Path) -> Iterator[FleetTurbine]:
    with suppress(AnnpcError):  # there may be no earlier summary
        for name, status, report, reason in listed_turbines(out).itertuples(index=False):
            folder = out / TURBINES / folder_name(name)
            if status == "failed":
                yield FleetTurbine(name, "failed", reason)
            elif record := Record.read(folder):
                yield _member(Outcome(name, "unchanged", record.summary), out)
            elif (folder / RUN_FILE).exists():
                yield FleetTurbine(name, "unchanged", "Its record is missing. Run it again for its figures.", report)


def _results(fleet: Fleet) -> Results:
    curves = fleet.shares.rename_axis(index="wind_speed", columns="turbine_id")
    points = pd.Series() if curves.empty else curves.unstack()
    files = {TABLE: to_csv(fleet.table), "fleet_curves.csv": to_csv(points.rename("share_of_rated").reset_index())}
    return Results(fleet_page(fleet), "fleet.html", files)
