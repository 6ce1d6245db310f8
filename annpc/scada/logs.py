"""Status logs: tables of events, each with a start and an end."""

import re
from collections.abc import Iterator

import pandas as pd

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.headers import fold, interpret
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import Table
from annpc.scada.options import ReadOptions, StatusLog
from annpc.scada.time.timestamps import TimeReader

_TIME = "(?:timestamp|datetime|date|time|event|alarm|stop|utc|zeit|de)*"
_LOG_COLUMNS = {
    "start": f"{_TIME}(?:start|started|begin|from|on|von|beginn|anfang|debut|inicio|开始时间){_TIME}",
    "end": f"{_TIME}(?:end|ended|stop|finish|to|off|until|bis|ende|fin|结束时间){_TIME}",
    "status": "status|state|type|category",
}
_GREENBYTE_STATUSES = {"stop", "curtailment", "warning", "informational", "communication"}


def logged_periods(
    log: StatusLog, name: str | None, reading: ReadOptions | None
) -> Iterator[tuple[pd.Series, pd.Series]]:
    """Yield the starts and ends of one turbine's events, log by log. `reading` is how its signals were read."""
    for table in _log_tables(log):
        yield _periods(table, log, name, reading or ReadOptions())


def _log_column(name: str) -> str | None:
    key = fold(re.sub(r"[(\[].*", "", name))
    if (meaning := interpret(name)) and meaning.column == "turbine_id":
        return "turbine_id"
    return next((column for column, pattern in _LOG_COLUMNS.items() if re.fullmatch(pattern, key)), None)


def _log_tables(log: StatusLog) -> Iterator[Table]:
    for path in find_files(log.path):
        for name, content in contents(path):
            yield from open_tables(name, content, lambda cell: _log_column(cell) is not None)


def _periods(table: Table, log: StatusLog, name: str | None, reading: ReadOptions) -> tuple[pd.Series, pd.Series]:
    positions = {_log_column(name): i for i, name in reversed(list(enumerate(table.names))) if _log_column(name)}
    if not {"start", "end"} <= positions.keys():
        raise AnnpcError(
            f'{table.source}: a status log needs columns named "start" and "end". It has {quoted(table.names)}.'
        )
    cells = dict(zip(positions, table.load(list(positions.values())), strict=True))
    zone = log.time_zone or table.stated("time ?zone") or reading.time_zone
    reader = TimeReader(zone, log.day_first, reading.day_first)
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
    if name is not None:
        if "turbine_id" in cells:
            wanted &= (as_text(cells["turbine_id"]) == name).to_numpy(bool)
        elif (logged := table.stated("turbine")) and len(find_files(log.path)) > 1:
            wanted &= logged == name
    return start[wanted], end[wanted]
