"""From exports to the canonical table."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest
from annpc.physics.air import standard_altitude
from annpc.scada.columns.headers import foreign_words, name_test
from annpc.scada.columns.signals import SignalReader, Signals, missing_column
from annpc.scada.columns.words import is_corrected_for_density
from annpc.scada.derivation import derive_density, derive_from_wind, possible
from annpc.scada.directions import distrust_linear_means
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.opening import frame_table, open_tables
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions, JoinOptions, ReadOptions
from annpc.scada.provenance import KILOWATTS, PERCENT_OF_RATED, Provenance
from annpc.scada.shapes import as_turbines
from annpc.scada.stacking import select_turbine, stack
from annpc.scada.time.alignment import resample, values_at
from annpc.scada.time.sampling import require_time, sampling_step
from annpc.scada.time.timestamps import AmbiguousDates
from annpc.scada.units import PER_UNIT, PERCENT
from annpc.scada.weather import with_weather
from annpc.schema import COLUMNS, MAST_SPEED, SIGNALS, TEN_MINUTES, WEATHER, FloatArray, PathLike
from annpc.settings import as_list
from annpc.turbine import Turbine, given_ratings

Source: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame
_NOTHING_REMEMBERED = FileOptions()


def read_scada(
    source: Source,
    columns: Mapping[str, str | None] | None = None,
    *,
    turbine: Turbine | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read SCADA exports into one table with canonical names and units.

    Parameters
    ----------
    source
        A file, a list of files, a folder, a pattern or a DataFrame.
    columns
        Canonical names to the file's headers, where annpc cannot tell. None leaves a signal out.
    turbine
        Its ratings, for power in percent and for the rotor-equivalent wind speed.
    **options
        The keys of a config's `read` section, such as `time_zone`, `units` and `join`.

    Returns
    -------
    DataFrame
        Sorted by turbine and time, with `time` [UTC], `power` [kW], `wind_speed` [m/s], any other signals, and what can
        be derived from them. `attrs["columns"]` and `attrs["notes"]` say what was decided.

    Examples
    --------
    >>> import pandas as pd
    >>> export = pd.DataFrame({"Wind speed (km/h)": [18.0, 36.0], "Active power (MW)": [0.2, 1.5]})
    >>> annpc.read_scada(export)[["wind_speed", "power"]]
       wind_speed   power
    0         5.0   200.0
    1        10.0  1500.0
    """
    settings = ReadOptions.parse({"columns": columns or {}, **options})
    return in_time_order(Reader(settings, given_ratings(turbine)).read(source))


def turbine_ids(data: pd.DataFrame) -> list[str]:
    return sorted(data["turbine_id"].dropna().unique()) if "turbine_id" in data else []


def joined_wind(time: pd.Series, options: ReadOptions) -> FloatArray:
    """Return the joined masts' wind speed at any times, such as those for which an export has no row."""
    for join in options.join:
        with suppress(AnnpcError):  # the file may have gone since, or hold no wind speed
            mast = Reader(ReadOptions(**join.model_dump(exclude={"path", "keep"}))).read(join.path)
            return values_at(time, mast, "wind_speed")
    return np.full(len(time), np.nan)


def in_time_order(data: pd.DataFrame) -> pd.DataFrame:
    keys = [key for key in ("turbine_id", "time") if key in data]
    return data.sort_values(keys, kind="stable", ignore_index=True) if keys else data


