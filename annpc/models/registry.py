"""Makes a model by its name, or loads it from a checkpoint. A model's module is imported only when it is asked for."""

from importlib import import_module
from pathlib import Path
from typing import Any

from annpc.errors import AnnpcError, quoted, suggest
from annpc.models.base import PowerCurveModel
from annpc.models.catalogue import DEFAULT_MODEL, known_name, list_models, module_and_class
from annpc.models.checkpoint import Checkpoint, checkpoint_file, damaged_error
from annpc.schema import PathLike

#: m/s. A loaded model predicts once at this speed, which shows whether its arrays fit together.
_TRIAL_WIND_SPEED = 10.0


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
    module, class_name = module_and_class(name)
    model_class = getattr(import_module(module), class_name)
    model = model_class()
    known_options = model.get_params(deep=False)
    for option in options:
        if option not in known_options:
            raise AnnpcError(f"{name} has no option {quoted([option])}. {suggest(option, known_options)}")
    if "form" in known_options:
        options["form"] = name
    return model.set_params(**options)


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
    turbines_folder = Path(path) / "turbines"
    if turbines_folder.is_dir():
        raise AnnpcError(f"{path} holds a fleet. Give one turbine's folder in {turbines_folder}.")
    path = checkpoint_file(path)
    stored = Checkpoint.read(path)
    if stored.origin.neighbours:
        raise AnnpcError(f"{path} estimates a turbine from its neighbours. Give the fleet's folder, or the turbine's.")
    return model_from_checkpoint(stored, path)


def model_from_checkpoint(stored: Checkpoint, path: Path) -> PowerCurveModel:
    """Return the trained model that a checkpoint holds. `path` is only for the error messages."""
    if stored.model not in list_models():
        raise AnnpcError(f"{path} holds a model that this annpc does not know. Upgrade annpc.")
    try:
        model = make_model(stored.model, **stored.options).restore(stored)
        model.curve(_TRIAL_WIND_SPEED)
    except (KeyError, TypeError, ValueError, IndexError, RuntimeError):
        raise damaged_error(path) from None
    return model


def as_model(model: PowerCurveModel | PathLike) -> PowerCurveModel:
    """Return a trained model, given either the model or its path."""
    model = model if isinstance(model, PowerCurveModel) else load(model)
    model.check_fitted()
    return model
