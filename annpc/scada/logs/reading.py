"""Reads status log files into one table of a turbine's stops and curtailments, for cleaning and for the losses."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.headers import fold, match_whole_header
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.numbers import MISSING_TEXT, as_text
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import NoRows, Table
from annpc.scada.logs.meaning import IGNORED, STOP, classify_events, event_reasons, has_stop_word
from annpc.scada.logs.turbine_matching import Log, events_of_turbine
from annpc.scada.options import ReadOptions, StatusLog
from annpc.scada.provenance import Provenance
from annpc.scada.time.timestamps import TimeReader

#: Share of the start times that may be missing or unreadable. With more, their format is unknown to annpc.
MAX_UNREADABLE_START_SHARE = 0.5
#: Files whose events are kept in memory. Each turbine of a fleet asks for all the fleet's logs.
MAX_CACHED_FILES = 1024

# The headers of a log's columns, as regular expressions for text in lower case with no spaces or punctuation.
_TIME_WORDS = "(?:timestamp|datetime|date|time|event|alarm|stop|utc|zeit|de)*"
_EVENT_WORD = "(?:event|alarm|status|error|fault|stop)?"
_HEADER_PATTERNS = {
    "start": f"{_TIME_WORDS}(?:start|started|begin|from|on|von|beginn|anfang|debut|inicio|开始时间){_TIME_WORDS}",
    "end": f"{_TIME_WORDS}(?:end|ended|stop|finish|to|off|until|bis|ende|fin|结束时间){_TIME_WORDS}",
    "status": "status|state|type|category",
    "category": r"iec(?:6140026\d?)?(?:category|class|code)?|(?:availability)category",
    "message": f"{_EVENT_WORD}(?:message|reason|cause|description|text|name)|event|alarm|meldung|grund|motif|描述|原因",
}
_NO_TIMES = pd.Series(dtype="datetime64[us, UTC]")
NO_EVENTS = pd.DataFrame({"start": _NO_TIMES, "end": _NO_TIMES}).assign(kind="", reason="", turbine="")


def logged_events(options: StatusLog, data: pd.DataFrame) -> pd.DataFrame:
    """Return the `start`, `end`, `kind` and `reason` of each event of the one turbine in `data`.

    A stop that was still going on when the log was exported has no end.
    """
    if not options.path:
        return NO_EVENTS
    provenance = Provenance.of(data)
    logs = _read_logs(options, provenance.reading or ReadOptions())
    events_by_log = events_of_turbine(_turbine_name(data), logs, provenance.turbines)
    non_empty = [events for events in events_by_log if len(events)]
    if not non_empty:
        return NO_EVENTS
    return pd.concat(non_empty, ignore_index=True).drop_duplicates()


def holds_only_logs(path: Path) -> bool:
    """Return whether every table in a file, workbook or archive is a status log."""
    try:
        return all(_is_log(table.names) for table in _open_tables(path))
    except AnnpcError:
        return False


def _turbine_name(data: pd.DataFrame) -> str | None:
    if "turbine_id" not in data:
        return None
    names = data["turbine_id"].dropna()
    return str(names.iloc[0]) if len(names) else None


def _read_logs(options: StatusLog, scada_options: ReadOptions) -> list[Log]:
    """Read all the logs. Tables that are plainly something else are skipped, provided that there is a log."""
    logs = []
    errors = []
    for path in find_files(options.path):
        stat = path.stat()
        results = _read_file(
            path.absolute(),
            file_version=(stat.st_ino, stat.st_mtime_ns, stat.st_size),
            options_json=options.model_dump_json(),
            scada_time_zone=scada_options.time_zone,
            scada_day_first=scada_options.day_first,
        )
        logs += [result for result in results if isinstance(result, Log)]
        errors += [result for result in results if isinstance(result, AnnpcError)]
    for error in errors:
        if not logs or not isinstance(error, UnusableFile):
            raise error
    return logs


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
    for table in _open_tables(path):
        if not _is_log(table.names):
            results.append(_not_a_log_error(table))
            continue
        if isinstance(table, NoRows):
            events = NO_EVENTS
        else:
            zone = options.time_zone or table.preamble_value("time ?zone") or scada_time_zone
            time_reader = TimeReader(zone, options.day_first, scada_day_first)
            events = _read_events(table, options, time_reader)
        results.append(Log(source=table.source, stated_turbine=table.preamble_value("turbine"), events=events))
    return results


def _open_tables(path: Path) -> Iterator[Table | NoRows]:
    """Yield each table in a file. A header alone is yielded as `NoRows`, and so is a file that holds no table."""
    for name, content in contents(path):
        try:
            yield from open_tables(name, content, lambda cell: _column_role(cell) is not None)
        except NoRows as header_only:
            yield header_only
        except UnusableFile:
            yield NoRows(name, [])


def _not_a_log_error(table: Table | NoRows) -> AnnpcError:
    """Return the error for a table that lacks a start or an end column.

    It is an `UnusableFile`, which may be skipped, for SCADA data or notes that are packed with the logs. It is not for
    a table with one of the two columns and no signals: that is likely a log, whose stops must not be lost silently.
    """
    roles = set(map(_column_role, table.names))
    has_start_or_end = "start" in roles or "end" in roles
    meanings = map(match_whole_header, table.names)
    has_signals = any(meaning and meaning.column in ("power", "wind_speed") for meaning in meanings)
    found = f"It has {quoted(table.names)}." if table.names else "It holds no table."
    message = f'{table.source}: a status log needs columns named "start" and "end". {found}'
    if has_start_or_end and not has_signals:
        return AnnpcError(message)
    return UnusableFile(message)


def _column_role(header: str) -> str | None:
    """Return "turbine" or a key of `_HEADER_PATTERNS`, or None for a column that is not used."""
    meaning = match_whole_header(header)
    if meaning and meaning.column == "turbine_id":
        return "turbine"
    before_brackets = fold(re.sub(r"[(\[].*", "", header))
    for role, pattern in _HEADER_PATTERNS.items():
        if re.fullmatch(pattern, before_brackets):
            return role
    return None


def _is_log(headers: list[str]) -> bool:
    roles = set(map(_column_role, headers))
    return "start" in roles and "end" in roles


def _column_positions(headers: list[str]) -> dict[str, int]:
    """Return the position of the first column with each role. A header that starts with IEC takes precedence."""
    positions: dict[str, int] = {}
    for position, header in enumerate(headers):
        role = _column_role(header)
        if role == "status" and "status" in positions:  # a second status column refines the first
            role = "category"
        if role and (role not in positions or fold(header).startswith("iec")):
            positions[role] = position
    return positions


def _read_events(table: Table, options: StatusLog, time_reader: TimeReader) -> pd.DataFrame:
    """Return a row for each row of a log, with the columns of `NO_EVENTS`."""
    positions = _column_positions(table.names)
    cells = dict(zip(positions, table.load(list(positions.values())), strict=True))
    start = time_reader.read(cells["start"], table.source)
    end = time_reader.read(cells["end"], table.source)
    if len(start) and start.isna().mean() > MAX_UNREADABLE_START_SHARE:
        raise AnnpcError(f"{table.source}: the start times cannot be read. Write them as 2024-01-31 13:50.")

    status = _blank_if_missing(_text_column(cells, "status"))
    category = _blank_if_missing(_text_column(cells, "category"))
    message = _blank_if_missing(_text_column(cells, "message"))
    kind = classify_events(status, category, message, options.statuses)

    # An event with no end counts only if its status is plainly a stop.
    has_no_end = _blank_if_missing(_text_column(cells, "end")) == ""
    is_ongoing_stop = start.notna() & has_no_end & (kind == STOP) & has_stop_word(status)
    has_valid_times = (end >= start) | is_ongoing_stop
    return pd.DataFrame(
        {
            "start": start,
            "end": end,
            "kind": kind.where(has_valid_times, IGNORED),
            "reason": event_reasons(status, category, message),
            "turbine": _text_column(cells, "turbine"),
        }
    )


def _text_column(cells: Mapping[str, pa.ChunkedArray], role: str) -> pd.Series:
    """Return a column as text. A column that the log lacks is empty in every row."""
    if role in cells:
        return as_text(cells[role]).astype(object)
    return pd.Series("", index=range(len(cells["start"])), dtype=object)


def _blank_if_missing(text: pd.Series) -> pd.Series:
    return text.mask(text.str.lower().isin(MISSING_TEXT), "")
