"""One turbine's job, wherever it runs."""

import json
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd
import pyarrow as pa
import torch
from threadpoolctl import threadpool_limits

from annpc.analysis.fleet import TrainingSummary
from annpc.analysis.losses.daily import DailyLosses
from annpc.cleaning.ratings import RatedPowerEstimate
from annpc.errors import AnnpcError, AnnpcWarning, warn
from annpc.models.base import PowerCurveModel
from annpc.models.registry import load
from annpc.output.files import WriteFailed
from annpc.output.scratch import Scratch, locked
from annpc.output.text import to_csv
from annpc.scada.formats.sources import find_files
from annpc.scada.provenance import KILOWATTS, Provenance
from annpc.site.folder import NEIGHBOURS, SCRIPT
from annpc.site.neighbour_model import NeighbourModel
from annpc.site.neighbourhood import Neighbourhood
from annpc.site.reference_signals import ReferenceSignals, hourly_means, reference_signals
from annpc.site.sensor_events import without_sensor_errors
from annpc.turbine import estimate_turbine
from annpc.version import __version__
from annpc.workflow.fleet.planning import Job
from annpc.workflow.fleet_folder import DAILY, RECORD, Record, digest, stored_lists
from annpc.workflow.loading import in_period, ratings_of
from annpc.workflow.training import clean_for_training, rows_for, run_files, train_on, training_results

_ONE_AT_A_TIME = threading.Lock()  # torch's thread count and the warning filters belong to the process


@dataclass(frozen=True)
class Outcome:
    name: str
    status: Literal["trained", "unchanged", "failed"]
    summary: TrainingSummary | None = None
    reason: str = ""
    bad_input: bool = False


@dataclass(frozen=True)
class TurbineScan:
    """What the whole fleet needs to know of a turbine before any is trained."""

    showing: RatedPowerEstimate | None
    hourly: pd.DataFrame | None = None


def scan(job: Job, as_witness: bool) -> TurbineScan:
    """Read the turbine's rows, and leave its witness for its neighbours. Bad data is for `run_job` to report."""
    scratch, showing = Scratch(job.rows.parent), None
    try:
        with _alone(job) as caught:
            rows, config = _rows(job), job.config
            if not (caught or job.rows.exists()):  # else it is read again, to hear the warnings
                scratch.write(job.rows, rows.to_parquet(compression=None))
            if "rated_power" not in ratings_of(config) and Provenance.of(rows).power_unit == KILOWATTS:
                showing = RatedPowerEstimate.of(in_period(rows, config.start, config.end))
            if not as_witness:
                return TurbineScan(showing)
            turbine = estimate_turbine(rows["wind_speed"].to_numpy(), rows["power"].to_numpy(), **ratings_of(config))
            table = reference_signals(rows, turbine, config.clean)
            scratch.write(job.testimony.path, table.to_parquet(compression=None))
            return TurbineScan(showing, hourly_means(table) if len(table) else None)
    except WriteFailed:
        raise
    except Exception:
        return TurbineScan(showing)


def run_job(job: Job) -> Outcome:
    """Do the job unless its folder holds the result already. A failure is returned, never raised."""
    try:
        with _alone(job) as caught:
            rows = _rows(job)
            with locked(job.folder, wait=True):  # a worker may outlive the run that was killed
                return _run(job, rows, caught)
    except AnnpcError as error:
        return Outcome(job.name, "failed", reason=_as_given(str(error), job), bad_input=True)
    except Exception as error:
        return Outcome(job.name, "failed", reason=f"{type(error).__name__}: {error}")


def _rows(job: Job) -> pd.DataFrame:
    whole = job.config.model_copy(update={"data": job.files, "start": None, "end": None})
    if job.rows.exists():
        return pd.read_parquet(job.rows)
    rows = rows_for(whole)
    read = Provenance.of(rows)
    return replace(read, source=_as_given(read.source, job)).beside(job.site).on(rows)


