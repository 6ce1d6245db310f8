"""Start and stop a site's one job, and say how it stands."""

import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, replace

from annpc.app.folder import SiteFolder
from annpc.app.job import RUNNING, STOPPED, Progress
from annpc.errors import AnnpcError

#: Seconds that a job gets to end its workers and delete its temporary files, before it is killed.
STOP_SECONDS = 15


@dataclass
class Jobs:
    folder: SiteFolder
    _process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def progress(self) -> Progress | None:
        """A job whose process is gone, but which never said how it ended, was stopped."""
        is_running = self.is_running  # before the file is read, so that a job that ends now is not taken for stopped
        progress = Progress.read(self.folder)
        if progress and is_running:
            return replace(progress, state=RUNNING)
        return replace(progress, state=STOPPED) if progress and progress.state == RUNNING else progress

    def check_idle(self) -> None:
        if self.is_running:
            raise AnnpcError("annpc is at work on this site. Wait for that, or stop it, and then try again.")

    def start(self, task: str, report: str = "") -> None:
        self.check_idle()
        self.folder.settings()
        self.folder.check_results()
        Progress(task, report).write(self.folder)
        temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.folder.private("temporary")))
        # -P keeps the working directory out of the places from which Python imports.
        command = [sys.executable, "-P", "-m", "annpc.app.job", str(self.folder.root), task, report]
        self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, env=os.environ | temporary)

    def stop(self) -> None:
        if self._process is None:
            return
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(STOP_SECONDS)
        self._process.kill()
        self._process.wait()
