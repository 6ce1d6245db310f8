"""For `monitor` and `uplift`: load one checkpoint or a fleet's, and read new data with each turbine's own settings."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.doubts import Doubt
from annpc.scada.provenance import Provenance
from annpc.scada.reading import turbine_ids
from annpc.scada.units import PER_UNIT, PERCENT
from annpc.schema import COLUMNS, WEATHER
from annpc.site.site import Site, as_site, neighbour_models_of
from annpc.workflow.config import BUILTIN, ConfigSource, DataConfig, Values
from annpc.workflow.fleet.sharding import files_by_turbine
from annpc.workflow.loading import config_for_model, inputs_of, open_doubts, rows_for_model


@dataclass(frozen=True)
class _ReadingGroup:
    """Turbines whose exports are read with the same settings."""

    names: list[str]
    model: PowerCurveModel  # of the first of them
    config: DataConfig


@dataclass(frozen=True)
class ModelsWithData:
    models: PowerCurveModel | Site
    inputs: list[Path]  # every file that may be read, none of which may be overwritten
    _groups: list[_ReadingGroup]

    @classmethod
    def load(cls, checkpoint: Path, source: ConfigSource, settings: Values) -> Self:
        """Load the models. The data is not read until `rows` is called."""
        models = as_site(checkpoint)
        by_name = dict(models) if isinstance(models, Site) else {"": models}
        names_by_settings = defaultdict(list)
        for name, model in by_name.items():
            names_by_settings[_reading_settings(model)].append(name)
        groups = []
        for names in names_by_settings.values():
            model = by_name[names[0]]
            groups.append(_ReadingGroup(names, model, config_for_model(model, source, settings)))
        checkpoints = checkpoint.rglob("*.safetensors") if checkpoint.is_dir() else [checkpoint]
        return cls(models, [*checkpoints, *inputs_of(source, groups[0].config, *by_name.values())], groups)

    @property
    def config(self) -> DataConfig:
        """The settings that all the turbines share: data, period, chosen turbine and cleaning."""
        return self._groups[0].config

    def with_earlier_rows(self) -> Self:
        """Return the same, but reading the rows before `start` too."""
        groups = [replace(group, config=group.config.model_copy(update={"start": None})) for group in self._groups]
        return replace(self, _groups=groups)

    def rows(self) -> pd.DataFrame:
        """Read the chosen turbine, or else all."""
        chosen = self.config.turbine_id
        for group in self._groups:
            if chosen in group.names:
                own_files = self._files().get(str(chosen), []) if len(self._groups) > 1 else []
                return self._read_group(group, [str(path) for path in own_files] or group.config.data)
        if len(self._groups) == 1:
            return self._read_all_alike()
        return self._read_group_by_group()

    def doubts(self, rows: pd.DataFrame) -> list[Doubt]:
        """Return the units that are still guesses: in these rows, or in what the models learnt from."""
        models = self.models.values() if isinstance(self.models, Site) else [self.models]
        return open_doubts(rows, self.config, *models)

    def with_neighbours(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add to the rows of one chosen turbine those of its neighbours, if the data has them."""
        neighbour_model = neighbour_models_of(self.models).get(self.config.turbine_id or "")
        if neighbour_model is None:
            return rows
        groups = [replace(group, config=group.config.model_copy(update={"turbine_id": None})) for group in self._groups]
        try:
            all_rows = replace(self, _groups=groups).rows()
        except AnnpcError:
            return rows
        if not set(turbine_ids(all_rows)) & set(neighbour_model.neighbours):
            return rows
        neighbours_rows = all_rows[all_rows["turbine_id"].isin(neighbour_model.neighbours)]
        return Provenance.of(rows).attach_to(pd.concat([rows, neighbours_rows]))

    @property
    def _names(self) -> list[str]:
        return list(self.models) if isinstance(self.models, Site) else []

    def _files(self) -> dict[str, list[Path]]:
        sources = [source for source in self.config.data if not source.startswith(BUILTIN)]
        return files_by_turbine(sources, [group.model.origin_.reading for group in self._groups])

    def _read_all_alike(self) -> pd.DataFrame:
        return rows_for_model(self._groups[0].model, self.config, expected_turbines=self._names)

    def _read_group(self, group: _ReadingGroup, files: list[str]) -> pd.DataFrame:
        config = group.config.model_copy(update={"data": files})
        rows = rows_for_model(group.model, config, expected_turbines=self._names)
        if not turbine_ids(rows):
            return rows.assign(turbine_id=group.names[0])
        return rows[rows["turbine_id"].isin(group.names)]

    def _read_group_by_group(self) -> pd.DataFrame:
        """Read each group's own files with its own settings. A group that cannot be read is left out."""
        files = self._files()
        parts = []
        errors = []
        # A turbine that is new since training is read as most of the others are.
        usual = max(self._groups, key=lambda group: len(group.names))
        new_turbines = sorted(files.keys() - {*self._names, ""}) if files.keys() & set(self._names) else []
        for group in (*self._groups, replace(usual, names=new_turbines)):
            own_files = sorted({str(path) for name in group.names for path in files.get(name, ())})
            if not own_files:
                continue
            try:
                parts.append(self._read_group(group, own_files))
            except AnnpcError as error:
                errors.append((group, error))
        if errors and not parts:
            raise errors[0][1]
        if not parts:  # no file is of a known turbine; the plain reading says what the data does hold
            return self._read_all_alike()

        for group, reason in errors:
            warn(f"{', '.join(group.names)}: left out. {reason}")
        unknown = sorted(files.keys() - {*self._names, *new_turbines})
        if unknown:
            warn(f"There is no model for {quoted(unknown)}: left out.")
        notes = dict.fromkeys(note for part in parts for note in Provenance.of(part).notes)
        provenance = replace(Provenance.of(parts[0]), source=", ".join(self.config.data), notes=tuple(notes))
        return provenance.attach_to(pd.concat(parts, ignore_index=True))


def _reading_settings(model: PowerCurveModel) -> str:
    """Return a text that is the same for two models if their exports can be read in one go."""
    reading = model.origin_.reading
    # An altitude that was worked out from a measured pressure differs a little between turbines, and is seldom used.
    has_pressure = reading.columns.get("pressure") is not None
    settings = reading.model_dump_json(exclude={"altitude"} if has_pressure else None)
    is_share_of_rated = reading.units.get("power") in (PERCENT, PER_UNIT)
    rated_power = model.turbine_.rated_power if is_share_of_rated else None
    extra_inputs = sorted(set(model.feature_names_in_) - {*COLUMNS, *WEATHER})
    return f"{settings} {rated_power} {extra_inputs}"
