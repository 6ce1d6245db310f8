"""Averages each turbine's samples over 10 minutes, if they were logged faster than that."""

import pandas as pd

from annpc.scada.options import ReadOptions
from annpc.scada.time.alignment import resample
from annpc.scada.time.sampling import sampling_step
from annpc.schema import TEN_MINUTES

#: Rows this close together, or closer, are averaged: each 10 minutes then hold two samples or more.
MAX_FAST_STEP = TEN_MINUTES / 2
#: Rows this far apart get a note, as means over longer times give a flatter power curve.
MIN_SLOW_STEP = 3 * TEN_MINUTES


def to_ten_minute_means(data: pd.DataFrame, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """Return the table with fast samples averaged and other rows unchanged. Add what was done to `notes`."""
    if "time" not in data:
        return data
    turbines = [rows for _, rows in data.groupby("turbine_id", dropna=False)] if "turbine_id" in data else [data]
    steps = [sampling_step(rows["time"]) for rows in turbines]
    fast_steps = [step for step in steps if step is not None and step <= MAX_FAST_STEP]
    slow_steps = [step for step in steps if step is not None and step >= MIN_SLOW_STEP]
    if slow_steps:
        notes.append(
            f"Rows are {max(slow_steps).total_seconds() / 60:g} minutes apart. If they are means over that time, "
            "their curve is flatter than that of 10-minute means."
        )
    if not fast_steps:
        return data

    ending = ", with a window every 2 minutes." if options.overlap else "."
    notes.append(
        f"{len(data):,} samples, {min(fast_steps).total_seconds():g} s apart, are averaged over 10 minutes{ending}"
    )
    averaged = []
    for rows, step in zip(turbines, steps, strict=True):
        if step is not None and step <= MAX_FAST_STEP:
            rows = resample(rows, step, min_coverage=options.min_coverage, overlap=options.overlap)
        averaged.append(rows)
    return pd.concat(averaged, ignore_index=True)
