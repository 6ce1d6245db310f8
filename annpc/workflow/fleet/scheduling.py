"""Running jobs on this machine's cores, or on a Dask cluster."""

import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib

from annpc.errors import AnnpcError, warn
from annpc.workflow.fleet.planning import Job

PATIENCE_SECONDS = 60  # a nanny restarts a worker within a few
_POLL_SECONDS = 0.5
_RESUME = "Mend the cluster and run again: finished turbines are kept."


@dataclass(frozen=True)
class Lost:
    """Stands in for the result of a job whose worker never answered."""

    reason: str


Result = TypeVar("Result")
Results = Generator[tuple[str, Result | Lost], None, None]  # each with its turbine


def run_locally(work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None) -> Results[Result]:
    threads = jobs[0].threads
    workers = min(workers or max(joblib.cpu_count() // threads, 1), len(jobs))
    waiting = {job.name: job for job in jobs}
    while waiting:
        try:
            for name, result in _in_pool(work, list(waiting.values()), workers, threads):
                del waiting[name]
                yield name, result
        except BrokenExecutor:  # a worker that dies takes the pool with it: find its job among those under way
            for name in list(waiting)[: 2 * workers]:
                try:
                    yield from _in_pool(work, [waiting.pop(name)], workers, threads)
                except BrokenExecutor:
                    yield name, Lost("Its worker died, perhaps short of memory.")


def _in_pool(work: Callable[[Job], Result], jobs: Sequence[Job], workers: int, threads: int) -> Results[Result]:
    """joblib kills its workers when this is closed or interrupted."""
    with joblib.parallel_config("loky", inner_max_num_threads=threads):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
        yield from parallel([joblib.delayed(_named)(work, job) for job in jobs])


def _named(work: Callable[[Job], Result], job: Job) -> tuple[str, Result]:
    return job.name, work(job)


def run_on_cluster(work: Callable[[Job], Result], jobs: Sequence[Job], address: str) -> Results[Result]:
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
        waiting = {client.submit(work, job, pure=False): job.name for job in jobs}
        while waiting:
            time.sleep(_POLL_SECONDS)
            if client.status != "running":
                raise AnnpcError(f"The scheduler at {address} has gone. {_RESUME}")
            if not (finished := [future for future in waiting if future.done()]):
                _await_workers(client, address, f"No worker is left, with {len(waiting)} turbines to go")
            for future in finished:
                yield waiting.pop(future), _result(future)


def _await_workers(client: Any, address: str, fact: str) -> None:
    try:
        if not client.nthreads():
            warn(f"{fact}. Waiting {PATIENCE_SECONDS} s for one: dask worker {address}")
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        raise AnnpcError(f"{fact}, and none came within {PATIENCE_SECONDS} s. {_RESUME}") from None
    except OSError:
        raise AnnpcError(f"The scheduler at {address} has gone. {_RESUME}") from None


def _result(future: Any) -> Any:
    try:
        return future.result(timeout=PATIENCE_SECONDS)
    except AnnpcError:
        raise
    except Exception as error:
        return Lost(f"The cluster lost it: {type(error).__name__}: {error}")
