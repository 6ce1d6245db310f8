"""A fleet's models, with what the neighbours tell of each turbine."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

from annpc.errors import quoted
from annpc.models.base import PowerCurveModel
from annpc.models.registry import as_model, load
from annpc.schema import PathLike
from annpc.site.folder import NEIGHBOURS, trained_folders
from annpc.site.neighbour_model import NeighbourModel

Models = PowerCurveModel | PathLike | Mapping[str, PowerCurveModel | PathLike]


class Site(Mapping[str, PowerCurveModel]):
    """A mapping from turbine to model. `monitor` and `uplift` take it in place of one model."""

    def __init__(self, models: Mapping[str, PowerCurveModel], estimators: Mapping[str, NeighbourModel]) -> None:
        self._models, self._estimators = dict(sorted(models.items())), dict(estimators)

    @classmethod
    def _from_folders(cls, folders: list[Path]) -> Self:
        models, estimators = {}, {}
        for folder in folders:
            model = load(folder)
            models[name := str(model.origin_.turbine_id)] = model
            if (folder / NEIGHBOURS).exists():
                estimators[name] = NeighbourModel.load(folder / NEIGHBOURS)
        return cls(models, estimators)

    def __getitem__(self, turbine: str) -> PowerCurveModel:
        return self._models[turbine]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        return f"Site({quoted(self)}; {len(self._estimators)} with neighbours)"


def as_site(model: Models) -> Site | PowerCurveModel:
    """Accept one model, a mapping of them, a site, or the path of any."""
    if isinstance(model, Site | PowerCurveModel):
        return model if isinstance(model, Site) else as_model(model)
    if isinstance(model, Mapping):
        return Site({str(name): as_model(own) for name, own in model.items()}, {})
    folders = trained_folders(Path(model))
    return Site._from_folders(folders) if folders else load(model)


def neighbour_models_of(model: Site | PowerCurveModel) -> Mapping[str, NeighbourModel]:
    return model._estimators if isinstance(model, Site) else {}
