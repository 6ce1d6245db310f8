"""Running jobs on this machine's cores, or on a Dask cluster."""

import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

import joblib

from annpc.errors import AnnpcError, warn
from annpc.workflow.fleet.planning import Job
from annpc.workflow.fleet.worker import Outcome, run_job

PATIENCE_SECONDS = 60  # a nanny restarts a worker within a few
_POLL_SECONDS = 0.5
_RESUME = "Mend the cluster and run again: finished turbines are kept."


def run_locally(jobs: Sequence[Job], workers: int | None) -> Generator[Outcome]:
    threads = jobs[0].threads
    workers = min(workers or max(joblib.cpu_count() // threads, 1), len(jobs))
    waiting = {job.name: job for job in jobs}
    while waiting:
        try:
            for outcome in _in_pool(list(waiting.values()), workers, threads):
                del waiting[outcome.name]
                yield outcome
        except BrokenExecutor:  # a worker that dies takes the pool with it: find its job among those under way
            for name in list(waiting)[: 2 * workers]:
                try:
                    yield from _in_pool([waiting.pop(name)], workers, threads)
                except BrokenExecutor:
                    yield Outcome(name, "failed", reason="Its worker died, perhaps short of memory.")


def _in_pool(jobs: Sequence[Job], workers: int, threads: int) -> Iterator[Outcome]:
    """joblib kills its workers when this is closed or interrupted."""
    with joblib.parallel_config("loky", inner_max_num_threads=threads):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
        yield from parallel([joblib.delayed(run_job)(job) for job in jobs])


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome]:
    try:
        import distributed
    except ImportError:
        raise AnnpcError('--scheduler needs an extra. In the annpc folder, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise AnnpcError(f"No Dask scheduler answers at {address}. Start one with: dask scheduler") from None
    with client:
        _await_workers(client, address, "The scheduler has no workers")
        waiting = {client.submit(run_job, job, pure=False): job.name for job in jobs}
        while waiting:
            time.sleep(_POLL_SECONDS)
            if client.status != "running":
                raise AnnpcError(f"The scheduler at {address} has gone. {_RESUME}")
            if not (finished := [future for future in waiting if future.done()]):
                _await_workers(client, address, f"No worker is left, with {len(waiting)} turbines to go")
            for future in finished:
                yield _outcome(future, waiting.pop(future))


def _await_workers(client: Any, address: str, fact: str) -> None:
    try:
        if not client.nthreads():
            warn(f"{fact}. Waiting {PATIENCE_SECONDS} s for one: dask worker {address}")
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        raise AnnpcError(f"{fact}, and none came within {PATIENCE_SECONDS} s. {_RESUME}") from None
    except OSError:
        raise AnnpcError(f"The scheduler at {address} has gone. {_RESUME}") from None


def _outcome(future: Any, name: str) -> Outcome:
    try:
        return future.result(timeout=PATIENCE_SECONDS)
    except Exception as error:
        return Outcome(name, "failed", reason=f"The cluster lost it: {type(error).__name__}: {error}")
