"""What all the commands share: reporting progress, checking the output folder, and writing the results to it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import pandas as pd

from annpc.errors import AnnpcError
from annpc.output.files import Contents
from annpc.output.guard import Destination
from annpc.report.page import Page
from annpc.scada.doubts import Doubt
from annpc.schema import PathLike


class ProgressListener(Protocol):
    """Receives a job's progress. The command line prints it."""

    def step(self, text: str) -> None:
        """Called when the job starts a step, such as "Cleaning"."""

    def read(self, table: pd.DataFrame) -> None:
        """Called with the data, once it has been read."""

    def noted(self, notes: Sequence[str]) -> None:
        """Called with further notes on how the data was interpreted."""


class _SilentListener(ProgressListener):
    """Ignores all progress."""


SILENT = _SilentListener()  # type: ignore[abstract]


@dataclass(frozen=True)
class Results:
    """A job's output: its HTML page, and its other files by name."""

    page: Page
    page_name: str
    files: Contents

    def with_doubts(self, doubts: Iterable[Doubt]) -> "Results":
        """Put the units that are still guesses at the top of the page."""
        return replace(self, page=replace(self.page, notices=[doubt.in_words() for doubt in doubts]))

    def contents(self, shared_script: str = "") -> dict[str, str | bytes]:
        """Return every file by name, with the page rendered. `shared_script` goes to `Page.html`."""
        return {self.page_name: self.page.html(shared_script), **self.files}

    def written_to(self, destination: Destination | None) -> "Results":
        """Write the files, if there is a destination, and return these results."""
        if destination:
            destination.write(self.contents())
        return self


def checked_destination(
    out: PathLike | None, names: Collection[str], inputs: Iterable[Path], outdated: Collection[str] = ()
) -> Destination | None:
    """Check, before the work starts, that files of these names may be written to `out`. See `Destination`.

    Return None if there is no `out`, and so nothing to write.
    """
    if out is None:
        return None
    return Destination(folder=Path(out), names=names, inputs=list(inputs), outdated=outdated)


def check_not_a_run(out: Path | None) -> None:
    """Refuse the folder of a training run, for a command whose files have the same names as the run's."""
    if out and (out / "config.yaml").exists() and (out / "metrics.json").exists():
        raise AnnpcError(f"{out} holds a training run, whose files this would replace. Give --out another folder.")
