"""One turbine's job, wherever it runs."""

import hashlib
import json
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import torch
from filelock import FileLock
from threadpoolctl import threadpool_limits

import annpc
from annpc.analysis.accounting import daily_energy, ledger
from annpc.analysis.conditions import known_density, site_curve
from annpc.analysis.fleet import CURVE_SPEEDS
from annpc.analysis.noise import DailyNoise
from annpc.errors import AnnpcError, AnnpcWarning, warn
from annpc.output import PARTIAL_SUFFIX, to_csv, to_json, write_files
from annpc.physics.air import STANDARD_DENSITY
from annpc.scada.formats.sources import find_files
from annpc.schema import OK
from annpc.workflow.fleet.planning import Job
from annpc.workflow.loading import in_period, ratings_of
from annpc.workflow.training import Run, rows_for, run_on

RECORD = "result.json"
DAILY = "daily.csv"
_ONE_AT_A_TIME = threading.Lock()  # torch's thread count and the warning filters belong to the process


@dataclass(frozen=True)
class Outcome:
    name: str
    status: str  # trained, unchanged or failed
    summary: dict[str, Any] = field(default_factory=dict)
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
    rows.attrs["source"] = _as_given(rows.attrs["source"], job)
    fingerprint = _fingerprint(job, rows)
    job.folder.mkdir(parents=True, exist_ok=True)
    with FileLock(job.folder / ".lock"):  # a worker may outlive the run that was killed
        for leftover in job.folder.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink()
        if summary := _finished(job.folder, fingerprint):
            return Outcome(job.name, "unchanged", summary)
        run, answer = run_on(in_period(rows, config.start, config.end), config)
        files = answer.contents()
        try:
            watched = in_period(rows, job.monitored.start, job.monitored.end)
            files[DAILY] = to_csv(daily_energy(ledger(run.model, watched, config.clean.model_dump())).reset_index())
        except AnnpcError as error:
            warn(f"Its lost energy is unknown: {error}")
        summary = _summary(run) | {"has_daily": DAILY in files, "rating_given": "rated_power" in ratings_of(config)}
        summary["warnings"] = sorted({str(item.message) for item in caught if item.category is AnnpcWarning})
        digests = {name: _digest(content) for name, content in files.items()}
        files[RECORD] = to_json({"fingerprint": fingerprint, "files": digests, "summary": summary})
        write_files(job.folder, files)  # the record goes last, so it vouches for the others
    return Outcome(job.name, "trained", summary)


def _summary(run: Run) -> dict[str, Any]:
    model = run.model
    at = {"air_density": STANDARD_DENSITY} if known_density(model) else {}
    return {
        "rows": len(run.data),
        "clean_percent": 100 * float((run.data["flag"] == OK).mean()),
        "rated_power": model.turbine_.rated_power,
        "wmae": run.test.wmae,
        "mae": run.test.mae,
        "weibull": model.origin_["weibull"],
        "noise": asdict(DailyNoise.of(model)),
        "curve": site_curve(model, at)(CURVE_SPEEDS).tolist(),
    }


def _as_given(text: str, job: Job) -> str:
    """Speak of the user's files, not of their shards."""
    for shard, original in zip(job.files, job.config.data, strict=True):
        text = text.replace(shard, original)
    return text


def _fingerprint(job: Job, rows: pd.DataFrame) -> str:
    settings = [annpc.__version__, job.config.model_dump_json(), job.monitored.model_dump_json(), *rows.columns]
    logs = [path.read_bytes() for path in find_files(job.config.clean.status_log.path)]
    values = pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes()
    return _digest(b"\0".join([json.dumps(settings).encode(), values, *logs]))


def _finished(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        whole = all(_digest((folder / name).read_bytes()) == digest for name, digest in record["files"].items())
        return record["summary"] if whole and record["fingerprint"] == fingerprint else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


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
