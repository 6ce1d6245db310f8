"""Prints the commands' progress, tables and summaries. No text of the user's can act as a terminal control code."""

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

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
#: Characters. The width of the signals' names in the list of the columns that were read.
_SIGNAL_NAME_WIDTH = 22


def print_line(text: str = "", stream: TextIO | None = None) -> None:
    """Print one line. Control characters become spaces, and what the stream cannot encode becomes "?"."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    one_line = _CONTROL_CHARACTERS.sub(" ", text)
    printable = one_line.encode(encoding, "replace").decode(encoding)
    print(printable, file=stream, flush=True)


def print_error(text: str) -> None:
    print_line(text, sys.stderr)


def show_table(table: "pd.DataFrame") -> None:
    """Print a table in aligned columns, with its numbers formatted as on a page."""
    from annpc.report.formatting import format_cells

    rows = [list(map(str, row)) for row in (table.columns, *format_cells(table))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    alignments = [">" if dtype.kind in "fiu" else "<" for dtype in table.dtypes]
    print_line()
    for row in rows:
        padded = [f"{cell:{alignment}{width}}" for cell, alignment, width in zip(row, alignments, widths, strict=True)]
        print_line("  ".join(padded).rstrip())
    print_line()


def show_results(results: "Results", out: Path | None) -> None:
    """Print the summary and main table of a job's page, and which files were written."""
    print_line()
    for line in results.page.printed or results.page.summary:
        print_line(str(line))
    if results.page.table is not None and len(results.page.table):
        show_table(results.page.table)
    if out is not None:
        print_line(f"Wrote {out / results.page_name}, with {', '.join(results.files)}.")


@dataclass(frozen=True)
class Printer:
    """Prints a job's progress. It implements the workflow's `ProgressListener`."""

    status: Status | None = None

    def step(self, text: str) -> None:
        if self.status:
            self.status.update(Text(text))

    def read(self, table: "pd.DataFrame") -> None:
        """Print how many rows were read, which columns were chosen, and what was assumed."""
        from annpc.scada.provenance import Provenance

        provenance = Provenance.of(table)
        has_times = "time" in table and table["time"].notna().any()
        period = f", {table['time'].min():%Y-%m-%d} to {table['time'].max():%Y-%m-%d}" if has_times else ""
        print_line(f"Read {len(table):,} rows{period}: {provenance.source}")
        for signal, header in provenance.columns.items():
            print_line(f'  {signal:<{_SIGNAL_NAME_WIDTH}}"{header}"')
        if provenance.unused:
            print_line(f"  {'not used':<{_SIGNAL_NAME_WIDTH}}{provenance.unused}")
        self.noted(provenance.notes)

    def noted(self, notes: Sequence[str]) -> None:
        for note in notes:
            print_line(f"  {note}")


@contextmanager
def working(first_step: str) -> Iterator[Printer]:
    """Show the current step beside a spinner, where there is a terminal to show it in."""
    console = Console(stderr=True)
    if not (console.is_terminal and sys.stdout.isatty()):
        yield Printer()
        return
    with console.status(Text(first_step)) as status:
        yield Printer(status)
