"""Errors and fit times on the benchmark tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import annpc
from annpc.analysis.comparison import ModelBenchmark
from annpc.datasets.simulator import TURBINE, true_power
from annpc.physics.weibull import Weibull
from annpc.schema import WEATHER

from .common import geometric_mean, markdown, tables, timed
from .peers import fit_lightgbm, fit_mlp

PLUS, PEER, INFORMED_PEER = "multistage-plus", "LightGBM", "LightGBM, with the weather"
PLAIN, WEATHER_IN_TRAINING = f"{PLUS}, with no weather", f"{PLUS}, weather in training only"
CONTENDERS = (PLUS, PLAIN, WEATHER_IN_TRAINING, "multistage", "iec-bins", "MLPRegressor", PEER, INFORMED_PEER)
SPLITS = ("blocked", "future", "random")


def _fit(name: str, training: pd.DataFrame, turbine: annpc.Turbine, split: str) -> Any:
    if name in (PEER, INFORMED_PEER):
        return fit_lightgbm(training, split, weather=name == INFORMED_PEER)
    if name == "MLPRegressor":
        return fit_mlp(training)
    rows = _without_weather(training) if name == PLAIN else training
    return annpc.make_model(name.partition(",")[0], turbine=turbine).fit(rows, rows["power"])


def _without_weather(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop(columns=list(WEATHER), errors="ignore")


def _cases() -> Iterator[dict[str, Any]]:
    for table, (data, turbine) in tables().items():
        _fit(PLUS, data[:500], turbine, "")  # imports are not part of a fit
        for split in SPLITS:
            training, test = data[~data[f"test_{split}"]], data[data[f"test_{split}"]]
            fits = {
                name: timed(_fit, name, training, turbine, split) for name in CONTENDERS if name != WEATHER_IN_TRAINING
            }
            for name in 2 * (PLUS, PEER):
                fits[name] = fits[name][0], min(fits[name][1], timed(_fit, name, training, turbine, split)[1])
            for name, (model, seconds) in (fits | {WEATHER_IN_TRAINING: fits[PLUS]}).items():
                rows = _without_weather(test) if name == WEATHER_IN_TRAINING else test
                yield {"table": table, "split": split, "model": name, "seconds": seconds} | _errors(
                    model, rows, turbine
                )


def _errors(model: Any, test: pd.DataFrame, turbine: annpc.Turbine) -> dict[str, float]:
    error = getattr(model, "predict", model)(test) - test["power"].to_numpy()
    found = {"mae": np.abs(error).mean(), "rmse": np.sqrt(np.mean(error**2))}
    found["bias"] = 100 * abs(error.mean()) / turbine.rated_power
    if hasattr(model, "predict_interval"):
        inside, speed = 100.0 * test["power"].between(*model.predict_interval(test)), test["wind_speed"]
        thirds = [inside.groupby(cut(speed, 3), observed=True).mean().min() for cut in (pd.cut, pd.qcut)]
        found |= {"coverage": inside.mean(), "by range": thirds[0], "by count": thirds[1]}
    return found


def against_lightgbm() -> str:
    results = pd.DataFrame(_cases()).set_index(["split", "table", "model"]).unstack()
    mae, rmse, seconds = (results[key].div(results[key][PEER], axis=0) for key in ("mae", "rmse", "seconds"))
    unseen, blocked = ["blocked", "future"], results.loc["blocked"]
    by_model = [
        (
            name,
            *(f"{geometric_mean(mae.loc[splits][name]):.3f}" for splits in (unseen, *SPLITS)),
            f"{geometric_mean(rmse.loc[unseen][name]):.3f}",
            f"{geometric_mean(seconds[name]):.2f}",
        )
        for name in CONTENDERS
    ]
    shown = (PLUS, "multistage", "iec-bins", PEER, INFORMED_PEER)
    by_case = [
        (table, split, *(f"{row['mae', name]:.2f}" for name in shown), f"{mae.loc[(split, table), PLUS]:.3f}")
        for (split, table), row in results.iterrows()
    ]
    honesty = [
        (
            name,
            f"{blocked['coverage'][name].mean():.1f}%",
            *(f"{blocked[cut][name].min():.1f}%" for cut in ("by count", "by range")),
            f"{results.loc['random']['bias'][name].max():.2f}",
        )
        for name in (PLUS, PLAIN, WEATHER_IN_TRAINING)
    ]
    informed = geometric_mean(mae.loc[unseen][PLUS] / mae.loc[unseen][INFORMED_PEER])
    thirds = ["worst third of the wind, by count", "by range"]
    return "\n\n".join(
        [
            "Each figure is over that of LightGBM on the six inputs, as a geometric mean. Lower is better.",
            markdown(["model", "MAE, blocked and future", *SPLITS, "RMSE, blocked and future", "fit time"], by_model),
            f"Over LightGBM with the very same columns, the MAE of `{PLUS}` is {informed:.3f}. "
            f"Its fit takes {results['seconds'][PLUS].mean():.2f} s on average, and LightGBM's "
            f"{results['seconds'][PEER].mean():.2f} s. Test MAE, in kW (`lhb`) or percent of rated (`ding`):",
            markdown(["table", "split", *shown, "plus / LightGBM"], by_case),
            "The share of blocked test rows within the 90% interval, and the largest mean error on the random split:",
            markdown(["model", "all rows", *thirds, "mean error [% of rated]"], honesty),
        ]
    )


def known_effects() -> str:
    """Regress what `effects` gives one input on the simulator's true effect."""
    values = {"air_density": 1.28, "turbulence_intensity": 0.17, "wind_shear": 0.35, "wind_direction": 90}
    values["yaw_error"] = 13
    speeds, rows = np.arange(5, 12.5, 0.5), []
    for days in (365, 30):
        shares: dict[str, list[float]] = {name: [] for name in values}
        for seed in range(1, 6):
            data = annpc.datasets.simulate_scada(days, seed=seed)
            model = _fit(PLUS, data, TURBINE, "")
            for name, value in values.items():
                at = model.conditions(speeds, **{name: value})
                true = true_power(at) - true_power(model.conditions(speeds))
                shares[name].append(model.effects(at)[name] @ true / (true @ true))
        rows.append(
            (days, *(f"{np.median(each):.0%} ({min(each):.0%} to {max(each):.0%})" for each in shares.values()))
        )
    return markdown(["days of data", *(f"`{name}` = {value}" for name, value in values.items())], rows)


