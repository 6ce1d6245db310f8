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

from annpc.analysis.fleet import Summary
from annpc.analysis.ledger.account import Account
from annpc.errors import AnnpcError, AnnpcWarning, warn
from annpc.output.scratch import locked
from annpc.output.text import to_csv
from annpc.scada.formats.sources import find_files
from annpc.scada.provenance import Provenance
from annpc.version import __version__
from annpc.workflow.fleet.planning import Job
from annpc.workflow.fleet_folder import DAILY, RECORD, Record, digest, stored_lists
from annpc.workflow.loading import in_period, ratings_of
from annpc.workflow.training import rows_for, train_on, training_results

_ONE_AT_A_TIME = threading.Lock()  # torch's thread count and the warning filters belong to the process


@dataclass(frozen=True)
class Outcome:
    name: str
    status: Literal["trained", "unchanged", "failed"]
    summary: Summary | None = None
    reason: str = ""
    bad_input: bool = False


def run_job(job: Job) -> Outcome:
    """Do the job unless its folder holds the result already. A failure is returned, never raised."""
    try:
        with _ONE_AT_A_TIME, _threads(job.threads), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AnnpcWarning)
            return _run(job, caught)
    except AnnpcError as error:
        return Outcome(job.name, "failed", reason=_as_given(str(error), job), bad_input=True)
    except Exception as error:
        return Outcome(job.name, "failed", reason=f"{type(error).__name__}: {error}")


def _run(job: Job, caught: list[warnings.WarningMessage]) -> Outcome:
    config = job.config
    rows = rows_for(config.model_copy(update={"data": job.files, "start": None, "end": None}))
    read = Provenance.of(rows)
    rows = replace(read, source=_as_given(read.source, job)).beside(job.site).on(rows)
    fingerprint = _fingerprint(job, rows)
    with locked(job.folder, wait=True):  # a worker may outlive the run that was killed
        record = Record.read(job.folder)
        if record and record.fingerprint == fingerprint and record.vouches_for(job.folder):
            return Outcome(job.name, "unchanged", record.summary)
        destination = job.destination(config.input_files())
        training = train_on(in_period(rows, config.start, config.end), config)
        files, lists = training_results(training, config).contents(), {}
        try:
            watched = in_period(rows, job.monitored.start, job.monitored.end)
            account = Account.of(training.model, watched, config.clean)
            files[DAILY], lists = to_csv(account.daily.reset_index()), stored_lists(account)
        except AnnpcError as error:
            warn(f"Its lost energy is unknown: {error}")
        summary = Summary.of(training, "rated_power" in ratings_of(config), DAILY in files)
        summary = replace(
            summary, warnings=sorted({str(item.message) for item in caught if item.category is AnnpcWarning})
        )
        files[RECORD] = Record(
            fingerprint, {name: digest(content) for name, content in files.items()}, summary, lists
        ).to_json()
        destination.write(files)  # the record goes last, so it vouches for the others
    return Outcome(job.name, "trained", summary)


def _as_given(text: str, job: Job) -> str:
    """Speak of the user's files, not of their shards."""
    for shard, original in zip(job.files, job.config.data, strict=True):
        text = text.replace(shard, original)
    return text


def _fingerprint(job: Job, rows: pd.DataFrame) -> str:
    settings = [__version__, job.config.model_dump_json(), job.monitored.model_dump_json(), *rows.columns]
    masts = [path for join in job.config.read.join for path in join.path]  # they speak for the export's gaps too
    logs = [digest(path.read_bytes()).encode() for path in find_files([*job.config.clean.status_log.path, *masts])]
    values = pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes()
    return digest(b"\0".join([json.dumps(settings).encode(), values, *logs]))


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
