"""Turns the rows of a status log into events with a start and an end, whatever the log's shape.

| the log has                          | an event lasts                                   |
| a start, and an end or a duration    | as long as its row says                          |
| one time, and "on" or "off"          | from a message's on to its next off              |
| one time alone                       | until the turbine's next row: a change of state  |

In any of them, the rows may stand in groups under a row that names their turbine.
"""

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.scada.logs.columns import OFF_WORDS, seconds_per_duration_unit
from annpc.scada.table_reader import NamedColumns
from annpc.scada.time.timestamps import TimeReader, parse_zone

_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
#: The end of an event that is still open, as databases write it.
_OPEN_END = r"^(?:9999|2999|0000|0001|1899|1900|1970)\D|\D(?:9999|2999|0001|1899|1900|1970)(?:$|[ T])|^\D*$"


def rows_with_times(columns: NamedColumns, reader: TimeReader) -> pd.DataFrame:
    """Return each row's `start`, `end`, `turbine`, `status`, `category`, `message` and `code`.

    `is_open` marks an event that has no end yet, and `is_row` those rows that are events and no heading or "off".
    """
    source = columns.table.source
    rows = pd.DataFrame({role: columns.text(role) for role in ("status", "category", "message", "code")})
    rows["turbine"] = _turbines(columns)
    rows["is_row"] = columns.text("start") != ""
    # The starts and ends are read together, so that a date in either can decide the order of day and month.
    stamps = [columns.stamps(role, f"{role}_date") for role in ("start", "end") if role in columns]
    if len({cells.type for cells in stamps}) > 1:
        stamps = [cells.cast(pa.string()) for cells in stamps]
    times = reader.read(pa.chunked_array([chunk for cells in stamps for chunk in cells.chunks], stamps[0].type), source)
    rows["start"] = times[: len(rows)]

    if "end" in columns:
        rows["end"] = times[len(rows) :].array
        rows["is_open"] = rows["end"].isna() & columns.text("end").str.contains(_OPEN_END)
        if "end_date" in columns:
            rows["is_open"] |= rows["end"].isna() & columns.text("end_date").str.contains(_OPEN_END)
        shares_date = "end_date" in columns and columns.headers["end_date"] == columns.headers.get("start_date")
        if shares_date:
            rows["end"] = rows["end"].mask(rows["end"] < rows["start"], rows["end"] + _DAY)
        rows["end"] = _past_the_repeated_hour(rows["start"], rows["end"], reader.zone)
    elif "duration" in columns:
        rows["end"] = rows["start"] + _durations(columns)
        rows["is_open"] = columns.text("duration") == ""
    elif "active" in columns:
        rows = _with_ends_from_off_rows(rows, columns)
    else:
        rows["end"] = _in_time_order(rows).groupby("turbine")["start"].shift(-1)
        rows["is_open"] = rows["end"].isna()
    return rows


def _turbines(columns: NamedColumns) -> pd.Series:
    """Return each row's turbine: that of its own cell, or else that of the last heading above it.

    A heading has a name in the first column and no time. Under it, that column is empty or numbers the events.
    """
    own = columns.names("turbine")
    first_cells = columns.names("first")
    has_time = columns.text("start").str.contains(r"\d[-/.:]\d|\d{5}")
    is_heading = ~has_time & (first_cells != "") & (columns.text("end") == "")
    above_the_rows = [row[0] for row in columns.table.below if row and row[0] and not any(row[1:])]
    headings = first_cells.astype("string").where(is_heading).ffill()
    headings = headings.fillna(above_the_rows[-1] if above_the_rows else "").astype(str)
    is_grouped = has_time.any() and (headings[has_time] != "").all()
    names_in_rows = own[has_time & (own != "")]
    if is_grouped and (names_in_rows.empty or names_in_rows.is_unique):
        return headings.str.replace(r"(?i)^(?:turbine|wtg|anlage)\s*:\s*", "", regex=True)
    return own


def _in_time_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the same second keep their order, which is the reverse in a log that has the newest first."""
    runs_backwards = (rows["start"].diff() < pd.Timedelta(0)).sum() > (rows["start"].diff() > pd.Timedelta(0)).sum()
    return rows[:: -1 if runs_backwards else 1].dropna(subset="start").sort_values("start", kind="stable")


def _with_ends_from_off_rows(rows: pd.DataFrame, columns: NamedColumns) -> pd.DataFrame:
    is_off = columns.text("active").str.lower().isin([*OFF_WORDS, "0", "false", "no", ""])
    for role in ("status", "category", "message"):
        if columns.headers.get(role) == columns.headers["active"]:
            rows[role] = ""
    event = rows["code"] if "code" in columns else rows["message"]
    ordered = _in_time_order(rows.assign(event=event, end=rows["start"].where(is_off)))
    end = ordered.groupby(["turbine", "event"])["end"].bfill().reindex(rows.index)
    return rows.assign(end=end, is_open=end.isna(), is_row=rows["is_row"] & ~is_off)


def _durations(columns: NamedColumns) -> pd.Series:
    """Read text such as 36:03:03, 1:30 or 2 days 04:00:00, or else numbers in the header's unit."""
    pattern = r"(?:(\d+) ?d(?:ays?)?,? )?(\d+):(\d\d)(?::(\d\d))?"
    parts = columns.text("duration").str.extract(pattern).astype(float)
    seconds = (parts.fillna(0) @ np.array([86400, 3600, 60, 1])).where(parts[1].notna())
    unit = seconds_per_duration_unit(columns.headers["duration"])
    if unit and seconds.isna().all():
        seconds = pd.Series(unit * columns.numbers("duration", decimal=".").values)
    return pd.to_timedelta(seconds, unit="s").dt.as_unit("us")


def _past_the_repeated_hour(start: pd.Series, end: pd.Series, zone: str | None) -> pd.Series:
    """An event that seems to end before it starts, in the hour that autumn repeats, ends in the second of them."""
    if zone is None:
        return end
    clock, clock_an_hour_on = (time.dt.tz_convert(parse_zone(zone)).dt.tz_localize(None) for time in (end, end + _HOUR))
    return end.mask((end < start) & (clock == clock_an_hour_on), end + _HOUR)
