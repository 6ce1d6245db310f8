"""Selects the rows of a period, and those that are a report's history."""

from dataclasses import dataclass

import pandas as pd

from annpc.errors import AnnpcError
from annpc.scada.time.sampling import require_time

#: Rows from so long before a report are its history. An older loss still shows, against the model itself.
MAX_HISTORY = pd.Timedelta(days=366)


def in_period(data: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    """Return the rows from `start` until just before `end`. Either may be open, but some row must lie between."""
    if start is None and end is None:
        return data
    inside = ReportPeriod(start, end).covers(data)
    if not inside.any():
        time = data["time"]
        raise AnnpcError(
            f"No row lies in that period: the data runs from {time.min():%Y-%m-%d} to {time.max():%Y-%m-%d}."
        )
    return data[inside]


@dataclass(frozen=True)
class ReportPeriod:
    """From `start` until just before `end`, as ISO times in UTC, which sort as text. None is open."""

    start: str | None = None
    end: str | None = None

    def covers(self, data: pd.DataFrame) -> pd.Series:
        """Mark the rows within the period."""
        inside = pd.Series(True, data.index)
        if self.start or self.end:
            require_time(data, "A start or an end")
        if self.start:
            inside &= data["time"] >= self.start
        if self.end:
            inside &= data["time"] < self.end
        return inside

    def with_history(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the period's rows and the earlier ones. Later rows have no say in a report."""
        in_period(data, self.start, self.end)  # which refuses a period with no rows
        first = self.start and (pd.Timestamp(self.start) - MAX_HISTORY).isoformat()
        return in_period(data, first, self.end)

    def within(self, start: str | None, end: str | None) -> "ReportPeriod":
        """Return the part of the period that also lies between these times."""
        starts = [time for time in (self.start, start) if time]
        ends = [time for time in (self.end, end) if time]
        return ReportPeriod(max(starts, default=None), min(ends, default=None))

    def clip(self, start: float, end: float) -> tuple[float, float]:
        """Cut a span, in seconds since 1970, to the period."""
        if self.start:
            start = max(start, pd.Timestamp(self.start).timestamp())
        if self.end:
            end = min(end, pd.Timestamp(self.end).timestamp())
        return start, max(start, end)
