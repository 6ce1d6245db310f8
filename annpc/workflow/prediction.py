"""`annpc predict`: the power that a trained model expects for each row of new data."""

from pathlib import Path

import pandas as pd

from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import load
from annpc.output.guard import Destination
from annpc.output.text import table_format
from annpc.scada.time.period import in_period
from annpc.schema import WEATHER
from annpc.settings import merged
from annpc.workflow.config import ConfigSource, Values
from annpc.workflow.loading import config_for_model, inputs_of, rows_for_model, wind_for_farm_model


def run_prediction(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path, coverage: float
) -> pd.DataFrame:
    """Write every row to `out` in the order of the file, with its expected power, and return that table.

    If the model gives prediction intervals, `coverage` is the share of rows that they should hold.
    """
    model = load(checkpoint)
    defaults = {"read": {"resample": False}}  # one prediction for each row of the file
    config = config_for_model(model, source, merged(defaults, settings))
    destination = Destination.file(out, [checkpoint_file(checkpoint), *inputs_of(source, config, model)])
    encode = table_format(out)

    if model.origin_.is_farm:
        data = wind_for_farm_model(model, config)
    else:
        data = rows_for_model(model, config, required=["wind_speed"])
    data = data.assign(expected_power=model.predict(data))
    if hasattr(model, "predict_interval"):
        lower, upper = model.predict_interval(data, coverage)
        data = data.assign(expected_power_lower=lower, expected_power_upper=upper)
    data["outside_training_range"] = model.outside_training_range(data)
    data = in_period(data, config.start, config.end)  # a farm's model needed the hours around it too
    data = data.drop(columns=list(WEATHER), errors="ignore")  # inputs that annpc derived for the model
    destination.write_one(encode(data))
    return data
