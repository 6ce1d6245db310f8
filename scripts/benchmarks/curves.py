"""The parametric curves: manufacturers' data, and Agwa's optimisers."""

from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
import windpowerlib
from scipy.optimize import least_squares

import annpc
from annpc.models.parametric.definitions import DEFINITIONS
from annpc.models.parametric.solving import BATCHED_STARTS, Optimiser, Points, solve
from annpc.optim.problem import Loss

from .common import data_folder, markdown, timed


def public_curves() -> dict[str, pd.Series]:
    """Return windpowerlib's manufacturer curves [W] by wind speed."""
    table = pd.read_csv(Path(windpowerlib.__file__).parent / "oedb" / "power_curves.csv", index_col=0)
    return {name: row.dropna() for name, row in table.rename(columns=float).iterrows()}


def manufacturer_ramps() -> dict[str, Points]:
    """Return windpowerlib's curves from the first point with power to the first at 99.5% of the maximum."""
    ramps = {}
    for name, curve in public_curves().items():
        speed, power = curve.index.to_numpy(float), curve.to_numpy() / curve.max()
        ramp = slice(np.argmax(power > 0), np.argmax(power >= 0.995) + 1)
        ramps[name] = Points(np.ones_like(speed[ramp]), speed[ramp], power[ramp], speed[ramp][0], speed[ramp][-1])
    return ramps


def plez(theta: np.ndarray, points: Points) -> np.ndarray:
    """6PLEZ in NumPy, apart from annpc's own. The last parameter is b·cut-in - ζ."""
    a, b, c, d, g, slack = theta
    exponent = (b * points.cut_in - slack) * np.log(points.speed / c) - b * (points.speed - c)
    return np.asarray(d + (a - d) * np.exp(-g * np.logaddexp(0, exponent)))


def ple(theta: np.ndarray, points: Points) -> np.ndarray:
    b0, b1, b2, b3, b4, b5 = theta
    return np.asarray(b5 + (b2 - b5) / (b3 + np.exp(-b1 * (points.speed - b0))) ** (1 / b4))


def bounds(points: Points) -> tuple[list[float], list[float]]:
    return [0.9, 0, points.cut_in, -0.25, 0, 0], [1.1, 3, points.rated_speed, 0, 1, 500]


def scipy_error(points: Points) -> float:
    """Return the NRMSE of SciPy's best of 7 starts."""
    random, (low, high) = np.random.default_rng(0), bounds(points)
    starts = random.uniform(
        [0.95, 0.2, points.cut_in, -0.2, 0.1, 0], [1.05, 2.5, points.rated_speed, 0, 0.9, 20], (7, 6)
    )
    fits = [least_squares(lambda theta: plez(theta, points) - points.power, x, bounds=(low, high)) for x in starts]
    return float(np.sqrt(2 * min(fit.cost for fit in fits) / len(points.speed)))


def datasheets() -> str:
    ramps = list(manufacturer_ramps().values())
    fits, seconds = timed(solve, DEFINITIONS["6plez"], ramps, "projected", Loss(), BATCHED_STARTS, 0)
    peer, peer_seconds = timed(lambda: np.array([scipy_error(points) for points in ramps]))
    rivals = solve(DEFINITIONS["6ple"], ramps, "projected", Loss(), BATCHED_STARTS, 0)
    ours, plain = (
        np.array([np.sqrt(np.mean((form(t[0], p) - p.power) ** 2)) for t, p in zip(found, ramps, strict=True)])
        for form, found in ((plez, fits), (ple, rivals))
    )
    sound = sum(
        np.all(np.clip(t[0], *bounds(p)) == t[0]) and np.all(np.diff(plez(t[0], p)) >= 0)
        for t, p in zip(fits, ramps, strict=True)
    )
    rows = [
        ("6PLEZ, by annpc", f"{ours.mean():.5f}", f"{seconds:.1f}"),
        ("6PLEZ, by SciPy's best of 7 starts", f"{peer.mean():.5f}", f"{peer_seconds:.1f}"),
        ("6PLE, by annpc", f"{plain.mean():.5f}", ""),
    ]
    return (
        markdown(["", "mean RMSE / rated power", "time for all [s]"], rows)
        + f"\n\n{sound} of annpc's {len(ramps)} fits of 6PLEZ are monotone and within bounds. "
        f"At worst, one has {(ours - peer).max():.1e} more error than SciPy's."
    )


def optimisers() -> str:
    data = annpc.read_scada(data_folder() / "exports" / "turkey_nordex_2018.csv")
    turbine, rows = annpc.Turbine(3600, cut_in=3, rated_speed=13, cut_out=25), []
    for name in ("5plog", "6ple", "ahtan"):
        for optimiser in get_args(Optimiser):
            model: Any = annpc.make_model(name, turbine=turbine, optimiser=optimiser)
            _, seconds = timed(model.fit, data, data["power"])
            figures = (annpc.evaluate(model, data, data["power"]).nrmse, *model.runs_.values())
            rows.append((f"`{name}`", f"`{optimiser}`", *(f"{x:.4f}" for x in figures), f"{seconds:.2f}"))
    return markdown(["model", "optimiser", "RMSE of `predict`", "best run", "worst", "deviation", "fit [s]"], rows)
