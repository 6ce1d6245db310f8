"""Warns if what a fleet takes for several turbines, one for each file, seems to be one turbine's files."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import pandas as pd

from annpc.errors import quoted, warn

#: Days on which two turbines gave the very same energy, to four digits. Real ones do so only by chance.
MIN_SAME_DAYS = 3
_ADVICE = "If they are one turbine's files, put them into a folder that is named after it."


def warn_if_one_turbine(hourly_power: Mapping[str, pd.Series]) -> None:
    """Look for files that follow one another in time, or that overlap in part with the same readings."""
    spans = {name: (power.index[0], power.index[-1]) for name, power in hourly_power.items()}
    in_order = sorted(spans.values())
    if len(spans) > 1 and all(earlier[1] <= later[0] for earlier, later in pairwise(in_order)):
        warn(f"{quoted(spans)} count as {len(spans)} turbines, but never have the same times. {_ADVICE}")
        return

    first_with_day: dict[tuple[pd.Timestamp, str], str] = {}
    same_days: Counter[tuple[str, str]] = Counter()
    for name, power in hourly_power.items():
        days = power.groupby(pd.DatetimeIndex(power.index).floor("D")).agg(["mean", "std"])
        for day, mean in days["mean"][days["std"] > 0.1 * days["mean"].abs()].items():
            first = first_with_day.setdefault((day, f"{mean:.4g}"), name)
            same_days[first, name] += first != name
    for (first, second), count in same_days.items():
        shared_days = (min(spans[first][1], spans[second][1]) - max(spans[first][0], spans[second][0])).days
        if count >= max(MIN_SAME_DAYS, shared_days / 2) and spans[first][0] != spans[second][0]:
            warn(f"{first} and {second} count as two turbines, but have the same power where they overlap. {_ADVICE}")
