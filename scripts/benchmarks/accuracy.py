"""Errors and fit times on the benchmark tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import annpc
from annpc.analysis.comparison import Contest
from annpc.physics.weibull import Weibull

from .common import geometric_mean, markdown, tables, timed, verdict
from .peers import fit_lightgbm, fit_mlp

PLUS, PEER = "multistage-plus", "LightGBM"
CONTENDERS = (PLUS, "multistage", "iec-bins", "MLPRegressor", PEER)
SPLITS = ("blocked", "future", "random")


def _fit(name: str, training: pd.DataFrame, turbine: annpc.Turbine, split: str) -> Any:
    if name in (PEER, "MLPRegressor"):
        return fit_lightgbm(training, split) if name == PEER else fit_mlp(training)
    return annpc.make_model(name, turbine=turbine).fit(training, training["power"])


def _cases() -> Iterator[dict[str, Any]]:
    for table, (data, turbine) in tables().items():
        _fit(PLUS, data[:500], turbine, "")  # imports are not part of a fit
        for split in SPLITS:
            training, test = data[~data[f"test_{split}"]], data[data[f"test_{split}"]]
            fits = {name: timed(_fit, name, training, turbine, split) for name in CONTENDERS}
            for name, (model, seconds) in fits.items():
                if name != "MLPRegressor":
                    seconds = min(seconds, timed(_fit, name, training, turbine, split)[1])
                error = getattr(model, "predict", model)(test) - test["power"].to_numpy()
                row = {"table": table, "split": split, "model": name, "seconds": seconds}
                row |= {"mae": np.abs(error).mean(), "rmse": np.sqrt(np.mean(error**2))}
                row["bias"] = 100 * error.mean() / turbine.rated_power
                if name == PLUS:
                    inside = test["power"].between(*model.predict_interval(test))
                    speed = test["wind_speed"]
                    thirds = [inside.groupby(cut(speed, 3), observed=True).mean().min() for cut in (pd.cut, pd.qcut)]
                    row |= {"coverage": 100 * inside.mean(), "by range": 100 * thirds[0], "by count": 100 * thirds[1]}
                yield row


def against_lightgbm() -> str:
    results = pd.DataFrame(_cases()).set_index(["split", "table", "model"]).unstack()
    mae, rmse, seconds = (results[key].div(results[key][PEER], axis=0) for key in ("mae", "rmse", "seconds"))
    honest, blocked = ["blocked", "future"], results.loc["blocked"]
    lhb = mae.loc[honest][mae.loc[honest].index.get_level_values("table").str.startswith("lhb")]
    time = results["seconds"].mean() / results["seconds"][PEER].mean()
    at_most = [
        ("MAE / LightGBM's, blocked and future, geometric mean", geometric_mean(mae.loc[honest][PLUS]), 0.95),
        ("the same, worst case", mae.loc[honest][PLUS].max(), 1.0),
        ("RMSE / LightGBM's, same cases", geometric_mean(rmse.loc[honest][PLUS]), 0.97),
        ("MAE / LightGBM's, random split, geometric mean", geometric_mean(mae.loc["random"][PLUS]), 1.0),
        ("largest mean error, random split, % of rated", results.loc["random"]["bias"][PLUS].abs().max(), 0.2),
        ("mean fit time / LightGBM's", time[PLUS], 1.0),
        ("the same for `multistage`", time["multistage"], 0.3),
        ("`multistage` MAE / `iec-bins`, La Haute Borne", geometric_mean(lhb["multistage"] / lhb["iec-bins"]), 0.81),
    ]
    targets = [(name, f"{value:.3f}", f"≤ {limit:.2f}", verdict(value <= limit)) for name, value, limit in at_most]
    coverage = blocked["coverage"][PLUS].mean()
    targets += [
        ("coverage of the 90% interval, blocked, mean", f"{coverage:.1f}%", "87 to 93%", verdict(87 <= coverage <= 93)),
    ]
    for cut in ("by count", "by range"):
        third = blocked[cut][PLUS].min()
        targets.append(
            (f"the same, worst third of any table's wind, {cut}", f"{third:.1f}%", "≥ 80%", verdict(third >= 80))
        )
    by_model = [
        (
            name,
            *(f"{geometric_mean(mae.loc[split][name]):.3f}" for split in SPLITS),
            f"{results['seconds'][name].mean():.2f}",
            f"{geometric_mean(seconds[name]):.2f}",
        )
        for name in CONTENDERS
    ]
    by_case = [
        (
            table,
            split,
            *(f"{row['mae', name]:.2f}" for name in CONTENDERS),
            f"{mae.loc[(split, table), PLUS]:.3f}",
            f"{row['coverage', PLUS]:.1f}%",
        )
        for (split, table), row in results.iterrows()
    ]
    return "\n\n".join(
        [
            markdown(["`multistage-plus`, unless named", "measured", "target", ""], targets),
            "MAE relative to LightGBM's, geometric mean over the tables:",
            markdown(["model", *SPLITS, "mean fit [s]", "fit / LightGBM's, geometric mean"], by_model),
            "Test MAE, in kW (`lhb`) or percent of rated (`ding`):",
            markdown(["table", "split", *CONTENDERS, "plus / LightGBM", "coverage"], by_case),
        ]
    )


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
            contest = Contest(data[~data["test_blocked"]], data[data["test_blocked"]], Weibull.fit(data["wind_speed"]))
            models = {name: annpc.make_model(name, turbine=turbine) for name in annpc.list_models()}
            for model in models.values():  # Pelletier normalised for density before fitting any single curve
                if not model.usual_inputs:
                    model.set_params(inputs=["air_density"])
            contest.enter_all(models)
            rankings[table.removeprefix("lhb_")] = contest.ranking().set_index("model")
    both = pd.concat(rankings, axis=1)
    columns = [(table, key) for table in rankings for key in ("wme", "wmae", "rmse")]
    times = both.xs("fit_seconds", axis=1, level=1).mean(axis=1)
    order = both.xs("wmae", axis=1, level=1).mean(axis=1).sort_values().index
    rows = [(f"`{name}`", *(f"{both.loc[name, c]:z.1f}" for c in columns), f"{times[name]:.2f}") for name in order]
    return markdown(["model", *(f"{table} {key.upper()}" for table, key in columns), "fit [s]"], rows)
