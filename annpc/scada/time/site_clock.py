"""The site's clock, by which days and months are counted.

Times are held in UTC. A date is held as the UTC midnight of that name, so that dates are always a whole day apart, even
when the clocks change. `start_of` gives the moment at which a date begins on the site.
"""

from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from annpc.scada.time.timestamps import parse_zone


@dataclass(frozen=True)
class SiteClock:
    #: As the user named it. None is UTC.
    name: str | None = None

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.name) if self.name else UTC

    def __str__(self) -> str:
        return self.name or "UTC"

    def local(self, time: pd.Series) -> pd.Series:
        """Return the same moments, as the site's clock shows them."""
        return time.dt.tz_convert(self.zone) if self.name and time.dtype.kind == "M" else time

    def dates(self, time: pd.Series) -> pd.Series:
        """Return the site's date at each time."""
        return time.dt.tz_convert(self.zone).dt.tz_localize(None).dt.floor("D").dt.tz_localize(UTC)

    def date(self, time: pd.Timestamp) -> pd.Timestamp:
        return pd.Timestamp(time.tz_convert(self.zone).date(), tz=UTC).as_unit("us")

    def starts_of(self, dates: pd.Series) -> pd.Series:
        """Return the moment at which each date begins."""
        if not self.name or dates.dtype.kind != "M":
            return dates
        first_of_two = np.ones(len(dates), bool)
        return dates.dt.tz_localize(None).dt.tz_localize(self.zone, ambiguous=first_of_two, nonexistent="shift_forward")

    def start_of(self, date: pd.Timestamp) -> pd.Timestamp:
        return self.moment(date.tz_localize(None))

    def moment(self, shown: pd.Timestamp) -> pd.Timestamp:
        """Return the first moment at which the site's clock shows this time, or has passed it."""
        return shown.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
