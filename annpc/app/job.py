"""The app's long work, as a process of its own: learning the curves, or making one report.

    python -m annpc.app.job FOLDER learn
    python -m annpc.app.job FOLDER report 2024-01

It keeps its progress in a file, from which any page can read it. It stops on SIGTERM, and the earlier results stay.
"""

import json
import shutil
import signal
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

import pandas as pd

from annpc.app.folder import WHOLE_PERIOD, SiteFolder
from annpc.errors import AnnpcError, collected_warnings
from annpc.output.files import replace_folder, write_file
from annpc.output.scratch import locked
from annpc.startup import speed_up_own_process
from annpc.workflow.fleet.running import Outcome, run_fleet
from annpc.workflow.fleet.workers import Resources
from annpc.workflow.monitoring import run_monitoring
from annpc.workflow.results import SILENT

LEARN, REPORT = "learn", "report"
RUNNING, DONE, FAILED, STOPPED = "running", "done", "failed", "stopped"


@dataclass
class Progress:
    task: str
    report: str = ""
    state: str = RUNNING
    step: str = "Starting"
    #: The number of turbines, and how each one's training has ended so far.
    total: int = 0
    turbines: dict[str, str] = field(default_factory=dict)
    error: str = ""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, folder: SiteFolder) -> Self | None:
        """Return that of the last job, or None if there has been none."""
        try:
            return cls(**json.loads(folder.private("job.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def write(self, folder: SiteFolder) -> None:
        write_file(folder.private("job.json"), json.dumps(asdict(self)))


def learn(folder: SiteFolder, progress: Progress) -> None:
    """A fleet is written turbine by turbine. So the work is done on a copy, which takes its place only at the end."""

    def on_progress(total: int, outcome: Outcome | None) -> None:
        progress.total = total
        if outcome:
            progress.turbines[outcome.name] = outcome.status
        progress.step = "Learning the curves" if len(progress.turbines) < total else "Adding up the losses"
        progress.write(folder)

    copy = folder.private("next-fleet")
    shutil.rmtree(copy, ignore_errors=True)
    try:
        if folder.fleet.exists():
            shutil.copytree(folder.fleet, copy, symlinks=True)
        run = run_fleet(folder.config, {}, copy, Resources(), on_progress)
        progress.turbines |= {name: f"failed: {failure.reason}" for name, failure in run.failures.items()}
        if len(run.failures) == run.turbine_count:
            raise AnnpcError(next(iter(run.failures.values())).reason)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # it is too late to stop
        replace_folder(folder.fleet, copy)
    finally:
        shutil.rmtree(copy, ignore_errors=True)


def report(folder: SiteFolder, name: str) -> None:
    period: dict[str, str | None] = {"start": None, "end": None}
    if name != WHOLE_PERIOD:
        month = pd.Period(name, "M")
        period = {"start": f"{month}-01", "end": f"{month + 1}-01"}
    run_monitoring(folder.fleet, folder.config, period, folder.report(name), SILENT)


def main(root: str, task: str, name: str = "") -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    speed_up_own_process()
    folder = SiteFolder(Path(root))
    progress = Progress(task, name, step="Reading and cleaning" if task == LEARN else "Working out the report")
    warnings: list[str] = []
    try:
        with collected_warnings() as warnings, locked(folder.private("job"), wait=False):
            progress.write(folder)
            if task == LEARN:
                learn(folder, progress)
            else:
                report(folder, name)
        progress.state = DONE
    except KeyboardInterrupt:
        progress.state = STOPPED
    except AnnpcError as error:
        progress.state, progress.error = FAILED, str(error)
    except Exception as error:
        progress.state, progress.error = FAILED, f"annpc failed: {type(error).__name__}: {error}."
    progress.warnings = list(dict.fromkeys(warnings))
    progress.write(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
