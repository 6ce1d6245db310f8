"""Reads SCADA exports into the canonical table: opens the files, converts their signals, and derives the rest."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.physics.air import standard_altitude
from annpc.scada import second_reading
from annpc.scada.averaging import to_ten_minute_means
from annpc.scada.columns.headers import name_test
from annpc.scada.columns.kept_units import suspected_power_unit
from annpc.scada.columns.row_times import MOVED_TO_START_NOTE
from annpc.scada.columns.signals import SignalReader, Signals
from annpc.scada.columns.words import is_corrected_for_density
from annpc.scada.derivation import derive_density, derive_from_wind, possible_values
from annpc.scada.directions import blank_wrongly_averaged_directions
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.opening import frame_table
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import Table
from annpc.scada.lost_units import warn_if_like_percent
from annpc.scada.options import FileOptions, JoinOptions, ReadOptions
from annpc.scada.provenance import KILOWATTS, PERCENT_OF_RATED, Provenance
from annpc.scada.shapes import tables_by_turbine
from annpc.scada.signal_files import joined_by_time, names_wind_speed_and_power
from annpc.scada.stacking import select_turbine, stack
from annpc.scada.table_reader import TableKind
from annpc.scada.time.alignment import interpolate_at
from annpc.scada.time.sampling import require_time, sampling_step
from annpc.scada.time.timestamps import AmbiguousDates
from annpc.scada.units import MAX_TURBINE_KW, PER_UNIT, PERCENT, POWER
from annpc.scada.weather import with_weather
from annpc.schema import COLUMNS, MAST_SPEED, WEATHER, FloatArray, PathLike
from annpc.settings import as_list
from annpc.turbine import Turbine, given_ratings

Source: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame

#: Headers that a table's record keeps for error messages, and unused headers that it lists.
MAX_RECORDED_HEADERS, MAX_LISTED_UNUSED = 40, 8
#: Metres. The range that `read.altitude` allows.
ALTITUDE_RANGE = (-500, 6000)

#: A table with its earlier record if annpc has read it before; or the reason why a file holds no table.
OpenedTable: TypeAlias = tuple[Table, Provenance | None] | UnusableFile

_NOTHING_REMEMBERED = FileOptions()
#: Columns of a joined file that are never added, as they describe a turbine or are derived after the join.
_NEVER_JOINED = ("turbine_id", "power", "power_setpoint", "state", *WEATHER)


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
    """Return the sorted names of a table's turbines, or none if it has no such column."""
    return sorted(data["turbine_id"].dropna().unique()) if "turbine_id" in data else []


def joined_wind(time: pd.Series, options: ReadOptions) -> FloatArray:
    """Return the joined masts' wind speed at any times, such as those for which an export has no row."""
    for join in options.join:
        with suppress(AnnpcError):  # the file may have gone since, or hold no wind speed
            mast_options = ReadOptions(**join.model_dump(exclude={"path", "keep"}))
            mast = Reader(mast_options).read(join.path)
            return interpolate_at(time, mast, "wind_speed", are_means=join.stamp is not None)
    return np.full(len(time), np.nan)


def in_time_order(data: pd.DataFrame) -> pd.DataFrame:
    """Sort by turbine and then by time, where the table has those columns."""
    keys = [key for key in ("turbine_id", "time") if key in data]
    return data.sort_values(keys, kind="stable", ignore_index=True) if keys else data


