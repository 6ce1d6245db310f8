"""Wind turbine power curves from SCADA exports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from annpc.errors import AnnpcError, AnnpcWarning

if TYPE_CHECKING:
    from annpc import datasets
    from annpc.analysis.energy import aep
    from annpc.analysis.metrics import evaluate
    from annpc.analysis.monitoring import monitor
    from annpc.analysis.selection import bin_correlations, select_inputs
    from annpc.analysis.upgrades import uplift
    from annpc.export.exporting import export_model
    from annpc.models.checkpoint import load
    from annpc.models.registry import list_models, make_model
    from annpc.scada.cleaning.flagging import clean
    from annpc.scada.reading import read_scada
    from annpc.turbine import Turbine
    from annpc.workflow.training import train

__version__ = "0.1.0"

__all__ = [
    "AnnpcError",
    "AnnpcWarning",
    "Turbine",
    "aep",
    "bin_correlations",
    "clean",
    "datasets",
    "evaluate",
    "export_model",
    "list_models",
    "load",
    "make_model",
    "monitor",
    "read_scada",
    "select_inputs",
    "train",
    "uplift",
]

# Names load on first use, so that `annpc --help` does not wait for pandas and torch.
_HOMES = {
    "Turbine": "turbine",
    "aep": "analysis.energy",
    "bin_correlations": "analysis.selection",
    "clean": "scada.cleaning.flagging",
    "evaluate": "analysis.metrics",
    "export_model": "export.exporting",
    "list_models": "models.registry",
    "load": "models.checkpoint",
    "make_model": "models.registry",
    "monitor": "analysis.monitoring",
    "read_scada": "scada.reading",
    "select_inputs": "analysis.selection",
    "train": "workflow.training",
    "uplift": "analysis.upgrades",
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("annpc.datasets")
    if name in _HOMES:
        return getattr(import_module(f"annpc.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'annpc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
