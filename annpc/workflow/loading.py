"""Read the rows that a config names; and read new data for a model as its training data was read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.analysis.turbines import check_one_turbines
from annpc.cleaning.flagging import FlaggedRows, flag_rows
from annpc.datasets import la_haute_borne, simulator
from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.doubts import Doubt
from annpc.scada.formats.sources import existing_input_files
from annpc.scada.options import JoinOptions
from annpc.scada.outside_wind.reading import read_farm_table
from annpc.scada.provenance import KILOWATTS, Provenance, noted
from annpc.scada.reading import Reader, in_time_order, turbine_ids
from annpc.scada.time.period import in_period
from annpc.schema import COLUMNS, WEATHER
from annpc.settings import as_list, merged
from annpc.turbine import Turbine, given_ratings
from annpc.workflow.config import BUILTIN, ConfigSource, DataConfig, collect_settings, own_settings

_CANONICAL_COLUMNS = (*COLUMNS, *WEATHER)
#: The `read` keys that describe the site rather than one export, and so hold for a model's later data too.
_SITE_READ_KEYS = ("altitude", "shear", "min_coverage", "keep", "heights")


@dataclass(frozen=True)
class _BuiltinData:
    load: Callable[[str | None], pd.DataFrame]  # the rows of one turbine, or of all
    turbine: Turbine


_BUILTINS = {
    BUILTIN + la_haute_borne.NAME: _BuiltinData(la_haute_borne.load_la_haute_borne, la_haute_borne.MM82),
    BUILTIN + "simulated": _BuiltinData(lambda _: simulator.simulate_scada(faults=True), simulator.TURBINE),
}


def ratings_of(config: DataConfig) -> dict[str, Any]:
    """Return the ratings that are given, or that come with the built-in data."""
    builtin = _BUILTINS.get(config.data[0]) if config.data else None
    return given_ratings(builtin.turbine if builtin else None) | config.turbine.given


def read_rows(
    config: DataConfig,
    extra: Sequence[str] = (),
    table: pd.DataFrame | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Return the config's turbine and period in the order of the files.

    `extra` names columns to keep, `table` stands in for the config's files, and `reading` goes to the `Reader`.
    """
    if table is None and not config.data:
        raise AnnpcError('No data is given. Add a line such as "data: export.csv" to the config.')
    if table is None and config.data[0].startswith(BUILTIN):
        data = _builtin_rows(config.data[0], config.turbine_id)
    else:
        keep = [*config.read.keep, *(name for name in extra if name not in _CANONICAL_COLUMNS)]
        options = config.read.model_copy(update={"keep": list(dict.fromkeys(keep))})
        reader = Reader(options, config.turbine.given, turbine_id=config.turbine_id, required=("wind_speed", "power"))
        data = replace(reader, site_zone=config.time_zone, **reading).read(config.data if table is None else table)
    return in_period(data, config.start, config.end)


def _builtin_rows(source: str, turbine_id: str | None) -> pd.DataFrame:
    if source not in _BUILTINS:
        raise AnnpcError(f"There is no {quoted([source])}. {suggest(source, _BUILTINS)}")
    data = _BUILTINS[source].load(turbine_id)
    return data[[name for name in _CANONICAL_COLUMNS if name in data]]


def one_turbine(data: pd.DataFrame, preferred: str | None = None) -> pd.DataFrame:
    """Return the rows of the only turbine in the data, or of the `preferred` one among several."""
    names = turbine_ids(data)
    if not names:
        return data
    if len(names) > 1 and preferred not in names:
        raise AnnpcError(
            f"{Provenance.of(data).source} holds {len(names)} turbines: {quoted(names)}. "
            f"Choose one with --turbine {quoted(names[:1])}, or train them all with annpc fleet."
        )
    chosen = preferred if len(names) > 1 else names[0]
    return data[data["turbine_id"] == chosen] if chosen else data


