"""Work out a fleet's losses just as `annpc monitor` would: from the models in its folder, by the same function."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.analysis.site_losses import TurbineData, site_losses
from annpc.errors import AnnpcError
from annpc.output.scratch import locked
from annpc.site.site import load_site, neighbour_models_of
from annpc.workflow.fleet.planning import Job
from annpc.workflow.fleet.record import DAILY, RECORD, Record
from annpc.workflow.fleet.scanning import TurbineScan
from annpc.workflow.fleet.stored_losses import daily_csv, stored_lists
from annpc.workflow.fleet.training import north_correction_in_words
from annpc.workflow.fleet.workers import Workers


def fleet_losses(
    scans: Mapping[str, TurbineScan], wanted: Collection[str], workers: Workers, wind: OutsideWind | None
) -> dict[str, DailyLosses]:
    """Return the losses of the `wanted` turbines. The other turbines that were read serve as their neighbours.

    Data that allows no losses, such as data with no times, costs a turbine only its losses, with a warning.
    """
    failed_in_training = dict(workers.failures)
    turbines = {name: _turbine_data(scan, has_failed=name in failed_in_training) for name, scan in scans.items()}
    losses = site_losses(turbines, workers, wanted, wind)

    for name in workers.failures.keys() - failed_in_training.keys():
        if workers.failures[name].bad_input:
            workers.warnings[name].add(f"Its lost energy is unknown: {workers.failures.pop(name).reason}")
    workers.failures |= failed_in_training

    for name, each in losses.items():
        for step in each.sensor_events.query("sensor == 'direction' and unit == '°'").itertuples():
            workers.warnings[name].add(f"Its {north_correction_in_words(step.size, step.start, step.end)}")
    return losses


def store_losses(job: Job, record: Record, losses: DailyLosses | None, warnings: Collection[str]) -> Record:
    """Put a turbine's losses and warnings into its folder, unless it holds just these. Return its new record."""
    all_warnings = sorted({*warnings, *record.training_warnings})
    files = {DAILY: daily_csv(losses)} if losses else {}
    record = replace(
        record.without_file(DAILY).with_files(files),
        summary=replace(record.summary, has_daily=losses is not None, warnings=all_warnings),
        lists=stored_lists(losses) if losses else {},
    )
    content = record.to_json()
    with locked(job.folder, wait=True):
        if content.encode() != (job.folder / RECORD).read_bytes():
            job.destination(job.config.input_files(), outdated=[DAILY]).write(files | {RECORD: content})
    return record


def _turbine_data(scan: TurbineScan, has_failed: bool) -> TurbineData:
    job = scan.job
    turbine = TurbineData(scan.load_rows, job.config.clean, model=None, period=job.monitored.period)
    if has_failed:  # a model in its folder would be that of an earlier run
        return turbine
    with suppress(AnnpcError):  # one that this run leaves out may never have been trained
        site = load_site([job.folder])
        turbine = replace(turbine, model=site.get(job.name), neighbour_model=neighbour_models_of(site).get(job.name))
    return turbine
