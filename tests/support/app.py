"""Start `annpc app` as a user does, in a process of its own."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def running_app(folder):
    """Yield the address that the app prints, with its token."""
    command = [sys.executable, "-m", "annpc", "app", str(folder), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()