@dataclass
class Reader:
    """Reads exports, or tables that it has read before, and leaves their rows in order."""

    options: ReadOptions
    ratings: Mapping[str, Any] = field(default_factory=dict)
    remembered: FileOptions = _NOTHING_REMEMBERED  # the choices that a checkpoint stores
    required: Sequence[str] = ("wind_speed",)  # a file that lacks one of these signals is passed over
    turbine_id: str | None = None  # the one turbine to keep
    site_zone: str | None = None  # of times for which neither the options, the file nor a checkpoint name one
    expected_turbines: Collection[str] = ()  # a file or folder named after one of them holds its data
    is_farm: bool = False  # whether the power is a whole farm's, and so may be of any size
    prepare: Callable[[Table], Table] = lambda table: table  # rewrites the cells of a special kind of table
    #: Takes the place of the function `open_source`, for a caller that keeps its tables open.
    open_source: Callable[[Source, FileOptions, FileOptions], Iterator[OpenedTable]] | None = None

    def read(self, source: Source) -> pd.DataFrame:
        """Return the canonical table, with its `Provenance` attached."""
        signals = self._read_signals(source, self.options, self.remembered, self.required)
        is_frame = isinstance(source, pd.DataFrame)
        earlier = signals.earlier
        for doubt in signals.doubts:
            warn(doubt.in_words())
        if earlier is not None and earlier.reading is None:
            self._warn_if_like_percent(signals, was_read_before=True)
            if is_frame:
                signals.notes.append(second_reading.RECORD_LOST_NOTE)
        elif isinstance(source, pd.DataFrame) and not Provenance.of(source).source:
            self._warn_if_like_percent(signals, was_read_before=False)

        data = self._completed(signals, resample=self._may_resample(signals, is_frame))
        record = self._record(data, signals)
        if is_frame and earlier is not None and earlier.reading is not None:
            record = second_reading.continued_record(earlier, record, stated_now=self.options.units)
        return record.attach_to(data)

    def _warn_if_like_percent(self, signals: Signals, was_read_before: bool) -> None:
        """Warn of a `power` column that is taken as kW only because nothing says otherwise."""
        is_unit_known = "power" in self.options.units or "power" in signals.units
        is_unit_known |= any(doubt.key == "read.units.power" for doubt in signals.doubts)  # which has its own warning
        if signals.columns.get("power") == "power" and "wind_speed" in signals.data and not is_unit_known:
            warn_if_like_percent(signals.data, self.ratings.get("rated_power"), was_read_before)

    def _completed(self, signals: Signals, resample: bool) -> pd.DataFrame:
        """Return the chosen turbine's 10-minute rows with all joined and derived columns. Adds to `signals.notes`."""
        options = self.options
        data = signals.data
        notes = signals.notes
        if self.turbine_id is not None:
            data = select_turbine(data, self.turbine_id, signals.source)
        notes += _repeated_times(data)
        notes += blank_wrongly_averaged_directions(data)
        if resample:
            data = to_ten_minute_means(data, options, notes)
        notes += derive_from_wind(data, options.shear, self.ratings)
        for join in options.join:
            notes += self._join(data, join, signals.source)

        wind_header = second_reading.export_header(signals, "wind_speed")
        if is_corrected_for_density(wind_header):
            data = data.drop(columns="air_density", errors="ignore")
            notes.append(f"{quoted([wind_header])} is corrected for density already, so air_density is left out.")
        elif second_reading.was_density_left_out(signals.earlier, signals.header):
            notes.append(second_reading.NO_DENSITY_NOTE)
        else:
            notes += derive_density(data, options.altitude)
        data = with_weather(data, resample and options.overlap)

        for name in options.keep:
            if name not in data and self.remembered is _NOTHING_REMEMBERED:
                raise AnnpcError(f"{signals.source} has no column {quoted([name])}. {suggest(name, signals.header)}")
        canonical = [name for name in COLUMNS if name in data]
        others = [name for name in data if name not in COLUMNS]
        return data[canonical + others]

    def _may_resample(self, signals: Signals, is_frame: bool) -> bool:
        """Overlapping windows are never averaged again. A frame keeps its `resample: false` until that is changed."""
        first = signals.earlier.reading if signals.earlier else None
        if first is None:
            return self.options.resample
        if first.resample and first.overlap:
            return False
        if is_frame and "resample" not in self.options.model_fields_set:
            return first.resample
        return self.options.resample

    def _read_signals(
        self, source: Source, options: FileOptions, remembered: FileOptions, required: Sequence[str]
    ) -> Signals:
        """Read all tables of a source as one. Files that leave the order of day and month open follow the others."""
        results = list(self._read_tables(source, options, remembered, required))
        parts = [result for result in results if isinstance(result, Signals)]
        ambiguous = [result for result in results if isinstance(result, AmbiguousDates)]
        unusable = [result for result in results if isinstance(result, UnusableFile)]
        if ambiguous:
            date_orders = {part.day_first for part in parts} - {None}
            if len(date_orders) != 1:
                raise ambiguous[0]
            remembered = remembered.model_copy(update={"day_first": date_orders.pop()})
            return self._read_signals(source, options, remembered, required)
        if not parts:
            raise unusable[0] if unusable else AnnpcError("No data is given. Name a file or a folder.")
        signals = stack(parts, self.expected_turbines)
        signals.notes += [f"Passed over: {error}" for error in unusable]
        return signals

    def _read_tables(
        self, source: Source, options: FileOptions, remembered: FileOptions, required: Sequence[str]
    ) -> Iterator[Signals | AnnpcError]:
        """Yield the signals of each table in the source, or else the reason why it has none."""
        warn_of_guesses = isinstance(source, pd.DataFrame) and remembered is _NOTHING_REMEMBERED
        if self.site_zone and options is self.options and not remembered.time_zone:
            remembered = remembered.model_copy(update={"time_zone": self.site_zone})
        for opened in (self.open_source or open_source)(source, options, remembered):
            if isinstance(opened, UnusableFile):
                yield opened
                continue
            whole, earlier = opened
            table_options = options
            if earlier is not None:
                table_options = second_reading.options_for_converted_table(options, earlier, whole.names)
            try:
                for table in self._turbine_tables(self.prepare(whole), table_options, remembered):
                    reader = SignalReader(
                        table,
                        table_options,
                        remembered,
                        self.ratings,
                        earlier=earlier,
                        warn_of_guesses=warn_of_guesses,
                        is_farm=self.is_farm,
                    )
                    yield _signals_or_reason(reader, required)
            except (UnusableFile, AmbiguousDates) as error:
                yield error

    def _turbine_tables(self, whole: Table, options: FileOptions, remembered: FileOptions) -> list[Table]:
        """Split a wide or historian's table by turbine, and keep only the chosen turbine if it is among them."""
        tables = tables_by_turbine(whole, (options, remembered), options.day_first)
        chosen = [table for table in tables if table.preamble_value("turbine") == self.turbine_id]
        return chosen or tables

    def _join(self, data: pd.DataFrame, join: JoinOptions, source: str) -> list[str]:
        """Add to `data` the signals that it lacks from a mast or reanalysis file. Return notes on that."""
        join = join.model_copy(update={"keep": [*join.keep, *self.options.keep]})
        mast = self._read_signals(join.path, join, _NOTHING_REMEMBERED, required=())
        require_time(data, f"Joining {source}")
        require_time(mast.data, f"Joining {mast.source}")
        mast_rows = to_ten_minute_means(mast.data, self.options, mast.notes)
        mast.notes += derive_from_wind(mast_rows, self.options.shear, self.ratings)
        mast_rows = mast_rows.rename(columns={"wind_speed": MAST_SPEED}).drop(columns="wind_speed_std", errors="ignore")

        added = [name for name in mast_rows if name not in data and name not in _NEVER_JOINED]
        are_means = join.stamp is not None or MOVED_TO_START_NOTE in mast.notes
        if not are_means and sampling_step(mast_rows["time"]) != sampling_step(data["time"]):
            mast.notes.append("Its values are taken as of their very times. If they are means, give its stamp.")
        for name in added:
            data[name] = interpolate_at(data["time"], mast_rows, name, are_means)
        matched = int(data[added].notna().any(axis=1).sum())
        if added and not matched:
            raise AnnpcError(
                f"{mast.source} ({_period(mast_rows)}) shares no time with {source} ({_period(data)}). "
                "Check the periods, the date order and the time zone."
            )
        chosen = ", ".join(f"{column} = {quoted([header])}" for column, header in mast.columns.items())
        joined = f"Joined on {matched:,} of {len(data):,} rows: {', '.join(added) or 'nothing new'}."
        return [f"{PurePath(mast.source).name}: {note}" for note in (f"{chosen}.", *mast.notes, joined)]

    def _record(self, data: pd.DataFrame, signals: Signals) -> Provenance:
        """Return the record of this reading."""
        is_share_of_rated = signals.units.get("power") in (PERCENT, PER_UNIT)
        in_percent = is_share_of_rated and self.ratings.get("rated_power", 100) == 100
        record = Provenance(
            source=signals.source,
            files=signals.files,
            header=tuple(signals.header[:MAX_RECORDED_HEADERS]),
            columns=signals.columns,
            unused=quoted(signals.unused, MAX_LISTED_UNUSED),
            notes=tuple(signals.notes),
            power_unit=PERCENT_OF_RATED if in_percent else KILOWATTS,
            reading=self._settings_to_remember(data, signals),
            doubts=tuple(signals.doubts),
        )
        return record.with_turbines(turbine_ids(signals.data))

    def _settings_to_remember(self, data: pd.DataFrame, signals: Signals) -> ReadOptions:
        """Return the settings with which a checkpoint reads later exports in the same way."""
        if signals.earlier is not None and signals.earlier.reading is not None:
            return second_reading.settings_of_export(signals.earlier, self.options, signals)
        columns: dict[str, str | None] = {**self.options.columns, **signals.columns}
        altitude = self.options.altitude
        if "pressure" not in data:
            columns["pressure"] = None  # a real pressure would shift the density that the model learnt
        elif altitude is None:
            altitude = _altitude_from_pressure(data)
        units = signals.units
        if _has_unusual_power(signals.data):
            units = {"power": KILOWATTS} | units  # so that a second reading does not doubt it
        decided = {"columns": columns, "units": units, "day_first": signals.day_first, "altitude": altitude}
        return self.options.model_copy(update=decided)


