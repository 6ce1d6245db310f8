"""Run a function once for each turbine, on this machine's cores or on a Dask cluster."""

import gc
import importlib
import signal
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from joblib.externals.loky import ProcessPoolExecutor

from annpc.errors import AnnpcError, warn
from annpc.models.threads import THREAD_VARIABLES
from annpc.startup import speed_up_own_process

#: How long to wait for a cluster that has no worker. Dask restarts one that died within a few seconds.
PATIENCE_SECONDS = 60
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_HOW_TO_RESUME = "Mend the cluster and run again: finished turbines are kept."


@dataclass(frozen=True)
class Lost:
    """Stands in for the result of a task whose worker never answered."""

    reason: str


Task = TypeVar("Task")
Result = TypeVar("Result")
#: Each turbine's name and result, as they finish.
Results = Generator[tuple[str, Result | Lost], None, None]


def run_here(work: Callable[[Task], Result], tasks: Mapping[str, Task]) -> Results[Result]:
    for name, task in tasks.items():
        yield name, work(task)


class LocalPool:
    """Worker processes that last from one step to the next, as starting them takes seconds. `close` kills them."""

    def __init__(self, workers: int, threads: int) -> None:
        self._workers = workers
        self._threads = threads
        self._executor: ProcessPoolExecutor | None = None

    def run(self, work: Callable[[Task], Result], tasks: Mapping[str, Task]) -> Results[Result]:
        waiting = dict(tasks)
        while waiting:
            try:
                for name, result in self._run_together(work, dict(waiting)):
                    del waiting[name]
                    yield name, result
            except BrokenExecutor:
                # A worker that dies takes the pool with it. To find the cause, run the started tasks singly.
                for name in list(waiting)[: self._workers]:
                    try:
                        yield from self._run_together(work, {name: waiting.pop(name)})
                    except BrokenExecutor:
                        yield name, Lost("Its worker died, perhaps short of memory.")

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    def _run_together(self, work: Callable[[Task], Result], tasks: Mapping[str, Task]) -> Results[Result]:
        if self._executor is None:
            environment = dict.fromkeys(THREAD_VARIABLES, str(self._threads))
            self._executor = ProcessPoolExecutor(self._workers, initializer=_start_worker, env=environment)
        try:
            names = {self._executor.submit(work, task): name for name, task in tasks.items()}
            for future in as_completed(names):
                yield names[future], future.result()
        except BrokenExecutor:
            self.close()
            raise


def _start_worker() -> None:
    """Import all the libraries before the first task.

    The pool replaces a worker whose memory has grown much since its first task, as it would by a late import of torch.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process, which then kills its workers
    speed_up_own_process()
    importlib.import_module("annpc.workflow.training")
    importlib.import_module("annpc.models.neural.trainer")
    gc.freeze()  # no collection need ever scan the libraries' objects


def run_on_cluster(work: Callable[[Task], Result], tasks: Mapping[str, Task], address: str) -> Results[Result]:
    """Run the tasks on the workers of the Dask scheduler at this address."""
    with _connect(address) as client:
        _await_workers(client, address, "The scheduler has no workers")
        # Wrapped, so that Dask passes each task on as it is, and does not look inside it for tasks of its own.
        waiting = {client.submit(partial(work, task), pure=False): name for name, task in tasks.items()}
        while waiting:
            time.sleep(_POLL_SECONDS)
            if client.status != "running":
                raise AnnpcError(f"The scheduler at {address} has gone. {_HOW_TO_RESUME}")
            finished = [future for future in waiting if future.done()]
            if not finished:
                _await_workers(client, address, f"No worker is left, with {len(waiting)} turbines to go")
            for future in finished:
                yield waiting.pop(future), _result_of(future)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise AnnpcError('--scheduler needs an extra. In the annpc folder, run: pip install ".[dask]"') from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise AnnpcError(f"No Dask scheduler answers at {address}. Start one with: dask scheduler") from None


def _await_workers(client: Any, address: str, problem: str) -> None:
    """If the cluster has no worker, say so in the words of `problem`, and wait a while for one."""
    try:
        if not client.nthreads():
            warn(f"{problem}. Waiting {PATIENCE_SECONDS} s for one: dask worker {address}")
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        raise AnnpcError(f"{problem}, and none came within {PATIENCE_SECONDS} s. {_HOW_TO_RESUME}") from None
    except OSError:
        raise AnnpcError(f"The scheduler at {address} has gone. {_HOW_TO_RESUME}") from None


def _result_of(future: Any) -> Any:
    try:
        return future.result(timeout=PATIENCE_SECONDS)
    except AnnpcError:
        raise
    except Exception as error:
        return Lost(f"The cluster lost it: {type(error).__name__}: {error}")
