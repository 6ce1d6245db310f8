"""Running jobs on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor

import joblib

from annpc.errors import AnnpcError
from annpc.workflow.fleet.planning import Job
from annpc.workflow.fleet.worker import Outcome, run_job


def run_locally(jobs: Sequence[Job], workers: int | None) -> Iterator[Outcome]:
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
    with joblib.parallel_config("loky", inner_max_num_threads=threads):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
        yield from parallel([joblib.delayed(run_job)(job) for job in jobs])


def run_on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    try:
        import distributed
    except ImportError:
        raise AnnpcError('--scheduler needs an extra. In the annpc folder, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise AnnpcError(f"No Dask scheduler answers at {address}. Start one with: dask scheduler") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise AnnpcError(f"The scheduler has no workers. Start some with: dask worker {address}") from None
        names = {client.submit(run_job, job, pure=False): job.name for job in jobs}
        for future in distributed.as_completed(names, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                yield Outcome(names[future], "failed", reason=f"The cluster lost it: {type(error).__name__}: {error}")
