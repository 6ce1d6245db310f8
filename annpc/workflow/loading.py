"""From settings to the rows of a job."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.cleaning.flagging import FlaggedRows, flag_rows
from annpc.datasets import la_haute_borne, simulator
from annpc.errors import AnnpcError, quoted, suggest
from annpc.models.base import PowerCurveModel
from annpc.scada.formats.sources import files_in
from annpc.scada.options import JoinOptions
from annpc.scada.provenance import KILOWATTS, Provenance, noted
from annpc.scada.reading import Reader, in_time_order, turbine_ids
from annpc.scada.time.sampling import require_time
from annpc.schema import COLUMNS, WEATHER
from annpc.settings import as_list, merged
from annpc.turbine import given_ratings
from annpc.workflow.config import BUILTIN, ConfigSource, DataConfig, gather

WITH_POWER = ("wind_speed", "power")
_LASTING = ("altitude", "shear", "min_coverage", "keep", "heights")
_BUILTINS = {
    BUILTIN + la_haute_borne.NAME: (la_haute_borne.load_la_haute_borne, la_haute_borne.MM82),
    BUILTIN + "simulated": (lambda _: simulator.simulate_scada(faults=True), simulator.TURBINE),
}


def ratings_of(config: DataConfig) -> dict[str, Any]:
    """Return the ratings that are given, or that come with the shipped data."""
    shipped = _BUILTINS.get(config.data[0]) if config.data else None
    return given_ratings(shipped[1] if shipped else None) | config.turbine.given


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
        if config.data[0] not in _BUILTINS:
            raise AnnpcError(f"There is no {quoted(config.data[:1])}. {suggest(config.data[0], _BUILTINS)}")
        data = _BUILTINS[config.data[0]][0](config.turbine_id)
        data = data[[name for name in (*COLUMNS, *WEATHER) if name in data]]
    else:
        keep = [*config.read.keep, *(name for name in extra if name not in (*COLUMNS, *WEATHER))]
        options = config.read.model_copy(update={"keep": list(dict.fromkeys(keep))})
        reader = Reader(options, config.turbine.given, turbine_id=config.turbine_id, required=WITH_POWER)
        data = replace(reader, **reading).read(config.data if table is None else table)
    return in_period(data, config.start, config.end)


def in_period(data: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    if start is None and end is None:
        return data
    require_time(data, "A start or an end")
    time = data["time"]
    rows = data[(time >= (start or time.min())) & ((time < end) if end else True)]
    if rows.empty:
        raise AnnpcError(
            f"No row lies in that period: the data runs from {time.min():%Y-%m-%d} to {time.max():%Y-%m-%d}."
        )
    return rows


def one_turbine(data: pd.DataFrame, preferred: str | None = None) -> pd.DataFrame:
    names = turbine_ids(data)
    if len(names) > 1 and preferred not in names:
        raise AnnpcError(
            f"{Provenance.of(data).source} holds {len(names)} turbines: {quoted(names)}. "
            f"Choose one with --turbine {quoted(names[:1])}, or train them all with annpc fleet."
        )
    chosen = preferred if len(names) > 1 else next(iter(names), None)
    return data[data["turbine_id"] == chosen] if chosen else data


def cleaned(data: pd.DataFrame, config: DataConfig) -> FlaggedRows:
    return flag_rows(in_time_order(data), ratings_of(config), config.clean)


def config_for_model(model: PowerCurveModel, source: ConfigSource, overrides: Mapping[str, Any]) -> DataConfig:
    """Return the settings for new data: those given, on top of what lasts from the model's training."""
    values, name = gather(source, overrides)
    if name:  # a run's config may stand in for its data
        values = {key: value for key, value in values.items() if key in DataConfig.model_fields}
    lasting = {key: getattr(model.origin_.reading, key) for key in _LASTING}
    ratings = given_ratings(model.turbine_) | ({"rated_power": 100} if model.power_unit != KILOWATTS else {})
    return DataConfig.parse(merged({"read": lasting, "turbine": ratings}, values), name)


def inputs_of(source: ConfigSource, config: DataConfig, *models: PowerCurveModel) -> list[Path]:
    """Return every file that a job on this data may read: the config too, and the masts that models remember."""
    masts = (path for model in models for join in model.origin_.reading.join for path in join.path)
    return [*files_in([*as_list(source), *masts]), *config.input_files()]


def rows_for_model(model: PowerCurveModel, config: DataConfig, **reading: Any) -> pd.DataFrame:
    """Read new data as the model's training data was read, unless the settings say otherwise."""
    stored = model.origin_.reading

    def read(joins: list[JoinOptions]) -> pd.DataFrame:
        joined = config.model_copy(update={"read": config.read.model_copy(update={"join": joins})})
        return read_rows(joined, list(model.feature_names_in_), remembered=stored, **reading)

    if config.read.join or not stored.join:  # new masts are read like the old
        pairs = zip_longest(config.read.join, stored.join[: len(config.read.join)])
        return read([(old or new).model_copy(update=new.model_dump(exclude_unset=True)) for new, old in pairs])
    try:
        return read(stored.join)
    except AnnpcError:
        return noted(read([]), "The file that training joined does not serve for this data. Give one with --join.")
