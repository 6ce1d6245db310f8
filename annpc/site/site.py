"""`Site`: the trained models of a fleet, by turbine, as `train_fleet` returns them and a fleet's folder holds them."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from annpc.errors import quoted
from annpc.models.base import PowerCurveModel
from annpc.models.registry import as_model, load
from annpc.schema import PathLike
from annpc.site.folder import NEIGHBOURS, trained_folders
from annpc.site.neighbour_model import NeighbourModel

#: Every way in which a user may name the models to use.
Models = PowerCurveModel | PathLike | Mapping[str, PowerCurveModel | PathLike]


class Site(Mapping[str, PowerCurveModel]):
    """A mapping from turbine to model. `monitor` and `uplift` take it in place of one model."""

    def __init__(self, models: Mapping[str, PowerCurveModel], neighbour_models: Mapping[str, NeighbourModel]) -> None:
        self._models = dict(sorted(models.items()))
        self._neighbour_models = dict(neighbour_models)

    def __getitem__(self, turbine: str) -> PowerCurveModel:
        return self._models[turbine]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        return f"Site({quoted(self)}; {len(self._neighbour_models)} with neighbours)"


def load_site(run_folders: list[Path]) -> Site:
    """Load each turbine's power curve from its run folder, and its neighbour model where it has one."""
    models = {}
    neighbour_models = {}
    for folder in run_folders:
        model = load(folder)
        name = str(model.origin_.turbine_id)
        models[name] = model
        if (folder / NEIGHBOURS).exists():
            neighbour_models[name] = NeighbourModel.load(folder / NEIGHBOURS)
    return Site(models, neighbour_models)


def as_site(model: Models) -> Site | PowerCurveModel:
    """Accept one model, a mapping of them, a site, or the path of any."""
    if isinstance(model, Site):
        return model
    if isinstance(model, PowerCurveModel):
        return as_model(model)
    if isinstance(model, Mapping):
        models = {str(name): as_model(each) for name, each in model.items()}
        return Site(models, neighbour_models={})
    run_folders = trained_folders(Path(model))
    return load_site(run_folders) if run_folders else load(model)


def neighbour_models_of(model: Site | PowerCurveModel) -> Mapping[str, NeighbourModel]:
    """Return the neighbour models by turbine. A single power curve has none."""
    return model._neighbour_models if isinstance(model, Site) else {}
