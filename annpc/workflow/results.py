"""What a job tells while it runs, and what it has to show at the end."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import pandas as pd

from annpc.errors import AnnpcError
from annpc.output.files import Contents
from annpc.output.guard import Destination
from annpc.report.page import Page
from annpc.schema import PathLike


class ProgressListener(Protocol):
    """Hears how a job goes."""

    def step(self, text: str) -> None:
        """The job moves on to this."""

    def read(self, table: pd.DataFrame) -> None:
        """The data has been read."""

    def noted(self, notes: Sequence[str]) -> None:
        """More has been decided about the data."""


class _Silent(ProgressListener):
    """Hears nothing."""


SILENT = _Silent()  # type: ignore[abstract]


@dataclass(frozen=True)
class Results:
    page: Page
    page_name: str
    files: Contents

    def contents(self, shared_script: str = "") -> dict[str, str | bytes]:
        return {self.page_name: self.page.html(shared_script), **self.files}

    def written_to(self, destination: Destination | None) -> "Results":
        if destination:
            destination.write(self.contents())
        return self


def claim(
    out: PathLike | None, names: Collection[str], inputs: Iterable[Path], outdated: Collection[str] = ()
) -> Destination | None:
    """Make sure, before the work starts, that its results can go to `out`."""
    return None if out is None else Destination(Path(out), names, list(inputs), outdated)


def check_not_a_run(out: Path | None) -> None:
    if out and (out / "config.yaml").exists() and (out / "metrics.json").exists():
        raise AnnpcError(f"{out} holds a training run, whose files this would replace. Give --out another folder.")
