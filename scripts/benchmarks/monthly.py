"""The monthly report on real farms: each turbine and month in turn, as it is and with a fault put in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import annpc
from annpc.datasets.site_simulator import Fault, with_faults

from .common import markdown
from .site import Farm, kelmarsh, la_haute_borne

#: The rows before a month that are given with it. A year of them would take twice as long, and give the same level.
HISTORY = pd.DateOffset(months=4)


def months(farm: Farm) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    for start in pd.date_range(farm.later["time"].min(), farm.later["time"].max(), freq="MS"):
        yield start, start + pd.DateOffset(months=1)


def report(farm: Farm, start: pd.Timestamp, end: pd.Timestamp, *faults: Fault) -> Any:
    data = pd.concat([farm.past, farm.later])
    data = data[data["time"].between(start - HISTORY, end, "left")]
    return annpc.monitor(farm.site, with_faults(data, *faults), start=start, end=end)


def events_with(farm: Farm, kind: Any, size: float) -> Iterator[pd.DataFrame]:
    """Yield the events of each turbine in each month in which it is given this fault."""
    for start, end in months(farm):
        for name in farm.site:
            events = report(farm, start, end, Fault(name, kind, start, end, size)).events
            yield events[events["turbine_id"] == name]


def _count(outcomes: Any) -> str:
    outcomes = list(outcomes)
    return f"{sum(outcomes)} of {len(outcomes)}"


def _column(farm: Farm) -> list[str]:
    untouched = [report(farm, start, end) for start, end in months(farm)]
    totals = pd.concat(each.totals for each in untouched)
    in_one_run = annpc.monitor(farm.site, farm.later).monthly.sort_values(["date", "turbine_id"])
    apart = totals["expected_mwh"].to_numpy() / in_one_run["expected_mwh"].to_numpy() - 1
    return [
        _count(len(events) > 0 for events in events_with(farm, "loss", 6)),
        _count(len(events) > 0 for events in events_with(farm, "loss", 4)),
        _count(events["confirmed"].any() for events in events_with(farm, "anemometer", 3)),
        _count(name in set(each.events["turbine_id"]) for each in untouched for name in farm.site),
        _count(totals["unexplained_mwh"].abs() <= totals["noise_mwh"]),
        f"{(totals['noise_mwh'] / totals['expected_mwh']).median():.1%}",
        f"{np.abs(apart).max():.2%}",
    ]


def monthly() -> str:
    farms = la_haute_borne(), kelmarsh()
    measures = [
        "a 6% loss is an event within its month",
        "a 4% loss is",
        "an anemometer 3% high is confirmed as a loss",
        "untouched: there is an event",
        "untouched: running performance is within `noise_mwh`",
        "`noise_mwh` over the expected energy, median",
        "expected energy, month by month against one run: largest difference",
    ]
    return markdown(["", *(farm.name for farm in farms)], zip(measures, *map(_column, farms), strict=True))