@dataclass
class Reader:
    """Reads exports in the order of their rows. `remembered` holds the choices stored in a checkpoint."""

    options: ReadOptions
    ratings: Mapping[str, Any] = field(default_factory=dict)
    remembered: FileOptions = _NOTHING_REMEMBERED
    required: Sequence[str] = ("wind_speed",)
    turbine_id: str | None = None
    expected_turbines: Collection[str] = ()  # a file or folder named after one of them holds its data

    def read(self, source: Source) -> pd.DataFrame:
        if isinstance(source, pd.DataFrame) and "wind_speed" in source and not self.options.columns:
            earlier = Provenance.of(source)
            if earlier.reading:
                return self._read_again(source, earlier, earlier.reading)
        return self._read(source)

    def _read(self, source: Source, wind_header: str = "") -> pd.DataFrame:
        signals = self._signals(source, self.options, self.remembered, self.required)
        options, data, notes = self.options, signals.data, signals.notes
        if self.turbine_id is not None:
            data = select_turbine(data, self.turbine_id, signals.source)
        notes += distrust_linear_means(data)
        if options.resample:
            data = self._ten_minute(data, notes)
        notes += derive_from_wind(data, options.shear, self.ratings)
        for join in options.join:
            notes += self._join(data, join, signals.source)
        if is_corrected_for_density(wind := wind_header or signals.columns.get("wind_speed", "")):
            data = data.drop(columns="air_density", errors="ignore")
            notes.append(f"{quoted([wind])} is corrected for density already, so air_density is left out.")
        else:
            notes += derive_density(data, options.altitude)
        data = with_weather(data, options.resample and options.overlap)
        for name in options.keep:
            if name not in data and self.remembered is _NOTHING_REMEMBERED:
                raise AnnpcError(f"{signals.source} has no column {quoted([name])}. {suggest(name, signals.header)}")
        data = data[[name for name in COLUMNS if name in data] + [name for name in data if name not in COLUMNS]]
        in_percent = signals.units.get("power") in (PERCENT, PER_UNIT) and self.ratings.get("rated_power", 100) == 100
        return (
            Provenance(
                signals.source,
                signals.files,
                tuple(signals.header[:40]),
                signals.columns,
                quoted(signals.unused, 8),
                tuple(notes),
                PERCENT_OF_RATED if in_percent else KILOWATTS,
                self._to_remember(data, signals),
            )
            .beside(turbine_ids(signals.data))
            .on(data)
        )

    def _read_again(self, table: pd.DataFrame, earlier: Provenance, choices: ReadOptions) -> pd.DataFrame:
        """Check a table that is canonical already, and keep what was decided when it was first read."""
        units = {name: SIGNALS[name].unit for name in ("wind_speed", "temperature") if name in earlier.columns}
        if earlier.power_unit == PERCENT_OF_RATED:
            units["power"] = PERCENT
        known = ReadOptions(units=units, resample=choices.resample and not choices.overlap)
        keep = [*(name for name in choices.keep if name in table), *self.options.keep]
        options = self.options.over(known).model_copy(update={"keep": list(dict.fromkeys(keep))})
        data = replace(self, options=options)._read(table, earlier.columns.get("wind_speed", ""))
        again = Provenance.of(data)
        added = [note for note in again.notes if not note.startswith("power stays") and note not in earlier.notes]
        given = self.options.model_copy(update={"keep": options.keep}).over(choices)
        return replace(earlier.noting(*added), power_unit=again.power_unit, reading=given).on(data)

    def _parts(
        self, source: Source, options: FileOptions, remembered: FileOptions, required: Sequence[str]
    ) -> Iterator[Signals | AnnpcError]:
        """Read each table in turn. One that holds no signals gives its reason instead."""
        for opened in _openers(source, options, remembered):
            try:
                for whole in opened():
                    tables = as_turbines(whole, (options, remembered), options.day_first)
                    wanted = [table for table in tables if table.stated("turbine") == self.turbine_id]
                    for table in wanted or tables:
                        yield _checked(SignalReader(table, options, remembered, self.ratings), required)
            except (UnusableFile, AmbiguousDates) as error:
                yield error

    def _signals(
        self, source: Source, options: FileOptions, remembered: FileOptions, required: Sequence[str]
    ) -> Signals:
        read = list(self._parts(source, options, remembered, required))
        parts = [part for part in read if isinstance(part, Signals)]
        if undecided := [part for part in read if isinstance(part, AmbiguousDates)]:
            orders = {part.day_first for part in parts} - {None}
            if len(orders) != 1:
                raise undecided[0]
            return self._signals(source, options, remembered.model_copy(update={"day_first": orders.pop()}), required)
        skipped = [part for part in read if isinstance(part, UnusableFile)]
        if not parts:
            raise skipped[0] if skipped else AnnpcError("No data is given. Name a file or a folder.")
        signals = stack(parts, self.expected_turbines)
        signals.notes += [f"Passed over: {error}" for error in skipped]
        return signals

    def _ten_minute(self, data: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        if "time" not in data:
            return data
        turbines = [rows for _, rows in data.groupby("turbine_id", dropna=False)] if "turbine_id" in data else [data]
        steps = [sampling_step(rows["time"]) for rows in turbines]
        fast = [step for step in steps if step is not None and step <= TEN_MINUTES / 2]
        if slow := [step for step in steps if step is not None and step >= 3 * TEN_MINUTES]:
            notes.append(
                f"Rows are {max(slow).total_seconds() / 60:g} minutes apart. If they are means over that time, "
                "their curve is flatter than that of 10-minute means."
            )
        if not fast:
            return data
        average = partial(resample, min_coverage=self.options.min_coverage, overlap=self.options.overlap)
        notes.append(
            f"{len(data):,} samples, {min(fast).total_seconds():g} s apart, are averaged over 10 minutes"
            + (", with a window every 2 minutes." if self.options.overlap else ".")
        )
        averaged = [average(rows, step) if step in fast else rows for rows, step in zip(turbines, steps, strict=True)]
        return pd.concat(averaged, ignore_index=True)

    def _join(self, data: pd.DataFrame, join: JoinOptions, source: str) -> list[str]:
        """Add the signals that the turbine lacks from a mast or reanalysis file."""
        join = join.model_copy(update={"keep": [*join.keep, *self.options.keep]})
        mast = self._signals(join.path, join, _NOTHING_REMEMBERED, ())
        for name, table in ((source, data), (mast.source, mast.data)):
            require_time(table, f"Joining {name}")
        other = self._ten_minute(mast.data, mast.notes)
        mast.notes += derive_from_wind(other, self.options.shear, self.ratings)
        other = other.rename(columns={"wind_speed": MAST_SPEED}).drop(columns="wind_speed_std", errors="ignore")
        added = [
            name
            for name in other
            if name not in data and name not in ("turbine_id", "power", "power_setpoint", "state", *WEATHER)
        ]
        for name in added:
            data[name] = values_at(data["time"], other, name)
        matched = int(data[added].notna().any(axis=1).sum())
        if added and not matched:
            raise AnnpcError(
                f"{mast.source} ({_period(other)}) shares no time with {source} ({_period(data)}). "
                "Check the periods, the date order and the time zone."
            )
        chosen = ", ".join(f"{column} = {quoted([name])}" for column, name in mast.columns.items())
        joined = f"Joined on {matched:,} of {len(data):,} rows: {', '.join(added) or 'nothing new'}."
        return [f"{PurePath(mast.source).name}: {note}" for note in (f"{chosen}.", *mast.notes, joined)]

    def _to_remember(self, data: pd.DataFrame, signals: Signals) -> ReadOptions:
        """Return the choices with which a checkpoint reads later exports alike."""
        columns: dict[str, str | None] = {**self.options.columns, **signals.columns}
        altitude = self.options.altitude
        if "pressure" not in data:
            columns["pressure"] = None  # a real pressure would shift the density that the model learnt
        elif altitude is None and np.isfinite(pressure := possible(data, "pressure")).any():
            altitude = float(np.clip(round(standard_altitude(float(np.nanmean(pressure)))), -500, 6000))
        decided = {
            "columns": columns,
            "units": signals.units,
            "day_first": signals.day_first,
            "altitude": altitude,
        }
        return self.options.model_copy(update=decided)


def _openers(source: Source, options: FileOptions, remembered: FileOptions) -> Iterator[Callable[[], list[Table]]]:
    if isinstance(source, pd.DataFrame):
        yield lambda: [frame_table(source)]
        return
    is_name = name_test([*options.columns.values(), *remembered.columns.values()])
    for path in find_files(as_list(source)):
        for name, content in contents(path):
            yield partial(
                open_tables,
                name,
                content,
                is_name,
                foreign_words(),
                encoding=options.encoding,
                sheet=options.sheet,
            )


def _checked(reader: SignalReader, required: Sequence[str]) -> Signals | UnusableFile:
    try:
        signals = reader.read()
    except UnusableFile as error:
        return error
    for column in required:
        if column not in signals.data:
            return UnusableFile(missing_column(signals.source, column, signals.header))
    return signals


def _period(data: pd.DataFrame) -> str:
    return f"{data['time'].min():%Y-%m-%d} to {data['time'].max():%Y-%m-%d}"
