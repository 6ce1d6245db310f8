"""Fits a formula to the points of a manufacturer's power curve, or derives one from the turbine's four ratings.

The accuracy classes are those of Villanueva and Feijóo (2020), A Review on Wind Turbine Deterministic Power Curve
Models.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from annpc.documents.datasheet import datasheet_turbine
from annpc.errors import AnnpcError
from annpc.models.registry import make_model
from annpc.schema import FloatArray
from annpc.turbine import Turbine

DEFAULT_FOR_POINTS = "6plez"
DEFAULT_FOR_RATINGS = "qm2"

#: The accuracy classes, best first, with the highest MAE of each as a share of rated power.
MAX_NMAE_BY_CLASS = {"very high": 0.005, "high": 0.025, "medium": 0.1, "low": 0.15, "very low": np.inf}
#: The models that need only the ratings, with their accuracy class in the paper's Table 7.
CLASS_OF_RATINGS_MODEL = {
    "qm2": "medium",
    "qm1": "low",
    "cm1": "low",
    "lm1": "very low",
    "cm2": "very low",
    "quadratic": None,
}

#: Share of rated power. A formula that is further above the datasheet past rated speed has missed a fall in power,
#: since datasheets are not rounded as coarsely as this.
MAX_HIGH_WIND_EXCESS = 0.05
#: m/s. The fitted curve is tabulated in these steps, up to this margin past cut-out.
TABLE_STEP = 0.05
TABLE_MARGIN = 1.0
#: Points of the straight ramp that stands in for a datasheet when there are only ratings.
PLACEHOLDER_POINTS = 101


@dataclass(frozen=True)
class DatasheetFit:
    """A fitted formula and its errors. A curve from the ratings alone has no points, and so no errors."""

    #: A model with a `formula` and `parameters_`.
    model: Any
    points: pd.DataFrame | None
    accuracy_class: str | None
    #: MAE and RMSE from cut-in to rated speed, as shares of rated power.
    nmae: float | None = None
    nrmse: float | None = None
    #: Whether the datasheet's power falls in high winds, and the formula's does not.
    misses_a_fall: bool = False

    @property
    def speeds(self) -> FloatArray:
        """The wind speeds [m/s] at which the curve is tabulated and drawn."""
        cut_out = self.model.turbine_.speeds[2]
        end = cut_out + TABLE_MARGIN + 0.01  # `arange` leaves out its end
        return np.arange(0, end, TABLE_STEP).round(2)


def fit_datasheet(
    points: pd.DataFrame, ratings: Mapping[str, Any], name: str | None, options: Mapping[str, Any]
) -> DatasheetFit:
    """Fit the named model to a datasheet. Ratings that are not given are read from the points."""
    turbine = datasheet_turbine(points, ratings)
    model = _fit_formula(name or DEFAULT_FOR_POINTS, options, turbine, points)
    cut_in, rated_speed, _ = turbine.speeds
    errors = (model.predict(points) - points["power"]) / turbine.rated_power
    partial_load_errors = errors[points["wind_speed"].between(cut_in, rated_speed)]
    high_wind_errors = errors[points["wind_speed"] > rated_speed]
    nmae = float(partial_load_errors.abs().mean())
    return DatasheetFit(
        model=model,
        points=points,
        accuracy_class=next(label for label, max_nmae in MAX_NMAE_BY_CLASS.items() if nmae <= max_nmae),
        nmae=nmae,
        nrmse=float(np.sqrt((partial_load_errors**2).mean())),
        misses_a_fall=bool(high_wind_errors.max() > MAX_HIGH_WIND_EXCESS),
    )


def draw_from_ratings(ratings: Mapping[str, Any], name: str | None, options: Mapping[str, Any]) -> DatasheetFit:
    """Return the curve that the named model derives from rated power and the cut-in, rated and cut-out speeds."""
    if not {"rated_power", "cut_in", "rated_speed", "cut_out"} <= ratings.keys():
        raise AnnpcError("Give a datasheet, or all of --rated-power, --cut-in, --rated-speed and --cut-out.")
    if name and name not in CLASS_OF_RATINGS_MODEL:
        choices = ", ".join(CLASS_OF_RATINGS_MODEL)
        raise AnnpcError(f"{name} needs a datasheet's points. From ratings alone, choose {choices}.")
    turbine = Turbine(**ratings)
    cut_in, rated_speed, cut_out = turbine.speeds
    # The formula does not depend on these points. They only set the range of wind speeds that the model covers.
    speed = np.linspace(0, cut_out, PLACEHOLDER_POINTS)
    power = np.interp(speed, [cut_in, rated_speed], [0, turbine.rated_power])
    placeholder = pd.DataFrame({"wind_speed": speed, "power": power})
    model = _fit_formula(name or DEFAULT_FOR_RATINGS, options, turbine, placeholder)
    return DatasheetFit(model=model, points=None, accuracy_class=CLASS_OF_RATINGS_MODEL[model.name])


def _fit_formula(name: str, options: Mapping[str, Any], turbine: Turbine, points: pd.DataFrame) -> Any:
    model = make_model(name, **{**options, "turbine": turbine})
    if not hasattr(model, "formula"):
        raise AnnpcError(f"{name} has no formula. Choose a curve such as 6plez, 5ple, 3ple or pchip.")
    return model.fit_to_datasheet(points)
