"""The command line: argument parsing and printing only.

Commands import their work when they run, so that help appears at once.
"""

from annpc.cli.app import main

__all__ = ["main"]
