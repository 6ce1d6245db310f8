"""The turbines that a question is asked of: one checkpoint or a fleet's, with their new data."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.provenance import Provenance
from annpc.scada.reading import turbine_ids
from annpc.scada.units import PER_UNIT, PERCENT
from annpc.schema import COLUMNS, WEATHER
from annpc.site.site import Site, as_site, neighbour_models_of
from annpc.workflow.config import BUILTIN, ConfigSource, DataConfig, Values
from annpc.workflow.fleet.sharding import files_by_turbine
from annpc.workflow.loading import config_for_model, inputs_of, rows_for_model


@dataclass(frozen=True)
class _Alike:
    """Turbines whose exports are read with the same settings."""

    names: list[str]
    model: PowerCurveModel
    config: DataConfig


@dataclass(frozen=True)
class ModelsWithData:
    models: PowerCurveModel | Site
    inputs: list[Path]
    _groups: list[_Alike]

    @classmethod
    def load(cls, checkpoint: Path, source: ConfigSource, settings: Values) -> Self:
        models = as_site(checkpoint)
        each = dict(models) if isinstance(models, Site) else {"": models}
        by_settings = defaultdict(list)
        for name, model in each.items():
            by_settings[_how_it_is_read(model)].append(name)
        groups = [
            _Alike(names, each[names[0]], config_for_model(each[names[0]], source, settings))
            for names in by_settings.values()
        ]
        stored = checkpoint.rglob("*.safetensors") if checkpoint.is_dir() else [checkpoint]
        return cls(models, [*stored, *inputs_of(source, groups[0].config, *each.values())], groups)

    @property
    def config(self) -> DataConfig:
        return self._groups[0].config

    def beside_neighbours(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add to the rows of one chosen turbine those of its neighbours, if the data has them."""
        estimator = neighbour_models_of(self.models).get(self.config.turbine_id or "")
        if not estimator:
            return rows
        groups = [replace(each, config=each.config.model_copy(update={"turbine_id": None})) for each in self._groups]
        with suppress(AnnpcError):
            everyone = replace(self, _groups=groups).rows()
            if set(turbine_ids(everyone)) & set(estimator.neighbours):
                return Provenance.of(rows).on(
                    pd.concat([rows, everyone[everyone["turbine_id"].isin(estimator.neighbours)]])
                )
        return rows

    def rows(self) -> pd.DataFrame:
        names = list(self.models) if isinstance(self.models, Site) else []
        if chosen := next((group for group in self._groups if self.config.turbine_id in group.names), None):
            own = self._files().get(str(self.config.turbine_id), []) if len(self._groups) > 1 else []
            return _rows_of(chosen, list(map(str, own)) or chosen.config.data, names)
        if len(self._groups) == 1:
            return rows_for_model(self._groups[0].model, self.config, expected_turbines=names)
        found = self._files()
        parts, errors = [], []
        for group in self._groups:
            files = sorted({str(path) for name in group.names for path in found.get(name, ())})
            try:
                parts += [_rows_of(group, files, names)] if files else []
            except AnnpcError as error:
                errors.append((group, error))
        if not parts:  # the usual reading says what the data does hold
            if errors:
                raise errors[0][1]
            return rows_for_model(self._groups[0].model, self.config, expected_turbines=names)
        for group, reason in errors:
            warn(f"{', '.join(group.names)}: left out. {reason}")
        if unknown := sorted(found.keys() - set(names)):
            warn(f"There is no model for {quoted(unknown)}: left out.")
        notes = dict.fromkeys(note for part in parts for note in Provenance.of(part).notes)
        read = replace(Provenance.of(parts[0]), source=", ".join(self.config.data), notes=tuple(notes))
        return read.on(pd.concat(parts, ignore_index=True))

    def _files(self) -> dict[str, list[Path]]:
        sources = [source for source in self.config.data if not source.startswith(BUILTIN)]
        return files_by_turbine(sources, [group.model.origin_.reading for group in self._groups])


def _how_it_is_read(model: PowerCurveModel) -> str:
    """An altitude that was worked out from a real pressure differs a little between turbines, and is seldom used."""
    reading = model.origin_.reading
    has_pressure = reading.columns.get("pressure") is not None
    settings = reading.model_dump_json(exclude={"altitude"} if has_pressure else None)
    in_percent = model.turbine_.rated_power if reading.units.get("power") in (PERCENT, PER_UNIT) else None
    return f"{settings} {in_percent} {sorted(set(model.feature_names_in_) - {*COLUMNS, *WEATHER})}"


def _rows_of(group: _Alike, files: list[str], names: list[str]) -> pd.DataFrame:
    rows = rows_for_model(group.model, group.config.model_copy(update={"data": files}), expected_turbines=names)
    return rows[rows["turbine_id"].isin(group.names)] if turbine_ids(rows) else rows.assign(turbine_id=group.names[0])
