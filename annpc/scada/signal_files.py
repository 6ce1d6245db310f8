"""Joins exports that have a file, or a sheet, for each signal into one table with a row for each turbine and time.

A file's signal is named in its headers, or else by the file. Its turbines are named in its headers, in a column, or by
the file or its folder.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.headers import WEAK, match_whole_header
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.text_columns import composed, turbine_names
from annpc.scada.columns.words import is_disqualified, match_header
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.opening import frame_table
from annpc.scada.formats.table import Table
from annpc.scada.tagged_tables import path_and_signal, short_names
from annpc.scada.time.timestamps import join_date_and_clock
from annpc.schema import SIGNALS

#: The column of turbine names in the joined table.
TURBINE_HEADER = "turbine_id"
#: Share of the rows with a power that must have a wind speed too. With fewer, the files' times do not match.
MIN_MATCHED_SHARE = 0.2
_NUMERIC_SIGNALS = (*SIGNALS, "energy")


@dataclass(frozen=True)
class _SignalColumn:
    position: int
    #: What is left of the header, or of the file's name, without the signal. It may name the turbine.
    path: str
    #: The signal's header in the joined table.
    name: str
    signal: str


@dataclass(frozen=True)
class _SignalFile:
    table: Table
    time_positions: list[int]  # of a timestamp, or of a date and a clock time
    turbine_position: int | None
    columns: list[_SignalColumn]


def names_wind_speed_and_power(table: Table) -> bool:
    """Tell from the headers alone whether a table is a whole export."""
    signals = {meaning.column for meaning in map(match_header, table.names) if meaning}
    if not ("wind_speed" in signals and signals & {"power", "energy"}):
        signals |= {split[2] for split in map(path_and_signal, table.names) if split}
    return "wind_speed" in signals and bool(signals & {"power", "energy"})


def joined_by_time(tables: Sequence[Table]) -> tuple[Table, list[Table]] | None:
    """Return the one table that the files of single signals make, and those tables; or None if they are no such set."""
    files = [file for file in map(_as_signal_file, tables) if file]
    signals = {column.signal for file in files for column in file.columns}
    if len(files) < 2 or "wind_speed" not in signals or not signals & {"power", "energy"}:
        return None

    cells = pd.concat([part for file in files for part in _cells_of(file)], ignore_index=True)
    paths = sorted(set(cells["path"]) - {""})
    has_turbine_column = any(file.turbine_position is not None for file in files)
    cells[TURBINE_HEADER] = cells["path"].map(
        dict(zip(paths, paths if has_turbine_column else short_names(paths), strict=True))
    )
    keys = [TURBINE_HEADER, "time", "occurrence"]
    cells = cells.drop_duplicates([*keys, "name"])
    joined = cells.pivot(index=keys, columns="name", values="cell").reset_index()
    # The pivot sorts times as text. The files' own order tells the two hours that autumn repeats apart.
    joined = cells[keys].drop_duplicates().merge(joined, on=keys).drop(columns="occurrence")
    joined = _with_site_signals_for_all(joined, files)
    _check_matched(joined, files)

    first = files[0].table
    table = frame_table(joined.rename(columns={"time": first.names[files[0].time_positions[0]] or "time"}))
    table.source = f"{first.source} and {len(files) - 1} more"
    table.preamble = "\n".join(line for line in first.preamble.splitlines() if "turbine" not in line.lower())
    names = [PurePath(file.table.source).name for file in files]
    table.notes = [f"The files have a signal each, and are joined by their times: {quoted(dict.fromkeys(names))}."]
    return table, [file.table for file in files]


def _as_signal_file(table: Table) -> _SignalFile | None:
    """Return None unless the table has a time, and all its columns of numbers are signals by some name."""
    sample = Sample(table)
    positions = sample.load_all()
    dates = [position for position in positions if sample.holds_times(position)]
    if not dates:
        return None
    clocks = [position for position in positions if sample.holds_times_of_day(position)]
    time_positions = dates[:1] if sample.holds_dates_with_times(dates[0]) else [*dates[:1], *clocks[:1]]
    meanings = [match_whole_header(name) for name in table.names]
    turbine_position = next((each for each in positions if (m := meanings[each]) and m.column == "turbine_id"), None)

    columns = []
    for position in positions:
        header = table.names[position]
        is_numeric = np.isfinite(sample.numbers(position)).any() or not (sample.text(position) != "").any()
        if position in (*dates, *clocks, turbine_position) or not header or not is_numeric:
            continue
        column = _signal_column(table, position)
        if column:
            columns.append(column)
        elif not is_disqualified(header):
            return None
    return _SignalFile(table, time_positions, turbine_position, columns) if columns else None


def _signal_column(table: Table, position: int) -> _SignalColumn | None:
    """Take the signal from the header, or else from the name of the sheet or file. The rest of them is the path."""
    header = table.names[position]
    source = PurePath(table.source.removesuffix(".gz"))
    label = composed(table.sheet or source.stem)
    from_label = _split(re.sub(r"[\W_]*(?:19|20)\d\d(?:[\W_]?\d\d){0,2}(?!\d)", "", label))  # without its date
    from_header = _split(header)
    if from_header:
        path, name, signal = from_header
    elif from_label and not is_disqualified(header):
        _, name, signal = from_label
        path, _, unit = header.partition("(") if "(" in header else header.partition("[")
        name += f" ({unit.strip(' )]')})" if unit else ""
        path = path.strip() if re.search(r"\d|\b[A-Z]$", path.strip()) else ""  # "Value" names no turbine
    else:
        return None
    stated = table.preamble_value("turbine") or (from_label[0] if from_label else "")
    path = path or (stated if re.search(r"\d", stated) else "") or _turbine_of_folder(source)
    return _SignalColumn(position, path, name, signal)


def _split(text: str) -> tuple[str, str, str] | None:
    """Return the path, the signal's name and the signal, if a header or a file's name has one."""
    split = path_and_signal(text)
    meaning = match_whole_header(text)
    if (
        meaning
        and (meaning.rank < WEAK or meaning.unit)
        and not (split and re.search(r"\d", split[0]) and not meaning.height)
    ):
        split = "", text, meaning.column
    return split if split and split[2] in _NUMERIC_SIGNALS else None


def _turbine_of_folder(source: PurePath) -> str:
    name = composed(source.parent.name)
    return name if re.fullmatch(r"[^\W\d_]{1,8}[ _-]?\d{1,3}", name) else ""


def _cells_of(file: _SignalFile) -> Iterator[pd.DataFrame]:
    """Yield each column's cells, with the path, the time as text, and how often that time has come before."""
    turbine_positions = [] if file.turbine_position is None else [file.turbine_position]
    positions = [*file.time_positions, *turbine_positions, *(column.position for column in file.columns)]
    loaded: dict[int, pa.ChunkedArray] = dict(zip(positions, file.table.load(positions), strict=True))
    stamps = [loaded[position] for position in file.time_positions]
    keys = pd.DataFrame({"time": as_text(join_date_and_clock(*stamps) if len(stamps) > 1 else stamps[0]).astype(str)})
    for position in turbine_positions:
        keys["path"] = turbine_names(loaded[position])
    keys["occurrence"] = keys.groupby(list(keys)).cumcount()
    for column in file.columns:
        part = keys.assign(name=column.name, cell=as_text(loaded[column.position]).astype(str))
        yield (part if "path" in part else part.assign(path=column.path))[part["time"] != ""]


