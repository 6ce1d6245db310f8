"""A model's options, which are its constructor's arguments: checking, printing and storing them."""

from functools import cache
from typing import Any, get_type_hints

import numpy as np
import pandas as pd
from pydantic import ConfigDict, TypeAdapter, ValidationError
from sklearn.base import BaseEstimator

from annpc.errors import AnnpcError
from annpc.turbine import given_ratings

#: Options that concern the computer on which a model is trained. A checkpoint leaves them out.
RUNTIME_OPTIONS = ("device", "verbose", "log_dir")


def check_options(model: BaseEstimator, model_name: str) -> None:
    """Raise an AnnpcError for the first option that does not fit its annotation in the constructor."""
    for option, value in model.get_params(deep=False).items():
        if option == "turbine":
            given_ratings(value)  # refuses anything but a Turbine or None
            continue
        # A grid search passes NumPy values, which strict validation would refuse.
        plain = value.tolist() if isinstance(value, np.generic | np.ndarray | pd.Index) else value
        try:
            _validator(type(model).__init__, option).validate_python(plain)
        except ValidationError as error:
            raise AnnpcError(f"{model_name}: {option}: {error.errors()[0]['msg']}, not {value!r}.") from None


@cache
def _validator(constructor: Any, option: str) -> TypeAdapter[Any]:
    """Return the validator of one argument. It is cached, since building it takes far longer than using it."""
    annotation = get_type_hints(constructor, include_extras=True)[option]
    return TypeAdapter(annotation, config=ConfigDict(strict=True))


def stored_options(model: BaseEstimator) -> dict[str, Any]:
    """Return the options that a checkpoint keeps."""
    options = model.get_params(deep=False)
    return {option: value for option, value in options.items() if option not in RUNTIME_OPTIONS}


def make_model_call(model: BaseEstimator, model_name: str) -> str:
    """Return the `make_model` call that gives this model, with the options that differ from their defaults."""
    defaults = type(model)().get_params(deep=False)
    arguments = [repr(model_name)]
    for option, value in model.get_params(deep=False).items():
        if option != "form" and repr(value) != repr(defaults[option]):  # `form` is the name
            arguments.append(f"{option}={value!r}")
    return f"make_model({', '.join(arguments)})"
