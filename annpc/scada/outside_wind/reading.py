"""Read an outside wind, or one table of a farm's power with such a wind."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.scada.columns.headers import match_whole_header, split_unit
from annpc.scada.derivation import possible_values
from annpc.scada.doubts import Doubt
from annpc.scada.options import FileOptions, ReadOptions
from annpc.scada.outside_wind.translation import height_in, translated
from annpc.scada.provenance import KILOWATTS, Provenance
from annpc.scada.reading import Reader, Source, turbine_ids
from annpc.scada.time.sampling import require_time

#: The signals of an outside wind.
WIND_SIGNALS = ("wind_speed", "wind_direction", "wind_shear", "air_density", "temperature", "pressure")
#: Share of the rows. If more repeat a time with another wind speed, the file holds several places or several forecasts.
MAX_REPEATED_SHARE = 0.1

#: kW. A farm that seems to peak under this, by a column with no unit, may well be a large one in MW.
MIN_UNDOUBTED_KW = 1500
POWER_UNIT_KEY = "read.units.power"

#: A turbine's own signals, which some column of a weather file could be taken for.
_NEVER_READ = ("pitch", "rotor_speed", "nacelle_position", "yaw_error", "power_setpoint", "state", "humidity")


def read_farm_table(
    source: Source,
    options: FileOptions,
    required: Sequence[str] = ("wind_speed",),
    ratings: Mapping[str, Any] | None = None,
    remembered: ReadOptions | None = None,
    site_zone: str | None = None,
) -> pd.DataFrame:
    """Return `time`, any `power` and the wind's signals, in the order of the files.

    `remembered` is how a farm's model read its training table. Its wind's height is then the one that is taken.
    """
    left_out: dict[str, str | None] = dict.fromkeys(_NEVER_READ)
    if remembered is None and "power" not in required:
        left_out["power"] = None
    stated = {key: getattr(options, key) for key in options.model_fields_set & ReadOptions.model_fields.keys()}
    if remembered and stated.get("altitude") is None:  # for the air density of a forecast that has no pressure
        stated["altitude"] = remembered.altitude
    reading = ReadOptions.parse(stated | {"columns": left_out | options.columns, "resample": False})
    reader = Reader(reading, ratings or {}, required=required, site_zone=site_zone, is_farm=True)

    learnt_height = height_in(remembered.columns.get("wind_speed")) if remembered else None
    if remembered:
        reader = replace(reader, remembered=remembered)
    if "wind_speed" not in options.columns:
        reader = replace(reader, prepare=partial(translated, wanted_height=learnt_height))
    table = reader.read(source)

    provenance = Provenance.of(table)
    _check_one_series(table, provenance.source)
    height = height_in(provenance.columns.get("wind_speed"))
    if learnt_height and height and height != learnt_height:
        raise AnnpcError(
            f"The model learnt from the wind at {learnt_height} m, but the nearest in {provenance.source} is at "
            f"{height} m. Get the file with that height, or train on this one."
        )
    if "power" in required and "power" not in options.units and "rated_power" not in (ratings or {}):
        provenance = _with_doubt_of_small_power(table["power"], provenance)
    signals = {name: possible_values(table, name) for name in WIND_SIGNALS if name in table}
    return provenance.attach_to(table.filter(["time", "power"]).assign(**signals))


def _with_doubt_of_small_power(power: pd.Series, provenance: Provenance) -> Provenance:
    """A turbine's size tells kW from MW, but a farm may have any size."""
    header = provenance.columns["power"]
    is_doubted = any(doubt.key == POWER_UNIT_KEY for doubt in provenance.doubts)
    meaning = match_whole_header(header)
    is_stated = (meaning and meaning.unit) or split_unit(header)[1]
    if is_doubted or is_stated or provenance.power_unit != KILOWATTS or not power.max() < MIN_UNDOUBTED_KW:
        return provenance
    taken = provenance.reading.units.get("power", KILOWATTS) if provenance.reading else KILOWATTS
    reason = f"The unit of the farm's power, {quoted([header])}, is not stated, and it gives a very small farm."
    doubt = Doubt(POWER_UNIT_KEY, taken, ["kW" if taken == "W" else "MW"], reason)
    warn(doubt.in_words())
    return replace(provenance, doubts=(*provenance.doubts, doubt))


def read_outside_wind(source: Source, options: FileOptions) -> pd.DataFrame:
    """Return a wind that has times, with one row for each and in their order. Times that state no zone are in UTC."""
    return one_row_for_each_time(read_farm_table(source, options))


def one_row_for_each_time(table: pd.DataFrame) -> pd.DataFrame:
    source = Provenance.of(table).source
    require_time(table, f"Using {source} for a whole farm")
    dated = table.dropna(subset="time")
    distinct = dated.drop_duplicates([name for name in ("time", "wind_speed", "power") if name in dated])
    repeated = int(distinct["time"].duplicated().sum())
    if repeated > MAX_REPEATED_SHARE * len(distinct):
        raise AnnpcError(
            f"{source} has several values for one time, in {repeated:,} rows. Keep one place, and of forecasts one for "
            "each time, such as that of the day before."
        )
    if len(dated) < len(table):
        warn(f"{source}: {len(table) - len(dated):,} rows have no time, and are left out.")
    return distinct.drop_duplicates("time").sort_values("time", ignore_index=True)


def _check_one_series(table: pd.DataFrame, source: str) -> None:
    names = turbine_ids(table)
    if len(names) > 1:
        raise AnnpcError(
            f"{source} holds {len(names)} turbines: {quoted(names)}. A farm's curve goes by one wind from outside. "
            "To learn it from turbines' rows, give that wind with --wind FILE."
        )
