"""The `annpc` program: its commands, and how it ends."""

import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from annpc.cli import fleet, modelling, operating
from annpc.cli.printing import complain
from annpc.errors import AnnpcError, AnnpcWarning
from annpc.version import __version__

_YOUNG_OBJECTS = 200_000

app = typer.Typer(
    help="Wind turbine power curves from SCADA exports.",
    epilog="Example: annpc train export.csv --out run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (*modelling.COMMANDS, *operating.COMMANDS, fleet.fleet):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"annpc {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


class _Terminated(BaseException):
    """A polite kill. Like Ctrl-C, it passes every handler of errors and lets each job tidy up."""


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the tidying short
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except _Terminated:
        sys.exit(128 + signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, earlier)


@contextmanager
def _seldom_collecting(to_the_end: bool) -> Iterator[None]:
    """Loading the libraries makes a million lasting objects, which the garbage collector would search again and again.

    If the program ends with the command, it is spared the last search too.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        if to_the_end:
            atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. The exit status is 0, 2 for bad input, or 1 for anything else."""
    seen = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            complain(f"Warning: {message}")

    with warnings.catch_warnings(), _tidy_on_sigterm(), _seldom_collecting(arguments is None):
        warnings.simplefilter("always", AnnpcWarning)
        warnings.showwarning = show
        try:
            app(arguments, prog_name="annpc")
        except AnnpcError as error:
            complain(f"Error: {error}")
            sys.exit(2)
        except Exception as error:
            if os.environ.get("ANNPC_DEBUG"):
                raise
            complain(f"annpc failed: {type(error).__name__}: {error}. ANNPC_DEBUG=1 shows where, for a bug report.")
            sys.exit(1)
