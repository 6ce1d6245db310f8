"""Models by name, and from checkpoints. A model's module is imported only when it is asked for."""

from importlib import import_module
from pathlib import Path
from typing import Any

from annpc.errors import AnnpcError, quoted, suggest
from annpc.models.base import PowerCurveModel
from annpc.models.catalogue import DEFAULT_MODEL, home_of, known_name, list_models
from annpc.models.checkpoint import Checkpoint, checkpoint_file, damaged
from annpc.schema import PathLike


def make_model(name: str = DEFAULT_MODEL, **options: Any) -> PowerCurveModel:
    """Return an untrained model, which is a scikit-learn regressor.

    Parameters
    ----------
    name
        One of `list_models()`.
    **options
        Every model takes `turbine`, a `Turbine`, whose ratings are otherwise estimated; `inputs`, the columns to use
        besides wind speed, by default the usual ones that the data has; and `random_state`. `help(model)` lists its
        others.

    Returns
    -------
    PowerCurveModel
        Call its `fit`, and then `predict`, `curve` or `save`.

    Examples
    --------
    >>> annpc.make_model("6plez", loss="huber")
    make_model('6plez', loss='huber')
    """
    name = known_name(name)
    module, kind = home_of(name)
    model = getattr(import_module(module), kind)()
    known = model.get_params(deep=False)
    for option in options.keys() - known.keys():
        raise AnnpcError(f"{name} has no option {quoted([option])}. {suggest(option, known)}")
    return model.set_params(**options | ({"form": name} if "form" in known else {}))


def load(path: PathLike) -> PowerCurveModel:
    """Read a trained model. Nothing in the file is ever run.

    Parameters
    ----------
    path
        A checkpoint, or the run folder that holds it.

    Returns
    -------
    PowerCurveModel
        It predicts just as it did when it was saved, in any later release.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> model.save("model.safetensors")
    >>> annpc.load("model.safetensors").name
    'iec-bins'
    """
    if (Path(path) / "turbines").is_dir():
        raise AnnpcError(f"{path} holds a fleet. Give one turbine's folder in {Path(path) / 'turbines'}.")
    path = checkpoint_file(path)
    stored = Checkpoint.read(path)
    if stored.origin.neighbours:
        raise AnnpcError(f"{path} estimates a turbine from its neighbours. Give the fleet's folder, or the turbine's.")
    return restored(stored, path)


def restored(stored: Checkpoint, path: Path) -> PowerCurveModel:
    if stored.model not in list_models():
        raise AnnpcError(f"{path} holds a model that this annpc does not know. Upgrade annpc.")
    try:
        model = make_model(stored.model, **stored.options).restore(stored)
        model.curve(10.0)
    except (KeyError, TypeError, ValueError, IndexError, RuntimeError):
        raise damaged(path) from None
    return model


def as_model(model: PowerCurveModel | PathLike) -> PowerCurveModel:
    """Accept a trained model, or the path of one."""
    model = model if isinstance(model, PowerCurveModel) else load(model)
    model.check_fitted()
    return model
