"""Rules for rows that the user excludes: by log, by period and by direction."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest
from annpc.physics.angles import in_sector, wake_sector
from annpc.scada.cleaning.options import CleanOptions, StatusLog
from annpc.scada.cleaning.rows import Rows
from annpc.scada.clock import require_time
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import Table
from annpc.scada.formats.timestamps import TimeReader, sampling_step
from annpc.scada.headers import fold, interpret
from annpc.schema import TEN_MINUTES, BoolArray

_TIME = "(?:timestamp|datetime|date|time|event|alarm|stop|utc|zeit|de)*"
_LOG_COLUMNS = {
    "start": f"{_TIME}(?:start|started|begin|from|on|von|beginn|anfang|debut|inicio|开始时间){_TIME}",
    "end": f"{_TIME}(?:end|ended|stop|finish|to|off|until|bis|ende|fin|结束时间){_TIME}",
    "status": "status|state|type|category",
}
_GREENBYTE_STATUSES = {"stop", "curtailment", "warning", "informational", "communication"}


def status_log(rows: Rows, options: CleanOptions) -> BoolArray:
    flagged = np.zeros(len(rows.data), bool)
    for table in _log_tables(options.status_log):
        flagged |= _during(rows, *_logged_periods(table, options.status_log, rows), "status_log")
    return flagged


def excluded_period(rows: Rows, options: CleanOptions) -> BoolArray:
    if not options.excluded_periods:
        return np.zeros(len(rows.data), bool)
    starts, ends = (
        pd.Series(pd.to_datetime(list(times), format="ISO8601"))
        for times in zip(*options.excluded_periods, strict=True)
    )
    return _during(rows, starts, ends, "excluded_periods")


def excluded_sector(rows: Rows, options: CleanOptions) -> BoolArray:
    sectors = [
        *options.excluded_sectors,
        *waked_sectors(options.layout, _turbine_id(rows), rows.turbine.rotor_diameter),
    ]
    if sectors and "wind_direction" not in rows.data:
        raise AnnpcError('Excluding sectors needs a wind direction. Name it with --column wind_direction="NAME".')
    flagged = np.zeros(len(rows.data), bool)
    for start, end in sectors:
        flagged |= in_sector(rows.column("wind_direction"), start, end)
    return flagged


def waked_sectors(
    layout: dict[str, tuple[float, float]], name: str | None, diameter: float | None
) -> list[tuple[float, float]]:
    if not layout:
        return []
    if name is None or name not in layout:
        raise AnnpcError(
            f"clean.layout has no position for this turbine, {quoted([name or 'which has no name'])}. "
            f"Add it, or name the turbine with --turbine. {suggest(name, layout)}"
        )
    if not diameter:
        raise AnnpcError("Wakes need the rotor's size. Give it with --set turbine.rotor_diameter=METRES.")
    offsets = np.array(list(layout.values())) - layout[name]
    if len(layout) > 1 and np.abs(offsets).max() < 5:
        raise AnnpcError("clean.layout seems to be in degrees. Give each turbine's [east, north] in metres.")
    return [sector for east, north in offsets if (sector := wake_sector(east, north, diameter))]


def _turbine_id(rows: Rows) -> str | None:
    return str(rows.data["turbine_id"].iloc[0]) if "turbine_id" in rows.data else None


def _during(rows: Rows, starts: pd.Series, ends: pd.Series, key: str) -> BoolArray:
    """Mark the rows whose period overlaps any of these."""
    require_time(rows.data, f"clean.{key}")
    time = rows.data["time"]
    length = max(sampling_step(time) or pd.Timedelta(0), pd.Timedelta(TEN_MINUTES))
    at, until = time.to_numpy("datetime64[us]"), (time + length).to_numpy("datetime64[us]")
    begun = np.searchsorted(np.sort(starts.to_numpy("datetime64[us]")), until, side="left")
    over = np.searchsorted(np.sort(ends.to_numpy("datetime64[us]")), at, side="right")
    return begun > over


def _log_column(name: str) -> str | None:
    key = fold(re.sub(r"[(\[].*", "", name))
    if (meaning := interpret(name)) and meaning.column == "turbine_id":
        return "turbine_id"
    return next((column for column, pattern in _LOG_COLUMNS.items() if re.fullmatch(pattern, key)), None)


def _log_tables(log: StatusLog) -> Iterator[Table]:
    for path in find_files(log.path):
        for name, content in contents(path):
            yield from open_tables(name, content, lambda cell: _log_column(cell) is not None)


def _logged_periods(table: Table, log: StatusLog, rows: Rows) -> tuple[pd.Series, pd.Series]:
    positions = {_log_column(name): i for i, name in reversed(list(enumerate(table.names))) if _log_column(name)}
    if not {"start", "end"} <= positions.keys():
        raise AnnpcError(
            f'{table.source}: a status log needs columns named "start" and "end". It has {quoted(table.names)}.'
        )
    cells = dict(zip(positions, table.load(list(positions.values())), strict=True))
    reading = rows.data.attrs.get("reading", {})
    zone = log.time_zone or table.stated("time ?zone") or reading.get("time_zone")
    reader = TimeReader(zone, log.day_first, reading.get("day_first"))
    start, end = (reader.read(cells[column], table.source) for column in ("start", "end"))
    if len(start) and start.isna().mean() > 0.5:
        raise AnnpcError(f"{table.source}: the start times cannot be read. Write them as 2024-01-31 13:50.")
    wanted = (end > start).to_numpy(copy=True)
    if "status" in cells:
        status = as_text(cells["status"]).str.lower()
        chosen = {name.lower() for name in log.statuses}
        if not chosen and status.isin(_GREENBYTE_STATUSES).any():
            chosen = {"stop", "curtailment"}
        wanted &= status.isin(chosen).to_numpy(bool) if chosen else True
    if (name := _turbine_id(rows)) is not None:
        if "turbine_id" in cells:
            wanted &= (as_text(cells["turbine_id"]) == name).to_numpy(bool)
        elif (logged := table.stated("turbine")) and len(find_files(log.path)) > 1:
            wanted &= logged == name
    return start[wanted], end[wanted]