def open_source(source: Source, options: FileOptions, remembered: FileOptions) -> Iterator[OpenedTable]:
    """Yield each table of a frame or of some files, or the reason why a file has none."""
    return _with_signal_files_joined(_each_table(source, options, remembered))


def _each_table(source: Source, options: FileOptions, remembered: FileOptions) -> Iterator[OpenedTable]:
    if isinstance(source, pd.DataFrame):
        yield frame_table(source), second_reading.earlier_reading_of_frame(source)
        return
    kind = TableKind(name_test([*options.columns.values(), *remembered.columns.values()]))
    for path in find_files(as_list(source)):
        for name, content in contents(path):
            try:
                tables = kind.open(name, content, options.encoding, options.sheet)
            except UnusableFile as error:
                yield error
            else:
                yield from ((table, second_reading.earlier_reading_of_file(content, table.names)) for table in tables)


def _with_signal_files_joined(opened: Iterator[OpenedTable]) -> Iterator[OpenedTable]:
    """If no table is a whole export, but several have a signal each, yield one table in place of those."""
    held = []
    for each in opened:
        held.append(each)
        if isinstance(each, tuple) and names_wind_speed_and_power(each[0]):
            break
    else:
        tables = [each[0] for each in held if isinstance(each, tuple)]
        if len(tables) > 1 and (joined := joined_by_time(tables)):
            table, parts = joined
            others = [each for each in held if not (isinstance(each, tuple) and any(each[0] is part for part in parts))]
            held = [(table, None), *others]
    while held:
        yield held.pop(0)
    yield from opened


