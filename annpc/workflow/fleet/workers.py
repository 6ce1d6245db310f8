"""Run one step for each turbine in the fleet's workers, and collect each turbine's warnings and failure."""

import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import joblib
import pyarrow as pa

from annpc.analysis.site_losses import Store
from annpc.errors import AnnpcError, collected_warnings
from annpc.models.threads import fitting_threads
from annpc.output.files import WriteFailed
from annpc.output.scratch import Scratch
from annpc.workflow.fleet.scheduling import LocalPool, Lost, run_here, run_on_cluster
from annpc.workflow.fleet.temporary import store_in

Task = TypeVar("Task")
Result = TypeVar("Result")

#: Thread counts and warning filters belong to the whole process, so a worker with several threads takes turns.
_ONE_TASK_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Resources:
    workers: int | None = None  # local processes; by default as many as the cores allow
    threads: int = 1  # of each
    scheduler: str | None = None  # the address of a Dask scheduler to use instead


@dataclass(frozen=True)
class Failure:
    reason: str
    bad_input: bool = False  # the fault lies in the user's data or settings


@dataclass(frozen=True)
class _Attempt(Generic[Result]):
    result: Result | Failure
    warnings: list[str]


class Workers:
    """The fleet's executor. A turbine whose step fails is recorded in `failures`, and the others go on."""

    def __init__(self, resources: Resources, scratch: Scratch, turbine_count: int) -> None:
        self._resources = resources
        cores_allow = max(joblib.cpu_count() // resources.threads, 1)
        with joblib.parallel_config("loky"):  # this gives one where the calling process may not start others
            count = joblib.effective_n_jobs(min(resources.workers or cores_allow, turbine_count))
        self._pool = LocalPool(count, resources.threads) if count > 1 else None
        self.store: Store = partial(store_in, scratch)
        self.warnings: defaultdict[str, set[str]] = defaultdict(set)
        self.failures: dict[str, Failure] = {}

    def run(
        self,
        step: Callable[[Task], Result],
        tasks: Mapping[str, Task],
        on_finish: Callable[[str, Result | Failure], None] | None = None,
    ) -> dict[str, Result]:
        """Return the results of the tasks that succeed, in the tasks' order."""
        work = partial(_attempt, step, self._resources.threads)
        if self._resources.scheduler:
            attempts = run_on_cluster(work, tasks, self._resources.scheduler)
        elif self._pool:
            attempts = self._pool.run(work, tasks)
        else:
            attempts = run_here(work, tasks)
        results = {}
        with warnings.catch_warnings(), closing(attempts):
            # The pool replaces a worker whose memory has grown much, as it may for a long record. No work is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
            for name, answer in attempts:
                attempt = _Attempt[Result](Failure(answer.reason), []) if isinstance(answer, Lost) else answer
                self.warnings[name].update(attempt.warnings)
                if isinstance(attempt.result, Failure):
                    self.failures[name] = attempt.result
                else:
                    results[name] = attempt.result
                if on_finish:
                    on_finish(name, attempt.result)
        return {name: results[name] for name in tasks if name in results}

    def stop(self) -> None:
        """Kill the local workers, even in the middle of a task. Those of a cluster finish theirs."""
        if self._pool:
            self._pool.close()


def _attempt(step: Callable[[Task], Result], threads: int, task: Task) -> _Attempt[Result]:
    """Run one task, in a worker. Only a failure to write is raised, as it would befall every turbine."""
    result: Result | Failure
    with _ONE_TASK_AT_A_TIME, fitting_threads(threads), _arrow_threads(threads), collected_warnings() as texts:
        try:
            result = step(task)
        except WriteFailed:
            raise
        except AnnpcError as error:
            result = Failure(str(error), bad_input=True)
        except Exception as error:
            result = Failure(f"{type(error).__name__}: {error}")
    return _Attempt(result, texts)


@contextmanager
def _arrow_threads(count: int) -> Iterator[None]:
    """Arrow, which reads the files, would otherwise take every core."""
    before = pa.cpu_count()
    pa.set_cpu_count(count)
    try:
        yield
    finally:
        pa.set_cpu_count(before)
