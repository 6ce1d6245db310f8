"""The `annpc` program: registers the commands, prints warnings and errors, and sets the exit status."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from annpc.cli import drafting, fleet, modelling, operating, serving
from annpc.cli.printing import print_error
from annpc.errors import AnnpcError, AnnpcWarning
from annpc.startup import speed_up_own_process
from annpc.version import __version__

app = typer.Typer(
    help="Wind turbine power curves from SCADA exports.",
    epilog="Example: annpc train export.csv --out run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (serving.app, drafting.init, *modelling.COMMANDS, *operating.COMMANDS, fleet.fleet, fleet.farm_curve):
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
    """Raised on SIGTERM. Like Ctrl-C, it passes every `except Exception` and lets each job clean up."""


def _raise_terminated(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the clean-up short
    raise _Terminated


@contextmanager
def _clean_up_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into an exception within the block, and then exit with the shell's status for that signal."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier_handler = signal.signal(signal.SIGTERM, _raise_terminated)
    try:
        yield
    except _Terminated:
        sys.exit(128 + signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. The exit status is 0, 2 for bad input, or 1 for anything else."""
    if arguments is None:  # annpc is the whole program, and is not called from another
        speed_up_own_process()
    printed_warnings = set()

    def print_warning_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in printed_warnings:
            printed_warnings.add(str(message))
            print_error(f"Warning: {message}")

    with warnings.catch_warnings(), _clean_up_on_sigterm():
        warnings.simplefilter("always", AnnpcWarning)
        warnings.showwarning = print_warning_once
        try:
            # On Windows, typer would expand a pattern even in quotes, and all matches but one would become DATA.
            app(arguments, prog_name="annpc", windows_expand_args=False)
        except AnnpcError as error:
            print_error(f"Error: {error}")
            sys.exit(2)
        except Exception as error:
            if os.environ.get("ANNPC_DEBUG"):
                raise
            description = f"{type(error).__name__}: {error}"
            print_error(f"annpc failed: {description}. ANNPC_DEBUG=1 shows where, for a bug report.")
            sys.exit(1)
