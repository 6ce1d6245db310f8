"""The `annpc` program: its commands, and how it ends."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import annpc
from annpc.cli import fleet, modelling, operating
from annpc.cli.printing import complain
from annpc.errors import AnnpcError, AnnpcWarning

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
        print(f"annpc {annpc.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. The exit status is 0, 2 for bad input, or 1 for anything else."""
    seen = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            complain(f"Warning: {message}")

    with warnings.catch_warnings():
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
