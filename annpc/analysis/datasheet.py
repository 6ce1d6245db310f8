"""A formula fitted to a manufacturer's curve, or drawn from the four ratings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from annpc.documents.datasheet import datasheet_turbine
from annpc.errors import AnnpcError
from annpc.models.records import Records
from annpc.models.registry import make_model
from annpc.physics.air import STANDARD_DENSITY
from annpc.schema import FloatArray
from annpc.turbine import Turbine

#: Villanueva's classes, by the highest MAE / rated power of each.
_CLASSES = {"very high": 0.005, "high": 0.025, "medium": 0.1, "low": 0.15, "very low": np.inf}
#: The models that need only the ratings, with their class in Villanueva's Table 7.
_FROM_RATINGS = {
    "qm2": "medium",
    "qm1": "low",
    "cm1": "low",
    "lm1": "very low",
    "cm2": "very low",
    "quadratic": None,
}
_CLEAR_FALL = 0.05  # of rated; datasheets are not rounded as coarsely as this


@dataclass(frozen=True)
class DatasheetFit:
    """Errors are shares of rated power, from cut-in to rated speed. A curve from the ratings has none."""

    model: Any  # one with a `formula` and `parameters_`
    points: pd.DataFrame | None
    accuracy_class: str | None
    nmae: float | None = None
    nrmse: float | None = None
    misses_a_fall: bool = False  # the datasheet falls in high winds, and the form cannot

    @property
    def speeds(self) -> FloatArray:
        return np.arange(0, self.model.turbine_.speeds[2] + 1.01, 0.05).round(2)


def fit_datasheet(
    points: pd.DataFrame, ratings: Mapping[str, Any], name: str | None, options: Mapping[str, Any]
) -> DatasheetFit:
    turbine = datasheet_turbine(points, ratings)
    model = _fitted(name or "6plez", options, turbine, points)
    errors = (model.predict(points) - points["power"]) / turbine.rated_power
    ramp = errors[points["wind_speed"].between(*turbine.speeds[:2])]
    nmae, nrmse = float(ramp.abs().mean()), float(np.sqrt((ramp**2).mean()))
    accuracy = next(name for name, limit in _CLASSES.items() if nmae <= limit)
    falls = errors[points["wind_speed"] > turbine.speeds[1]].max() > _CLEAR_FALL
    return DatasheetFit(model, points, accuracy, nmae, nrmse, bool(falls))


def draw_from_ratings(ratings: Mapping[str, Any], name: str | None, options: Mapping[str, Any]) -> DatasheetFit:
    if not {"rated_power", "cut_in", "rated_speed", "cut_out"} <= ratings.keys():
        raise AnnpcError("Give a datasheet, or all of --rated-power, --cut-in, --rated-speed and --cut-out.")
    if name and name not in _FROM_RATINGS:
        raise AnnpcError(f"{name} needs a datasheet's points. From ratings alone, choose {', '.join(_FROM_RATINGS)}.")
    turbine = Turbine(**ratings)
    # These points only tell the model the range that it serves.
    speed = np.linspace(0, turbine.speeds[2], 101)
    power = np.interp(speed, turbine.speeds[:2], [0, turbine.rated_power])
    model = _fitted(name or "qm2", options, turbine, pd.DataFrame({"wind_speed": speed, "power": power}))
    return DatasheetFit(model, None, _FROM_RATINGS[model.name])


def _fitted(name: str, options: Mapping[str, Any], turbine: Turbine, points: pd.DataFrame) -> Any:
    model = make_model(name, **{**options, "turbine": turbine})
    if not hasattr(model, "formula"):
        raise AnnpcError(f"{name} has no formula. Choose a curve such as 6plez, 5ple, 3ple or pchip.")
    model.fit(points, points["power"])
    model.records_ = Records()  # a datasheet says nothing of real days or of a site
    model.origin_ = replace(model.origin_, air_density=STANDARD_DENSITY)
    return model
