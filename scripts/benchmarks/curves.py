"""Measures the fits of the parametric curves: on manufacturers' curves, and by each optimiser on a real export."""

from collections.abc import Callable, Sequence
from typing import Any, get_args

import numpy as np

import annpc
from annpc.models.parametric.definitions import DEFINITIONS
from annpc.models.parametric.solving import Optimiser, Points, default_starts, solve
from annpc.optim.problem import Loss
from tests.support.curves import bounds_of_6plez, manufacturer_ramps, numpy_6plez, scipy_error

from .common import data_folder, markdown, timed


def numpy_6ple(theta: np.ndarray, points: Points) -> np.ndarray:
    """Return 6PLE at the points' speeds, computed without annpc."""
    b0, b1, b2, b3, b4, b5 = theta
    return np.asarray(b5 + (b2 - b5) / (b3 + np.exp(-b1 * (points.speed - b0))) ** (1 / b4))


def _best_fits(form: str, ramps: Sequence[Points]) -> np.ndarray:
    """Return annpc's best parameters for each ramp."""
    return solve(DEFINITIONS[form], ramps, "projected", Loss(), starts=default_starts("projected"), seed=0)[:, 0]


def _errors(curve: Callable[[np.ndarray, Points], np.ndarray], fits: np.ndarray, ramps: Sequence[Points]) -> np.ndarray:
    """Return RMSE / rated power of each ramp's fit."""
    residuals = [curve(theta, points) - points.power for theta, points in zip(fits, ramps, strict=True)]
    return np.sqrt([np.mean(residual**2) for residual in residuals])


def _is_monotone_and_within_bounds(theta: np.ndarray, points: Points) -> bool:
    within_bounds = np.all(np.clip(theta, *bounds_of_6plez(points)) == theta)
    monotone = np.all(np.diff(numpy_6plez(theta, points)) >= 0)
    return bool(within_bounds and monotone)


def datasheets() -> str:
    """Compare annpc's fits of 6PLEZ to the manufacturers' curves with SciPy's, and with 6PLE."""
    ramps = list(manufacturer_ramps().values())
    fits, seconds = timed(_best_fits, "6plez", ramps)
    errors = _errors(numpy_6plez, fits, ramps)
    scipy_errors, scipy_seconds = timed(lambda: np.array([scipy_error(points) for points in ramps]))
    errors_of_6ple = _errors(numpy_6ple, _best_fits("6ple", ramps), ramps)
    valid = sum(map(_is_monotone_and_within_bounds, fits, ramps))
    rows = [
        ("6PLEZ, by annpc", f"{errors.mean():.5f}", f"{seconds:.1f}"),
        ("6PLEZ, by SciPy's best of 7 starts", f"{scipy_errors.mean():.5f}", f"{scipy_seconds:.1f}"),
        ("6PLE, by annpc", f"{errors_of_6ple.mean():.5f}", ""),
    ]
    return (
        markdown(["", "mean RMSE / rated power", "time for all [s]"], rows)
        + f"\n\n{valid} of annpc's {len(ramps)} fits of 6PLEZ are monotone and within bounds. "
        f"At worst, one has {(errors - scipy_errors).max():.1e} more error than SciPy's."
    )


def optimisers() -> str:
    """Give the error and the time of every optimiser, for three formulas on the raw Turkish export."""
    data = annpc.read_scada(data_folder() / "exports" / "turkey_nordex_2018.csv")
    turbine = annpc.Turbine(3600, cut_in=3, rated_speed=13, cut_out=25)
    rows = []
    for name in ("5plog", "6ple", "ahtan"):
        for optimiser in get_args(Optimiser):
            model: Any = annpc.make_model(name, turbine=turbine, optimiser=optimiser)
            _, seconds = timed(model.fit, data, data["power"])
            errors = [annpc.evaluate(model, data, data["power"]).nrmse, *model.runs_.values()]
            error_texts = [f"{error:.4f}" for error in errors]
            rows.append((f"`{name}`", f"`{optimiser}`", *error_texts, f"{seconds:.2f}"))
    return markdown(["model", "optimiser", "RMSE of `predict`", "best run", "worst", "deviation", "fit [s]"], rows)
