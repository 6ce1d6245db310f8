"""Printing, with users' text kept as text."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from annpc.workflow.answer import Answer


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


def show_reading(data: "pd.DataFrame", skip_notes: int | None = None) -> None:
    """Say which columns were chosen and what was decided; or only the notes after the first few."""
    if skip_notes is None:
        dated = "time" in data and data["time"].notna().any()
        period = f", {data['time'].min():%Y-%m-%d} to {data['time'].max():%Y-%m-%d}" if dated else ""
        say(f"Read {len(data):,} rows{period}: {data.attrs.get('source')}")
        for column, name in data.attrs.get("columns", {}).items():
            say(f'  {column:<22}"{name}"')
        if unused := data.attrs.get("unused"):
            say(f"  {'not used':<22}{unused}")
    for note in data.attrs.get("notes", [])[skip_notes:]:
        say(f"  {note}")


def deliver(answer: "Answer", out: Path | None) -> None:
    """Write an answer's files, and print its summary."""
    if out is not None:
        answer.save(out)
    show_answer(answer, out)


def show_answer(answer: "Answer", out: Path | None) -> None:
    say()
    for line in answer.page.summary:
        say(line)
    if answer.page.table is not None and len(answer.page.table):
        show_table(answer.page.table)
    if out is not None:
        say(f"Wrote {out / answer.page_name}, with {', '.join(answer.files)}.")


@contextmanager
def working(first: str) -> Iterator[Callable[[str], None]]:
    """Show the current step beside a spinner, where there is a terminal to show it in."""
    console = Console(stderr=True)
    if not (console.is_terminal and sys.stdout.isatty()):
        yield lambda _: None
        return
    with console.status(Text(first)) as status:
        yield lambda step: status.update(Text(step))
