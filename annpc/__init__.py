"""Wind turbine power curves from SCADA exports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from annpc.errors import AnnpcError, AnnpcWarning
from annpc.version import __version__ as __version__

if TYPE_CHECKING:
    from annpc import datasets
    from annpc.analysis.aep import aep
    from annpc.analysis.evaluation import evaluate
    from annpc.analysis.monitoring import monitor
    from annpc.analysis.selection import bin_correlations, select_inputs
    from annpc.analysis.uplift.measuring import uplift
    from annpc.cleaning.flagging import clean
    from annpc.export.exporting import export_model
    from annpc.models.catalogue import list_models
    from annpc.models.registry import load, make_model
    from annpc.scada.reading import read_scada
    from annpc.turbine import Turbine
    from annpc.workflow.farm_curve import train_farm_curve
    from annpc.workflow.fleet.running import train_fleet
    from annpc.workflow.training import train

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
    "train_farm_curve",
    "train_fleet",
    "uplift",
]

# Names load on first use, so that `annpc --help` does not wait for pandas and torch.
_HOMES = {
    "Turbine": "turbine",
    "aep": "analysis.aep",
    "bin_correlations": "analysis.selection",
    "clean": "cleaning.flagging",
    "evaluate": "analysis.evaluation",
    "export_model": "export.exporting",
    "list_models": "models.catalogue",
    "load": "models.registry",
    "make_model": "models.registry",
    "monitor": "analysis.monitoring",
    "read_scada": "scada.reading",
    "select_inputs": "analysis.selection",
    "train": "workflow.training",
    "train_farm_curve": "workflow.farm_curve",
    "train_fleet": "workflow.fleet.running",
    "uplift": "analysis.uplift.measuring",
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("annpc.datasets")
    if name in _HOMES:
        return getattr(import_module(f"annpc.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'annpc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