def _run(job: Job, rows: pd.DataFrame, caught: list[warnings.WarningMessage]) -> Outcome:
    config, north = job.config, job.testimony.north
    others = {
        name: without_sensor_errors(pd.read_parquet(each.path), each.north or ())
        for name, each in job.neighbours.items()
    }
    mended = without_sensor_errors(rows, north or ())
    fingerprints = (
        _fingerprint(job, mended),
        digest(b"\0".join([repr([*others, north]).encode(), *map(_values, others.values())])),
    )
    record = Record.read(job.folder)
    same = record if record and record.fingerprint == fingerprints[0] and record.vouches_for(job.folder) else None
    if same and (same.site_fingerprint == fingerprints[1] or job.keeps_neighbours):
        return Outcome(job.name, "unchanged", same.summary)
    destination = job.destination(config.input_files())
    files: dict[str, str | bytes]
    if same:
        model, summary = load(job.folder), same.summary
        files = {name: (job.folder / name).read_bytes() for name in run_files(config)}
    else:
        training = train_on(clean_for_training(in_period(mended, config.start, config.end), config), config)
        model, summary = training.model, TrainingSummary.of(training, "rated_power" in ratings_of(config))
        files = training_results(training, config).contents(shared_script=f"../../{SCRIPT}")
    for step in north or ():
        warn(f"Its north is corrected by {-step.size:+.0f}° from {step.start:%Y-%m-%d} to {step.end:%Y-%m-%d}.")
    estimator, lists = _estimator(job, model, others), {}
    if estimator:
        files[NEIGHBOURS] = estimator.to_bytes()
    try:
        start, end = job.monitored.start, job.monitored.end
        watched = {name: _between(table, start, end) for name, table in others.items()}
        account = DailyLosses.of(
            model, in_period(rows, start, end), config.clean, Neighbourhood(watched, north, estimator)
        )
        files[DAILY], lists = to_csv(account.daily.reset_index()), stored_lists(account)
    except AnnpcError as error:
        warn(f"Its lost energy is unknown: {error}")
    heard = {*summary.warnings, *(str(item.message) for item in caught if item.category is AnnpcWarning)}
    earlier = record.summary.neighbours if record and job.keeps_neighbours else []
    neighbours = estimator.neighbours if estimator else earlier
    summary = replace(summary, has_daily=DAILY in files, warnings=sorted(heard), neighbours=neighbours)
    digests = {name: digest(content) for name, content in files.items()}
    files[RECORD] = Record(fingerprints[0], digests, summary, lists, fingerprints[1]).to_json()
    destination.write(files)  # the record goes last, so it vouches for the others
    return Outcome(job.name, "unchanged" if same else "trained", summary)


def _estimator(job: Job, model: PowerCurveModel, others: ReferenceSignals) -> NeighbourModel | None:
    if not others:
        return None
    own = without_sensor_errors(pd.read_parquet(job.testimony.path), job.testimony.north or ())
    try:
        return NeighbourModel.learn(
            _between(own, job.config.start, job.config.end), others, model.turbine_, job.config.seed
        )
    except AnnpcError as error:
        warn(f"Its neighbours cannot stand in for it. {error}")
        return None


def _between(table: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    time = table.index
    return table[(time >= (start or time.min())) & ((time < end) if end else True)]


def _as_given(text: str, job: Job) -> str:
    """Speak of the user's files, not of their shards."""
    for shard, original in zip(job.files, job.config.data, strict=True):
        text = text.replace(shard, original)
    return text


def _fingerprint(job: Job, rows: pd.DataFrame) -> str:
    settings = [__version__, job.config.model_dump_json(), job.monitored.model_dump_json(), *rows.columns]
    masts = [path for join in job.config.read.join for path in join.path]  # they speak for the export's gaps too
    logs = [digest(path.read_bytes()).encode() for path in find_files([*job.config.clean.status_log.path, *masts])]
    return digest(b"\0".join([json.dumps(settings).encode(), _values(rows), *logs]))


def _values(table: pd.DataFrame) -> bytes:
    return pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes()


@contextmanager
def _alone(job: Job) -> Iterator[list[warnings.WarningMessage]]:
    """Have the process to this job, and gather its warnings."""
    with _ONE_AT_A_TIME, _threads(job.threads), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AnnpcWarning)
        yield caught


@contextmanager
def _threads(count: int) -> Iterator[None]:
    """Hold torch, Arrow and NumPy to this many threads. Each would otherwise take every core."""
    before = torch.get_num_threads(), pa.cpu_count()
    torch.set_num_threads(count)
    pa.set_cpu_count(count)
    try:
        with threadpool_limits(count, "blas"):
            yield
    finally:
        torch.set_num_threads(before[0])
        pa.set_cpu_count(before[1])
