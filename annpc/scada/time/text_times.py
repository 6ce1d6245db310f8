"""Parses times that are written as text, in many languages and notations.

A date such as 03/04/21 can be read in three orders. All three are returned, and `TimeReader` chooses among them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from annpc.schema import FloatArray

#: Cells at the top of a column that are examined for dates with no separators. Rewriting every column would be slow.
COMPACT_SAMPLE_CELLS = 1000
#: A two-digit year below this is of the 2000s, and any other is of the 1900s.
TWO_DIGIT_YEAR_PIVOT = 70
#: Years outside this range are taken to be misread.
MIN_YEAR = 1900
MAX_YEAR = 2199

# The starts of month names in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTH_PATTERNS = (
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
# In the syntax of RE2, which Arrow uses: \pL is any letter.
_TIMESTAMP = (
    r"^(?:\pL+\.?,? )??"  # perhaps a weekday
    r"(?P<date1>\d{1,4}|\pL+)(?:st|nd|rd|th)?[-/., 年]+"
    r"(?P<date2>\d\d?|\pL+)(?:st|nd|rd|th)?[-/., 月]+"
    r"(?P<date3>\d{4}|\d\d?)[.日]?"
    r"(?:[t_, -]+(?P<hour>\d\d?)[:.h-](?P<minute>\d\d?)(?:[:.-](?P<second>\d\d?(?:\.\d+)?))?)?"
    r"\s*(?P<am_pm>[ap]\.?\s?m\.?)?"
    r"\s*(?P<zone>z|utc|gmt|ces?t|mes?z|bst|[emp][sd]t)?"
    r"\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?$"
)
# CST is left out, because it is used for both Chicago and China.
_ZONE_OFFSET_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
# Patterns for 20210304T220000 and 202103042200, and their replacements with separators.
_COMPACT_FORMS = {
    r"^(\d{4})(\d\d)(\d\d) (\d):(\d\d)": r"\1-\2-\3 0\4:\5",
    r"^(\d{4})(\d\d)(\d\d)[t _]?(\d\d):?(\d\d):?(\d\d)": r"\1-\2-\3 \4:\5:\6",
    r"^(\d{4})(\d\d)(\d\d)[t _]?(\d\d):?(\d\d)": r"\1-\2-\3 \4:\5",
}


@dataclass(frozen=True)
class CandidateTimes:
    """A column's times, with no zone, under each order of the date. They are NaT where that gives no valid date."""

    day_first: pd.Series
    month_first: pd.Series
    year_first: pd.Series
    #: The offset from UTC that each cell states, or NaN.
    utc_offset_minutes: FloatArray
    #: The cells as they were parsed, to quote in messages.
    text: pd.Series


def parse_text_times(text: pd.Series) -> CandidateTimes:
    """Parse lower-case text in each of the three orders."""
    text = _expand_compact_forms(text)
    fields = pc.extract_regex(pa.chunked_array(pa.array(text)), _TIMESTAMP)
    first = _field_values(fields, "date1", _parse_date_field)
    second = _field_values(fields, "date2", _parse_date_field)
    third = _field_values(fields, "date3", _parse_date_field)
    seconds_of_day = _seconds_of_day(fields)

    # Each of these has three rows: the day, the month and the year.
    day_first = np.array([first, second, third])
    month_first = np.array([second, first, third])
    year_first = np.array([third, second, first])

    # Some cells show their own order, and are read in it under all three.
    starts_with_year = first > 31
    starts_with_month_name = first < 0
    has_month_name_second = second < 0
    shows_order = [starts_with_year, starts_with_month_name, has_month_name_second]
    shown_order = [year_first, month_first, day_first]

    offset = _field_values(fields, "offset", _parse_offset_minutes)
    zone_offset = _field_values(fields, "zone", lambda zone: 60.0 * _ZONE_OFFSET_HOURS[zone])
    return CandidateTimes(
        day_first=_to_times(np.select(shows_order, shown_order, default=day_first), seconds_of_day),
        month_first=_to_times(np.select(shows_order, shown_order, default=month_first), seconds_of_day),
        year_first=_to_times(np.select(shows_order, shown_order, default=year_first), seconds_of_day),
        utc_offset_minutes=np.where(np.isfinite(offset), offset, zone_offset),
        text=text,
    )


def _expand_compact_forms(text: pd.Series) -> pd.Series:
    for pattern, with_separators in _COMPACT_FORMS.items():
        if text[:COMPACT_SAMPLE_CELLS].str.match(pattern).any():
            text = text.str.replace(pattern, with_separators, regex=True)
    return text


def _field_values(fields: pa.ChunkedArray, name: str, parse: Callable[[str], float]) -> FloatArray:
    """Return one field of every timestamp as a number, or NaN. For speed, each distinct text is parsed once."""
    cells = pc.fill_null(pc.struct_field(fields, name), "")
    encoded = cells.combine_chunks().dictionary_encode()
    distinct_values = np.array([parse(text) if text else np.nan for text in encoded.dictionary.to_pylist()], float)
    return distinct_values[encoded.indices.to_numpy()]


def _parse_date_field(text: str) -> float:
    """Return a day, month or year. A month's name gives its number negated, so that it cannot be taken for a day."""
    if text[0].isdigit():
        return float(text)
    for month, pattern in enumerate(_MONTH_PATTERNS, start=1):
        if re.match(pattern, text):
            return -month
    return np.nan


def _parse_offset_minutes(text: str) -> float:
    """Read +1, +0130 or -01:30."""
    sign = -1.0 if text.startswith("-") else 1.0
    digits = text[1:].replace(":", "")
    if len(digits) <= 2:
        return sign * 60 * int(digits)
    return sign * (60 * int(digits[:-2]) + int(digits[-2:]))


def _seconds_of_day(fields: pa.ChunkedArray) -> FloatArray:
    """Return the seconds since midnight: zero for a bare date, and NaN for an impossible time. 24:00 is allowed."""
    hour = np.nan_to_num(_field_values(fields, "hour", float))
    minute = np.nan_to_num(_field_values(fields, "minute", float))
    second = np.nan_to_num(_field_values(fields, "second", float))
    pm_hours = _field_values(fields, "am_pm", lambda text: 12.0 if text.startswith("p") else 0.0)
    hour = np.where(np.isfinite(pm_hours), hour % 12 + pm_hours, hour)
    is_possible = (hour <= 24) & (minute < 60) & (second < 61)
    return np.where(is_possible, 3600 * hour + 60 * minute + second, np.nan)


def _to_times(day_month_year: FloatArray, seconds_of_day: FloatArray) -> pd.Series:
    """Combine dates and clock times. A date that does not exist gives NaT."""
    day, month, year = day_month_year
    month = np.abs(month)  # named months are negative
    century = np.where(year < TWO_DIGIT_YEAR_PIVOT, 2000, 1900)
    year = np.where(year < 100, year + century, year)

    is_valid = (year >= MIN_YEAR) & (year <= MAX_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    is_valid &= np.isfinite(seconds_of_day)
    months_since_1970 = np.where(is_valid, (year - 1970) * 12 + month - 1, 0).astype("int64")
    month_start = months_since_1970.astype("datetime64[M]")
    date = month_start.astype("datetime64[D]") + np.where(is_valid, day - 1, 0).astype("int64")
    is_valid &= date.astype("datetime64[M]") == month_start  # 30 February would run over into March

    microseconds = np.round(np.nan_to_num(seconds_of_day) * 1e6).astype("int64")
    time = date + microseconds.astype("timedelta64[us]")
    return pd.Series(np.where(is_valid, time, np.datetime64("NaT", "us")))