def with_a_month() -> str:
    month, rows = 30 * 144, []
    for table, (data, turbine) in tables().items():
        ratios = []
        for start in range(0, len(data) - 2 * month + 1, month):
            training, test = data[start : start + month], data[start + month : start + 2 * month]
            models = (_fit(name, training, turbine, "") for name in (PLUS, "iec-bins"))
            plus, bins = (annpc.evaluate(model, test, test["power"]).mae for model in models)
            ratios.append(plus / bins)
        rows.append((table, len(ratios), f"{geometric_mean(ratios):.2f}", f"{max(ratios):.2f}"))
    return markdown(["table", "months", "MAE / `iec-bins`, geometric mean", "worst month"], rows)


def every_model() -> str:
    rankings = {}
    for table, (data, turbine) in tables().items():
        if table.startswith("lhb"):
            _fit(PLUS, data[:500], turbine, "")
            benchmark = ModelBenchmark(
                data[~data["test_blocked"]], data[data["test_blocked"]], Weibull.fit(data["wind_speed"])
            )
            models = {name: annpc.make_model(name, turbine=turbine) for name in annpc.list_models()}
            for model in models.values():  # Pelletier normalised for density before fitting any single curve
                if not model.usual_inputs:
                    model.set_params(inputs=["air_density"])
            benchmark.fit_and_score_all(models)
            rankings[table.removeprefix("lhb_")] = benchmark.ranking().set_index("model")
    both = pd.concat(rankings, axis=1)
    columns = [(table, key) for table in rankings for key in ("wme", "wmae", "rmse")]
    times = both.xs("fit_seconds", axis=1, level=1).mean(axis=1)
    order = both.xs("wmae", axis=1, level=1).mean(axis=1).sort_values().index
    rows = [(f"`{name}`", *(f"{both.loc[name, c]:z.1f}" for c in columns), f"{times[name]:.2f}") for name in order]
    return markdown(["model", *(f"{table} {key.upper()}" for table, key in columns), "fit [s]"], rows)
