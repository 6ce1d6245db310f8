"""The steps before training: read each turbine, settle the ratings, clean the training rows, and find neighbours."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from annpc.analysis.site_losses import Store, stored_reference
from annpc.cleaning.flagging import FlaggedRows
from annpc.cleaning.ratings import RatedPowerEstimate, borrowed_ratings
from annpc.errors import AnnpcError
from annpc.scada.formats.sources import find_files
from annpc.scada.provenance import KILOWATTS, Provenance
from annpc.scada.time.period import in_period
from annpc.site.layout import Layout
from annpc.site.neighbourhood import ALONE, NeighbourData, Neighbourhood, neighbourhoods_for_training
from annpc.site.reference_signals import reference_signals_of_flagged
from annpc.site.same_turbine import warn_if_one_turbine
from annpc.workflow.config import RunConfig
from annpc.workflow.fleet.lenders import first_production, first_weeks, has_only_days, is_new_since
from annpc.workflow.fleet.planning import Job
from annpc.workflow.fleet.record import digest, table_digest
from annpc.workflow.fleet.workers import Workers
from annpc.workflow.loading import ratings_of
from annpc.workflow.training import clean_for_training, rows_for


@dataclass(frozen=True)
class TurbineScan:
    """One turbine as it was read."""

    job: Job
    load_rows: Callable[[], pd.DataFrame]  # all of them, whatever the periods of training and monitoring
    data_digest: str  # of those rows, how they were read, and its logs and masts
    rating: RatedPowerEstimate | None  # None if its rated power is given, or it never produces


@dataclass(frozen=True)
class TrainingData:
    """All that one turbine learns from."""

    job: Job
    data_digest: str
    load_flagged: Callable[[], FlaggedRows]  # its cleaned training rows
    reference: NeighbourData | None  # the signals of those rows; None if no neighbours are sought
    neighbourhood: Neighbourhood = ALONE
    has_only_days: bool = False  # and so borrows a curve if it can
    lender_folders: Sequence[Path] = ()  # of the turbines whose curves it may borrow
    lack_of_rows: str = ""  # if its rows are from after the training period: why it fails unless it can borrow


def scan_turbines(jobs: Mapping[str, Job], workers: Workers) -> dict[str, TurbineScan]:
    """Read each turbine. One that has too little wind to show its rated power takes that of turbines like it."""
    scans = workers.run(partial(_scan, store=workers.store), jobs)
    borrowed = borrowed_ratings({name: scan.rating for name, scan in scans.items()}) if len(scans) > 1 else {}
    for name, rated_power in borrowed.items():
        scans[name] = replace(scans[name], job=_with_rated_power(scans[name].job, rated_power))
    return scans


def prepare_training(
    scans: Mapping[str, TurbineScan], workers: Workers, layout: Layout | None, max_neighbours: int
) -> dict[str, TrainingData]:
    """Clean each turbine's training rows, once. From the cleaned rows, choose its neighbours and check its north."""
    as_reference = max_neighbours > 0 and len(scans) > 1
    prepared = workers.run(partial(_clean, store=workers.store, as_reference=as_reference), scans)
    references = {name: each.reference for name, each in prepared.items() if each.reference}
    warn_if_one_turbine(
        {name: each.hourly["power"] for name, each in references.items() if _is_named_by_file(scans[name].job)}
    )
    neighbourhoods = neighbourhoods_for_training(references, layout, max_neighbours)
    return {name: replace(each, neighbourhood=neighbourhoods.get(name, ALONE)) for name, each in prepared.items()}


def _is_named_by_file(job: Job) -> bool:
    return len(job.config.data) == 1 and Path(job.config.data[0]).name.startswith(f"{job.name}.")


def _scan(job: Job, store: Store) -> TurbineScan:
    rows = job.load_table() if job.load_table else _read(job)
    rating = None
    if "rated_power" not in ratings_of(job.config) and Provenance.of(rows).power_unit == KILOWATTS:
        training_rows, _ = _training_rows(rows, job.config)
        rating = RatedPowerEstimate.of(training_rows)
    return TurbineScan(job, store(rows), _data_digest(job, rows), rating)


def _training_rows(rows: pd.DataFrame, config: RunConfig) -> tuple[pd.DataFrame, str]:
    """Return the rows of the training period; or, for a turbine that is too new, its first weeks and the reason."""
    if is_new_since(rows, config.end):
        return first_weeks(
            rows
        ), f"Too few rows to train: it starts on {first_production(rows):%Y-%m-%d}. Give a later end."
    return in_period(rows, config.start, config.end), ""


def _read(job: Job) -> pd.DataFrame:
    try:
        rows = rows_for(job.config.model_copy(update={"data": job.files, "start": None, "end": None}))
    except AnnpcError as error:
        raise AnnpcError(_with_users_file_names(str(error), job)) from None
    provenance = Provenance.of(rows)
    provenance = replace(
        provenance,
        source=_with_users_file_names(provenance.source, job),
        notes=tuple(_with_users_file_names(note, job) for note in provenance.notes),
    )
    return provenance.with_turbines(job.all_turbines).attach_to(rows)


def _with_users_file_names(text: str, job: Job) -> str:
    """Replace the names of shards by those of the files that they were cut from."""
    for shard, original in zip(job.files, job.config.data, strict=True):
        text = text.replace(shard, original)
    return text


def _data_digest(job: Job, rows: pd.DataFrame) -> str:
    """Masts count as whole files, since they also serve for times at which the export has no row."""
    provenance = Provenance.of(rows)
    reading = provenance.reading.as_stored() if provenance.reading else None
    how_it_was_read = json.dumps([provenance.source, provenance.notes, provenance.power_unit, reading])
    masts = [path for join in job.config.read.join for path in join.path]
    files = find_files([*job.config.clean.status_log.path, *masts])
    return digest(how_it_was_read + table_digest(rows) + "".join(digest(path.read_bytes()) for path in files))


def _with_rated_power(job: Job, rated_power: float) -> Job:
    ratings = job.config.turbine.model_copy(update={"rated_power": rated_power})
    return replace(job, config=job.config.model_copy(update={"turbine": ratings}))


def _clean(scan: TurbineScan, store: Store, as_reference: bool) -> TrainingData:
    rows, lack_of_rows = _training_rows(scan.load_rows(), scan.job.config)
    flagged = clean_for_training(rows, scan.job.config)
    reference = None
    if as_reference and "time" in flagged.table and not lack_of_rows:
        reference = stored_reference(reference_signals_of_flagged(flagged), store)
    borrows = bool(lack_of_rows) or has_only_days(flagged.table)
    return TrainingData(
        scan.job, scan.data_digest, store(flagged), reference, has_only_days=borrows, lack_of_rows=lack_of_rows
    )
