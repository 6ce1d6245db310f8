"""Converts a column of cells to UTC times, deciding the order of day and month and applying the time zone."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.doubts import Doubt, Question
from annpc.scada.formats.numbers import MISSING_TEXT, as_text, is_text
from annpc.scada.time.numeric_times import parse_numeric_times, to_floats
from annpc.scada.time.sampling import steps_in_microseconds
from annpc.scada.time.text_times import CandidateTimes, parse_text_times

#: Share of the cells that may be valid dates only in the other order of day and month. A few count as unreadable;
#: more mean that the order is wrong, or that the file mixes two formats.
MAX_OTHER_ORDER_SHARE = 0.01

#: Beside times of real SCADA data, any outside these two are null dates.
FIRST_REAL_TIME, LAST_REAL_TIME = np.datetime64("1970-01-03"), np.datetime64("2199-01-01")
FIRST_YEAR_OF_SCADA = np.datetime64("1980-01-01")

_ZONE_ALIASES = {"mez": "CET", "北京": "Asia/Shanghai"}
_FIXED_OFFSET = r"(?:UTC|GMT)?\s*(?P<sign>[-+]?)(?P<hours>1[0-4]|0?\d)(?::?(?P<minutes>[0-5]\d))?"


class AmbiguousDates(Question):
    """Day and month could be either way round. Another file of the same export may settle it."""


def parse_zone(name: str) -> tzinfo:
    """Return a named zone such as Europe/Paris, or a fixed one such as +01:00 or UTC+1."""
    fixed = re.fullmatch(_FIXED_OFFSET, name.strip(), re.IGNORECASE)
    if fixed:
        offset = timedelta(hours=int(fixed["hours"]), minutes=int(fixed["minutes"] or 0))
        return timezone(-offset if fixed["sign"] == "-" else offset)
    is_abbreviation = len(name) == 3  # such as cet
    key = _ZONE_ALIASES.get(name.lower(), name.upper() if is_abbreviation else name)
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(key)
    raise AnnpcError(f"{quoted([name])} is not a time zone. {suggest(name, sorted(available_timezones()))}")


def join_date_and_clock(date: pa.ChunkedArray, clock: pa.ChunkedArray) -> pa.ChunkedArray:
    """Join a column of dates and one of clock times into one column of text, for `TimeReader`."""
    date_text = as_text(date)
    clock_text = as_text(clock)

    # Spreadsheets store a clock time as a fraction of a day, and a date as a serial number.
    day_fractions = to_floats(clock_text)
    if day_fractions.between(0, 1).mean() > 0.5:
        clock_times = pd.to_datetime(day_fractions, unit="D").dt.round("s")
        clock_text = clock_times.dt.strftime("%H:%M:%S").astype(date_text.dtype)
    serial_dates = parse_numeric_times(date_text)
    if serial_dates is not None:
        date_text = serial_dates.dt.strftime("%Y-%m-%d").astype(clock_text.dtype)

    date_text = date_text.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "", regex=True)  # a midnight after the date
    clock_text = clock_text.str.replace(r"^\d{4}-\d\d-\d\d[ T]", "", regex=True)  # a dummy date before the time
    clock_text = clock_text.replace("", "?")  # makes the row unreadable, where it would else be read as midnight
    return pa.chunked_array(pa.array(date_text + " " + clock_text))


class TimeReader:
    """Reads columns of times as UTC, and records in `day_first` and `notes` what it had to decide.

    Parameters
    ----------
    zone
        The zone of times that state none. If None, they are taken as UTC.
    day_first
        Whether the day comes before the month. If None, the dates decide, and the result holds for later columns.
    usual
        The value of `day_first` to fall back on where the dates fit both orders equally well.
    events
        Whether the times are those of a log. They then have no sampling step that could decide the order of a date,
        and two that are the same are not of the two hours that autumn repeats.
    """

    def __init__(
        self, zone: str | None = None, day_first: bool | None = None, usual: bool | None = None, events: bool = False
    ) -> None:
        self._of_events = events
        self.zone = zone
        self.day_first = day_first
        self._fallback_day_first = usual
        self.notes: list[str] = []

    def read(self, cells: pa.ChunkedArray, where: str, groups: pd.Series | None = None) -> pd.Series:
        """Return the times, NaT where unreadable.

        `where` names the file and column in an error. `groups` gives each row's turbine, if there are several.
        """
        time = _cast_with_arrow(cells)
        if time is not None:
            time = self._without_null_dates(time)
            return time if time.dt.tz else self._local_to_utc(time, groups)

        original = as_text(cells)
        text = original.str.lower().str.replace("[\xa0\u202f]", " ", regex=True)  # no-break spaces
        time = parse_numeric_times(text)
        offset_minutes = np.full(len(text), np.nan)
        if time is None:
            candidates = parse_text_times(text)
            time = self._choose_date_order(candidates, where)
            offset_minutes = candidates.utc_offset_minutes

        is_unreadable = time.isna() & ~text.isin(MISSING_TEXT)
        unreadable = original[is_unreadable.to_numpy(bool)]
        if len(unreadable):
            self.notes.append(f"{len(unreadable):,} times cannot be read, such as {quoted(unreadable[:1])}.")
        time = self._without_null_dates(time)
        if time.dt.tz:
            return time

        # A cell's own offset takes precedence over the zone.
        has_offset = np.isfinite(offset_minutes)
        offset = pd.to_timedelta(np.nan_to_num(offset_minutes), unit="m")
        by_offset = (time - offset).dt.tz_localize("UTC").dt.as_unit("us")
        if has_offset[time.notna()].all():
            return by_offset
        return by_offset.where(has_offset, self._local_to_utc(time, groups))

    def _without_null_dates(self, time: pd.Series) -> pd.Series:
        """Blank the dates that databases write for no date at all, such as 0001-01-01, 1970-01-01 and 9999-12-31."""
        values = time.to_numpy("datetime64[us]")
        is_early = values < FIRST_REAL_TIME
        if not (values >= FIRST_YEAR_OF_SCADA).any():  # times that count from 1970 are made up, but they are in order
            is_early[:] = False
        is_null = is_early | (values > LAST_REAL_TIME)
        if not is_null.any():
            return time
        self.notes.append(
            f"{is_null.sum():,} times are null dates, such as {values[is_null][0]!s:.10}; they count as missing."
        )
        return time.mask(is_null)

    def _choose_date_order(self, candidates: CandidateTimes, where: str) -> pd.Series:
        """Return the times in the order that was given, or else in that with the best `_date_order_score`."""
        orders = (candidates.day_first, candidates.month_first, candidates.year_first)
        day_score, month_score, year_score = (_date_order_score(time, not self._of_events) for time in orders)
        if self.day_first is None and year_score > max(day_score, month_score):
            return candidates.year_first
        if candidates.day_first.equals(candidates.month_first):
            return candidates.day_first

        day_first = self.day_first
        if day_first is None:
            day_first = self._fallback_day_first if day_score == month_score else day_score > month_score
        if day_first is None:
            differs = (candidates.day_first != candidates.month_first).to_numpy()
            problem = f"{quoted(candidates.text[differs][:1])} could be day-first or month-first"
            key = "clean.status_log.day_first" if self._of_events else "read.day_first"
            raise AmbiguousDates(
                f"{where}: {problem}, and no other date decides it. Say which with --set {key}=true or false.",
                Doubt(key, "true", ("false",), f"{problem}."),
            )

        order = "day-first" if day_first else "month-first"
        chosen = candidates.day_first if day_first else candidates.month_first
        other = candidates.month_first if day_first else candidates.day_first
        fits_only_other = (chosen.isna() & other.notna()).to_numpy()
        if fits_only_other.sum() > MAX_OTHER_ORDER_SHARE * len(chosen):
            raise AnnpcError(
                f"{where}: the dates seem {order}, but {quoted(candidates.text[fits_only_other][:1])} is not. "
                "Correct read.day_first, or export in one date format."
            )
        self.day_first = day_first
        self.notes.append(f"Dates are read {order}.")
        return chosen

    def _local_to_utc(self, time: pd.Series, groups: pd.Series | None) -> pd.Series:
        """Convert local clock times to UTC.

        When summer time ends, an hour occurs twice. A turbine's first row with such a time is taken as summer time
        and its second as winter time, or the other way round if the file runs backwards.
        """
        if self.zone is None:
            self.notes.append("Times name no zone and are taken as UTC; --set read.time_zone=ZONE names one.")
            return time.dt.tz_localize("UTC")
        runs_backwards = (time.diff() < pd.Timedelta(0)).mean() > 0.5
        rows = pd.DataFrame({"time": time, "group": groups})
        is_repeat = rows.duplicated(keep="last" if runs_backwards else "first").to_numpy()
        if self._of_events:
            local = time.dt.tz_localize(parse_zone(self.zone), np.ones(len(time), bool), nonexistent="shift_forward")
        else:
            local = time.dt.tz_localize(parse_zone(self.zone), ambiguous=~is_repeat, nonexistent="NaT")
        self.notes.append(f"Times are converted from {self.zone} to UTC.")
        nonexistent = int((local.isna() & time.notna()).sum())
        if nonexistent:
            self.notes.append(f"{nonexistent} times lie in the hour that {self.zone} skips; they count as missing.")
        return local.dt.tz_convert("UTC")


def _cast_with_arrow(cells: pa.ChunkedArray) -> pd.Series | None:
    """Convert typed times or ISO 8601 text quickly: to UTC if they state a zone, else with none. None if that fails."""
    zones: list[str | None] = []
    if pa.types.is_timestamp(cells.type):
        zones = ["UTC" if cells.type.tz else None]
    elif is_text(cells):
        zones = ["UTC", None]  # Arrow takes the first only if every cell has an offset, and the second if none has
    for zone in zones:
        with suppress(pa.ArrowException):
            return cells.cast(pa.timestamp("us", zone), safe=False).to_pandas()
    return None


def _date_order_score(time: pd.Series, has_step: bool) -> tuple[int, int]:
    """Return the number of valid dates and, to break a tie, how often the commonest step occurs.

    With day and month swapped, the times jump at each midnight, so fewer steps equal the sampling step.
    """
    valid_dates = int(time.notna().sum())
    _, step_counts = np.unique(steps_in_microseconds(time), return_counts=True)
    return valid_dates, int(step_counts.max(initial=0)) if has_step else 0
