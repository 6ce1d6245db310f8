"""Fitting a formula to a manufacturer's curve, or drawing one from the four ratings."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.models import checkpoint
from annpc.models.registry import make_model
from annpc.output import to_csv, to_json
from annpc.physics.air import STANDARD_DENSITY
from annpc.report.curves import overlay
from annpc.report.page import Page, Section
from annpc.scada.datasheet import datasheet_turbine, read_datasheet
from annpc.turbine import Turbine
from annpc.workflow.answer import Answer
from annpc.workflow.config import RunConfig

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


def curve_answer(config: RunConfig) -> Answer:
    chosen = config.model if "model" in config.model_fields_set else None
    if config.data:
        points = read_datasheet(config.data, config.read)
        turbine = datasheet_turbine(points, config.turbine.given)
    else:
        turbine, points = _from_ratings(config.turbine.given, chosen)
    name = chosen or ("6plez" if config.data else "qm2")
    model: Any = make_model(name, **{"random_state": config.seed, **config.model_options, "turbine": turbine})
    if not hasattr(model, "formula"):
        raise AnnpcError(f"{name} has no formula. Choose a curve such as 6plez, 5ple, 3ple or pchip.")
    model.fit(points, points["power"])
    del model.weights_["days"]  # a datasheet says nothing of how far real days stray
    model.origin_["air_density"] = STANDARD_DENSITY

    cut_in, rated_speed, cut_out = turbine.speeds
    summary = [
        f"{name}: P = {model.formula}",
        f"Rated power {turbine.rated_power:g} kW; cut-in {cut_in:g}, rated {rated_speed:g}, cut-out {cut_out:g} m/s.",
    ]
    result: dict[str, Any] = {"accuracy_class": _FROM_RATINGS.get(name)}
    if config.data:
        result = _errors(model.predict(points), points, turbine)
        summary.append(
            f"From cut-in to rated speed, RMSE is {result['nrmse']:.3%} and MAE {result['nmae']:.3%} of rated "
            f"power. Villanueva's accuracy class: {result['accuracy_class']}."
        )
        if (model.predict(points) - points["power"])[
            points["wind_speed"] > rated_speed
        ].max() > 0.05 * turbine.rated_power:
            summary.append(
                "The datasheet falls in high winds and this form cannot: --set turbine.regulation=stall follows it."
            )
    else:
        known = f" Villanueva's accuracy class for this form: {result['accuracy_class']}."
        summary.append("With no points there is no error to measure." + (known if result["accuracy_class"] else ""))

    speed = np.arange(0, cut_out + 1.01, 0.05).round(2)
    figure = overlay(speed, {name: model.predict(speed)}, "kW", points if config.data else None)
    parameters = pd.DataFrame([(k, f"{v:.6g}") for k, v in model.parameters_.items()], columns=["parameter", "value"])
    page = Page("Manufacturer's curve", summary, parameters, [Section("The curve", figure=figure)])
    result |= {
        "model": name,
        "formula": model.formula,
        "parameters": model.parameters_,
        "turbine": asdict(turbine),
    }
    files: dict[str, str | bytes] = {
        checkpoint.RUN_FILE: checkpoint.to_bytes(model),
        "curve.csv": to_csv(pd.DataFrame({"wind_speed": speed[::10], "power": model.predict(speed[::10])})),
        "curve.json": to_json(result),
    }
    return Answer(page, "curve.html", files)


def _from_ratings(ratings: Mapping[str, Any], name: str | None) -> tuple[Turbine, pd.DataFrame]:
    if not {"rated_power", "cut_in", "rated_speed", "cut_out"} <= ratings.keys():
        raise AnnpcError("Give a datasheet, or all of --rated-power, --cut-in, --rated-speed and --cut-out.")
    if name and name not in _FROM_RATINGS:
        raise AnnpcError(f"{name} needs a datasheet's points. From ratings alone, choose {', '.join(_FROM_RATINGS)}.")
    turbine = Turbine(**ratings)
    # These points only tell the model the range that it serves.
    speed = np.linspace(0, turbine.speeds[2], 101)
    power = np.interp(speed, turbine.speeds[:2], [0, turbine.rated_power])
    return turbine, pd.DataFrame({"wind_speed": speed, "power": power})


def _errors(fitted: np.ndarray, points: pd.DataFrame, turbine: Turbine) -> dict[str, Any]:
    errors = (fitted - points["power"])[points["wind_speed"].between(*turbine.speeds[:2])] / turbine.rated_power
    nmae = float(errors.abs().mean())
    accuracy = next(name for name, limit in _CLASSES.items() if nmae <= limit)
    return {"nmae": nmae, "nrmse": float(np.sqrt((errors**2).mean())), "accuracy_class": accuracy}
