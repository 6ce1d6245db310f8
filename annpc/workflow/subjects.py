"""The turbines that a question is asked of: one checkpoint or a fleet's, with their new data."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import load
from annpc.workflow.config import ConfigSource, DataConfig, Values
from annpc.workflow.fleet_folder import trained_folders
from annpc.workflow.loading import config_for_model, inputs_of, rows_for_model


@dataclass(frozen=True)
class Subjects:
    models: PowerCurveModel | dict[str, PowerCurveModel]
    config: DataConfig
    inputs: list[Path]
    _reader: PowerCurveModel  # whose settings the data is read with

    @classmethod
    def load(cls, checkpoint: Path, source: ConfigSource, settings: Values) -> "Subjects":
        folders = trained_folders(checkpoint)
        each = {str(model.origin_.turbine_id): model for model in map(load, folders)}
        reader = each.get(settings.get("turbine_id", "")) or each[min(each)] if each else load(checkpoint)
        config = config_for_model(reader, source, settings)
        inputs = [*map(checkpoint_file, folders or [checkpoint]), *inputs_of(source, config, reader)]
        return cls(each or reader, config, inputs, reader)

    def rows(self) -> pd.DataFrame:
        names = list(self.models) if isinstance(self.models, dict) else []
        return rows_for_model(self._reader, self.config, expected_turbines=names)