def _with_site_signals_for_all(joined: pd.DataFrame, files: Iterable[_SignalFile]) -> pd.DataFrame:
    """Give every turbine the signals that name none, such as the site's temperature, but for a power."""
    is_of_site = joined[TURBINE_HEADER].isna()
    if is_of_site.all():
        return joined.drop(columns=TURBINE_HEADER)
    signals = {column.name: column.signal for file in files for column in file.columns}
    site = joined[is_of_site].drop_duplicates("time").set_index("time")
    turbines = joined[~is_of_site].reset_index(drop=True)
    for name, signal in signals.items():
        if turbines[name].isna().all():
            is_shared = signal not in ("power", "energy")
            turbines = (
                turbines.assign(**{name: turbines["time"].map(site[name])})
                if is_shared
                else turbines.drop(columns=name)
            )
    return turbines


def _check_matched(joined: pd.DataFrame, files: Sequence[_SignalFile]) -> None:
    def has(*signals: str) -> pd.Series:
        names = {column.name for file in files for column in file.columns if column.signal in signals}
        return joined[joined.columns.intersection(list(names))].notna().any(axis=1)

    has_power = has("power", "energy")
    if not has("wind_speed")[has_power].mean() >= MIN_MATCHED_SHARE:
        raise AnnpcError(
            f"{quoted(PurePath(file.table.source).name for file in files)} have a signal each, but wind speed and "
            "power share few times and turbines. Export them for the same period, with the same names and form of time."
        )