def _signals_or_reason(reader: SignalReader, required: Sequence[str]) -> Signals | UnusableFile:
    try:
        signals = reader.read()
    except UnusableFile as error:
        return error
    for column in required:
        if column not in signals.data:
            return reader.missing(column)
    return signals


def _repeated_times(data: pd.DataFrame) -> list[str]:
    """Return a note on the rows whose turbine and time another row has too, if there are any."""
    if "time" not in data or (data["time"].is_monotonic_increasing and data["time"].is_unique):
        return []
    count = int(data.filter(["turbine_id", "time"]).dropna(subset="time").duplicated().sum())
    return (
        [f"{count:,} rows repeat the time of an earlier row, and count only where that has no reading."]
        if count
        else []
    )


def _altitude_from_pressure(data: pd.DataFrame) -> float | None:
    """Return the altitude [m] at which the standard atmosphere has the table's mean pressure."""
    pressure = possible_values(data, "pressure")
    if not np.isfinite(pressure).any():
        return None
    altitude = standard_altitude(float(np.nanmean(pressure)))
    return float(np.clip(round(altitude), *ALTITUDE_RANGE))


def _has_unusual_power(data: pd.DataFrame) -> bool:
    """Tell whether the power [kW] is so large or so small that it could be mistaken for W or MW."""
    if "power" not in data or "wind_speed" not in data:
        return False
    if data["power"].quantile(POWER.peak_quantile) > MAX_TURBINE_KW:
        return True
    return bool(suspected_power_unit(data["wind_speed"].to_numpy(), data["power"].to_numpy(), rated_power=None))


def _period(data: pd.DataFrame) -> str:
    return f"{data['time'].min():%Y-%m-%d} to {data['time'].max():%Y-%m-%d}"
