"""From log files to one table of events."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import pandas as pd

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.headers import fold, interpret
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.numbers import MISSING_TEXT, as_text
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import NoRows, Table
from annpc.scada.logs.meaning import STOP, kinds, reasons, says_down
from annpc.scada.logs.owners import Log, events_of
from annpc.scada.options import ReadOptions, StatusLog
from annpc.scada.provenance import Provenance
from annpc.scada.time.timestamps import TimeReader

_TIME = "(?:timestamp|datetime|date|time|event|alarm|stop|utc|zeit|de)*"
_OF = "(?:event|alarm|status|error|fault|stop)?"
_COLUMNS = {
    "start": f"{_TIME}(?:start|started|begin|from|on|von|beginn|anfang|debut|inicio|开始时间){_TIME}",
    "end": f"{_TIME}(?:end|ended|stop|finish|to|off|until|bis|ende|fin|结束时间){_TIME}",
    "status": "status|state|type|category",
    "category": r"iec(?:6140026\d?)?(?:category|class|code)?|(?:availability)category",
    "message": f"{_OF}(?:message|reason|cause|description|text|name)|event|alarm|meldung|grund|motif|描述|原因",
}
NO_EVENTS = pd.DataFrame(
    {"start": pd.Series(dtype="datetime64[us, UTC]"), "end": pd.Series(dtype="datetime64[us, UTC]")}
).assign(kind="", reason="", turbine="")


def logged_events(options: StatusLog, data: pd.DataFrame) -> pd.DataFrame:
    """Return the `start`, `end`, `kind` and `reason` of each event of the one turbine in `data`.

    A stop that was still going on when the log was exported has no end.
    """
    if not options.path:
        return NO_EVENTS
    read = Provenance.of(data)
    reading, logs, refusals = read.reading or ReadOptions(), [], []
    for path in find_files(options.path):
        state = path.stat()
        version = state.st_ino, state.st_mtime_ns, state.st_size
        settings = options.model_dump_json(), reading.time_zone, reading.day_first
        found = _read_file(path.absolute(), version, *settings)
        logs += [log for log in found if isinstance(log, Log)]
        refusals += [log for log in found if isinstance(log, AnnpcError)]
    for refusal in refusals:
        if not (logs and isinstance(refusal, UnusableFile)):
            raise refusal
    names = data["turbine_id"].dropna() if "turbine_id" in data else ()
    name = str(names.iloc[0]) if len(names) else None  # type: ignore[union-attr]
    events = [each for each in events_of(name, logs, read.turbines) if len(each)]
    return pd.concat(events, ignore_index=True).drop_duplicates() if events else NO_EVENTS


def holds_only_logs(path: Path) -> bool:
    try:
        return all(_is_log(each.names) for each in _tables(path))
    except AnnpcError:
        return False


@lru_cache(maxsize=1024)
def _read_file(
    path: Path, _version: object, settings: str, zone: str | None, day_first: bool | None
) -> list[Log | AnnpcError]:
    """Each turbine of a fleet asks for all its logs, so they are kept. What is no log gives its reason instead."""
    options, found = StatusLog.model_validate_json(settings), list[Log | AnnpcError]()
    for table in _tables(path):
        if not _is_log(table.names):
            found.append(_not_a_log(table))
        elif isinstance(table, NoRows):
            found.append(Log(table.source, table.stated("turbine"), NO_EVENTS))
        else:
            reader = TimeReader(options.time_zone or table.stated("time ?zone") or zone, options.day_first, day_first)
            found.append(Log(table.source, table.stated("turbine"), _events(table, options, reader)))
    return found


def _tables(path: Path) -> Iterator[Table | NoRows]:
    for name, content in contents(path):
        try:
            yield from open_tables(name, content, lambda cell: _column(cell) is not None)
        except NoRows as header:
            yield header
        except UnusableFile:
            yield NoRows(name, [])


def _not_a_log(table: Table | NoRows) -> AnnpcError:
    """Signals and notes may be packed with the logs. A table that is nearly a log must not be passed over."""
    nearly = {"start", "end"} & set(map(_column, table.names))
    signals = any((meaning := interpret(name)) and meaning.column in ("power", "wind_speed") for name in table.names)
    has = f"It has {quoted(table.names)}." if table.names else "It holds no table."
    error = AnnpcError if nearly and not signals else UnusableFile
    return error(f'{table.source}: a status log needs columns named "start" and "end". {has}')


def _column(name: str) -> str | None:
    key = fold(re.sub(r"[(\[].*", "", name))
    if (meaning := interpret(name)) and meaning.column == "turbine_id":
        return "turbine"
    return next((column for column, pattern in _COLUMNS.items() if re.fullmatch(pattern, key)), None)


def _is_log(names: list[str]) -> bool:
    return {"start", "end"} <= set(map(_column, names))


def _positions(names: list[str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, column in enumerate(map(_column, names)):
        column = "category" if column == "status" and column in positions else column  # a second one qualifies it
        if column and (column not in positions or fold(names[position]).startswith("iec")):
            positions[column] = position
    return positions


def _events(table: Table, options: StatusLog, reader: TimeReader) -> pd.DataFrame:
    positions = _positions(table.names)
    cells = dict(zip(positions, table.load(list(positions.values())), strict=True))
    start, end = (reader.read(cells[column], table.source) for column in ("start", "end"))
    if len(start) and start.isna().mean() > 0.5:
        raise AnnpcError(f"{table.source}: the start times cannot be read. Write them as 2024-01-31 13:50.")

    def text(column: str) -> pd.Series:
        words = as_text(cells[column]).astype(object) if column in cells else pd.Series("", start.index, dtype=object)
        return words if column == "turbine" else words.mask(words.str.lower().isin(MISSING_TEXT), "")

    words = text("status"), text("category"), text("message")
    kind = kinds(*words, options.statuses)
    events = pd.DataFrame(
        {"start": start, "end": end, "kind": kind, "reason": reasons(*words), "turbine": text("turbine")}
    )
    open_ended = start.notna() & (text("end") == "") & (kind == STOP) & says_down(words[0])
    return events.assign(kind=kind.where((end >= start) | open_ended, ""))
