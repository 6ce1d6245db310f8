"""Finding the time of a table's rows, in whatever columns it stands."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.chooser import Choice
from annpc.scada.columns.sample import Sample
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions
from annpc.scada.time.sampling import sampling_step
from annpc.scada.time.timestamps import TimeReader, join_date_and_clock, parse_zone

_DATE_LIKE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T,].*)?"
_DRIFT = pd.Timedelta(seconds=1)  # a spreadsheet's filled-down times miss the minute by a little
_NO_TIME = 'No time was found, so the rows count as consecutive. If there is one, name it with --column time="NAME".'
_END = re.compile(r"(^|[\W_])end($|[\W_])", re.I)


@dataclass
class Clock:
    time: pd.Series | None = None
    columns: dict[str, str] = field(default_factory=dict)
    day_first: bool | None = None
    notes: list[str] = field(default_factory=list)


def read_clock(
    sample: Sample,
    chosen: Mapping[str, Choice],
    cells: Mapping[int, pa.ChunkedArray],
    options: FileOptions,
    remembered: FileOptions,
    turbines: pd.Series | None,
) -> Clock:
    """`cells` are the loaded columns by position. The clock has no time if the table has none."""
    table = sample.table
    found = {} if options.columns.get("time", "") is None else _time_columns(chosen, cells, options, sample)
    if not found:
        return Clock(notes=[] if "time" in options.columns else [_NO_TIME])
    names = {part: table.names[choice.position] for part, choice in found.items()}
    stamps = _joined({part: cells[choice.position] for part, choice in found.items()})
    notes: list[str] = []
    zone = options.time_zone or _stated_zone(table, found, notes) or remembered.time_zone
    reader = TimeReader(zone, options.day_first, remembered.day_first)
    where = f"{table.source}, column {quoted(names.values())}"
    time = reader.read(stamps, where, turbines)
    if time.notna().mean() < 0.5:
        example = as_text(stamps)[time.isna().to_numpy()][:1]
        if example.str.fullmatch(r"[\d.:? ]*").all() and not options.columns.keys() & found.keys():
            return Clock(notes=[f"{quoted(names.values())} holds no dates. {_NO_TIME}"])
        raise AnnpcError(
            f"{where}: {quoted(example)} is not a date that I can read. Write it as 2024-01-31 13:50, "
            "or go on without time with --column time=none."
        )
    notes += reader.notes
    minutes = time.dt.round("min")
    if (time - minutes).abs().max() < _DRIFT and time.diff().abs().median() > 30 * _DRIFT:
        time = minutes
    stated_end = "indicate the end of" in table.preamble or _END.search(names.get("time", ""))
    if (options.stamp or ("end" if stated_end else remembered.stamp)) == "end" and (step := sampling_step(time)):
        time -= step
        notes.append("Times mark the end of each period, and are moved to its start.")
    if len(found) > 2:
        notes.append(f"The time is put together from {quoted(names.values())}.")
    columns = {part: name for part, name in names.items() if name and part in ("date", "time")}
    return Clock(time, columns, reader.day_first, notes)


def _time_columns(
    chosen: Mapping[str, Choice], cells: Mapping[int, pa.ChunkedArray], options: FileOptions, sample: Sample
) -> dict[str, Choice]:
    def pick(*parts: str) -> dict[str, Choice]:
        return {part: chosen[part] for part in parts} if set(parts) <= chosen.keys() else {}

    dated = "time" in chosen and (_holds_dates(cells[at := chosen["time"].position]) or sample.holds_times(at))
    if dated and ("time" in options.columns or not options.columns.get("date")):
        return pick("time")
    if "date" in chosen and "time" not in options.columns and sample.holds_whole_times(chosen["date"].position):
        return pick("date")
    numbered = "date" in chosen and not _holds_dates(cells[chosen["date"].position])
    day = (numbered and pick("year", "month", "date")) or pick("date")
    return day | (pick("time") or (day and (pick("hour", "minute") or pick("hour"))))


def _joined(parts: dict[str, pa.ChunkedArray]) -> pa.ChunkedArray:
    def text(separator: str, *names: str) -> pa.ChunkedArray:
        joined = as_text(parts[names[0]])
        for name in names[1:]:
            joined = joined + separator + as_text(parts[name])
        return pa.chunked_array(pa.array(joined))

    if len(parts) == 1:
        return next(iter(parts.values()))
    date = text("-", "year", "month", "date") if "year" in parts else parts["date"]
    if "hour" in parts:
        hours = as_text(text(":", "hour", "minute") if "minute" in parts else parts["hour"])
        return join_date_and_clock(date, pa.chunked_array(pa.array(hours.mask(hours.str.isdigit(), hours + ":00"))))
    return join_date_and_clock(date, parts["time"]) if "time" in parts else date


def _holds_dates(cells: pa.ChunkedArray) -> bool:
    text = as_text(cells[:50])
    dated = text.str.fullmatch(_DATE_LIKE) & ~text.str.match("1899|1900|1970")  # a clock's dummy date
    return bool(dated.sum() > len(text) / 2)


def _stated_zone(table: Table, found: Mapping[str, Choice], notes: list[str]) -> str | None:
    for zone in filter(None, [*(choice.zone for choice in found.values()), table.stated("time ?zone")]):
        with suppress(AnnpcError):
            parse_zone(zone)
            return str(zone)
        notes.append(f"The file's time zone, {quoted([zone])}, is not one that I know.")
    return None
