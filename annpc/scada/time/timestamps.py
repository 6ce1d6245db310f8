"""Reading cells as times."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.formats.numbers import MISSING_TEXT, as_text
from annpc.scada.time.sampling import steps_of

# The starts of month names in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dez|déc|dic",
)
_STAMP = (
    r"^(?:\pL+\.?,? )??(?P<a>\d{1,4}|\pL+)(?:st|nd|rd|th)?[-/., 年]+(?P<b>\d\d?|\pL+)(?:st|nd|rd|th)?"
    r"[-/., 月]+(?P<c>\d{4}|\d\d?)[.日]?"
    r"(?:[t_, -]+(?P<hour>\d\d?)[:.h-](?P<minute>\d\d?)(?:[:.-](?P<second>\d\d?(?:\.\d+)?))?)?"
    r"\s*(?P<half>[ap]\.?\s?m\.?)?\s*(?P<zone>z|utc|gmt|ces?t|mes?z|bst|[emp][sd]t)?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?$"
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "bst": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONE_HOURS |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}  # CST is both Chicago and China
_ZONE_NAMES = {"mez": "CET", "北京": "Asia/Shanghai"}
_COMPACT = {
    r"^(\d{4})(\d\d)(\d\d)[t _]?(\d\d):?(\d\d):?(\d\d)": r"\1-\2-\3 \4:\5:\6",
    r"^(\d{4})(\d\d)(\d\d)[t _]?(\d\d):?(\d\d)": r"\1-\2-\3 \4:\5",
}
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "abc", "bac", "cba"  # where the day, month and year stand
_NO_TIME = np.datetime64("NaT", "us")


class AmbiguousDates(AnnpcError):
    """Day and month could be either way round. Another file of the same export may settle it."""


def parse_zone(name: str) -> tzinfo:
    """Return a named zone such as Europe/Paris, or a fixed one such as +01:00 or UTC+1."""
    if fixed := re.fullmatch(r"(?:UTC|GMT)?\s*([-+]?)(1[0-4]|0?\d)(?::?([0-5]\d))?", name.strip(), re.I):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(_ZONE_NAMES.get(name.lower()) or (name.upper() if len(name) == 3 else name))
    raise AnnpcError(f"{quoted([name])} is not a time zone. {suggest(name, sorted(available_timezones()))}")


def join_date_and_clock(date: pa.ChunkedArray, clock: pa.ChunkedArray) -> pa.ChunkedArray:
    days, hours = as_text(date), as_text(clock)
    fractions = pd.to_numeric(hours.astype(object).str.replace(",", "."), errors="coerce")
    if fractions.between(0, 1).mean() > 0.5:  # a spreadsheet's share of a day
        hours = pd.to_datetime(fractions, unit="D").dt.round("s").dt.strftime("%H:%M:%S").astype(days.dtype)
    if (serials := _from_numbers(days)) is not None:
        days = serials.dt.strftime("%Y-%m-%d").astype(hours.dtype)
    days = days.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "", regex=True)
    hours = hours.str.replace(r"^\d{4}-\d\d-\d\d[ T]", "", regex=True).replace("", "?")
    return pa.chunked_array(pa.array(days + " " + hours))


class TimeReader:
    """Reads columns of times as UTC, and keeps what it had to decide."""

    def __init__(self, zone: str | None = None, day_first: bool | None = None, usual: bool | None = None):
        self.zone = zone
        self.day_first = day_first
        self._usual_day_first = usual  # settles only what the dates themselves leave open
        self.notes: list[str] = []

    def read(self, cells: pa.ChunkedArray, where: str, groups: pd.Series | None = None) -> pd.Series:
        """Return the times, NaT where unreadable. `groups` tells the rows of each turbine apart."""
        for zone in ("UTC", None):
            with suppress(pa.ArrowException):
                if pa.types.is_timestamp(cells.type):
                    zone = cells.type.tz and "UTC"
                elif not (pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)):
                    break
                time = cells.cast(pa.timestamp("us", zone), safe=False).to_pandas()
                return time if zone else self._localise(time, groups)
        original = as_text(cells)
        text = original.str.lower().str.replace("[\xa0\u202f]", " ", regex=True)
        time, offset = _from_numbers(text), np.full(len(text), np.nan)
        if time is None:
            time, offset = self._from_text(text, where)
        if (unreadable := original[(time.isna() & ~text.isin(MISSING_TEXT)).to_numpy(bool)]).size:
            self.notes.append(f"{len(unreadable):,} times cannot be read, such as {quoted(unreadable[:1])}.")
        if time.dt.tz:
            return time
        stated = (time - pd.to_timedelta(offset, unit="m")).dt.tz_localize("UTC").dt.as_unit("us")
        if np.isfinite(offset[time.notna()]).all():
            return stated
        return stated.where(np.isfinite(offset), self._localise(time, groups))

    def _from_text(self, text: pd.Series, where: str) -> tuple[pd.Series, np.ndarray]:
        for compact, spelt in _COMPACT.items():
            if text[:1000].str.match(compact).any():
                text = text.str.replace(compact, spelt, regex=True)
        found = pc.extract_regex(pa.chunked_array(pa.array(text)), _STAMP)
        parts = {name: pc.struct_field(found, name) for name in found.type.names}
        value = {name: _decode(cells, name) for name, cells in parts.items()}
        hour = np.nan_to_num(value["hour"])
        hour = np.where(np.isfinite(value["half"]), hour % 12 + value["half"], hour)
        minute, second = np.nan_to_num(value["minute"]), np.nan_to_num(value["second"])
        seconds = np.where((hour <= 24) & (minute < 60), 3600 * hour + 60 * minute + second, np.nan)
        # A four-digit year in front, or a month's name, fixes the order of that row.
        fixed = {_YEAR_FIRST: value["a"] > 31, _MONTH_FIRST: value["a"] < 0, _DAY_FIRST: value["b"] < 0}

        def reading(order: str) -> pd.Series:
            orders = [*fixed, order]
            rows = [*fixed.values(), np.ones(len(text), bool)]
            day, month, year = (np.select(rows, [value[each[i]] for each in orders]) for i in range(3))
            return _assemble(year, np.abs(month), day, seconds)

        readings = {order: reading(order) for order in (_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST)}
        offset = np.where(np.isfinite(value["offset"]), value["offset"], value["zone"])
        return self._choose(readings, text, where), offset

    def _choose(self, readings: Mapping[str, pd.Series], text: pd.Series, where: str) -> pd.Series:
        """Take the order that reads the most dates, and then the one that best keeps the sampling step."""
        merits = {order: _merit(time) for order, time in readings.items()}
        day, month, year = readings.values()
        if self.day_first is None and merits[_YEAR_FIRST] > max(merits[_DAY_FIRST], merits[_MONTH_FIRST]):
            return year
        if day.equals(month):
            return day
        day_first = self.day_first
        if day_first is None and merits[_DAY_FIRST] != merits[_MONTH_FIRST]:
            day_first = merits[_DAY_FIRST] > merits[_MONTH_FIRST]
        if day_first is None and (day_first := self._usual_day_first) is None:
            raise AmbiguousDates(
                f"{where}: {quoted(text[(day != month).to_numpy()][:1])} could be day-first or month-first, "
                "and no other date decides it. Say which with --set read.day_first=true or false."
            )
        chosen, other = (day, month) if day_first else (month, day)
        if (misfits := (chosen.isna() & other.notna()).to_numpy()).sum() > 0.01 * len(text):
            raise AnnpcError(
                f"{where}: the dates seem {'day' if day_first else 'month'}-first, but "
                f"{quoted(text[misfits][:1])} is not. Correct read.day_first, or export in one date format."
            )
        self.day_first = day_first
        self.notes.append(f"Dates are read {'day' if day_first else 'month'}-first.")
        return chosen

    def _localise(self, time: pd.Series, groups: pd.Series | None) -> pd.Series:
        if self.zone is None:
            self.notes.append("Times name no zone and are taken as UTC; --set read.time_zone=ZONE names one.")
            return time.dt.tz_localize("UTC")
        # The hour that autumn repeats is summer time when it first comes, in the direction of the file.
        backwards = (time.diff() < pd.Timedelta(0)).mean() > 0.5
        repeat = pd.DataFrame({"time": time, "group": groups}).duplicated(keep="last" if backwards else "first")
        local = time.dt.tz_localize(parse_zone(self.zone), ambiguous=~repeat.to_numpy(), nonexistent="NaT")
        self.notes.append(f"Times are converted from {self.zone} to UTC.")
        if skipped := int((local.isna() & time.notna()).sum()):
            self.notes.append(f"{skipped} times lie in the hour that {self.zone} skips; they count as missing.")
        return local.dt.tz_convert("UTC")


def _decode(cells: pa.ChunkedArray, part: str) -> np.ndarray:
    """Turn one part of every stamp into a number, working on its few distinct values."""

    def number(text: str) -> float:
        if part == "half":
            return 12.0 * text.startswith("p")
        if part == "zone":
            return 60.0 * _ZONE_HOURS[text]
        if part == "offset":
            digits = text[1:].replace(":", "")
            hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
            return float(f"{text[0]}1") * (60 * int(hours) + int(minutes))
        if text[0].isdigit():
            return float(text)
        # A named month comes back negative, which tells it from a day.
        return next((-i for i, starts in enumerate(_MONTHS, 1) if re.match(starts, text)), np.nan)

    coded = pc.fill_null(cells, "").combine_chunks().dictionary_encode()
    numbers = np.array([number(text) if text else np.nan for text in coded.dictionary.to_pylist()], float)
    return numbers[coded.indices.to_numpy()]


def _assemble(year: np.ndarray, month: np.ndarray, day: np.ndarray, seconds: np.ndarray) -> pd.Series:
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1) & np.isfinite(seconds)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("int64").astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype("int64")
    valid &= days.astype("datetime64[M]") == months
    clock = np.round(np.nan_to_num(seconds) * 1e6).astype("int64").astype("timedelta64[us]")
    return pd.Series(np.where(valid, days + clock, _NO_TIME))


def _merit(time: pd.Series) -> tuple[int, int]:
    return int(time.notna().sum()), int(np.unique(steps_of(time), return_counts=True)[1].max(initial=0))


def _from_numbers(text: pd.Series) -> pd.Series | None:
    """Read spreadsheet serials, or Unix seconds or milliseconds."""
    if not text[text != ""][:200].str.fullmatch(r"\d+([.,]\d+)?").any():
        return None
    numbers = pd.to_numeric(text.astype(object).str.replace(",", "."), errors="coerce")
    for low, high, zero, seconds in ((25569, 73051, 25569, 86400), (4e8, 4e9, 0, 1), (4e11, 4e12, 0, 1e-3)):
        inside = numbers.between(low, high)
        if inside.sum() > (text != "").sum() / 2:
            elapsed = (numbers.where(inside) - zero) * seconds
            if zero:  # serials are rounded, often to a few seconds
                minutes = (elapsed / 60).round() * 60
                elapsed = minutes if (elapsed - minutes).abs().max() < 5 else elapsed.round()
            return pd.to_datetime(elapsed, unit="s", utc=not zero).dt.as_unit("us")
    return None
