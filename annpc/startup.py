"""Shorten the start of a process that runs nothing but annpc: the command line, or a fleet's local worker.

Importing the libraries takes most of a short run. These measures change the whole process, so they are never applied
to a user's own Python program.
"""

import atexit
import gc
import importlib
import sys
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

#: New objects between two runs of the garbage collector. The libraries make a million lasting objects, which it would
#: scan again and again with Python's own threshold.
GC_THRESHOLD = 200_000
#: torch's compiler. Lightning imports it, though annpc's training never compiles. It is a quarter of the import time.
_COMPILER = "torch._dynamo"


def speed_up_own_process() -> None:
    """Collect garbage less often and not at exit, and import torch's compiler only if something really uses it."""
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)
    if "torch" not in sys.modules:
        sys.modules[_COMPILER] = _DeferredCompiler(_COMPILER)


class _CompilerPath:
    """The `__path__` of the stand-in. Python searches it to import a submodule, which needs the real package."""

    def __iter__(self) -> Iterator[str]:
        return iter(_import_compiler().__path__)


class _DeferredCompiler(ModuleType):
    """Stands in for the compiler, with the three names that Lightning and torch's optimisers use without compiling.

    Asking for any other name, as the export to ONNX does, imports the real module.
    """

    __path__: Any = _CompilerPath()

    class OptimizedModule:
        """Lightning checks whether a module is a compiled one. None is."""

    @staticmethod
    def disable(function: Callable[..., Any] | None = None, *_: object, **__: object) -> Callable[..., Any]:
        """Keep a function from being compiled; without one, return a decorator that does so."""
        return function or _DeferredCompiler.disable

    @staticmethod
    def graph_break() -> None:
        """Do nothing, as the real function does outside compiled code."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # a search through all modules, as `inspect` makes, is no real use
            raise AttributeError(name)
        return getattr(_import_compiler(), name)


def _import_compiler() -> ModuleType:
    """Replace the stand-in by the real module."""
    if isinstance(sys.modules.get(_COMPILER), _DeferredCompiler):
        del sys.modules[_COMPILER]
    return importlib.import_module(_COMPILER)
