"""What a trained model expects of new data."""

from pathlib import Path

import pandas as pd

from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import load
from annpc.output.guard import Destination
from annpc.output.text import table_format
from annpc.schema import WEATHER
from annpc.settings import merged
from annpc.workflow.config import ConfigSource, Values
from annpc.workflow.loading import config_for_model, inputs_of, rows_for_model


def run_prediction(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path, coverage: float
) -> pd.DataFrame:
    """Write every row in the order of the file, with what the model expects of it."""
    model = load(checkpoint)
    config = config_for_model(model, source, merged({"read": {"resample": False}}, settings))
    destination = Destination.file(out, [checkpoint_file(checkpoint), *inputs_of(source, config, model)])
    encode = table_format(out)
    data = rows_for_model(model, config, required=["wind_speed"])
    data = data.assign(expected_power=model.predict(data))
    if hasattr(model, "predict_interval"):
        data["expected_power_lower"], data["expected_power_upper"] = model.predict_interval(data, coverage)
    data["outside_training_range"] = model.outside_training_range(data)
    data = data.drop(columns=list(WEATHER), errors="ignore")
    destination.write_one(encode(data))
    return data
