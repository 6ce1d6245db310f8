"""A whole fleet into one folder."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from annpc.analysis.fleet import Fleet, Member, rank_fleet
from annpc.errors import AnnpcError
from annpc.models.checkpoint import RUN_FILE
from annpc.output.guard import Destination
from annpc.output.scratch import Scratch, locked
from annpc.output.text import to_csv
from annpc.report.fleet import fleet_page
from annpc.workflow.config import ConfigSource, Values, gather
from annpc.workflow.fleet.planning import FleetConfig, Job, plan
from annpc.workflow.fleet.scheduling import run_locally, run_on_cluster
from annpc.workflow.fleet.worker import Outcome
from annpc.workflow.fleet_folder import TABLE, TURBINES, Record, folder_name, listed_turbines, read_account
from annpc.workflow.monitoring import MONITORING_FILES, monitoring_results
from annpc.workflow.results import Results
from annpc.workflow.training import training_inputs

_FILES = ("fleet.html", TABLE, "fleet_curves.csv")


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    threads: int = 1
    scheduler: str | None = None


def run_fleet(
    source: ConfigSource,
    settings: Values,
    out: Path,
    resources: Resources,
    progress: Callable[[int, Outcome | None], None],
) -> tuple[Results, list[Outcome]]:
    """Bring the folder up to date. `progress` gets the number of turbines, then each outcome with it."""
    values, name = gather(source, settings)
    config = FleetConfig.parse(values, name)
    names = [*_FILES, *(f"monitor/{file}" for file in MONITORING_FILES if config.monitor is not None)]
    destination = Destination(out, names, training_inputs(config, name))
    out = out.resolve()
    with locked(out, wait=False):
        with Scratch(out / ".shards") as scratch:
            jobs = plan(values, config, out, scratch, resources.threads)
            destination = replace(destination, inputs=_inputs(destination, jobs))
            for job in jobs:
                job.destination(destination.inputs)
            outcomes = _run(jobs, resources, progress)
        members = [_member(outcome, out) for outcome in outcomes]
        members += _carried_over(out, {job.name for job in jobs}, config.turbine_id is not None)
        fleet = rank_fleet(sorted(members, key=lambda member: member.name), config.monitor is not None)
        results = _results(fleet)
        monitoring = monitoring_results(fleet.monitoring).contents() if fleet.monitoring else {}
        destination.write({f"monitor/{name}": content for name, content in monitoring.items()} | results.contents())
    return results, outcomes


def _inputs(destination: Destination, jobs: Sequence[Job]) -> set[Path]:
    """Single turbines may have data, masts and logs of their own."""
    return {*destination.inputs, *(path for job in jobs for path in job.config.input_files())}


def _run(jobs: Sequence[Job], resources: Resources, progress: Callable[[int, Outcome | None], None]) -> list[Outcome]:
    progress(len(jobs), None)
    address, outcomes = resources.scheduler, []
    # Closing stops the workers, however the loop ends.
    with closing(run_on_cluster(jobs, address) if address else run_locally(jobs, resources.workers)) as running:
        for outcome in running:
            outcomes.append(outcome)
            progress(len(jobs), outcome)
    return outcomes


def _member(outcome: Outcome, out: Path) -> Member:
    if outcome.summary is None:
        return Member(outcome.name, "failed", outcome.reason)
    folder = Path(TURBINES, folder_name(outcome.name))
    account = read_account(out / folder, outcome.summary)
    return Member(outcome.name, outcome.status, "", (folder / "report.html").as_posix(), outcome.summary, account)


def _carried_over(out: Path, rerun: set[str], one_chosen: bool) -> list[Member]:
    """Return the turbines of the earlier summary that this run leaves alone.

    A failure is carried over only if the run is plainly of a part of the fleet: its file may since have gone.
    """
    earlier = [member for member in _earlier_members(out) if member.name not in rerun]
    partial = one_chosen or any(member.status != "failed" for member in earlier)
    return [replace(member, carried_over=True) for member in earlier] if partial else []


def _earlier_members(out: Path) -> Iterator[Member]:
    with suppress(AnnpcError):  # there may be no earlier summary
        for name, status, report, reason in listed_turbines(out).itertuples(index=False):
            folder = out / TURBINES / folder_name(name)
            if status == "failed":
                yield Member(name, "failed", reason)
            elif record := Record.read(folder):
                yield _member(Outcome(name, "unchanged", record.summary), out)
            elif (folder / RUN_FILE).exists():
                yield Member(name, "unchanged", "Its record is missing. Run it again for its figures.", report)


def _results(fleet: Fleet) -> Results:
    curves = fleet.shares.rename_axis(index="wind_speed", columns="turbine_id")
    points = pd.Series() if curves.empty else curves.unstack()
    files = {TABLE: to_csv(fleet.table), "fleet_curves.csv": to_csv(points.rename("share_of_rated").reset_index())}
    return Results(fleet_page(fleet), "fleet.html", files)
