"""Parses times that are written as numbers: spreadsheet serials, and Unix seconds or milliseconds."""

from dataclasses import dataclass

import pandas as pd

#: Cells at the top of a column that are examined. If none is a number, the rest need not be converted.
NUMBER_SAMPLE_CELLS = 200
#: Seconds. Serials are stored with few decimals, so if all are this close to a full minute, they are rounded to it.
MAX_SERIAL_ROUNDING_SECONDS = 5


@dataclass(frozen=True)
class _TimeScale:
    """A way to count time, and the range of numbers by which it is recognised."""

    lowest: float
    highest: float
    #: The number that stands for the start of 1970.
    unix_epoch: int
    seconds_per_unit: float


_SPREADSHEET_DAYS = _TimeScale(lowest=25569, highest=73051, unix_epoch=25569, seconds_per_unit=86400)  # 1970 to 2100
_UNIX_SECONDS = _TimeScale(lowest=4e8, highest=4e9, unix_epoch=0, seconds_per_unit=1)  # 1982 to 2096
_UNIX_MILLISECONDS = _TimeScale(lowest=4e11, highest=4e12, unix_epoch=0, seconds_per_unit=1e-3)


def to_floats(text: pd.Series) -> pd.Series:
    """Read numbers with a decimal point or comma. Any other text gives NaN."""
    return pd.to_numeric(text.astype(object).str.replace(",", "."), errors="coerce")


def parse_numeric_times(text: pd.Series) -> pd.Series | None:
    """Return the times, or None unless most filled cells are numbers in the range of one scale.

    Unix times come back in UTC. Spreadsheet serials come back with no zone, since they are local clock times.
    """
    is_filled = text != ""
    if not text[is_filled][:NUMBER_SAMPLE_CELLS].str.fullmatch(r"\d+([.,]\d+)?").any():
        return None
    numbers = to_floats(text)
    for scale in (_SPREADSHEET_DAYS, _UNIX_SECONDS, _UNIX_MILLISECONDS):
        in_range = numbers.between(scale.lowest, scale.highest)
        if in_range.sum() > is_filled.sum() / 2:
            seconds = (numbers.where(in_range) - scale.unix_epoch) * scale.seconds_per_unit
            is_serial = scale is _SPREADSHEET_DAYS
            if is_serial:
                seconds = _round_serial_seconds(seconds)
            return pd.to_datetime(seconds, unit="s", utc=not is_serial).dt.as_unit("us")
    return None


def _round_serial_seconds(seconds: pd.Series) -> pd.Series:
    """Round to full minutes if all the times are close to one, and else to full seconds."""
    on_the_minute = (seconds / 60).round() * 60
    if (seconds - on_the_minute).abs().max() < MAX_SERIAL_ROUNDING_SECONDS:
        return on_the_minute
    return seconds.round()
