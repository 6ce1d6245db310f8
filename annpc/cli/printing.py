"""Printing, with users' text kept as text."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from rich.console import Console
from rich.status import Status
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from annpc.workflow.results import Results


def say(text: str = "", stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(
        re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).encode(encoding, "replace").decode(encoding), file=stream, flush=True
    )


def complain(text: str) -> None:
    say(text, sys.stderr)


def show_table(table: "pd.DataFrame") -> None:
    from annpc.report.page import cells

    rows = [[str(cell) for cell in row] for row in (table.columns, *cells(table))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [">" if dtype.kind in "fiu" else "<" for dtype in table.dtypes]
    say()
    for row in rows:
        say("  ".join(f"{cell:{a}{w}}" for cell, a, w in zip(row, aligns, widths, strict=True)).rstrip())
    say()


def show_results(results: "Results", out: Path | None) -> None:
    say()
    for line in results.page.printed or results.page.summary:
        say(str(line))
    if results.page.table is not None and len(results.page.table):
        show_table(results.page.table)
    if out is not None:
        say(f"Wrote {out / results.page_name}, with {', '.join(results.files)}.")


@dataclass(frozen=True)
class Printer:
    """Prints what a job tells."""

    status: Status | None = None

    def step(self, text: str) -> None:
        if self.status:
            self.status.update(Text(text))

    def read(self, table: "pd.DataFrame") -> None:
        """Say which columns were chosen, and what was decided."""
        from annpc.scada.provenance import Provenance

        read = Provenance.of(table)
        dated = "time" in table and table["time"].notna().any()
        period = f", {table['time'].min():%Y-%m-%d} to {table['time'].max():%Y-%m-%d}" if dated else ""
        say(f"Read {len(table):,} rows{period}: {read.source}")
        for column, name in read.columns.items():
            say(f'  {column:<22}"{name}"')
        if read.unused:
            say(f"  {'not used':<22}{read.unused}")
        self.noted(read.notes)

    def noted(self, notes: Sequence[str]) -> None:
        for note in notes:
            say(f"  {note}")


@contextmanager
def working(first: str) -> Iterator[Printer]:
    """Show the current step beside a spinner, where there is a terminal to show it in."""
    console = Console(stderr=True)
    if not (console.is_terminal and sys.stdout.isatty()):
        yield Printer()
        return
    with console.status(Text(first)) as status:
        yield Printer(status)