def cleaned(data: pd.DataFrame, config: DataConfig) -> FlaggedRows:
    return flag_rows(in_time_order(data), ratings_of(config), config.clean)


def config_for_model(model: PowerCurveModel, source: ConfigSource, overrides: Mapping[str, Any]) -> DataConfig:
    """Return the settings for new data: those given, on top of what still holds from the model's training."""
    values, config_name = collect_settings(source, overrides)
    if config_name:  # a run's config may stand in for its data
        own_reading = {"read": own_settings(values, model.origin_.turbine_id).get("read") or {}}
        values = merged(merged(values, own_reading), _with_keys(overrides, ["read"]))
        values = _with_keys(values, list(DataConfig.model_fields))
    reading = {key: getattr(model.origin_.reading, key) for key in _SITE_READ_KEYS}
    ratings = given_ratings(model.turbine_)
    if model.power_unit != KILOWATTS:  # the power is to stay in percent of rated
        ratings["rated_power"] = 100
    remembered = {"read": reading, "turbine": ratings, "time_zone": model.origin_.cleaning.time_zone}
    stated = {key: value for key, value in values.items() if not (key == "time_zone" and value is None)}
    return DataConfig.parse(merged(remembered, stated), config_name)


def _with_keys(values: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in keys}


def inputs_of(source: ConfigSource, config: DataConfig, *models: PowerCurveModel) -> list[Path]:
    """Return every file that a job on this data may read: the config too, and the masts that models remember."""
    joins = [join for model in models for join in model.origin_.reading.join]
    masts = [path for join in joins for path in join.path]
    return [*existing_input_files([*as_list(source), *masts]), *config.input_files()]


def open_doubts(rows: pd.DataFrame, config: DataConfig, *models: PowerCurveModel) -> list[Doubt]:
    """Return the doubts about these rows, and those of the models' training data that the settings do not settle."""
    settled = {f"read.units.{signal}" for signal in config.read.units}
    of_training = [doubt for model in models for doubt in model.origin_.doubts if doubt.key not in settled]
    return list(dict.fromkeys([*Provenance.of(rows).doubts, *of_training]))


def rows_for_model(model: PowerCurveModel, config: DataConfig, **reading: Any) -> pd.DataFrame:
    """Read new data as the model's training data was read, unless the settings say otherwise."""
    check_one_turbines(model)
    joins_of_training = model.origin_.reading.join
    if config.read.join or not joins_of_training:
        return _read_with_joins(model, config, _read_like(config.read.join, joins_of_training), reading)
    try:
        return _read_with_joins(model, config, joins_of_training, reading)
    except AnnpcError:
        rows = _read_with_joins(model, config, [], reading)
        return noted(rows, "The file that training joined does not serve for this data. Give one with --join.")


def wind_for_farm_model(model: PowerCurveModel, config: DataConfig) -> pd.DataFrame:
    """Read a forecast, or any other outside wind, as a whole farm's model read that of its training."""
    ratings = config.turbine.given
    table = read_farm_table(config.data, config.read, ratings=ratings, remembered=model.origin_.reading)
    if "time" not in table:
        warn("The wind has no times, so the hours around each row are not used. The power is less accurate for that.")
    return table


def _read_like(new: list[JoinOptions], old: list[JoinOptions]) -> list[JoinOptions]:
    """Give each new mast file the settings of the old one in the same place, where it states none of its own."""
    joins = []
    for place, join in enumerate(new):
        base = old[place] if place < len(old) else join
        joins.append(base.model_copy(update=join.model_dump(exclude_unset=True)))
    return joins


def _read_with_joins(
    model: PowerCurveModel, config: DataConfig, joins: list[JoinOptions], reading: Mapping[str, Any]
) -> pd.DataFrame:
    config = config.model_copy(update={"read": config.read.model_copy(update={"join": joins})})
    return read_rows(config, list(model.feature_names_in_), remembered=model.origin_.reading, **reading)
