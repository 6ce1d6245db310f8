"""Using a trained model on new data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.analysis.accounting import cleaning_for
from annpc.analysis.metrics import score
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.output import to_csv, to_json
from annpc.physics.weibull import Weibull
from annpc.report.models import evaluation_page
from annpc.schema import OK
from annpc.settings import merged
from annpc.workflow.answer import Answer
from annpc.workflow.config import ConfigSource, DataConfig
from annpc.workflow.loading import cleaned, one_turbine, rows_for_model


def predictions(
    model: PowerCurveModel, source: ConfigSource, settings: Mapping[str, Any], coverage: float = 0.9
) -> pd.DataFrame:
    """Return every row in the order of the file, with what the model expects of it."""
    data, _ = rows_for_model(model, source, merged({"read": {"resample": False}}, settings), required=["wind_speed"])
    data = data.assign(expected_power=model.predict(data))
    if hasattr(model, "predict_interval"):
        data["expected_power_lower"], data["expected_power_upper"] = model.predict_interval(data, coverage)
    return data.assign(outside_training_range=model.outside_training_range(data))


def check_not_a_run(out: Path | None) -> None:
    if out and (out / "config.yaml").exists() and (out / "metrics.json").exists():
        raise AnnpcError(f"{out} holds a training run, whose files this would replace. Give --out another folder.")


def evaluation(model: PowerCurveModel, rows: pd.DataFrame, config: DataConfig) -> Answer:
    config = config.model_copy(update={"clean": cleaning_for(model, config.clean.model_dump(exclude_unset=True))})
    data, _ = cleaned(one_turbine(rows, model.origin_.get("turbine_id")), config)
    good = data[data["flag"] == OK]
    if good.empty:
        raise AnnpcError("Cleaning leaves no row to evaluate. See why with annpc inspect.")
    speed, power = good["wind_speed"].to_numpy(), good["power"].to_numpy()
    result = score(speed, model.predict(good), power, model.turbine_.rated_power, Weibull.fit(data["wind_speed"]))
    files = {"bins.csv": to_csv(result.bins), "metrics.json": to_json(result.to_dict())}
    return Answer(evaluation_page(model, data, result), "report.html", files)
