"""Reads status log files into one table of a turbine's events. `cleaning/logged_stops.py` checks them."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.scada.columns.headers import fold
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import NoRows, Table
from annpc.scada.logs.columns import (
    LOG_WORDS,
    check_named_columns,
    column_role,
    has_signals,
    log_positions,
    positions_by_header,
)
from annpc.scada.logs.meaning import IGNORED, meanings_of
from annpc.scada.logs.shapes import rows_with_times
from annpc.scada.logs.turbine_matching import Log, events_of_turbine
from annpc.scada.options import ReadOptions, StatusLog
from annpc.scada.provenance import Provenance
from annpc.scada.table_reader import NamedColumns, TableKind
from annpc.scada.time.timestamps import AmbiguousDates, TimeReader

#: Share of the start times that may be unreadable. With more, their format is unknown to annpc.
MAX_UNREADABLE_START_SHARE = 0.5
#: Share of the rows that have no end. With more, it is a log of every message, in which only alarms have one.
MAX_OPEN_SHARE = 0.5
#: Files whose events are kept in memory. Each turbine of a fleet asks for all the fleet's logs.
MAX_CACHED_FILES = 1024

_NO_TIMES = pd.Series(dtype="datetime64[us, UTC]")
NO_EVENTS = pd.DataFrame({"start": _NO_TIMES, "end": _NO_TIMES}).assign(
    kind="", reason="", category="", is_stated=True, turbine=""
)


def logged_events(options: StatusLog, data: pd.DataFrame, site_zone: str | None = None) -> pd.DataFrame:
    """Return the `start`, `end`, `kind`, `reason` and `category` of each event of the one turbine in `data`.

    An event that was still going on when the log was exported has no end. `is_stated` marks those whose status says
    what they are. The others are stops only if the signals show it.
    """
    if not options.path:
        return NO_EVENTS
    provenance = Provenance.of(data)
    logs = read_logs(options, provenance.reading or ReadOptions(), data.get("time"), site_zone)
    for log in logs:
        if log.left_out:
            warn(log.left_out)
    events_by_log = events_of_turbine(_turbine_name(data), logs, provenance.turbines)
    non_empty = [events for events in events_by_log if len(events)]
    if not non_empty:
        return NO_EVENTS
    return pd.concat(non_empty, ignore_index=True).drop_duplicates(ignore_index=True)


def holds_only_logs(path: Path, options: StatusLog) -> bool:
    """Return whether every table in a file, workbook or archive is a status log."""
    try:
        return all(_is_log(table, options) for table in _open_tables(path, options))
    except AnnpcError:
        return False


def _turbine_name(data: pd.DataFrame) -> str | None:
    if "turbine_id" not in data:
        return None
    names = data["turbine_id"].dropna()
    return str(names.iloc[0]) if len(names) else None


def read_logs(
    options: StatusLog, scada_options: ReadOptions, scada_time: pd.Series | None, site_zone: str | None = None
) -> list[Log]:
    """Read all the logs. Tables that are plainly something else are skipped, provided that there is a log."""
    zone = scada_options.time_zone or site_zone
    logs = []
    errors = []
    for path in find_files(options.path):
        try:
            results = _read_cached(path, options, zone, scada_options.day_first)
        except AmbiguousDates:
            either_way = [_read_cached(path, options, zone, order) for order in (True, False)]
            day_first, month_first = (_events_within(each, scada_time) for each in either_way)
            if day_first == month_first:
                raise
            results = either_way[0 if day_first > month_first else 1]
        logs += [result for result in results if isinstance(result, Log)]
        errors += [result for result in results if isinstance(result, AnnpcError)]
    for failure in errors:
        if not logs or not isinstance(failure, UnusableFile):
            raise failure
    return logs


def _events_within(results: list[Log | AnnpcError], time: pd.Series | None) -> int:
    """Count the events that start within the time of the signals."""
    if time is None or time.dtype.kind != "M":
        return 0
    first, last = pd.to_datetime([time.min(), time.max()], utc=True)
    return sum(int(log.events["start"].between(first, last).sum()) for log in results if isinstance(log, Log))


def _read_cached(path: Path, options: StatusLog, zone: str | None, day_first: bool | None) -> list[Log | AnnpcError]:
    stat = path.stat()
    file_version = (stat.st_ino, stat.st_mtime_ns, stat.st_size)
    return _read_file(path.absolute(), file_version, options.model_dump_json(), zone, day_first)


@lru_cache(maxsize=MAX_CACHED_FILES)
def _read_file(
    path: Path, file_version: object, options_json: str, scada_time_zone: str | None, scada_day_first: bool | None
) -> list[Log | AnnpcError]:
    """Return a `Log` for each table in a file, or an error that says why the table is not one.

    The arguments are the key of the cache: `file_version` makes a changed file be read again, and the options come as
    JSON so that they can be hashed. The SCADA data's zone and date order apply where the log's own are not known.
    """
    options = StatusLog.model_validate_json(options_json)
    results: list[Log | AnnpcError] = []
    for table in _open_tables(path, options):
        if not _is_log(table, options):
            results.append(_not_a_log_error(table, options))
        elif isinstance(table, NoRows):
            results.append(Log(table.source, table.preamble_value("turbine"), NO_EVENTS))
        else:
            zone = options.time_zone or table.preamble_value("time ?zone") or scada_time_zone
            results.append(_read_log(table, options, TimeReader(zone, options.day_first, scada_day_first, events=True)))
    return results


def _open_tables(path: Path, options: StatusLog) -> Iterator[Table | NoRows]:
    """Yield each table in a file. A header alone is yielded as `NoRows`, and so is a file that holds no table."""
    named = {fold(header) for header in options.columns.values() if header}
    kind = TableKind(lambda cell: fold(cell) in named or column_role(cell) is not None, LOG_WORDS, has_headings=True)
    for name, content in contents(path):
        try:
            yield from kind.open(name, content, options.encoding, options.sheet)
        except NoRows as header_only:
            yield header_only
        except UnusableFile:
            yield NoRows(name, [])


def _roles(table: Table | NoRows, options: StatusLog) -> set[str]:
    with suppress(AnnpcError):  # two columns have a name that the user gave, which reading the log reports
        return set(positions_by_header(Table(table.source, table.names, load=lambda _: []), options.columns))
    return set()


def _is_log(table: Table | NoRows, options: StatusLog) -> bool:
    """A log has a start and an end. Or else it has one time and some words, and unlike an export, no signals."""
    roles = _roles(table, options)
    if {"start", "end"} <= roles:
        return True
    has_time = "start" in roles or "time" in roles
    has_words = bool(roles & {"message", "status", "category"})
    return has_time and has_words and ("message" in roles or not has_signals(table.names))


def _not_a_log_error(table: Table | NoRows, options: StatusLog) -> AnnpcError:
    """Return the error for a table that is not recognised as a log.

    It is an `UnusableFile`, which may be skipped, for SCADA data or notes that are packed with the logs. It is not for
    a table with some of a log's columns and no signals: that is likely a log, whose stops must not be lost silently.
    """
    found = f"It has {quoted(table.names)}." if table.names else "It holds no table."
    message = (
        f'{table.source}: a status log needs columns named "start" and "end", or a time and a message. {found} '
        'Name them with --set clean.status_log.columns.start="NAME", and so on.'
    )
    if _roles(table, options) & {"start", "end"} and not has_signals(table.names):
        return AnnpcError(message)
    return UnusableFile(message)


def _read_log(table: Table, options: StatusLog, time_reader: TimeReader) -> Log:
    check_named_columns(table, options.columns)
    columns = NamedColumns(table, {**log_positions(table, options.columns), "first": 0})
    rows = rows_with_times(columns, time_reader)
    rows = rows[rows["is_row"] & (rows["start"].notna() | columns.text("start").str.contains(r"\d\D+\d"))]
    if rows["start"].isna().mean() > MAX_UNREADABLE_START_SHARE or (rows.empty and columns.text("start").any()):
        raise AnnpcError(f"{table.source}: the start times cannot be read. Write them as 2024-01-31 13:50.")

    events = rows[["start", "end", "turbine"]].join(meanings_of(rows, options))
    counts = events["kind"] != IGNORED
    is_unreadable = rows["start"].isna() | ~((rows["end"] >= rows["start"]) | rows["is_open"])
    is_mere_message = rows["is_open"] & ~events["is_stated"]
    if rows["is_open"].mean() <= MAX_OPEN_SHARE:
        is_mere_message[:] = False
    is_mere_message &= rows["start"] < rows.groupby("turbine")["start"].transform("max")
    events["kind"] = events["kind"].mask(is_unreadable | is_mere_message, IGNORED)

    left_out = ""
    if (lost := counts & is_unreadable).any():
        example = f"{columns.text('start')[lost.idxmax()]} to {columns.text('end')[lost.idxmax()]}"
        left_out = (
            f"{table.source}: {lost.sum():,} of {len(rows):,} events are left out, as their times cannot be read or "
            f"they end before they start, such as {quoted([example])}."
        )
    headers = {role: header for role, header in columns.headers.items() if role != "first"}
    return Log(table.source, table.preamble_value("turbine"), events, headers, left_out)
