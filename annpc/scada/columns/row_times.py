"""Reads the UTC start time of each row, from one column or from separate columns for the parts of a time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.chooser import Choice
from annpc.scada.columns.sample import Sample
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions
from annpc.scada.time.sampling import row_steps, sampling_step
from annpc.scada.time.timestamps import TimeReader, join_date_and_clock, parse_zone

#: Times that all lie this near to a whole minute are rounded to it. A spreadsheet's filled-down times drift a little.
MAX_SPREADSHEET_DRIFT = pd.Timedelta(seconds=1)
#: Data with a shorter step is not rounded, as its seconds are real.
MIN_STEP_TO_ROUND = pd.Timedelta(seconds=30)
#: Share of the rows whose time must be readable. With less, the column or its format is wrong.
MIN_READABLE_SHARE = 0.5
#: Rows that are looked at to see whether a column's text holds dates.
DATE_PROBE_ROWS = 50

MOVED_TO_START_NOTE = "Times mark the end of each period, and are moved to its start."
_NO_TIME_NOTE = (
    'No time was found, so the rows count as consecutive. If there is one, name it with --column time="NAME".'
)
_DATE_LIKE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T,].*)?"
_PLACEHOLDER_YEARS = "1899|1900|1970"  # spreadsheets and databases put these before a bare time of day
_WORD_END = re.compile(r"(^|[\W_])end($|[\W_])", re.I)


@dataclass
class RowTimes:
    """The time of each row, or None if the table has none, with what was decided in reading it."""

    time: pd.Series | None = None
    columns: dict[str, str] = field(default_factory=dict)  # from "date" and "time" to their headers
    day_first: bool | None = None
    notes: list[str] = field(default_factory=list)


def read_row_times(
    sample: Sample,
    chosen: Mapping[str, Choice],
    cells: Mapping[int, pa.ChunkedArray],
    options: FileOptions,
    remembered: FileOptions,
    turbines: pd.Series | None,
) -> RowTimes:
    """Read the times from the `chosen` columns. `cells` holds the whole columns by position.

    The options come first, then what the file states, and then what a checkpoint `remembered`.
    """
    table = sample.table
    left_out = options.columns.get("time", "") is None
    parts = {} if left_out else _time_parts(chosen, cells, options, sample)
    if not parts:
        return RowTimes(notes=[] if "time" in options.columns else [_NO_TIME_NOTE])
    headers = {part: table.names[choice.position] for part, choice in parts.items()}
    stamps = _join_parts({part: cells[choice.position] for part, choice in parts.items()})

    notes: list[str] = []
    zone = options.time_zone or _stated_zone(table, parts, notes) or remembered.time_zone
    reader = TimeReader(zone, options.day_first, remembered.day_first)
    where = f"{table.source}, column {quoted(headers.values())}"
    time = reader.read(stamps, where, turbines)
    if time.notna().mean() < MIN_READABLE_SHARE:
        example = as_text(stamps)[time.isna().to_numpy()][:1]
        named_by_user = any(part in options.columns for part in parts)
        if example.str.fullmatch(r"[\d.:? ]*").all() and not named_by_user:
            return RowTimes(notes=[f"{quoted(headers.values())} holds no dates. {_NO_TIME_NOTE}"])
        raise AnnpcError(
            f"{where}: {quoted(example)} is not a date that I can read. Write it as 2024-01-31 13:50, "
            "or go on without time with --column time=none."
        )
    notes += reader.notes
    time = _without_spreadsheet_drift(time)

    file_states_end = "indicate the end of" in table.preamble or _WORD_END.search(headers.get("time", ""))
    stamp = options.stamp or ("end" if file_states_end else remembered.stamp)
    if stamp == "end" and sampling_step(time):
        time -= row_steps(time, stamped_at_end=True)
        notes.append(MOVED_TO_START_NOTE)
    if len(parts) > 2:
        notes.append(f"The time is put together from {quoted(headers.values())}.")
    columns = {part: header for part, header in headers.items() if header and part in ("date", "time")}
    return RowTimes(time=time, columns=columns, day_first=reader.day_first, notes=notes)


def _without_spreadsheet_drift(time: pd.Series) -> pd.Series:
    rounded = time.dt.round("min")
    if (time - rounded).abs().max() < MAX_SPREADSHEET_DRIFT and time.diff().abs().median() > MIN_STEP_TO_ROUND:
        return rounded
    return time


def _time_parts(
    chosen: Mapping[str, Choice], cells: Mapping[int, pa.ChunkedArray], options: FileOptions, sample: Sample
) -> dict[str, Choice]:
    """Return those of the chosen columns that together give the time: one whole timestamp, or a date and a time."""
    time = chosen.get("time")
    date = chosen.get("date")
    user_named_time = "time" in options.columns
    user_named_only_date = not user_named_time and options.columns.get("date")
    if time and (_holds_dates(cells[time.position]) or sample.holds_times(time.position)) and not user_named_only_date:
        return {"time": time}
    if date and not user_named_time and sample.holds_dates_with_times(date.position):
        return {"date": date}

    parts = []
    if date:
        is_day_of_month = "year" in chosen and "month" in chosen and not _holds_dates(cells[date.position])
        parts += ["year", "month", "date"] if is_day_of_month else ["date"]
    if time:
        parts.append("time")
    elif date and "hour" in chosen:
        parts += ["hour", "minute"] if "minute" in chosen else ["hour"]
    return {part: chosen[part] for part in parts}


def _join_parts(parts: dict[str, pa.ChunkedArray]) -> pa.ChunkedArray:
    """Join the columns of a time's parts into one column of timestamps."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    date = parts["date"]
    if "year" in parts:
        date = _join_text("-", parts["year"], parts["month"], date)
    if "hour" in parts:
        time_of_day = as_text(_join_text(":", parts["hour"], parts["minute"]) if "minute" in parts else parts["hour"])
        time_of_day = time_of_day.mask(time_of_day.str.isdigit(), time_of_day + ":00")
        return join_date_and_clock(date, pa.chunked_array(pa.array(time_of_day)))
    if "time" in parts:
        return join_date_and_clock(date, parts["time"])
    return date


def _join_text(separator: str, first: pa.ChunkedArray, *others: pa.ChunkedArray) -> pa.ChunkedArray:
    joined = as_text(first)
    for cells in others:
        joined = joined + separator + as_text(cells)
    return pa.chunked_array(pa.array(joined))


def _holds_dates(cells: pa.ChunkedArray) -> bool:
    text = as_text(cells[:DATE_PROBE_ROWS])
    is_date = text.str.fullmatch(_DATE_LIKE) & ~text.str.match(_PLACEHOLDER_YEARS)
    return bool(is_date.sum() > len(text) / 2)


def _stated_zone(table: Table, parts: Mapping[str, Choice], notes: list[str]) -> str | None:
    """Return the first known time zone in the headers or above them. Add a note for each unknown one."""
    stated = [choice.zone for choice in parts.values()]
    stated.append(table.preamble_value("time ?zone"))
    for zone in stated:
        if not zone:
            continue
        try:
            parse_zone(zone)
        except AnnpcError:
            notes.append(f"The file's time zone, {quoted([zone])}, is not one that I know.")
        else:
            return zone
    return None
